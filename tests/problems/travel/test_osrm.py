"""Travel times from a real osrm-routed on loopback, with a map that is made here."""

import json
import logging
import os
import socket
import subprocess
import sys
import threading
import time
from base64 import b64encode
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise, product
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import requests

import equiroute
from equiroute.problems.travel import osrm
from tests.instances.sheets import QUICK, as_folder, rows, table_in
from tests.support.clusters import free_port, wait_for

OSRM = Path(sys.prefix, "osrm", "osrm")
GRID = {(row, column): (47 + row / 100, 15 + column / 100) for row, column in product(range(4), repeat=2)}
ISLAND = {("island", column): (47.1, 15 + column / 100) for column in range(3)}
TWO_POINTS = [[15.005, 47.0], [15.015, 47.02]]


def small_map():
    """A grid whose first street is one-way, and a street that nothing joins."""
    numbers = {key: number for number, key in enumerate(GRID | ISLAND, 1)}
    streets = [[(row, column) for column in range(4)] for row in range(4)]
    streets += [[(row, column) for row in range(4)] for column in range(4)] + [list(ISLAND)]
    nodes = (f'<node id="{numbers[key]}" lat="{at[0]}" lon="{at[1]}"/>' for key, at in (GRID | ISLAND).items())
    ways = (
        f'<way id="{number}">{"".join(f"<nd ref={str(numbers[key])!r}/>" for key in street)}'
        f'<tag k="highway" v="residential"/><tag k="oneway" v="{"yes" if number == 1 else "no"}"/></way>'
        for number, street in enumerate(streets, 1)
    )
    return f'<osm version="0.6">{"".join(nodes)}{"".join(ways)}</osm>'


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    if not OSRM.is_dir():
        assert not os.environ.get("CI"), "CI must be able to run this test"
        pytest.skip("needs OSRM: make osrm")
    folder = tmp_path_factory.mktemp("map")
    (folder / "map.osm").write_text(small_map())
    extract = ["osrm-extract", "map.osm", "-p", OSRM / "share/profiles/car.lua", "--small-component-size", "1"]
    for program, *arguments in (extract, ["osrm-contract", "map.osrm"]):
        subprocess.run([OSRM / "bin" / program, *arguments, "-t", "1"], cwd=folder, check=True, capture_output=True)
    return folder / "map.osrm"


@contextmanager
def routed(prepared, most_points=100):
    def is_up():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    port = free_port()
    options = ["--ip", "127.0.0.1", "--port", str(port), "--max-table-size", str(most_points), "-t", "1"]
    with subprocess.Popen([OSRM / "bin/osrm-routed", prepared, *options], stdout=subprocess.DEVNULL) as process:
        try:
            wait_for(is_up, 30)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def day_at(points):
    visits = [[f"V{number}", *point, 5] for number, point in enumerate(points)]
    staff = rows("Staff|Latitude|Longitude|Shift start|Shift end\nA|47.0|15.005|7:00|17:00")
    return as_folder({"staff": staff, "visits": [["Visit", "Latitude", "Longitude", "Duration"], *visits]})


def request_at(points):
    jobs = [{"id": number, "location": point} for number, point in enumerate(points) if number]
    return {"vehicles": [{"id": 1, "start": points[0]}], "jobs": jobs}


def test_blocks_under_the_servers_limit_give_its_own_table_and_are_cached(prepared):
    folder = day_at(
        [(latitude, longitude + 0.003) for (_, column), (latitude, longitude) in GRID.items() if column < 3]
    )
    with routed(prepared, most_points=4) as address:
        problem = equiroute.read(folder, osrm=address)
    assert np.array_equal(equiroute.read(folder, osrm=address).matrix, problem.matrix)
    with routed(prepared) as other:
        points = ";".join(f"{place.longitude},{place.latitude}" for place in problem.places)
        whole = requests.get(f"{other}/table/v1/driving/{points}", timeout=30).json()["durations"]
    assert problem.matrix == pytest.approx(np.array(whole) / 60, abs=0.006)
    assert problem.minutes("V0", "V1") < problem.minutes("V1", "V0")


def test_an_unreachable_address_does_not_stop_the_rest(prepared, cli):
    folder = day_at([(47.02, 15.015), (47.1, 15.005), (47.03, 15.025), (47.25, 15.0)])
    with routed(prepared) as address:
        done = cli("solve", folder, f"travel.osrm={address.replace('//', '//me:secret@')}", *QUICK, "out=out")
    assert done.returncode == 3
    assert f"Travel times are from the OSRM server at {address.replace('//', '//me:***@')}." in done.stdout
    assert "'V3' is 16.7 km from the nearest road" in done.stderr
    assert {row["Visit"] for row in table_in("out/rounds.csv")} == {"", "V0", "V2"}
    assert [(row["Visit"], "cannot be reached" in row["Reason"]) for row in table_in("out/unserved.csv")] == [
        ("V1", True),
        ("V3", True),
    ]
    assert not any(b"secret" in path.read_bytes() for path in Path().rglob("*") if path.is_file())
    assert "name it again" in cli("report", folder, "out").stderr


def test_a_vroom_request_without_a_matrix_gets_the_servers(prepared, save):
    stops = [[15.005, 47.0], [15.015, 47.02], [15.025, 47.03]]
    with routed(prepared) as address:
        problem = equiroute.read(save(request_at(stops)), osrm=address)
        points = ";".join(f"{longitude},{latitude}" for longitude, latitude in stops)
        whole = requests.get(f"{address}/table/v1/driving/{points}", timeout=30).json()["durations"]
    assert problem.matrix.tolist() == [[int(seconds + 0.5) for seconds in row] for row in whole]


@pytest.mark.parametrize("given", ["durations", "costs"])
def test_a_matrix_that_a_request_lacks_is_fetched(prepared, save, given):
    request = {
        "vehicles": [{"id": 1, "start_index": 1, "start": [15.005, 47.0], "end_index": 1, "costs": {"per_km": 1}}],
        "jobs": [{"id": 1, "location_index": 0, "location": [15.015, 47.02]}],
        "matrices": {"car": {given: [[0, 7], [8, 0]]}},
    }
    with routed(prepared) as address:
        problem = equiroute.read(save(request), osrm=address)
        url = f"{address}/table/v1/driving/15.005,47.0;15.015,47.02?annotations=duration,distance"
        whole = requests.get(url, timeout=30).json()
    seconds, metres = (int(whole[key][0][1] + 0.5) for key in ("durations", "distances"))
    assert problem.minutes("1", "0") == (8 if given == "durations" else seconds)
    assert problem.reported_distance("1", "0") == metres
    with pytest.raises(equiroute.InputError, match=r"travel\.osrm"):
        equiroute.read(save(request))


def test_a_request_reaches_as_far_from_a_road_as_in_vroom(prepared, save):
    with routed(prepared) as address:
        problem = equiroute.read(save(request_at([[15.005, 47.0], [15.0, 46.85], [15.0, 46.6]])), osrm=address)
    assert set(problem.forbidden) == {("0", "2"), ("1", "2"), ("2", "0"), ("2", "1")}  # 17 km away, and 44 km


def test_the_default_limit_of_a_server_takes_blocks_of_a_hundred(prepared, save, tmp_path):
    points = [[15 + number / 10_000, 47.0] for number in range(200)]
    with routed(prepared) as address:
        equiroute.read(save(request_at(points)), osrm=address)
    assert len(list((tmp_path / "cache/equiroute/osrm").iterdir())) == 4


@contextmanager
def scripted(reply):
    """A server that gives `reply(path, number)`: a status, headers and JSON. Yields its address and its requests."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append((time.monotonic(), self.path, self.headers))
            status, headers, body = reply(self.path, len(seen))
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", seen
        finally:
            server.shutdown()


def table_of(path, seconds=60, metres=500):
    query = parse_qs(urlsplit(path).query)
    shape = [len(query[key][0].split(";")) for key in ("sources", "destinations")]
    distances = {} if metres is None else {"distances": np.full(shape, metres).tolist()}
    return 200, {}, {"code": "Ok", "durations": np.full(shape, seconds).tolist(), **distances}


@pytest.mark.parametrize(("seconds", "whole"), [(549.4, 549), (548.5, 549), (549.5, 550), (10.6, 11)])
def test_a_request_rounds_the_servers_numbers_once_with_halves_up(save, seconds, whole):
    with scripted(lambda path, _: table_of(path, seconds, seconds)) as (address, _):
        problem = equiroute.read(save(request_at(TWO_POINTS)), osrm=address)
    assert (problem.minutes("0", "1"), problem.distance("0", "1")) == (whole, whole)


def test_a_server_without_distances_gives_none_rather_than_zero(cli, save):
    with scripted(lambda path, _: table_of(path, metres=None)) as (address, _):
        cli("solve", save(request_at(TWO_POINTS)), f"travel.osrm={address}", *QUICK, "out=out")
    assert "distance" not in json.loads(Path("out/solution.json").read_text())["summary"]


def test_a_server_that_throttles_is_asked_again_after_its_pause_and_then_slowly(save, monkeypatch):
    monkeypatch.setattr(osrm, "POLITE_INTERVAL", 0.05)
    refusals = {1: (429, {"Retry-After": "1"}, {}), 2: (503, {"Retry-After": "soon"}, {})}
    points = [[15 + number / 1000, 47] for number in range(101)]
    with scripted(lambda path, number: refusals.get(number) or table_of(path)) as (address, seen):
        assert equiroute.read(save(request_at(points)), osrm=address).minutes("0", "100") == 60
    pauses = [later[0] - earlier[0] for earlier, later in pairwise(seen)]
    assert all(pause >= least for pause, least in zip(pauses, (1, 0.1, 0.05, 0.05, 0.05), strict=True))


@pytest.mark.parametrize(("headers", "count", "cause"), [({}, 6, "still busy"), ({"Retry-After": "900"}, 1, "900 s")])
def test_a_server_that_stays_busy_ends_the_run(save, monkeypatch, headers, count, cause):
    monkeypatch.setattr(osrm, "POLITE_INTERVAL", 0.001)
    with scripted(lambda *_: (429, headers, {})) as (address, seen), pytest.raises(equiroute.InputError, match=cause):
        equiroute.read(save(request_at(TWO_POINTS)), osrm=address)
    assert len(seen) == count


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize(
    "form",
    ["http://me:{key}@{host}", "http://{key}@{host}", "http://{host}/{key}/table/v1/car", "http://{host}/?t={key}"],
)
def test_a_key_reaches_the_server_and_nothing_else(cli, save, caplog, form, fails):
    def reply(path, number):
        echo = {"code": "Forbidden", "message": f"{path[:40]} {path[-40:]} {seen[-1][2]['Authorization']}"}
        return (429, {}, {}) if number == 1 else (403, {}, echo) if fails else table_of(path)

    key = "s3cr3t-k3y"
    spellings = [key, *(b64encode(pair.encode()).decode() for pair in (f"me:{key}", f"{key}:"))]
    caplog.set_level(logging.DEBUG, "urllib3")
    with scripted(reply) as (address, seen), pytest.MonkeyPatch.context() as patch:
        patch.setattr(osrm, "POLITE_INTERVAL", 0.001)
        setting = "travel.osrm=" + form.format(key=key, host=urlsplit(address).netloc)
        done = cli("convert", save(request_at(TWO_POINTS)), "native.json", setting)
    assert done.returncode == 2 * fails
    assert any(spelt in f"{seen[-1][1]} {seen[-1][2]}" for spelt in spellings)
    files = [path.read_text() for path in Path().rglob("*") if path.is_file()]
    assert [spelt for spelt in spellings if spelt in " ".join([done.stdout, done.stderr, caplog.text, *files])] == []


@pytest.mark.parametrize("address", ["me:s3cr3t@maps", "htp://maps/s3cr3t", "http://me:12/s3cr3t@127.0.0.1:1"])
def test_a_faulty_address_is_not_repeated(cli, save, address):
    done = cli("convert", save(request_at(TWO_POINTS)), f"travel.osrm={address}")
    assert "expected an address like" in done.stderr
    assert "s3cr3t" not in done.stderr


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (200, b"<html>", "and not as OSRM does"),
        (200, b'{"code": "Ok", "durations": [[0]]}', "no table of durations"),
        (400, b'{"code": "InvalidUrl", "message": "no"}', "status 400, 'InvalidUrl'"),
        (302, b"", "status 302"),
        (None, b"", "gave no answer within 0.2 s"),
    ],
)
def test_a_server_that_fails_gets_a_clear_message(cli, status, body, cause):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if status is None:
                self.rfile.read(1)  # until the client gives up
                return
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        done = cli(
            "check",
            day_at([(47.02, 15.015)]),
            f"travel.osrm=http://127.0.0.1:{server.server_port}",
            "travel.timeout=0.2",
        )
    assert done.returncode == 2
    assert cause in done.stderr


def test_an_address_must_be_one_of_the_web(cli):
    assert "expected an address like http://" in cli("check", day_at([(47.02, 15.015)]), "travel.osrm=maps").stderr
