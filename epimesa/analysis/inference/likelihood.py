"""How likely the reports are: by a particle filter on counts, or along the equations."""

import math
from typing import NamedTuple

import numpy as np

from epimesa.analysis.inference.evidence import falling
from epimesa.analysis.inference.problem import Case, Problem
from epimesa.core.definition import definition_of
from epimesa.core.draws import key_for
from epimesa.core.errors import InputError
from epimesa.core.machine import usable_memory
from epimesa.core.stopping import stop_if_unwanted
from epimesa.models.counts import filtering
from epimesa.models.counts.filtering import BEGIN, LOOK, RECORD, WEIGH, Filter
from epimesa.models.counts.moving import CHANNELS, Room, room_for
from epimesa.models.counts.particles import Channels, Cohort
from epimesa.reading.series.vocabulary import NEW_CASES

MOST_STEPS = 200_000  # in one run
DRAWS_PER_CALL = 1e8  # a kernel comes back about this often, for Ctrl-C


class Outcome(NamedTuple):
    log_likelihood: float
    scatter: float  # the reports' squared residuals, each over its variance
    judged: float  # how many of those were counted
    failed_at: int  # the report that no run could give, if the likelihood is 0
    records: np.ndarray  # mean reports, by run and time
    weights: np.ndarray
    followed: np.ndarray  # each report's mean, given the data up to it
    draws_each: float  # the work for one run


class Schedule:
    """The looks that a run takes. It weighs the data and records the forecast; or, with `free`, records the data's."""

    def __init__(self, problem: Problem, *, forecast: bool = False, free: bool = False) -> None:
        parts, weighed, self.records = [], 0, 0
        for place, one in enumerate(problem.reported):
            (starts, ends), count = problem.periods(place, forecast), 0 if free else len(one.observed.times)
            looks = np.zeros(len(ends), LOOK)
            looks["time"], looks["series"], looks["kind"] = ends, place, RECORD
            looks["kind"][:count], looks["value"][:count] = WEIGH, one.observed.values[:count]
            looks["place"] = np.r_[weighed + np.arange(count), self.records + np.arange(len(ends) - count)]
            weighed, self.records = weighed + count, self.records + len(ends) - count
            parts.append(looks)
            if one.observed.kind == NEW_CASES:
                parts.append(begins := looks.copy())
                begins["time"], begins["kind"] = starts, BEGIN
        self.looks = np.concatenate(parts)
        self.looks["time"] = self.looks["time"].round(9)
        self.looks.sort(order=["time", "kind", "series"])
        self.has_first_cases = np.array([one.series == "cases" for one in problem.reported])[self.looks["series"]]

    def for_case(self, case: Case) -> np.ndarray:
        """On the model's clock. Before 0 there is nothing to report; the period around it has the first cases."""
        looks = self.looks.copy()
        looks["time"] = (looks["time"] - case.introduction).round(9)
        before = looks["time"] < 0
        looks["reporting"] = np.array([one.reporting for one in case.reported])[looks["series"]] * ~before
        looks["dispersion"] = np.array([one.dispersion for one in case.reported])[looks["series"]]
        looks["time"][before] = 0
        return looks[~(before & self.has_first_cases & (looks["kind"] == BEGIN))]


class _Journey:
    def __init__(self, case: Case, schedule: Schedule, particles: int | None, seed: int) -> None:
        size, random = particles or 1, np.random.default_rng(seed) if particles else None
        definition = definition_of(case.scenario.model)
        stages = case.scenario.stages
        spare = len(case.reported)
        if size > 10_000:
            _require_memory(len(definition.particles(stages, spare, 1, None).counts) + schedule.records, size)
        self.swarm = swarm = definition.particles(stages, spare, size, random)
        members = np.zeros((spare, len(swarm.counts)), bool)
        for row, one in zip(members, case.reported, strict=True):
            row[swarm.rows_of(one.series)] = True
        self.state = Filter(
            counts=swarm.counts,
            used=swarm.used,
            members=members,
            weights=np.full(size, 1 / size),
            records=np.zeros((schedule.records, size)),
            followed=np.zeros(len(schedule.looks)),
            scores=np.zeros(4),
            spare=np.empty((2, size)),
            parents=np.empty(size, np.uint64),
            clock=np.zeros(1, np.int64),
            key=key_for(seed, 0),
            by_chance=random is not None,
        )
        self.case, self.looks = case, schedule.for_case(case)
        self.now = self.draws_each = 0.0
        self.end = float(self.looks["time"][-1])
        self.last: tuple[Channels, Room] | None = None

    def travel(self) -> None:
        """A report is of the counts before the changes and actions of its instant, as a row is."""
        self._go(Cohort(_STILL), 0.0, take_looks=True)
        while self.now < self.end and self.state.scores[filtering.LOG_LIKELIHOOD] > -math.inf:
            cohorts, stop = self.swarm.open(self.now)
            if len(cohorts) == 1:
                self.now = self._go(cohorts[0], min(stop, self.end), take_looks=True)
                continue
            stop = min(stop, float(self.looks["time"][0]))
            for cohort in cohorts:
                self._go(cohort, stop, take_looks=False)
            self.now = stop
            self._go(Cohort(_STILL), stop, take_looks=True)

    def _go(self, cohort: Cohort, until: float, take_looks: bool) -> float:
        """Returns the time reached."""
        stop_if_unwanted()
        channels, state = cohort.channels, self.state
        room, longest = self._prepared(channels)
        draws = 2 * room.listed[CHANNELS] / longest  # for a run, in a unit of time
        if take_looks and draws * (until - self.now) * len(state.weights) > DRAWS_PER_CALL:
            reach = self.now + DRAWS_PER_CALL / draws / len(state.weights)
            until = min(
                until, float(self.looks["time"][min(self.looks["time"].searchsorted(reach), len(self.looks) - 1)])
            )
        count = self.looks["time"].searchsorted(until, "right") if take_looks else 0
        if cohort.members is not None:
            state = state._replace(counts=state.counts.take(cohort.members, axis=1))
        filtering.go_on(state, channels, room, self.looks[:count], self.now, until, longest)
        if cohort.members is not None:
            self.state.counts[:, cohort.members] = state.counts
        self.looks = self.looks[count:]
        self.draws_each += draws * (until - self.now) * state.counts.shape[1] / len(state.weights)
        return until

    def _prepared(self, channels: Channels) -> tuple[Room, float]:
        state = self.state
        room = self.last[1] if self.last and self.last[0] is channels else room_for(channels, len(state.used))
        self.last, longest = (channels, room), filtering.longest_step(channels, state.used, room)
        if self.end > MOST_STEPS * longest:
            raise InputError(
                "A rate is so high, or a stage so short, that a run of counts would take over {most:,} steps. "
                "Lower it, or use --method abc.",
                most=MOST_STEPS,
            )
        acting = room.channels[: room.listed[CHANNELS]]
        for members, one in zip(state.members, self.case.reported, strict=True):
            leaving = members[channels.sources[acting]] > members[channels.targets[acting]]
            if one.observed.kind == NEW_CASES and leaving.any():
                raise FallingError(falling(one.series).text)
        return room, longest


class FallingError(InputError):
    """The request is at fault, whatever the values."""


_STILL = Channels.none()


def _require_memory(rows: int, size: int) -> None:
    if size > (most := usable_memory() // (8 * (3 * rows + 8))):
        raise InputError("The limit on this machine is {most:,} particles for this model. Ask for fewer.", most=most)


def follow(case: Case, schedule: Schedule, particles: int | None, seed: int) -> Outcome:
    """With no particles, along the equations."""
    journey = _Journey(case, schedule, particles, seed)
    journey.travel()
    log_likelihood, scatter, judged, failed_at = journey.state.scores.tolist()
    state, followed = journey.state, journey.state.followed[: sum(len(one.observed.times) for one in case.reported)]
    return Outcome(
        log_likelihood, scatter, judged, int(failed_at), state.records.T, state.weights, followed, journey.draws_each
    )
