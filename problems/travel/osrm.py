"""A client of OSRM's table service. It asks for the matrix in blocks, and caches the answers on disk."""

import hashlib
import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import platformdirs
import requests
import urllib3
from numpy.typing import NDArray

from equiroute.conf.errors import InputError, shown
from equiroute.conf.settings import Travel
from equiroute.problems.documents import MAX_LARGE_AMOUNT, MAX_NUMBER
from equiroute.problems.files import write_whole
from equiroute.problems.travel.osrm_address import parse_address

BLOCK = 100  # origins, and again destinations: by default, OSRM limits their product to 100 * 100
CACHE_SECONDS = 30 * 24 * 3600  # maps change
MAX_ANSWER_BYTES = 8 * 2**20
PUBLIC_HOSTS = ("router.project-osrm.org", "routing.openstreetmap.de")  # they allow one request a second
POLITE_INTERVAL = 1.0  # seconds between requests, for those and for any server that has throttled
BUSY = (requests.codes.too_many_requests, requests.codes.service_unavailable)
TOO_LONG = (requests.codes.request_uri_too_large, requests.codes.header_fields_too_large)
MOST_RETRIES = 5  # of one request; the pause doubles each time
LONGEST_PAUSE = 120  # seconds

Array = NDArray[np.float64]
Table = tuple[Array, Array, Array]  # seconds and metres, infinite without a way; each origin's metres to a road

log = logging.getLogger("equiroute")


class _TooBigError(Exception):
    pass


class Server:
    def __init__(self, settings: Travel) -> None:
        self._settings, self._address = settings, parse_address(str(settings.osrm))
        self.name = self._address.name
        self._folder = platformdirs.user_cache_path("equiroute") / "osrm"
        self._session = requests.Session()
        self._session.headers["User-Agent"] = "equiroute"  # the public servers ask for a name
        if credentials := self._address.credentials:
            self._session.auth = requests.auth.HTTPBasicAuth(*credentials)
        self._interval = POLITE_INTERVAL if self._address.parts.hostname in PUBLIC_HOSTS else 0
        self._next_request = 0.0  # the earliest time for it

    def table(self, degrees: Array) -> Table:
        """Points keep their order, so that one more at the end leaves the cached blocks of the others valid."""
        written = [f"{longitude:.6f},{latitude:.6f}" for latitude, longitude in degrees]
        number = {point: index for index, point in enumerate(dict.fromkeys(written))}
        if len(number) < 2:
            return np.zeros((len(written),) * 2), np.zeros((len(written),) * 2), np.zeros(len(written))
        side = BLOCK
        with self._session, _without_request_log():
            while True:
                try:
                    seconds, metres, to_road = self._in_blocks(list(number), side)
                    break
                except _TooBigError:
                    if (side := side // 2) == 0:
                        self._fail("refuses even the smallest table")
        rows = np.array([number[point] for point in written])
        return seconds[rows[:, None], rows], metres[rows[:, None], rows], to_road[rows]

    def _in_blocks(self, points: list[str], side: int) -> Table:
        seconds, metres, to_road = np.zeros((len(points),) * 2), np.zeros((len(points),) * 2), np.zeros(len(points))
        for rows, columns in product([slice(at, at + side) for at in range(0, len(points), side)], repeat=2):
            block = self._block(points[rows], points[columns])
            seconds[rows, columns], metres[rows, columns], to_road[rows] = block
        np.fill_diagonal(seconds, 0)
        return seconds, metres, to_road

    def _block(self, origins: list[str], destinations: list[str]) -> Table:
        points = list(dict.fromkeys([*origins, *destinations]))
        sources, targets = (";".join(str(points.index(point)) for point in side) for side in (origins, destinations))
        path = ";".join(points if len(points) > 1 else points * 2)
        options = f"sources={sources}&destinations={targets}&annotations=duration,distance&generate_hints=false"
        url = self._address.table_url(path, options)
        cache_file, shape = self._folder / hashlib.sha256(url.encode()).hexdigest(), (len(origins), len(destinations))
        with suppress(OSError, ValueError):
            if self._settings.cache and time.time() - cache_file.stat().st_mtime < CACHE_SECONDS:
                return _parsed(json.loads(cache_file.read_bytes()), shape)
        try:
            answer = self._request(url)
        except _TooBigError:
            self._cache(cache_file, {"code": "TooBig"})
            raise
        try:
            block = _parsed(answer, shape)
        except ValueError:
            self._fail("gave an answer that is no table of durations")
        numbers = {key: answer.get(key) for key in ("code", "durations", "distances")}
        self._cache(cache_file, numbers | {"sources": [{"distance": metres} for metres in block[2].tolist()]})
        return block

    def _cache(self, path: Path, answer: dict[str, Any]) -> None:
        with suppress(OSError):  # a cache that cannot be written only costs time
            if self._settings.cache:
                write_whole(path, json.dumps(answer))

    def _request(self, url: str) -> dict[str, Any]:
        status, body = self._get_with_retries(url)
        answer: Any = None
        with suppress(ValueError, RecursionError):
            answer = json.loads(body)
        code = answer.get("code") if isinstance(answer, dict) else None
        if code == "TooBig" or status in TOO_LONG:
            raise _TooBigError
        if code != "Ok":
            cause = f"{self._quoted(code)}: {self._quoted(answer.get('message'))}" if code else "and not as OSRM does"
            self._fail(f"answered with status {status}, {cause}")
        return answer

    def _get_with_retries(self, url: str) -> tuple[int, bytes]:
        """If the server throttles, retry after a pause, and send all later requests more slowly."""
        for attempt in range(MOST_RETRIES + 1):
            time.sleep(max(0, self._next_request - time.monotonic()))
            response, body = self._get(url)
            if response.status_code not in BUSY:
                self._next_request = time.monotonic() + self._interval
                return response.status_code, body
            pause = max(POLITE_INTERVAL * 2**attempt, _retry_after(response))
            if pause > LONGEST_PAUSE:
                self._fail(f"is busy (status {response.status_code}), and asks for a pause of {pause:,.0f} s")
            if not self._interval:
                log.warning("The OSRM server at %s is busy, so it is asked more slowly.", self.name)
            self._interval, self._next_request = POLITE_INTERVAL, time.monotonic() + pause
        kept = "; its answers so far are cached for the next run" * self._settings.cache
        self._fail(f"is still busy (status {response.status_code}) after {MOST_RETRIES} pauses{kept}")

    def _get(self, url: str) -> tuple[requests.Response, bytes]:
        """Clients' coordinates go to the named server only, so no redirect is followed."""
        limit, body = self._settings.timeout, b""
        deadline, late = time.monotonic() + limit, f"gave no answer within {limit:g} s (travel.timeout)"
        try:
            with self._session.get(url, timeout=limit, allow_redirects=False, stream=True) as response:
                while part := response.raw.read1(2**16, decode_content=True):
                    if len(body := body + part) > MAX_ANSWER_BYTES or time.monotonic() > deadline:
                        self._fail(late if len(body) <= MAX_ANSWER_BYTES else "gave an answer that is far too long")
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            self._fail(late)
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            self._fail(f"cannot be reached ({type(error).__name__})")
        return response, body

    def _quoted(self, words: object) -> str:
        return shown(self._address.without_secrets(str(words)), 200)

    def _fail(self, cause: str) -> NoReturn:
        hint = "leave the setting out to estimate the times"
        raise InputError(f"setting travel.osrm: the server at {self.name} {cause}; {hint}") from None


@contextmanager
def _without_request_log() -> Iterator[None]:
    """Silence urllib3, which logs each path and query, and so any API key in them."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(f"urllib3.{name}") for name in ("connection", "connectionpool")]
    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(drop)


def _retry_after(response: requests.Response) -> float:
    """The pause in seconds that the server asks for, or 0."""
    with suppress(urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
        return urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    return 0


def _parsed(answer: Any, shape: tuple[int, int]) -> Table:
    """In OSRM's answer, null means that there is no route; it becomes infinite. Missing distances become NaN."""
    try:
        if answer["code"] == "TooBig":
            raise _TooBigError
        seconds = np.array(answer["durations"], float)
        metres = np.array(answer.get("distances") or np.zeros(shape), float)
        to_road = np.array([source.get("distance", 0) for source in answer.get("sources") or [{}] * shape[0]], float)
    except (KeyError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError from error
    if not seconds.shape == metres.shape == shape or to_road.shape != shape[:1] or (abs(seconds) > MAX_NUMBER).any():
        raise ValueError
    if (metres > MAX_LARGE_AMOUNT).any():
        raise ValueError
    seconds, metres = (np.where(np.isnan(table), np.inf, table.clip(0)) for table in (seconds, metres))
    return seconds, metres if answer.get("distances") else np.full(shape, np.nan), to_road
