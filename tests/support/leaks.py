"""Looking for secrets. Each one in a test begins with `MARK`, which is found even if a message cuts it short."""

import base64
import io
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq

MARK = "hunter2"


def leaks_in_files(*folders, also=()):
    """Archives and tables are opened."""
    secrets = [secret.encode() for secret in (MARK, *also)]
    paths = [path for folder in folders for path in Path(folder).rglob("*") if path.is_file()]
    assert paths
    return [str(path) for path in paths if any(secret in part for part in _contents(path) for secret in secrets)]


def leaks_in_commands(root, also=()):
    commands = []
    for process in (psutil.Process(root), *psutil.Process(root).children(recursive=True)):
        with suppress(psutil.Error):
            commands.append(" ".join(process.cmdline()))
    return [command for command in commands if any(secret in command for secret in (MARK, *also))]


def basic(credentials):
    return base64.b64encode(credentials.encode()).decode()


def _contents(path):
    with suppress(FileNotFoundError):
        yield from _unpacked(path.read_bytes())


def _unpacked(content):
    yield content
    if content.startswith(b"PAR1"):
        yield repr(pq.read_table(io.BytesIO(content)).to_pydict()).encode()
    if content.startswith(b"PK\3\4"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in archive.namelist():
                yield from _unpacked(archive.read(name))
