"""The one place where users' files are decoded and where results are written."""

import codecs
import logging
import os
import re
from itertools import islice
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


_WESTERN = "cp1252"
_LATIN_PAGES = ["cp1250", "cp1254", "cp1257", _WESTERN]  # Central European, Turkish, Baltic
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256"]  # Cyrillic, Greek, Hebrew, Arabic
_OTHER_PAGES += ["cp932", "gbk", "cp949"]  # Japanese, Chinese, Korean
_SIGN_IN_WORD = re.compile(r"[^\W\d_][£¥¦¨©ª¬®¯°±²³µ¶¹º¼½¾¿\xd7÷][^\W\d_]")  # another Latin page, read as the Western
_ACCENTED_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_SAMPLE_WORDS = 5_000

log = logging.getLogger("equiroute")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB")
    return data


def read_text(path: Path, limit: int | None = None) -> str:
    """The file's text. Its encoding is that of its byte-order mark, or UTF-8, or else a Windows code page."""
    data = read_bytes(path, limit or MAX_FILE_BYTES)
    encoding = _encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and (code_page := _code_page(data)):
            log.warning("%s is not UTF-8, and was read in the Windows code page %s.", path, code_page)
            return data.decode(code_page)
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


def _code_page(data: bytes) -> str | None:
    """Guess the code page. None for binary data, and for damaged UTF-8, whose other letters a guess would garble."""
    lenient = data.decode(errors="replace")
    damaged = lenient.count("\ufffd")
    sound = len(lenient) - len(lenient.encode("ascii", "ignore")) - damaged
    if b"\0" in data or data.startswith(codecs.BOM_UTF8) or sound >= damaged:
        return None
    sample = b" ".join(
        islice((word[0] for word in _ACCENTED_WORD.finditer(data) if not word[0].isascii()), _SAMPLE_WORDS)
    )
    is_latin = 3 * sum(map(len, re.findall(rb"[\x80-\xff]{4,}", sample))) < len(sample)  # few accents in a row
    if is_latin and (western := _decoded(data, _WESTERN)) is not None and not _SIGN_IN_WORD.search(western):
        return _WESTERN
    import charset_normalizer  # slow to load, and rarely needed

    pages = [page for page in (_LATIN_PAGES if is_latin else _OTHER_PAGES) if _decoded(data, page) is not None]
    best = charset_normalizer.from_bytes(sample, cp_isolation=pages, threshold=1).best() if pages else None
    return best.encoding if best and _decoded(data, best.encoding) is not None else next(iter(pages), None)


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def write_whole(path: Path, content: str | bytes, durably: bool = False) -> None:
    """Write atomically, through a temporary file in the same folder. With `durably`, also survive a power cut."""
    data = content.encode() if isinstance(content, str) else content
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced by a file
        path.write_bytes(data)
        return
    path = path.resolve()  # a symbolic link must not be replaced either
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
