"""Read a file once for the many runs that use it, and say what was read."""

import threading
from collections import deque
from collections.abc import Callable, Hashable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

Reader = TypeVar("Reader", bound=Callable[..., Any])
FILES_KEPT = 4  # besides those that are still in use


def stamp(path: Path) -> Hashable:
    """It differs once the file has changed."""
    try:
        status = path.stat()
    except OSError:
        return object()  # the reader then explains what is wrong
    return path.resolve(), status.st_mtime_ns, status.st_size


def remembered(read: Reader) -> Reader:
    """Cache `read(path, options, …)` until the file changes. Its `account`, or `accounts`, are then logged."""
    results: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
    latest: deque[Any] = deque(maxlen=FILES_KEPT)
    lock = threading.Lock()

    @wraps(read)
    def cached(path: Path, options: Mapping[str, str], *more: Hashable) -> Any:
        key = (stamp(path), tuple(sorted(options.items())), more)
        if (result := results.get(key)) is None:
            result = read(path, options, *more)
            for account in getattr(result, "accounts", None) or [result.account]:
                account.log()
            with lock:
                results[key] = result
                latest.append(result)
        return result

    return cast(Reader, cached)
