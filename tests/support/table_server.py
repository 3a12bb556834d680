"""A stand-in for a routing server, for tests of what is asked of it."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit


@contextmanager
def table_server():
    """It answers as OSRM's table service, and keeps the requests."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.headers)
            query = parse_qs(urlsplit(self.path).query)
            origins, destinations = (query[key][0].split(";") for key in ("sources", "destinations"))
            table = [[120] * len(destinations)] * len(origins)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"code": "Ok", "durations": table, "distances": table}).encode())

        def log_message(self, *arguments):
            pass

    requests = []
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()
