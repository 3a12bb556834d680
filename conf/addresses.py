"""Addresses of servers, as they may be shown or stored. A secret is a password, a token or a key in one."""

import json
import os
import re
from collections.abc import Sequence
from urllib.parse import quote, unquote

from equiroute.conf.errors import InputError

HIDDEN = "***"
ADDRESS_KEYS = ("tracking.uri", "cluster.address")
ARGUMENTS_VARIABLE = "EQUIROUTE_SECRET_ARGUMENTS"

_SECRET_NAME = r"[\w.-]*(?:password|passwd|pwd|secret|token|signature|(?:api|[_-])key)|key|pass|sig|auth|odbc_connect"
# The password may hold spaces, slashes and @, and the scheme may be mistyped or missing.
_SECRETS = (
    re.compile(r"^(?!sqlite:)(?:[^:@]*:/+|[^:@/]*//)?+[^:/]*:(?P<secret>.+)@", re.DOTALL),
    re.compile(r"^\s*(?:https?:/+)?(?P<secret>[^:/\s]+):?@", re.IGNORECASE),  # a user without a password is a token
    re.compile(rf"[?&;#](?:{_SECRET_NAME})=(?P<secret>[^&]+)", re.IGNORECASE),
)
_ADDRESS_IN_TEXT = re.compile(r"(?<![\w+])[\w+]++://\S*[^\s'\").,;]")


def public_address(address: str) -> str:
    for pattern in _SECRETS:
        address = pattern.sub(_hidden, address)
    return address


def public_osrm(address: str) -> str:
    """Hosted routing servers also take a key in the path before the service, or in a parameter of any name."""
    server, has_query, _ = public_address(address.strip()).partition("?")
    server, service, profile = server.rstrip("/").partition("/table/v1/")
    server = re.sub(r"^((?:\w+:/+)?+[^/]*)/.+", rf"\1/{HIDDEN}", server, flags=re.DOTALL)
    return server + service + profile + f"?{HIDDEN}" * bool(has_query)


def without_password(text: str) -> str:
    """Any text, with the secrets of the addresses in it hidden."""
    return _ADDRESS_IN_TEXT.sub(lambda address: public_address(address[0]), text)


def public_argument(argument: str) -> str:
    """A word of a command line, which may be a setting."""
    if re.match(r"[\w+]+://", argument):
        return public_address(argument)
    key, equals, value = argument.partition("=")
    if equals and key.endswith("osrm"):
        return f"{key}={public_osrm(value)}"
    if equals and (key.lstrip("+-") in ADDRESS_KEYS or re.match(r"[\w+]+://", value)):
        return f"{key}={public_address(value)}"
    return without_password(argument)


def secrets_in(address: str) -> set[str]:
    """In each spelling that a library may give them in a message."""
    found = {match["secret"] for pattern in _SECRETS for match in pattern.finditer(address)}
    return {spelt for secret in found for spelt in (secret, unquote(secret), quote(unquote(secret), safe=""))}


def lacks_secret(address: str) -> bool:
    """Whether it is the stored form of an address that had one."""
    return HIDDEN in secrets_in(address)


def require_secret(key: str, address: str) -> None:
    if lacks_secret(address):
        raise InputError(f"setting {key}: the password of {public_address(address)} is not stored; give {key} again")


def concealed(arguments: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """The arguments for an `equiroute` process without their secrets, and the variable that carries those."""
    public = list(map(public_argument, arguments))
    secret = [(index, argument) for index, argument in enumerate(arguments) if argument != public[index]]
    return public, {ARGUMENTS_VARIABLE: json.dumps(secret)} if secret else {}


def revealed(arguments: Sequence[str]) -> list[str]:
    """The reverse of `concealed`. It removes the variable, so that no further process inherits it."""
    secret = dict(json.loads(os.environ.pop(ARGUMENTS_VARIABLE, "[]")))
    return [secret.get(index, argument) for index, argument in enumerate(arguments)]


def _hidden(match: re.Match[str]) -> str:
    text = match.string
    return text[match.start() : match.start("secret")] + HIDDEN + text[match.end("secret") : match.end()]
