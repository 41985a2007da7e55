"""Messages for people: one sentence or two with the cause and the cure."""

import logging
from collections.abc import Iterable
from contextvars import ContextVar
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, Self


class Text(str):
    """An English sentence that keeps its template, so that the lab can translate it."""

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: object) -> Self:
        text = super().__new__(cls, template.format(**values))
        text.template, text.values = template, values
        return text

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, object]]:
        return (self.template,), self.values


class InputError(ValueError):
    """The user's input cannot be used. The message is shown as it is, with no traceback."""

    def __init__(self, template: str, /, **values: object) -> None:
        self.text = template if isinstance(template, Text) else Text(template, **values)
        super().__init__(self.text)

    def within(self, location: object) -> "InputError":
        """The same error, prefixed with the file or line where it arose."""
        return InputError("{location}: {problem}", location=location, problem=self.text)


def joined(parts: Iterable[str], separator: str = " ") -> Text:
    """One text, whose parts can still be translated."""
    values = {f"part{index}": part for index, part in enumerate(parts)}
    return Text(separator.join(f"{{{name}}}" for name in values), **values)


def line_of(file: str, line: int) -> Text:
    return Text("{file}, line {line}", file=file, line=line)


def location_and_problem(text: str) -> tuple[object, str]:
    """Takes apart what `InputError.within` joined. The location is None if there is none."""
    if isinstance(text, Text) and text.template == "{location}: {problem}":
        return text.values["location"], text.values["problem"]
    return None, text


def worded_twice(in_terminal: str, in_page: str) -> Text:
    """A part of a message that the lab words differently from the terminal, such as 25% for 0.25."""
    return Text("{in_terminal}", in_terminal=in_terminal, in_page=in_page)


def unknown_name(kind: Text, name: object, known: Iterable[str]) -> InputError:
    choices = list(known)
    name = clipped(name)
    by_case = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(name.lower(), by_case, n=1, cutoff=0.6):
        match = by_case[nearest[0]]
        return InputError("Unknown {kind} {name!r}. Did you mean {match!r}?", kind=kind, name=name, match=match)
    listed = ", ".join(choices[:30]) + (", …" if len(choices) > 30 else "")
    return InputError("Unknown {kind} {name!r}. Choose from: {listed}.", kind=kind, name=name, listed=listed)


# While this holds a list, the warnings of this thread are added to it and are not logged.
overheard: ContextVar[list[str] | None] = ContextVar("overheard", default=None)


def warn_once(message: str) -> None:
    """Give a warning only the first time, so that a thousand runs do not each repeat it."""
    if (collected := overheard.get()) is None:
        _log_once(message)
    elif message not in collected:
        collected.append(message)


@lru_cache(maxsize=256)
def _log_once(message: str) -> None:
    logging.getLogger("epimesa").warning("Warning: %s", message)


def clipped(value: object, length: int = 80) -> str:
    text = str(value)
    return text if len(text) <= length else text[: length - 1] + "…"
