"""The options that may follow a file's name, as in cases.csv:kind=cumulative."""

from collections.abc import Collection, Mapping

from epimesa.core.errors import InputError, Text, clipped, unknown_name
from epimesa.core.parameters import Declaration

Options = Mapping[str, str]
OF_ANY_TABLE = ("sheet", "encoding", "decimal", "dates", "where")
DATE_ORDERS = ("day-first", "month-first")
DECIMAL_MARKS = ("comma", "point")


def check_options(options: Options, known: Collection[str]) -> None:
    for name in options:
        if name not in known:
            raise unknown_name(Text("option"), name, known)


def choice(options: Options, name: str, allowed: Collection[str]) -> str | None:
    if name not in options:
        return None
    if (value := options[name].lower().replace("_", "-").replace(" ", "-")) not in allowed:
        raise InputError(
            "The option {name} is one of {allowed}; not {value!r}.",
            name=name,
            allowed=", ".join(allowed),
            value=clipped(options[name]),
        )
    return value


def flag(options: Options, name: str) -> bool | None:
    return Declaration(None, "", "", kind=bool).read(name, options[name]) if name in options else None


def number(options: Options, name: str) -> float | None:
    return Declaration(0, "", "").read(name, options[name]) if name in options else None
