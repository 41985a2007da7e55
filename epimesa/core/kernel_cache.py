"""Numba's disk cache, made safe to fail: whatever cannot be read, trusted or written is compiled instead.

This builds on private parts of Numba, which is why pyproject.toml allows only the releases that were tried.
"""

import contextlib
import pickle
import zlib
from collections.abc import Callable, Hashable
from pathlib import Path

import numba
from numba.core import caching, sigutils
from numba.core.base import BaseContext
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from epimesa.core.kernel_key import NoKeyError, key_of


class _CheckedFiles(caching.IndexDataCacheFile):
    def _load_index(self) -> dict[Hashable, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # Unpickling a damaged file may raise anything. The next save replaces it.
            return {}

    def _dump(self, content: object) -> bytes:
        """Add a checksum at the end, where pickle does not look. Damaged machine code would crash, or miscount."""
        pickled = super()._dump(content)
        return pickled + _checksum(pickled)

    def _load_data(self, name: str) -> object:
        stored = Path(self._data_path(name)).read_bytes()
        return pickle.loads(stored) if stored[-4:] == _checksum(stored[:-4]) else None

    def save(self, key: Hashable, data: object) -> None:
        super().save(key, (key, data))  # Two machines that share a cache may give their code the same file name.

    def load(self, key: Hashable) -> object:
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


class _FolderCache(caching.FunctionCache):
    """Numba's cache of one function, in a folder of our choice."""

    def __init__(self, function: Callable[..., object], folder: Path) -> None:
        usual_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)  # Numba reads this once, as the cache is made.
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = usual_folder
        # Where it cannot write, Numba falls back on a folder of its own, in which a kernel could go stale.
        if not Path(self.cache_path).is_relative_to(folder):
            raise OSError(f"{folder} cannot be written.")
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)


class _KeyedCache(caching.NullCache):
    """The key is worked out at a kernel's first call, since it may use names that are defined below it."""

    def __init__(self, kernel: Dispatcher, root: Path) -> None:
        self.kernel = kernel
        self.root = root

    def _cache_for(self, signature: object) -> _FolderCache:
        argument_types, _ = sigutils.normalize_signature(signature)
        return _FolderCache(self.kernel.py_func, self.root / key_of(self.kernel, argument_types))

    def load_overload(self, signature: object, context: BaseContext) -> CompileResult | None:
        """Numba would first import all that it needs to compile, but machine code needs only its run-time library."""
        with contextlib.suppress(Exception):
            rtsys.initialize(context)
            return self._cache_for(signature)._load_overload(signature, context)
        return None

    def save_overload(self, signature: object, compiled: CompileResult) -> None:
        # Numba raises RuntimeError for a function that has no file.
        with contextlib.suppress(OSError, RuntimeError, NoKeyError):
            self._cache_for(signature).save_overload(signature, compiled)


def keep_in(root: Path, kernel: Dispatcher) -> None:
    kernel._cache = _KeyedCache(kernel, root)  # type: ignore[attr-defined]
