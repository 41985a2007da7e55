"""Links from a part back to its owner that do not keep the owner alive.

Two objects that refer to each other are freed only by Python's collector. It counts objects and not bytes, so it
seldom runs when a run is just a few large arrays. Unlike the proxies of `weakref`, these can be copied and pickled.
"""

import weakref
from collections.abc import Callable
from copy import deepcopy
from types import MethodType
from typing import TypeVar, cast

Owner = TypeVar("Owner")


class _WeakLink:
    __slots__ = ("_owner",)

    def __init__(self, owner: object) -> None:
        self._owner = weakref.ref(owner)

    def __getattr__(self, name: str) -> object:
        return getattr(self._owner(), name)

    def __deepcopy__(self, memo: dict[int, object]) -> "_WeakLink":
        return _WeakLink(deepcopy(self._owner(), memo))

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return _WeakLink, (self._owner(),)


def weak_link(owner: Owner) -> Owner:
    """A stand-in for `owner`, through which its attributes can be read and its methods called."""
    return cast(Owner, owner if isinstance(owner, _WeakLink) else _WeakLink(owner))


class WeakMethod:
    """A bound method that does not keep its object alive. Once its object is gone, calling it does nothing."""

    def __init__(self, method: Callable[..., object]) -> None:
        self.__func__ = cast(MethodType, method).__func__
        self._method = weakref.WeakMethod(method)

    def __call__(self, *arguments: object, **keywords: object) -> object:
        method = self._method()
        return None if method is None else method(*arguments, **keywords)

    def __reduce__(self) -> tuple[type, tuple[Callable[..., object] | None]]:
        return WeakMethod, (self._method(),)
