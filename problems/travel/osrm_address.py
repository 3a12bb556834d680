"""The address of an OSRM server. An API key may be in its password, path or query, so all three are hidden."""

import re
from base64 import b64encode
from typing import NamedTuple
from urllib.parse import SplitResult, quote, unquote, urlsplit

from equiroute.conf.addresses import HIDDEN, public_osrm
from equiroute.conf.errors import InputError

SERVICE = "/table/v1/"
DEFAULT_PROFILE = "driving"
SHORTEST_SECRET = 4  # a shorter piece of an address, such as v1, also occurs in ordinary words


class Address(NamedTuple):
    parts: SplitResult
    name: str  # as it may be shown or stored

    @property
    def credentials(self) -> tuple[bytes, bytes] | None:
        if not (self.parts.username or self.parts.password):
            return None
        return unquote(self.parts.username or "").encode(), unquote(self.parts.password or "").encode()

    def table_url(self, points: str, options: str) -> str:
        """Without the credentials."""
        prefix, _, profile = self._path
        query = "&".join(filter(None, (options, self.parts.query)))
        return f"{self.parts.scheme}://{self._host}{prefix}{SERVICE}{profile or DEFAULT_PROFILE}/{points}?{query}"

    def without_secrets(self, text: str) -> str:
        """Hide the secrets in a server's message, which may quote the request."""
        pieces = [*self._path[0].split("/"), *(pair.split("=", 1)[-1] for pair in self.parts.query.split("&"))]
        pieces = [piece for piece in pieces if len(piece) >= SHORTEST_SECRET]
        if credentials := self.credentials:
            pieces += [self.parts.password or self.parts.username or "", b64encode(b":".join(credentials)).decode()]
        spellings = {spelt for piece in pieces for spelt in (piece, unquote(piece), quote(unquote(piece), safe=""))}
        for secret in sorted(spellings, key=len, reverse=True):
            text = text.replace(secret, HIDDEN)
        return text

    @property
    def _host(self) -> str:
        return self.parts.netloc.rpartition("@")[2]

    @property
    def _path(self) -> tuple[str, str, str]:
        return self.parts.path.rstrip("/").partition(SERVICE)


def parse_address(text: str) -> Address:
    """The error does not quote an invalid address, since any part of it could be secret."""
    try:
        parts = urlsplit(text.strip())
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        text.encode()
    except ValueError:
        is_valid = False
    if not is_valid or "#" in text or "@" in parts.path + parts.query or re.search(r"\s", parts.hostname or ""):
        hint = "; in a password or key, write / ? # @ as %2F %3F %23 %40" * ("@" in text or "#" in text)
        raise InputError(f"setting travel.osrm: expected an address like http://localhost:5000{hint}")
    return Address(parts, public_osrm(text))
