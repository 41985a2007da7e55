"""The pass over [parameters]."""

import math
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from epimesa.core.errors import InputError, clipped
from epimesa.core.parameters import LARGEST, MOST_INDIVIDUALS, Declaration
from epimesa.core.sliders import label_of, round_up
from epimesa.modelfile.language import keys
from epimesa.modelfile.language.expressions import Reading, Scope, constant, names_in, spelt, variable
from epimesa.modelfile.language.names import Names
from epimesa.modelfile.language.section import Section
from epimesa.modelfile.language.spec import Spec
from epimesa.networks.structure import NETWORK, names_generator

USUAL_POPULATION = 1000


def _always(unit: str) -> dict[str, Declaration]:
    return {
        "population": Declaration(
            USUAL_POPULATION, "Population", "Individuals.", low=1, high=MOST_INDIVIDUALS, kind=int
        ),
        "duration": Declaration(100.0, "Duration", "When the run ends.", positive=True, unit=unit, live=True),
        "dt": Declaration(
            1.0,
            "Reporting interval",
            "Time between rows, and between looks at when, around and time.",
            low=1e-6,
            high=1e6,
            unit=unit,
        ),
        "network": NETWORK,
    }


ALWAYS = tuple(_always(""))


def read_parameters(top: Section, spec: Spec, names: Names) -> None:
    table, always, derived = top.table("parameters"), _always(spec.time_unit), {}
    table.refuse_twins()
    for name in table:
        if name.lower() in always:
            always[name.lower()] = _declared(table, name, always[name.lower()])
            spec.written_at[name.lower()] = table.place(name)
            continue
        names.take(table, name, name, parameter=True)
        if isinstance(value := table.get(name), str) and set(names_in(value)) - {"pi"} and not _is_fixed(value):
            derived[name] = value
        else:
            spec.parameters[name] = _declared(table, name, Declaration(1.0, label_of(name), "", high=LARGEST))
    spec.parameters |= always
    with table.noting("network"):
        if not names_generator(network := always["network"].default):
            spec.files["network"] = network
            spec.parameters["network"] = replace(always["network"], default="")
    top.file.scope.names |= {name: variable(name) for name in spec.parameters if name != "network"}
    _derive(table.using(set()), derived)


def _is_fixed(text: str) -> bool:
    """Such as "log(2) / 7"."""
    try:
        reading = Reading(text, Scope())
        return not reading.number(reading.tree).uses
    except InputError:
        return False


def _derive(table: Section, texts: dict[str, str]) -> None:
    """A name for an expression of others, such as beta = "r0 / days". It has no slider."""
    needs = {name: {spelt(word, texts) for word in names_in(text)} - {None} for name, text in texts.items()}
    scope = table.file.scope
    scope.names |= dict.fromkeys(texts, constant(1))
    try:
        for name in map(str, TopologicalSorter(needs).static_order()):
            scope.names[name] = table.number(name)
    except CycleError as error:
        ring = error.args[1]
        table.refuse(ring[0], "{names} are defined by one another. Give one a number.", names=clipped(" → ".join(ring)))
    if table.file.problems:
        table.file.doubtful |= {word for text in texts.values() for word in names_in(text)}


def _declared(table: Section, name: str, usual: Declaration) -> Declaration:
    detailed = isinstance(table.get(name), dict)
    details, key = (table.table(name), "default") if detailed else (table, name)
    declared = usual
    if detailed:
        details.takes(*keys.DETAILS)
        details.needs("default")
        words: dict[str, Any] = {word: details.text(word, getattr(usual, word)) for word in ("label", "unit", "help")}
        declared = replace(usual, **words)
    if key not in details:
        return declared
    if usual.kind is str:
        return replace(declared, default=details.text(key, usual.default))
    value = _plain_number(details, key, usual.default)
    if name.lower() not in ALWAYS:
        share = str(details.get(key)).strip().endswith("%")
        low, high = (-LARGEST if value < 0 else 0), (1 if share and value <= 1 else LARGEST)
        declared = replace(declared, share=share, low=low, high=high)
    if detailed:
        low, high = (_plain_number(details, end, getattr(declared, end)) for end in ("low", "high"))
        if name.lower() in ALWAYS:
            low, high = max(low, usual.low), min(high, usual.high)
        declared = replace(declared, low=low, high=high, positive=usual.positive and not low)
    with details.noting(key):
        return replace(declared, default=declared.read(name, int(value) if value % 1 == 0 else value))
    return usual


def _plain_number(section: Section, key: str, default: float) -> float:
    if key not in section:
        return default
    with section.noting(key):
        if (number := section.using(set()).number(key)).uses:
            raise InputError("{key} must be a number here, not an expression of names.", key=key)
        return number({}) if number.line else default
    return default


def population_slider(declared: Declaration, front: bool) -> Declaration:
    high = min(declared.high, round_up(2 * declared.default))
    step = max(1, int(10 ** math.floor(math.log10(high / 50))))
    return replace(declared, front=front, slider=(max(declared.low, step), high, step))
