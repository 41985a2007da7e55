"""A model as the tables that drive the one kernel. Nothing is compiled for it."""

from typing import NamedTuple

import numpy as np

from epimesa.modelfile.language.spec import BIRTH, OUTCOMES, Spec, Transition, reached
from epimesa.modelfile.population.members import Population
from epimesa.modelfile.schedule.choosing import mask_of, watchers_of
from epimesa.modelfile.schedule.rates import Rates

NEVER, LATER, NOW = range(3)  # whether a contact can move someone in a state


def record_of(whole: str, real: str = "") -> np.dtype:
    return np.dtype([*((name, "i8") for name in whole.split()), *((name, "f8") for name in real.split())])


STATE = record_of("first_way last_way first_channel last_channel infected keeps_dues")
WAY = record_of("timed outcomes marks newborn infection series watchers birth")
CHANNEL = record_of("way layer first_row per_link weighted matrix")
SLOTS = record_of("time states marks infected cases by_group cases_by_group peak peak_time eradication lasting groups")


class Plan(NamedTuple):
    """What no parameter changes."""

    slots: np.ndarray  # where counts stand in a row; also the marks that end, and the number of named groups
    states: np.ndarray
    ways: np.ndarray  # the transitions
    ways_out: np.ndarray  # of each state in turn, but for those by contact
    destinations: np.ndarray
    prospects: np.ndarray  # by transition and state
    open_to: np.ndarray  # by transition and group
    clocks: np.ndarray  # for each mark, its column among those that end
    matters: np.ndarray  # for each layer, the marks that count there


class Tuning(NamedTuple):
    """See `Rates`."""

    channels: np.ndarray
    contacts: np.ndarray
    partners: np.ndarray
    hazards: np.ndarray
    waits: np.ndarray
    outcomes: np.ndarray  # running totals, by transition and group
    marking: np.ndarray
    infects: np.ndarray
    catches: np.ndarray


def plan_for(spec: Spec, place: dict[str, int]) -> Plan:
    """`place` gives each column's place in a row."""
    count, backwards = len(spec.transitions), {move[::-1] for move in spec.moves()}
    destinations, prospects = np.zeros((2, count, len(spec.destinations)), np.uint8)
    open_to = np.zeros((count, spec.group_count), bool)
    for one in spec.transitions:
        destinations[one.index, : len(one.to)] = list(one.to)
        prospects[one.index, list(reached(one.sources, backwards))] = LATER
        prospects[one.index, list(one.sources)], open_to[one.index, one.groups] = NOW, True
    lasting = [code for code, mark in enumerate(spec.marks) if mark.lasts]
    matters = [[n for n, mark in enumerate(spec.marks) if layer in mark.layers] for layer in range(len(spec.layers))]
    return Plan(
        _slots(spec, place, lasting),
        _states(spec),
        np.array([_way(spec, one, place) for one in spec.transitions], WAY),
        np.array([way.index for ways_out in spec.timed for way in ways_out], np.int64),
        destinations,
        prospects,
        open_to,
        np.array([lasting.index(code) if mark.lasts else -1 for code, mark in enumerate(spec.marks)], np.int64),
        np.array(list(map(mask_of, matters)), np.int64),
    )


def _slots(spec: Spec, place: dict[str, int], lasting: list[int]) -> np.ndarray:
    first = place[spec.states[0]]
    counts = place["time"], first, first + len(spec.states), place["infected"], place["cases"]
    by_group = [place[spec.by_group(series)[0]] if spec.groups else 0 for series in (spec.states[0], "cases")]
    return np.array([(*counts, *by_group, *map(place.get, OUTCOMES), mask_of(lasting), len(spec.groups))], SLOTS)


def _states(spec: Spec) -> np.ndarray:
    """And a last row, for those who have left."""
    states, timed = np.zeros(len(spec.destinations), STATE), [*spec.timed, []]
    channels = np.bincount([state for state, _, _ in spec.channels], minlength=len(states))
    for part, counts in (("way", map(len, timed)), ("channel", channels)):
        edges = np.cumsum([0, *counts])
        states[f"first_{part}"], states[f"last_{part}"] = edges[:-1], edges[1:]
    states["infected"][list(spec.infected)] = 1
    states["keeps_dues"] = [bool(spec.ages) or any(way.rate for way in ways) for ways in timed]
    return states


def dues_kept(spec: Spec, plan: Plan) -> int:
    kept = (ways for ways, keeps in zip(spec.timed, plan.states["keeps_dues"], strict=False) if keeps)
    return max((sum(bool(way.after) for way in ways) for ways in kept), default=0)


def _way(spec: Spec, one: Transition, place: dict[str, int]) -> tuple[int, ...]:
    watchers = watchers_of(spec, one.name)
    series = place[one.name] if one.name else 0
    kind = one.newborn, spec.is_infection(one), series, watchers, one.kind == BIRTH
    return bool(one.after), len(one.to), mask_of(one.marks), *kind


def tuning_for(rates: Rates, population: Population) -> Tuning:
    rows, layers = population.first_rows, rates.spec.layers
    channels = [
        (way.index, n, rows[n], layers[n].per_link and rows[n] >= 0, population.weighted[n], bool(layers[n].matrix))
        for _, way, n in rates.spec.channels
    ]
    outcomes = np.ascontiguousarray(rates.chances.cumsum(axis=1).transpose(0, 2, 1))
    return Tuning(
        np.array(channels, CHANNEL),
        rates.contacts,
        rates.partners,
        rates.hazards,
        rates.waits,
        outcomes,
        rates.marking,
        rates.infects,
        rates.catches,
    )
