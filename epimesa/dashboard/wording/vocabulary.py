"""The words of model files that the editor offers, with their help in the reader's language."""

from collections.abc import Callable, Iterable
from typing import Any

from epimesa.core.errors import Text
from epimesa.modelfile.language import keys
from epimesa.modelfile.language.actions import OCCASIONS, ORDERS
from epimesa.modelfile.language.expressions import BY_GROUP, FUNCTIONS, TIME
from epimesa.modelfile.language.spec import EXIT, HOME, NEARBY, WAITS
from epimesa.networks.structure import NETWORK

UNITS = ("hour", "day", "week", "month", "year")


def vocabulary(say: Callable[[str], str]) -> dict[str, Any]:
    """The keys of each table, and the words of each kind that are the same in every file."""
    tables = {
        path: {name: key._asdict() | {"help": say(key.help)} for name, key in table.items()}
        for path, table in keys.TABLES.items()
    }
    words = {
        "distribution": (Text("distribution"), [_call(name, parts) for name, parts in WAITS.items()]),
        "function": (Text("function"), [*(f"{name}()" for name in (*FUNCTIONS, BY_GROUP)), TIME, "pi"]),
        "series": (Text("series"), ["infected", "cases"]),
        "network": (Text("network"), [*NETWORK.examples, "households:size=4"]),
        "reach": (Text("network"), [HOME, f"{NEARBY}:km=2"]),
        "order": (Text("order"), ORDERS),
        "occasion": (Text("occasion"), OCCASIONS),
        "exit": ("", [EXIT]),
        "rest": ("", ["rest"]),
        "unit": ("", UNITS),
        "flag": ("", ["true", "false"]),
        "parameter": (Text("parameter"), [name for name in keys.ALWAYS if name != "network"]),
        "state": (Text("state"), []),
        "mark": (Text("mark"), []),
        "group": (Text("group"), []),
        "layer": (Text("layer"), []),
        "name": (Text("series"), []),
    }
    kinds = {kind: {"label": say(label), "words": list(known)} for kind, (label, known) in words.items()}
    return {"tables": tables, "kinds": kinds}


def _call(name: str, parts: Iterable[str]) -> str:
    return "fixed()" if name == "fixed" else f"{name}({', '.join(f'{part}=' for part in parts)})"
