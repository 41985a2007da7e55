"""Read a file once for the many runs that use it, and say what was read."""

import threading
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import TypeVar, cast
from weakref import WeakValueDictionary

from epimesa.reading.account import Account

Reader = TypeVar("Reader", bound=Callable[..., object])
FILES_KEPT = 4  # besides those that are still in use


def stamp(path: Path) -> Hashable:
    """A value that changes whenever the file does."""
    try:
        status = path.stat()
    except OSError:
        return object()  # the reader then explains what is wrong
    return path.resolve(), status.st_mtime_ns, status.st_size


def remembered(read: Reader) -> Reader:
    """Cache `read(path, options, …)` until the file changes. The result's accounts are logged when it is first read."""
    results: WeakValueDictionary[Hashable, object] = WeakValueDictionary()
    latest: deque[object] = deque(maxlen=FILES_KEPT)
    lock = threading.Lock()

    @wraps(read)
    def cached(path: Path, options: Mapping[str, str], *more: Hashable) -> object:
        key = (stamp(path), tuple(sorted(options.items())), more)
        if (result := results.get(key)) is None:
            result = read(path, options, *more)
            for account in _accounts_of(result):
                account.log()
            with lock:
                results[key] = result
                latest.append(result)
        return result

    return cast(Reader, cached)


def _accounts_of(result: object) -> Sequence[Account]:
    """A region has an account for each of its files, and any other result has one."""
    fields = vars(result)
    return fields.get("accounts") or [fields["account"]]
