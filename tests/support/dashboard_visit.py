"""A user's visit to the dashboard, as a program, so that all of it can run in a network namespace.

Arguments: the command that starts the dashboard. It prints what it saw.
"""

import json
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import expect

from tests.support.browser import chromium

with subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE, text=True) as started:
    try:
        address = next(line.split()[-1] for line in started.stdout if line.startswith("The dashboard is at"))
        processes = psutil.Process(started.pid).children(recursive=True)
        listening = {
            connection.laddr.ip
            for process in processes
            for connection in process.net_connections()
            if connection.status == "LISTEN"
        }
        with chromium() as browser:
            page, hosts = browser.new_page(viewport={"width": 1500, "height": 950}), set()
            page.set_default_timeout(60_000)
            page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
            page.goto(address)
            (link := page.get_by_role("link", name="<b>day</b>")).wait_for()
            table = page.locator("body").inner_text()
            expect(page.get_by_text("MLflow Assistant").first).not_to_be_in_viewport()
            link.click()
            page.get_by_role("tab", name="Model metrics").click()
            page.get_by_text("final", exact=False).first.wait_for()
            page.screenshot(path="dashboard.png")
    finally:
        (dashboard,) = psutil.Process(started.pid).children()  # under the tracer
        dashboard.send_signal(signal.SIGINT)
    code = started.wait(60)
left = [process.pid for process in processes if process.is_running() and process.status() != "zombie"]
Path("table.txt").write_text(table)
print(json.dumps({"listening": sorted(listening), "hosts": sorted(filter(None, hosts)), "code": code, "left": left}))
