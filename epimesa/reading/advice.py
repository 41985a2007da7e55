"""The options that a message advises, and the file that they are for."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from epimesa.core.errors import Text

# In a template, an option runs from its colon to the next space. Its values may then bring spaces of their own.
_ADVISED = re.compile(r"(?:^| ):([\w{]\S*?)[.,;]?(?= |$)|(?<= )(\{everything\})")
BLANKS = ("COLUMN", "NAME", "VALUE", "SPECIES", "DATE", "")  # what the file's owner must fill in, as in time=COLUMN


class Sentence(NamedTuple):
    text: Text
    file: str | None  # the name of the one that it is about, if it or a sentence around it says


def sentences_in(message: str, file: str | None = None) -> Iterator[Sentence]:
    """A message, and those within it."""
    if not isinstance(message, Text):
        return
    file = _file_of(message) or file
    yield Sentence(message, file)
    for value in message.values.values():
        yield from sentences_in(value, file)


def _file_of(text: Text) -> str | None:
    named = text.values.get("file") or text.values.get("place")
    if isinstance(named, Text):  # a line of a file
        return _file_of(named)
    return Path(str(named)).name if named else None


def advised_by(sentence: Text) -> list[str]:
    """Each way to follow it, as it would be typed after a colon: "dates=day-first", "source=COLUMN,target=COLUMN"."""
    found = [(match[1] or match[2]).format(**sentence.values) for match in _ADVISED.finditer(sentence.template)]
    if "{choices}, {everything}" in sentence.template:
        return [*sentence.values["choices"].names, *found]
    return found
