"""Numba's disk cache, made safe to fail: whatever cannot be read, trusted or written is compiled instead.

This builds on private parts of Numba, which is why pyproject.toml allows only the releases that were tried.
"""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys


class _CheckedFiles(caching.IndexDataCacheFile):
    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # unpickling rubbish may raise anything; the next save replaces it
            return {}

    def _dump(self, content: Any) -> bytes:
        """With a checksum after it, where pickle does not look: damaged machine code would crash, or miscount."""
        pickled = super()._dump(content)
        return pickled + _checksum(pickled)

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        return pickle.loads(stored) if stored[-4:] == _checksum(stored[:-4]) else None

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))  # two processes may give one file's name to different signatures

    def load(self, key: Any) -> Any:
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


class _ForgivingCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first imports all that it needs to compile. Machine code needs only its run-time library."""
        with contextlib.suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def keep_in(folder: str, dispatcher: Any) -> None:
    usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder  # read once, as the cache is made
    try:
        cache = _ForgivingCache(dispatcher.py_func)
    except (RuntimeError, OSError):
        return
    finally:
        numba.config.CACHE_DIR = usual_folder
    # Where it cannot write, Numba falls back on a folder of its own, in which a kernel could go stale.
    if Path(cache.cache_path).is_relative_to(folder):
        dispatcher._cache = cache
