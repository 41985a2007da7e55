"""A model file's errors, each at its place in the text."""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypedDict

from epimesa.core.errors import Text, place_and_problem
from epimesa.modelfile.language.lines import lines_of

_QUOTING = ("name", "text", "key", "other", "what", "value", "file")  # the fields that may quote the line
_OF_SIZE: list[tuple[str, ...]] = [
    ("places", "file"),
    ("parameters", "population"),
    ("parameters", "network"),
    ("layers",),
]
# The lab's own limits know nothing of lines. By words of each, these are the keys to blame, the likeliest first.
_OF_LIMITS: dict[str, list[tuple[str, ...]]] = {
    "{most:,} places": _OF_SIZE,
    "{most:,} individuals": _OF_SIZE,
    "no memory to spare": _OF_SIZE,
    "{most:,} links": [("layers",), ("parameters", "network"), *_OF_SIZE],
    "{most:,} series": [("groups", "names"), ("states",)],
}


class Slip(TypedDict):
    line: int | None
    columns: tuple[int, int] | None  # of what to underline, if that is less than the line
    text: str


def slips(problem: str, file: str, text: str, say: Callable[[str], str]) -> list[Slip]:
    lines, found = text.split("\n"), []
    for one in _each(problem):
        place, rest = place_and_problem(one)
        if isinstance(place, Text) and place.values.keys() == {"file", "line"} and place.values["file"] == file:
            line = place.values["line"]
        else:
            line, rest = _line_to_blame(one, text), one
        columns = _columns(rest, lines[line - 1]) if line and line <= len(lines) else None
        found.append(Slip(line=line, columns=columns, text=say(rest)))
    return found


def _each(problem: str) -> list[str]:
    """Several come as lines, after one that counts them."""
    if isinstance(problem, Text) and problem.template.startswith("{part0}\n"):
        return list(problem.values.values())[1:]
    return [problem]


def _line_to_blame(problem: str, text: str) -> int | None:
    if not isinstance(problem, Text):
        return None
    if "Upload that file" in problem.template:
        named = (str(problem.values.get("name")) in line.partition("#")[0] for line in text.split("\n"))
        return next((line for line, is_named in enumerate(named, 1) if is_named), None)
    if keys := next((keys for words, keys in _OF_LIMITS.items() if words in problem.template), None):
        with suppress(ValueError):
            tomllib.loads(text)  # `lines_of` takes only what is valid
            lines = {tuple(str(key).lower() for key in path): line for path, line in lines_of(text).items()}
            return next((lines[path] for path in keys if path in lines), None)
    return None


def _columns(problem: str, line: str) -> tuple[int, int] | None:
    if isinstance(problem, Text) and "columns" in problem.values:
        return problem.values["columns"]
    for word in filter(None, _quoted(problem)):
        if found := re.search(rf"(?<!\w){re.escape(word)}(?!\w)", line.partition(" #")[0]):
            return found.span()
    return None


def _quoted(problem: object) -> Iterator[str]:
    if isinstance(problem, Text):
        yield from _quoted(problem.values.get("problem") or problem.values.get("message"))
        yield from (str(problem.values[field]) for field in _QUOTING if field in problem.values)
