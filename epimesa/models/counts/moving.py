"""Counts through time.

A run that expects few events in a step takes them one by one, exactly. The others leap by the weak trapezoidal rule of
Anderson and Mattingly (2011), whose error in means and variances falls with the square of the step.

This is decided for each strain by its own events. A leap would misjudge whether a few cases die out, so they are
followed one by one even while millions are vaccinated, or another strain is at its peak.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f32

from epimesa.core.draws import bits
from epimesa.core.jit import inlined
from epimesa.core.vectors import span
from epimesa.models.counts.particles import NO_COUNTER, NO_FORCE, NO_STRAIN, Channels
from epimesa.models.counts.poisson import SCRATCH_ROWS, ZERO, chance_of, draw_poissons, log32

BLOCK = 128  # runs that go through a stretch together, within the cache
FEW_EVENTS = 2.0
STAYS_PER_STEP, CONTACTS_PER_STEP = 0.5, 0.3  # for one individual, at the most
CHANNELS, PRESSURES, RUNS = range(3)  # in `listed`


class Room(NamedTuple):
    """A kernel cannot allocate."""

    channels: np.ndarray  # those that can act
    pressures: np.ndarray
    runs: np.ndarray  # those that take single events
    listed: np.ndarray  # how many of each
    gathered: np.ndarray
    left: np.ndarray  # of the step
    lanes: np.ndarray
    forces: np.ndarray
    first_means: np.ndarray
    second_means: np.ndarray
    leaping: np.ndarray  # by strain and run: 1 or 0
    expected: np.ndarray  # events of the strains that do not leap
    words: np.ndarray
    half_words: np.ndarray  # the same bytes
    scratch: np.ndarray
    drawn: np.ndarray
    own_forces: np.ndarray  # of one run
    own_rates: np.ndarray
    vectors: np.ndarray


def room_for(channels: Channels, rows: int) -> Room:
    count, words = len(channels.rates), np.empty(BLOCK, np.uint64)
    return Room(
        channels=np.empty(count, np.uint64),
        pressures=np.empty(len(channels.pressures.weights), np.uint64),
        runs=np.empty(BLOCK, np.uint64),
        listed=np.zeros(3, np.int64),
        gathered=np.empty((rows, BLOCK)),
        left=np.empty(BLOCK, f32),
        lanes=np.empty(BLOCK, np.uint64),
        forces=np.empty((channels.force_count, BLOCK)),
        first_means=np.empty((count, BLOCK), f32),
        second_means=np.empty((count, BLOCK), f32),
        leaping=np.empty((1 + channels.strain_count, BLOCK), f32),
        expected=np.empty(BLOCK, f32),
        words=words,
        half_words=words.view(np.uint32),
        scratch=np.empty((SCRATCH_ROWS, BLOCK), f32),
        drawn=np.empty(BLOCK, f32),
        own_forces=np.empty(channels.force_count),
        own_rates=np.empty(count),
        vectors=np.zeros((3, rows)),
    )


@inlined
def list_what_can_act(channels: Channels, used: np.ndarray, room: Room) -> float:
    """Marks every row that may fill as used. Returns the longest step."""
    count, before, leaving = 0, -1, room.vectors[0]
    while count > before:
        count, before = 0, count
        for channel in range(len(channels.rates)):
            if used[channels.sources[channel]]:
                used[channels.targets[channel]] = True
                room.channels[count] = channel
                count += 1
    room.listed[CHANNELS], room.listed[PRESSURES], fastest = count, 0, 0.0
    for term in range(len(channels.pressures.of)):
        if used[channels.pressures.of[term]]:
            room.pressures[room.listed[PRESSURES]] = term
            room.listed[PRESSURES] += 1
    for row in range(len(leaving)):
        leaving[row] = 0
    for channel in room.channels[:count]:
        if channels.forces[channel] == NO_FORCE:
            leaving[channels.sources[channel]] += channels.rates[channel]
            fastest = max(fastest, leaving[channels.sources[channel]])
    return min(STAYS_PER_STEP / fastest, CONTACTS_PER_STEP / channels.contact_rate)


# One run.


@inlined
def _own_rates(channels: Channels, room: Room, counts: Any) -> float:
    forces, pressures, mixing, total = room.own_forces, channels.pressures, channels.mixing, 0.0
    for force in span(0, len(forces)):
        forces[force] = force == NO_FORCE
    for term in room.pressures[: room.listed[PRESSURES]]:
        forces[np.uint64(pressures.into[term])] += pressures.weights[term] * counts[np.uint64(pressures.of[term])]
    for term in span(0, len(mixing.weights)):
        forces[np.uint64(mixing.into[term])] += mixing.weights[term] * forces[np.uint64(mixing.of[term])]
    for place in span(0, room.listed[CHANNELS]):
        channel = room.channels[place]
        each = channels.rates[channel] * forces[np.uint64(channels.forces[channel])]
        room.own_rates[place] = rate = each * counts[np.uint64(channels.sources[channel])]
        total += rate
    return total


@inlined
def _move_own(channels: Channels, channel: Any, amount: float, counts: Any) -> None:
    counts[np.uint64(channels.sources[channel])] -= amount
    counts[np.uint64(channels.targets[channel])] += amount
    for nth in range(2):
        if channels.counters[channel, nth] != NO_COUNTER:
            counts[np.uint64(channels.counters[channel, nth])] += amount


@inlined
def solve(channels: Channels, room: Room, counts: np.ndarray, used: np.ndarray, length: float, longest: float) -> None:
    """The equations, by the classical Runge-Kutta rule."""
    steps = max(1, math.ceil(length / longest))
    step, start, trial, end = length / steps, room.vectors[0], room.vectors[1], room.vectors[2]
    for row in span(0, len(used)):
        end[row] = counts[row, 0]
    for _ in range(steps):
        for row in span(0, len(used)):
            start[row] = trial[row] = end[row]
        for reach, weight in ((0.5, 1 / 6), (0.5, 1 / 3), (1.0, 1 / 3), (0.0, 1 / 6)):
            _own_rates(channels, room, trial)
            for row in span(0, len(used)):
                trial[row] = start[row]
            for place in span(0, room.listed[CHANNELS]):
                _move_own(channels, room.channels[place], room.own_rates[place] * step * reach, trial)
                _move_own(channels, room.channels[place], room.own_rates[place] * step * weight, end)
    for row in span(0, len(used)):
        counts[row, 0] = max(end[row], 0.0)


# A block of runs.


@inlined
def _add_scaled(into: np.ndarray, of: np.ndarray, weight: float) -> None:
    for lane in span(0, len(of)):
        into[lane] += weight * of[lane]


@inlined
def _means(
    channels: Channels, room: Room, counts: np.ndarray, first: int, end: int, length: float, means: np.ndarray
) -> None:
    """Each channel's events in this length of time, at the present rates."""
    pressures, mixing, forces = channels.pressures, channels.mixing, room.forces
    for force in range(1, len(forces)):
        for lane in span(0, end - first):
            forces[force, lane] = 0
    for term in room.pressures[: room.listed[PRESSURES]]:
        _add_scaled(forces[pressures.into[term]], counts[pressures.of[term], first:end], pressures.weights[term])
    for term in range(len(mixing.weights)):
        _add_scaled(forces[mixing.into[term]], forces[mixing.of[term], : end - first], mixing.weights[term])
    for place in range(room.listed[CHANNELS]):
        channel, into = room.channels[place], means[place]
        source, force = counts[channels.sources[channel], first:end], forces[channels.forces[channel]]
        each = channels.rates[channel] * length
        for lane in span(0, len(source)):
            into[lane] = each * force[lane] * source[lane]


@inlined
def _move(channels: Channels, channel: Any, drawn: np.ndarray, counts: np.ndarray, first: int, end: int) -> None:
    source, moved = counts[channels.sources[channel], first:end], drawn
    for lane in span(0, len(source)):
        moved[lane] = min(np.float64(drawn[lane]), source[lane])
    for lane in span(0, len(source)):
        source[lane] = max(source[lane] - moved[lane], 0.0)
    for row in (channels.targets[channel], channels.counters[channel, 0], channels.counters[channel, 1]):
        if row != NO_COUNTER:
            target = counts[row, first:end]
            for lane in span(0, len(target)):
                target[lane] += moved[lane]


@inlined
def _fresh_words(room: Room, pairs: int, key: int, clock: np.ndarray) -> None:
    tick, clock[0] = clock[0], clock[0] + 1
    for pair in span(0, pairs):
        room.words[pair] = bits(key, pair, tick, 0)


@inlined
def _totals(room: Room, means: np.ndarray, totals: np.ndarray) -> None:
    for lane in span(0, len(totals)):
        totals[lane] = 0
    for place in range(room.listed[CHANNELS]):
        own = means[place]
        for lane in span(0, len(totals)):
            totals[lane] += own[lane]


@inlined
def _single_events(
    channels: Channels, room: Room, counts: np.ndarray, step: float, some_leap: bool, key: int, clock: np.ndarray
) -> None:
    """For the runs in `room.runs`: one event each, turn by turn, until the step is over for all.

    Their counts are gathered side by side, so that the rates and the waits vectorise.
    """
    runs, left, totals, marks, count = room.runs, room.left, room.scratch[0], room.scratch[1], room.listed[RUNS]
    for lane in span(0, count):
        left[lane] = 1
    while count:
        for term in room.pressures[: room.listed[PRESSURES]]:
            _gather(counts[channels.pressures.of[term]], runs[:count], room.gathered[channels.pressures.of[term]])
        for channel in room.channels[: room.listed[CHANNELS]]:
            _gather(counts[channels.sources[channel]], runs[:count], room.gathered[channels.sources[channel]])
        _means(channels, room, room.gathered, 0, count, step, room.second_means)
        if some_leap:
            _leave_out_what_leaps(channels, room, runs[:count])
        _totals(room, room.second_means, totals[:count])
        _fresh_words(room, count, key, clock)
        for lane in span(0, count):
            left[lane] += log32(chance_of(room.half_words[lane])) / totals[lane]
            marks[lane] = chance_of(room.half_words[np.uint64(count) + lane]) * totals[lane]
        going = 0
        for lane in span(0, count):
            runs[going], left[going], room.lanes[going] = runs[lane], left[lane], lane
            going += left[going] > 0
        count = going
        for nth in span(0, count):
            lane, running, place = room.lanes[nth], ZERO, 0
            for earlier in span(0, room.listed[CHANNELS] - 1):
                running += room.second_means[earlier, lane]
                place += running < marks[lane]
            _move_own(channels, room.channels[np.uint64(place)], 1.0, counts[:, runs[nth]])


@inlined
def _leave_out_what_leaps(channels: Channels, room: Room, runs: np.ndarray) -> None:
    for place in range(room.listed[CHANNELS]):
        means, leaping = room.second_means[place], room.leaping[channels.strains[room.channels[place]]]
        for lane in span(0, len(runs)):
            means[lane] *= f32(1) - leaping[runs[lane] % np.uint64(BLOCK)]


@inlined
def _gather(row: np.ndarray, runs: np.ndarray, into: np.ndarray) -> None:
    for lane in span(0, len(runs)):
        into[lane] = row[runs[lane]]


@inlined
def _choose_what_leaps(channels: Channels, room: Room, size: int) -> None:
    """What belongs to no strain leaps if it has many events itself, or if any strain leaps."""
    leaping, expected = room.leaping, room.expected
    for strain in range(len(leaping)):
        for lane in span(0, size):
            leaping[strain, lane] = 0
    for place in range(room.listed[CHANNELS]):
        total, means = leaping[channels.strains[room.channels[place]]], room.first_means[place]
        for lane in span(0, size):
            total[lane] += means[lane]
    for lane in span(0, size):
        expected[lane] = 0
    for strain in range(len(leaping) - 1, -1, -1):
        own, of_no_strain = leaping[strain], leaping[NO_STRAIN]
        for lane in span(0, size):
            events = own[lane]
            own[lane] = f32(events >= f32(FEW_EVENTS / 2))
            expected[lane] += events * (f32(1) - own[lane])
        for lane in span(0, size if strain != NO_STRAIN else 0):
            of_no_strain[lane] += f32(FEW_EVENTS) * own[lane]


@inlined
def _list_single_runs(room: Room, first: int, end: int) -> tuple[bool, bool]:
    """In `room.runs`. Returns whether any run leaps, and whether one of those listed does so too."""
    leaping, expected, runs = room.leaping[NO_STRAIN], room.expected, room.runs
    any_leaps, any_does_both, count = False, False, 0
    for lane in span(0, end - first):
        runs[np.uint64(count)] = np.uint64(first) + lane
        count += expected[lane] > ZERO
    for lane in span(0, end - first):  # a loop of its own, so that it vectorises
        any_leaps |= leaping[lane] > ZERO
        any_does_both |= leaping[lane] * expected[lane] > ZERO
    room.listed[RUNS] = count
    return any_leaps, any_does_both


@inlined
def _leap(
    channels: Channels, room: Room, counts: np.ndarray, first: int, end: int, half: int, key: int, clock: np.ndarray
) -> None:
    for place in range(room.listed[CHANNELS]):
        earlier, means = room.first_means[place], room.second_means[place, : end - first]
        leaping = room.leaping[channels.strains[room.channels[place]]]
        for lane in span(0, len(means)):
            mean = max(f32(2) * means[lane] - earlier[lane], ZERO) if half else earlier[lane]
            means[lane] = mean * leaping[lane]
        _fresh_words(room, BLOCK // 2, key, clock)
        draw_poissons(means, room.half_words, room.scratch, room.drawn)
        _move(channels, room.channels[place], room.drawn, counts, first, end)


@inlined
def _step(
    channels: Channels, room: Room, counts: np.ndarray, first: int, end: int, step: float, key: int, clock: np.ndarray
) -> None:
    """A run that does both takes its single events between the two halves, where the rest is at its mean."""
    any_leaps, any_does_both = True, False
    for half in range(2):
        if any_leaps:
            _means(channels, room, counts, first, end, step / 2, room.second_means if half else room.first_means)
        if not half:
            _choose_what_leaps(channels, room, end - first)
            any_leaps, any_does_both = _list_single_runs(room, first, end)
        if any_leaps:
            _leap(channels, room, counts, first, end, half, key, clock)
        if half == (0 if any_does_both else 1):
            _single_events(channels, room, counts, step, any_does_both, key, clock)


@inlined
def simulate(
    channels: Channels, room: Room, counts: np.ndarray, length: float, longest: float, key: int, clock: np.ndarray
) -> None:
    """`clock` counts the draws, and keys the next."""
    steps = max(1, math.ceil(length / longest - 1e-9))
    for lane in span(0, BLOCK):
        room.forces[NO_FORCE, lane] = 1
    for first in range(0, counts.shape[1], BLOCK):
        for _ in range(steps):
            _step(channels, room, counts, first, min(first + BLOCK, counts.shape[1]), length / steps, key, clock)
