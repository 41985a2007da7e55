"""The draws and the formulas that both engines share."""

import math
from typing import NamedTuple

import numpy as np

from epimesa.core.draws import below, open_uniform, uniform
from epimesa.core.jit import kernel, rule
from epimesa.core.report import time_of
from epimesa.modelfile.language.spec import HOME
from epimesa.modelfile.schedule.rates import Rates

FIRST_PLACE = 2**30  # in the queue of events, places are numbered on from here
UNKNOWN, LEFT = -1, -2  # in place of a named individual's slot
# Those in one state who meet those in another at home. `top` is the highest of the groups' rates.
PAIR = np.dtype([*((name, "i8") for name in ("channel", "source", "target", "per_link")), ("top", "f8")])


class Draws(NamedTuple):
    # By individual.
    dealing: int
    age: int
    joining: int
    # By place and its count of contacts.
    home_wait: int
    home_pair: int
    home_source: int
    home_target: int
    home_chance: int
    # By record and lap; and by individual and record.
    loading: int
    proportion: int
    checking: int
    blocking: int
    # By place and time, so that all actions at one instant draw the same places.
    first_places: int
    visiting: int
    visits: int


def pairs_at_home(rates: Rates) -> np.ndarray:
    layers = rates.spec.layers
    pairs = [
        (channel, state, target, layers[layer].per_link, rates.at_home[channel].max())
        for channel, (state, way, layer) in enumerate(rates.spec.channels)
        for target in way.sources
        if layers[layer].generator == HOME
    ]
    return np.array(pairs, PAIR)


@rule
def pair_rate(top: float, sources: int, targets: int, per_link: int, size: int) -> float:
    """At which the sources' contacts fall on the targets, in a place of this size. Other contacts need not be made."""
    return top * (sources * targets) / (1 if per_link else size - 1) if size > 1 else 0.0


@rule
def instant(time: float) -> int:
    """A time, as a draw's counter."""
    return int(np.rint(time * 1e9))


@rule
def record_time(times: np.ndarray, batch: int, lap: int, period: float, pace: float) -> float:
    """`period` is 0 if the records do not repeat."""
    if not len(times) or (lap and not period):
        return math.inf
    return time_of(1, (times[batch] + lap * period) / pace)


@rule
def how_many(among: int, share: float, key: int, record: int, lap: int) -> int:
    count = 0
    for nth in range(among):
        count += uniform(key, record, lap, nth) < share
    return count


@rule
def age_in(ages: np.ndarray, group: int, key: int, who: int, stay: int) -> float:
    """Any in the group's span. In the last group it no longer matters."""
    span = ages[group + 1] - ages[group]
    return ages[group] + (span * open_uniform(key, who, stay, 0) if span < math.inf else 0.0)


@kernel
def fill_ages(found: np.ndarray, ages: np.ndarray, groups: np.ndarray, key: int) -> None:
    for who in range(len(found)):
        found[who] = age_in(ages, groups[who], key, who, 0)


@kernel
def fill_lots(lots: np.ndarray, key: int, step: int) -> None:
    for place in range(len(lots)):
        lots[place] = open_uniform(key, place, step, 0)


@kernel
def shuffle_within(items: np.ndarray, sizes: np.ndarray, key: int, turn: int) -> None:
    first = 0
    for size in sizes:
        for last in range(first + size - 1, first, -1):
            other = first + below(last - first + 1, key, last, turn, 0)
            items[last], items[other] = items[other], items[last]
        first += size
