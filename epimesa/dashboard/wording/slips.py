"""A model file's errors, each at its line."""

import re
from collections.abc import Callable
from typing import Any


def slips(problem: str, file: str, text: str, say: Callable[[str], str]) -> list[dict[str, Any]]:
    """Each of a message's problems, with its line of `text` if it has one."""
    found = []
    for english, said in zip(problem.split("\n"), say(problem).split("\n"), strict=False):
        place = re.match(
            rf"{re.escape(file)}(?:, line (\d+): | is not valid TOML: .*\(at (?:line (\d+)|end of doc))", english
        )
        line = place and int(place[1] or place[2] or text.rstrip().count("\n") + 1)
        found.append({"line": line, "text": said.partition(": ")[2] if place and place[1] else said})
    return found
