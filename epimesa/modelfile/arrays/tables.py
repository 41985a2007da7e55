"""A model and its rates, as the tables that drive the kernel. Nothing is compiled for a model."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epimesa.modelfile.description.report import report_for
from epimesa.modelfile.language.spec import BIRTH, FLOWS, OF_PLACES, OUTCOMES, Spec, Transition, reached
from epimesa.modelfile.population.members import Population
from epimesa.modelfile.schedule.choosing import mask_of, ring_bits_of
from epimesa.modelfile.schedule.rates import Rates
from epimesa.networks.links import NOBODY, Contacts

NEVER, LATER, NOW = range(3)  # when someone in a state can take a transition by contact
NOT_COUNTED = 0  # in place of a series' column


def record_of(whole: str, real: str = "") -> np.dtype:
    return np.dtype([*((name, "i8") for name in whole.split()), *((name, "f8") for name in real.split())])


# A state's transitions are spontaneous[first_transition:last_transition], and likewise for its routes.
STATE = record_of("first_transition last_transition first_route last_route infected keeps_due_times")
TRANSITION = record_of("has_wait outcomes marks newborn birth infection column ring_bits")
ROUTE = record_of("transition layer first_row per_link weighted matrix")
_SINGLE_COLUMNS = ("time", "infected", "cases", *OUTCOMES, *OF_PLACES, *FLOWS)
COLUMNS = record_of(" ".join([*_SINGLE_COLUMNS, "states", "marks", "states_by_group", "cases_by_group"]))


class ModelTables(NamedTuple):
    """What follows from the model file alone."""

    columns: np.ndarray  # one record: where each series, or the first of each kind, stands in a row
    group_count: int  # 0 if the file has no groups
    lasting_marks: int  # the bits of the marks that end
    states: np.ndarray  # and a last row, for those who have left
    transitions: np.ndarray
    spontaneous: np.ndarray
    destinations: np.ndarray  # by transition and outcome
    when_open: np.ndarray  # by transition and state: NEVER, LATER or NOW
    open_to_group: np.ndarray  # by transition and group
    end_columns: np.ndarray  # for each mark: its column in `mark_ends`, or -1 if it never ends
    marks_in_layer: np.ndarray  # for each layer: the bits of the marks that act there


class LayerTables(NamedTuple):
    """Whom individuals meet, in one run. See `Population`."""

    routes: np.ndarray
    links: Contacts
    group_members: np.ndarray
    group_starts: np.ndarray


class RateTables(NamedTuple):
    """See `Rates`."""

    contacts: np.ndarray
    partners: np.ndarray
    hazards: np.ndarray
    waits: np.ndarray
    outcomes: np.ndarray
    marking: np.ndarray
    infects: np.ndarray
    catches: np.ndarray


def rate_tables(rates: Rates) -> RateTables:
    return RateTables(*(getattr(rates, name) for name in RateTables._fields))


def layer_tables(spec: Spec, population: Population) -> LayerTables:
    routes = []
    for _, transition, index in spec.routes:
        layer, first_row = spec.layers[index], population.first_rows[index]
        per_link = layer.per_link and first_row != NOBODY
        routes.append((transition.index, index, first_row, per_link, population.weighted[index], bool(layer.matrix)))
    return LayerTables(np.array(routes, ROUTE), population.contacts, population.group_members, population.group_starts)


@lru_cache(maxsize=32)
def columns_of(spec: Spec) -> dict[str, int]:
    return {name: column for column, name in enumerate(report_for(spec).blank_tally.dtype.names or ())}


@lru_cache(maxsize=32)
def model_tables(spec: Spec) -> ModelTables:
    count = len(spec.transitions)
    destinations = np.zeros((count, len(spec.destinations)), np.uint8)
    when_open = np.full((count, len(spec.destinations)), NEVER, np.uint8)
    open_to_group = np.zeros((count, spec.group_count), bool)
    backwards = {(to, state) for state, to in spec.moves()}
    for one in spec.transitions:
        destinations[one.index, : len(one.to)] = list(one.to)
        when_open[one.index, list(reached(one.sources, backwards))] = LATER
        when_open[one.index, list(one.sources)] = NOW
        open_to_group[one.index, list(one.groups)] = True
    lasting = [code for code, mark in enumerate(spec.marks) if mark.lasts]
    end_columns = [lasting.index(code) if mark.lasts else -1 for code, mark in enumerate(spec.marks)]
    marks_in_layer = [
        mask_of(code for code, mark in enumerate(spec.marks) if layer in mark.layers)
        for layer in range(len(spec.layers))
    ]
    return ModelTables(
        columns=_columns(spec),
        group_count=len(spec.groups),
        lasting_marks=mask_of(lasting),
        states=_states(spec),
        transitions=np.array([_transition(spec, one) for one in spec.transitions], TRANSITION),
        spontaneous=np.array([one.index for leaving in spec.spontaneous for one in leaving], np.int64),
        destinations=destinations,
        when_open=when_open,
        open_to_group=open_to_group,
        end_columns=np.array(end_columns, np.int64),
        marks_in_layer=np.array(marks_in_layer, np.int64),
    )


def _columns(spec: Spec) -> np.ndarray:
    known, found = columns_of(spec), np.full(1, NOT_COUNTED, COLUMNS)
    for name in ("time", "infected", "cases", *OUTCOMES, *spec.of_places):
        found[name] = known[name]
    found["states"] = known[spec.states[0]]
    found["marks"] = known[spec.states[0]] + len(spec.states)
    if spec.groups:
        found["states_by_group"] = known[spec.by_group(spec.states[0])[0]]
        found["cases_by_group"] = known[spec.by_group("cases")[0]]
    return found


def _states(spec: Spec) -> np.ndarray:
    states = np.zeros(len(spec.destinations), STATE)
    spontaneous = [*spec.spontaneous, []]
    routes = np.bincount([route.state for route in spec.routes], minlength=len(states))
    for part, counts in (("transition", map(len, spontaneous)), ("route", routes)):
        edges = np.cumsum([0, *counts])
        states[f"first_{part}"] = edges[:-1]
        states[f"last_{part}"] = edges[1:]
    states["infected"][list(spec.infected)] = 1
    states["keeps_due_times"] = [_keeps_due_times(spec, leaving) for leaving in spontaneous]
    return states


def _keeps_due_times(spec: Spec, leaving: list[Transition]) -> bool:
    """They are needed again if hazards may be drawn again during a stay, after a new rate or a birthday."""
    return bool(spec.ages) or any(one.rate for one in leaving)


def most_due_times(spec: Spec) -> int:
    kept = [leaving for leaving in spec.spontaneous if _keeps_due_times(spec, leaving)]
    return max((sum(bool(one.after) for one in leaving) for leaving in kept), default=0)


def _transition(spec: Spec, one: Transition) -> tuple[int, ...]:
    return (
        bool(one.after),
        len(one.to),
        mask_of(one.marks),
        one.newborn,
        one.kind == BIRTH,
        spec.is_infection(one),
        columns_of(spec)[one.name] if one.name else NOT_COUNTED,
        ring_bits_of(spec, one.name),
    )
