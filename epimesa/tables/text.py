"""Bytes to text, however an editor saved them."""

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

from epimesa.core.errors import InputError
from epimesa.core.machine import usable_memory

MEMORY_PER_BYTE = 60  # what a byte of a table takes once it is split into cells
_STRAY = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    limit = limit or usable_memory() // MEMORY_PER_BYTE
    try:
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            too_large = path.stat().st_size > limit
            content = b"" if too_large else (gzip.GzipFile(fileobj=file) if packed else file).read(limit + 1)
    except FileNotFoundError:
        raise InputError("There is no file {path}. Check its name and folder.", path=path) from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("{file} is a damaged gzip file. Pack it again.", file=path.name) from None
    except OSError as error:
        raise InputError("Cannot read {path}: {reason}.", path=path, reason=error.strerror) from None
    if too_large or len(content) > limit:
        raise too_large_error(path, limit)
    return content


def too_large_error(path: Path, limit: int) -> InputError:
    return InputError(
        "{file} holds more than {limit:,.0f} MB, the limit here. Use a smaller file.", file=path.name, limit=limit / 1e6
    )


def decode(content: bytes, name: str) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark; failing those, Windows' Latin-1. Lines end in \\n."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    start = content[:200]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    if encoding is None and not content.isascii():
        content = _without_stray_bytes(content)
    for attempt in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(attempt).rstrip("\x00\x1a")
        except UnicodeDecodeError:
            continue
        if "\x00" not in text:
            text = text.replace("\ufeff", "").replace("\u200b", "").replace("\r\n", "\n").replace("\r", "\n")
            return unicodedata.normalize("NFC", text).replace("\xa0", " ")
    raise InputError("{file} is not a text file. Save it as UTF-8 text.", file=name)


def _without_stray_bytes(content: bytes) -> bytes:
    """UTF-8 that was edited as Latin-1 holds a few bytes of that."""
    text = content.decode("utf-8", "surrogateescape")
    if not 0 < 2 * len(_STRAY.findall(text)) < len(text) - len(text.encode("ascii", "ignore")):
        return content
    return _STRAY.sub(lambda found: chr(ord(found[0]) - 0xDC00), text).encode()


def folded(text: str) -> str:
    """For matching names: lower case, no accents, and underscores between words."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return "_".join("".join(char if char.isalnum() else " " for char in plain.casefold()).split())
