"""Portuguese for the lab. English sentences, or their templates, are the keys."""

import numbers
import string
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from epimesa.core.errors import Text

_SWAPPED_MARKS = str.maketrans(".,", ",.")


@cache
def phrases(language: str) -> dict[str, str]:
    if language != "pt":
        return {}
    files = sorted(Path(__file__).with_name("portuguese").glob("*.toml"))
    return {english: said for path in files for english, said in tomllib.loads(path.read_text("utf-8")).items()}


class _BrazilianNumbers(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        text = format(value, format_spec)
        return text.translate(_SWAPPED_MARKS) if isinstance(value, numbers.Number) else text


def translated(text: str, language: str) -> str:
    known = phrases(language)
    if not known or not isinstance(text, Text):
        return known.get(text, str(text))
    values = {
        name: translated(part, language) if isinstance(part, Text) else part for name, part in text.values.items()
    }
    return _BrazilianNumbers().format(known.get(text.template, text.template), **values)
