"""A file's bytes."""

import gzip
import zlib
from pathlib import Path

from epimesa.core.errors import InputError
from epimesa.core.machine import usable_memory

MEMORY_PER_BYTE = 60  # the memory that one byte of a table may need while it is split into cells


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    limit = limit or usable_memory() // MEMORY_PER_BYTE
    try:
        with path.open("rb") as file:
            is_gzipped = file.peek(2)[:2] == b"\x1f\x8b"
            too_large = path.stat().st_size > limit
            source = gzip.GzipFile(fileobj=file) if is_gzipped else file
            content = b"" if too_large else source.read(limit + 1)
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
