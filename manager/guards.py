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
    "RAY_AUTH_MODE": "token",  # else anyone who reaches a port can run code
    "RAY_AUTH_TOKEN": secrets.token_hex(32),  # one for the process: Ray keeps the first that it reads
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, Ray would install packages for its workers
}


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
