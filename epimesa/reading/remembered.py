"""Read a file once for the many runs that use it, and say what was read."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

Reader = TypeVar("Reader", bound=Callable[..., Any])
FILES_KEPT = 4


def remembered(read: Reader) -> Reader:
    """Cache `read(path, options)` until the file changes. The result's `account` is logged when it is read."""
    results: OrderedDict[Any, Any] = OrderedDict()
    lock = threading.Lock()

    @wraps(read)
    def cached(path: Path, options: Mapping[str, str]) -> Any:
        try:
            status = path.stat()
        except OSError:
            return read(path, options)  # which explains what is wrong
        key = (path.resolve(), status.st_mtime_ns, status.st_size, tuple(sorted(options.items())))
        if (result := results.get(key)) is None:
            result = read(path, options)
            result.account.log()
            with lock:
                results[key] = result
                if len(results) > FILES_KEPT:
                    results.popitem(last=False)
        return result

    return cast(Reader, cached)
