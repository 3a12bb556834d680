"""What keeps a local Ray on this machine. Its defaults ask cloud metadata addresses and listen on the network."""

import os
import secrets
import site
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

RAY_GUARDS = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only, on Linux too; read when Ray is imported
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "",  # a head from `ray start` would report that reports are off
    "RAY_AUTH_MODE": "token",  # else anyone who reaches a port can run code
    "RAY_AUTH_TOKEN": secrets.token_hex(32),
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, Ray would install packages for its workers
}


def client_guards() -> dict[str, str]:
    """For joining the user's cluster, with the user's token if there is one."""
    guards = {name: value for name, value in RAY_GUARDS.items() if not name.startswith("RAY_AUTH")}
    return guards | {"RAY_AUTH_MODE": "token" if _has_token() else "disabled"}


def token_advice() -> str:
    fault = "it refuses this token" if _has_token() else "it needs a token, and there is none here"
    return f"{fault}; put the cluster's token in RAY_AUTH_TOKEN, or its file in RAY_AUTH_TOKEN_PATH"


def _has_token() -> bool:
    path = os.environ.get("RAY_AUTH_TOKEN_PATH") or os.path.expanduser("~/.ray/auth_token")
    return bool(os.environ.get("RAY_AUTH_TOKEN")) or (os.path.isfile(path) and os.path.getsize(path) > 0)


def private_home(folder: Path) -> dict[str, str]:
    """The variables that make `folder` the home of the processes started under them.

    A head node that finds this file in its home does not ask which cloud it is on. It looks some time after it
    starts, so the folder must outlive it.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {"HOME": str(folder), "USERPROFILE": str(folder), "PYTHONUSERBASE": site.getuserbase()}


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
