"""Runs through a series of reports: weighed by each, and resampled when few of them carry the weight."""

import math
from typing import NamedTuple

import numpy as np

from epimesa.core.draws import log, uniform
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import span
from epimesa.models.counts.moving import Room, list_what_can_act, simulate, solve
from epimesa.models.counts.particles import Channels

WEIGH, RECORD, BEGIN = range(3)  # at one time, in this order; BEGIN opens the period that a later count covers
_NUMBERS = ("time", "value", "reporting", "dispersion")
LOOK = np.dtype([(name, "f8") for name in _NUMBERS] + [(name, "i8") for name in ("kind", "series", "place")])
LOG_LIKELIHOOD, SCATTER, JUDGED, FAILED_AT = range(4)  # in `scores`
POISSON = 1e9  # a dispersion from which the two laws agree to rounding
LEAST_JUDGED = 1.0  # a smaller mean says too little of the scatter
WORST_SCATTER = 25.0  # so that one wild report is not taken for the rule
TINY = 1e-300


class Filter(NamedTuple):
    counts: np.ndarray  # the last rows hold each series' level when its period began
    used: np.ndarray
    members: np.ndarray  # by series and row
    weights: np.ndarray  # they add up to 1
    records: np.ndarray  # mean reports, by a look's place and by run
    followed: np.ndarray  # for each report: its mean among the runs, once they are weighed by it
    scores: np.ndarray
    spare: np.ndarray  # two rows
    parents: np.ndarray
    clock: np.ndarray
    key: int
    by_chance: bool


@kernel
def longest_step(channels: Channels, used: np.ndarray, room: Room) -> float:
    """Call it before `go_on`, whenever the channels or the used rows are new."""
    return list_what_can_act(channels, used, room)


@inlined
def _level(state: Filter, series: int, level: np.ndarray) -> None:
    for run in span(0, len(level)):
        level[run] = 0
    for row in range(state.members.shape[1]):
        if state.members[series, row] and state.used[row]:
            counts = state.counts[row]
            for run in span(0, len(level)):
                level[run] += counts[run]


@inlined
def _log_chances(value: float, dispersion: float, means: np.ndarray, found: np.ndarray) -> float:
    """Of this report. Returns the part that is the same for every mean."""
    if dispersion >= POISSON:
        for run in span(0, len(means)):
            found[run] = value * log(max(means[run], TINY)) - means[run]
        return -math.lgamma(value + 1)
    for run in span(0, len(means)):
        found[run] = value * log(max(means[run], TINY)) - (value + dispersion) * log(1 + means[run] / dispersion)
    return math.lgamma(value + dispersion) - math.lgamma(dispersion) - math.lgamma(value + 1) - value * log(dispersion)


@inlined
def _weigh(state: Filter, value: float, dispersion: float, means: np.ndarray) -> bool:
    """Returns whether any run could have given this report."""
    found, weights, best, total = state.spare[1], state.weights, -np.inf, 0.0
    shared = _log_chances(value, dispersion, means, found)
    for run in span(0, len(means)):
        found[run] = -np.inf if (value > 0 and means[run] <= 0) or not weights[run] else found[run]
        best = max(best, found[run])
    if best == -np.inf:
        return False
    for run in span(0, len(means)):
        weights[run] *= math.exp(found[run] - best)
        total += weights[run]
    scatter = judged = 0.0
    for run in span(0, len(means)):
        weights[run] /= total
        mean = max(means[run], LEAST_JUDGED)
        weight = weights[run] * (means[run] >= LEAST_JUDGED)
        scatter += weight * min((value - mean) ** 2 / (mean + mean * mean / dispersion), WORST_SCATTER)
        judged += weight
    state.scores[LOG_LIKELIHOOD] += shared + best + math.log(total)
    state.scores[SCATTER] += scatter
    state.scores[JUDGED] += judged
    return True


@inlined
def _inherit(state: Filter, row: np.ndarray) -> None:
    copy = state.spare[1]
    for run in span(0, len(row)):
        copy[run] = row[state.parents[run]]
    for run in span(0, len(row)):
        row[run] = copy[run]


@inlined
def _resample_if_uneven(state: Filter) -> None:
    """Systematically, once the weights are worth under half as many equal ones."""
    weights, size, squares = state.weights, len(state.weights), 0.0
    for weight in weights:
        squares += weight * weight
    if squares * size <= 2:
        return
    offset, parent, reached = uniform(state.key, 0, state.clock[0], 0), 0, weights[0]
    state.clock[0] += 1
    for run in range(size):
        while reached <= (run + offset) / size and parent < size - 1:
            parent += 1
            reached += weights[parent]
        state.parents[run] = parent
    for row in range(len(state.used)):
        if state.used[row]:
            _inherit(state, state.counts[row])
    for row in range(len(state.records)):  # one series may be forecast while another is still reported
        _inherit(state, state.records[row])
    for run in span(0, size):
        weights[run] = 1 / size


@inlined
def _take_look(state: Filter, looks: np.ndarray, nth: int) -> bool:
    look, means = looks[nth], state.spare[0]
    began = state.counts[len(state.counts) - len(state.members) + look.series]
    _level(state, look.series, began if look.kind == BEGIN else means)
    if look.kind == BEGIN:
        return True
    means = state.records[look.place] if look.kind == RECORD else means
    for run in span(0, len(means)):
        means[run] = look.reporting * max(state.spare[0, run] - began[run], 0.0)
    if look.kind == WEIGH:
        if not _weigh(state, look.value, look.dispersion, means):
            state.scores[LOG_LIKELIHOOD], state.scores[FAILED_AT] = -np.inf, look.place
            return False
        for run in span(0, len(means)):
            state.followed[look.place] += state.weights[run] * means[run]
        _resample_if_uneven(state)
    return True


@kernel
def go_on(
    state: Filter, channels: Channels, room: Room, looks: np.ndarray, now: float, until: float, longest: float
) -> None:
    """Through these looks, and then to `until`. It stops at a report that no run could have given."""
    for nth in range(len(looks) + 1):
        time = looks[nth].time if nth < len(looks) else until
        if time > now and state.by_chance:
            simulate(channels, room, state.counts, time - now, longest, state.key, state.clock)
        elif time > now:
            solve(channels, room, state.counts, state.used, time - now, longest)
        now = time
        if nth < len(looks) and not _take_look(state, looks, nth):
            return
