"""Parsing the TOML of scenarios and model files."""

import tomllib
from bisect import bisect_left

from epimesa.core.errors import InputError, Text, line_of
from epimesa.reading.toml_advice import fault_in

LARGEST_FILE = 1_000_000


def read_toml(text: str, name: str) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        text = text.replace("\r\n", "\n")  # as the parser does before it counts
        start, end, advice = fault_in(text, str(error))
        line, column = text.count("\n", 0, start) + 1, start - text.rfind("\n", 0, start) - 1
        problem = InputError("This is not valid TOML. {advice}", advice=advice, columns=(column, column + end - start))
    except (ValueError, RecursionError):  # these give no line, so it is found by bisection
        lines = text.split("\n")
        line = bisect_left(range(len(lines)), True, key=lambda count: _exceeds_parsers_limits("\n".join(lines[:count])))
        problem = InputError(
            Text("A number here is too long, or too many brackets are nested inside one another. Simplify it.")
        )
    raise problem.within(line_of(name, line))


def _exceeds_parsers_limits(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        return not isinstance(error, tomllib.TOMLDecodeError)
    return False
