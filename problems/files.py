"""The one place where users' files are decoded and where results are written."""

import codecs
import os
from pathlib import Path

from equiroute.conf.errors import InputError

MAX_FILE_BYTES = 512 * 2**20
PARTIAL = ".equiroute-{}.partial"

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, in the encoding that it marks, else UTF-8. A legacy code page is refused, not guessed."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    encoding = _encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: not valid {encoding.upper()} text; save the file as UTF-8") from None


def read_filled(path: Path) -> str:
    text = read_text(path)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if data[0:4:2] == b"\0\0" else "utf-8"


def write_whole(path: Path, content: str | bytes, durably: bool = False) -> None:
    """Write through a temporary neighbour, so that the path never holds half a file; `durably`, even if power fails."""
    data = content.encode() if isinstance(content, str) else content
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced by a file
        path.write_bytes(data)
        return
    path = path.resolve()  # nor a link
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.parent / PARTIAL.format(f"{os.getpid()}-{os.urandom(4).hex()}")
    try:
        with partial.open("wb") as file:
            file.write(data)
            if durably:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
