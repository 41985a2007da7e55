"""Fitting by approximate Bayesian computation, on the model's own runs."""

import math
from collections import Counter
from functools import lru_cache
from importlib import import_module
from typing import NamedTuple

import numpy as np

from epimesa.analysis.inference import abc_smc, checks
from epimesa.analysis.inference.evidence import falling
from epimesa.analysis.inference.posterior import (
    FEWEST_TAKEN_OFF,
    GLIMPSED,
    PREDICTIONS,
    SAMPLES,
    Effort,
    Glimpse,
    Posterior,
    despite_ctrl_c,
)
from epimesa.analysis.inference.problem import Problem, Values
from epimesa.analysis.runs.batches import Job, run_as_model
from epimesa.core.engine import join_rows
from epimesa.core.errors import InputError, Text, warn_once
from epimesa.core.run import Run
from epimesa.core.seeds import SEEDS, replicate_seed
from epimesa.files.fitted import Reported
from epimesa.files.scenario import Scenario
from epimesa.reading.series.vocabulary import NEW_CASES

TRIES, TRIES_FOR_THE_BAND = 4, 30  # at a run that takes off
SMALL_OUTBREAK = 0.05  # of the population: a larger one that is over did not fade out, however few its reports
FAR = 1e9  # added to the distance of a run that did not take off


class _Simulated(NamedTuple):
    reported: tuple[Reported, ...]  # and not the whole case, whose settings may hold a large network
    counts: np.ndarray  # what there was to report
    seed: int  # of the last try
    tries: int


class _Looks(NamedTuple):
    """When to look at a run: at the end of each report's period, and then at its start."""

    times: np.ndarray
    steps: np.ndarray
    between_rows: bool  # the nearest steps would miss the times
    before: np.ndarray  # the run's start


class _Simulator:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort, self.spent, self.asked = problem, effort, 0, 0
        self.refusals: Counter[str] = Counter()
        self.seeds: dict[bytes, int] = {}  # by point, if its run may have to go on
        self.looks = lru_cache(maxsize=1)(self._looks)
        job, params = Job.of(problem.largest or problem.scenario), problem.scenario.params
        self.bare, self.slow = job.bare, params.size > 5000 or params.steps_per_row > 1
        if job.engine == "agents":
            warn_once(
                Text(
                    "{model} changes what agents do, so each simulation runs on the slow agents engine.",
                    model=job.model.__name__,
                )
            )
        if not (job.bare and params.continuous):
            for one in problem.reported:
                _warn_of_long_steps(one.observed.times, params.step_length)

    def reports(self, points: np.ndarray, tries: int) -> tuple[np.ndarray, np.ndarray]:
        """NaN where a point cannot run. And whether each run took off."""
        problem, random = self.problem, self.effort.random
        tasks = zip(problem.values(points), random.integers(SEEDS, size=len(points)).tolist(), strict=True)
        found = self.effort.spread(lambda task: self.tried(task, tries), tasks, self.slow)  # threads slow tiny runs
        reports, took_off = np.full((len(points), len(problem.data)), np.nan), np.zeros(len(points), bool)
        for place, one in enumerate(found):
            if isinstance(one, str):
                self.refusals[one] += 1
                continue
            reports[place] = self._reported(one.reported, one.counts)
            took_off[place] = problem.took_off(self._means(one.reported, one.counts))
            self.spent += one.tries
            if any(map(len, problem.ahead)):
                self.seeds.setdefault(points[place].tobytes(), one.seed)  # the band tries accepted points again
        self.asked += len(points)
        return reports, took_off

    def summaries(self, points: np.ndarray) -> np.ndarray:
        reports, took_off = self.reports(points, TRIES)
        if self.effort.progress:
            self.effort.progress(self.asked, self.effort.budget)
        return np.column_stack(
            [np.sqrt(reports), FAR * ~took_off]
        )  # roots even out the noise of small and large counts

    def predicted(self, points: np.ndarray, tries: int = TRIES_FOR_THE_BAND) -> np.ndarray:
        self.effort.stop.begin_part()
        reports, took_off = self.reports(points, tries)
        return reports[took_off if took_off.sum() >= FEWEST_TAKEN_OFF else ~np.isnan(reports).any(axis=1)]

    def forecast(self, points: np.ndarray) -> np.ndarray:
        """The runs that were accepted go on, each from its own seed."""
        problem, reports = self.problem, []
        self.effort.stop.begin_part()
        tasks = zip(problem.values(points), (self.seeds[point.tobytes()] for point in points), strict=True)
        for one in self.effort.spread(lambda task: self.tried(task, 1, forecast=True), tasks, self.slow):
            if isinstance(one, str):
                raise InputError("The runs cannot go on to the forecast's end: {problem}", problem=one)
            reports.append(self._reported(one.reported, one.counts, ahead=True))
        return np.array(reports)

    def _means(self, reported: tuple[Reported, ...], counts: np.ndarray) -> np.ndarray:
        return counts * np.repeat([one.reporting for one in reported], self.problem.lengths())

    def _reported(self, reported: tuple[Reported, ...], counts: np.ndarray, ahead: bool = False) -> np.ndarray:
        """With no dispersion, each case is reported by chance, and so all are if the reporting is 1."""
        random = self.effort.random
        return np.concatenate(
            [
                one.scattered(part * one.reporting, random)
                if one.dispersion < math.inf
                else random.binomial(part.astype(int), one.reporting)
                for one, part in zip(reported, self.problem.by_series(counts, ahead), strict=True)
            ]
        )

    def tried(self, task: tuple[Values, int], tries: int, forecast: bool = False) -> _Simulated | str:
        """Or why these values cannot go together; those have no prior weight."""
        values, seed = task
        try:
            case = self.problem.case(values)
            scenario = self.problem.to_the_end(case, forecast)
            params = scenario.params
        except InputError as error:
            return error.text
        looks = self.looks(case.introduction, params.step_length, params.continuous, forecast)
        for nth in range(tries):
            tallies = self._tallies(scenario, own := replicate_seed(seed, nth), looks)
            counts, last = self._counts(tallies, looks.before, forecast), tallies[looks.times.argmax()]
            over = not last[scenario.model.report.prevalence] and last["cases"] < SMALL_OUTBREAK * params.size
            if forecast or not over or self.problem.took_off(self._means(case.reported, counts)):
                break
        return _Simulated(case.reported, counts, own, nth + 1)

    def _looks(self, introduction: float, step_length: float, continuous: bool, forecast: bool) -> _Looks:
        starts, ends = np.hstack([self.problem.periods(place, forecast) for place in range(len(self.problem.reported))])
        times = np.concatenate([ends, starts]) - introduction
        steps = np.rint(times.clip(0) / step_length).astype(int)
        between_rows = continuous and not np.allclose(steps * step_length, times.clip(0), rtol=0, atol=1e-9)
        return _Looks(times.clip(0), steps, between_rows, np.rint(times / (1e-9 if between_rows else step_length)) < 0)

    def _tallies(self, scenario: Scenario, seed: int, looks: _Looks) -> np.ndarray:
        if not self.bare:
            return join_rows(run_as_model(Job.of(scenario), seed)).take(looks.steps, mode="clip")
        run = Run(scenario.model.fast_engine(scenario.params, seed), scenario.params, scenario.dated)
        return _at_times(run, looks.times) if looks.between_rows else _at_steps(run, looks.steps)

    def _counts(self, tallies: np.ndarray, before: np.ndarray, forecast: bool) -> np.ndarray:
        """Before the start there is nothing to report; the period around it has the first cases."""
        problem, parts, first, half = self.problem, [], 0, len(tallies) // 2
        for one, past, ahead in zip(problem.reported, problem.lengths(), problem.lengths(ahead=True), strict=True):
            ends = np.arange(first, first := first + past + ahead * forecast)
            counts, began = tallies[one.series][ends], tallies[one.series][ends + half]
            if one.observed.kind == NEW_CASES:
                counts = counts - began * ~(before[ends + half] & (one.series == "cases"))
                if counts.min() < 0:
                    raise falling(one.series)
            parts.append((counts * ~before[ends])[past * forecast :])
        return np.concatenate(parts)


def _warn_of_long_steps(times: np.ndarray, step_length: float) -> None:
    moved = np.abs(np.rint(times / step_length) * step_length - times).max()
    if moved > np.diff(times).min(initial=np.inf) / 4:
        warn_once(
            Text(
                "The data are compared with the nearest step, up to {moved:.2g} away. Use a shorter step.", moved=moved
            )
        )


def _at_steps(run: Run, steps: np.ndarray) -> np.ndarray:
    pieces, last = [run.engine.tally.copy()], steps.max()
    while run.step < last and not run.ended:
        pieces.append(run.advance(last - run.step))
    return join_rows(pieces).take(steps, mode="clip")


def _at_times(run: Run, times: np.ndarray) -> np.ndarray:
    rising, places = np.unique(times, return_inverse=True)
    return join_rows([run.tally_at(time) for time in rising.tolist()])[places]


def posterior(problem: Problem, effort: Effort) -> Posterior:
    import_module("sklearn.linear_model")  # now: an import that Ctrl-C cuts short may fail when it is tried again
    simulator, population = _Simulator(problem, effort), None
    data, size = np.r_[np.sqrt(problem.data), 0], len(problem.priors)
    try:
        effort.onlooker.may_glimpse(lambda: _glimpse(population, problem, effort.aside()))
        for population in abc_smc.populations(simulator.summaries, data, size, effort.budget, effort.random):  # noqa: B007
            pass
    except KeyboardInterrupt:
        if population is None:
            raise
        effort.stop.ask()
    if population is None or len(population.points) < abc_smc.PARTICLES:
        reason = simulator.refusals.most_common(1)[0][0]
        raise InputError("Too few values within these bounds can run: {problem}", problem=reason)
    stopped = effort.stop.asked
    return despite_ctrl_c(lambda: _summed_up(population, simulator, stopped), effort.stop)


def _glimpse(population: abc_smc.Population | None, problem: Problem, effort: Effort) -> Glimpse:
    some = effort.random.random((GLIMPSED, len(problem.priors)))
    if population and len(population.points):
        some = effort.random.choice(population.points, GLIMPSED, p=population.weights)
    return some, _Simulator(problem, effort).predicted(some, TRIES)


def _forecast(population: abc_smc.Population, simulator: _Simulator, chosen: np.ndarray, near: bool) -> np.ndarray:
    roots = np.sqrt(simulator.forecast(population.points))
    if len(roots) < len(population.points):  # the fit was stopped
        return np.rint(roots[chosen[chosen < len(roots)]] ** 2) if len(roots) >= FEWEST_TAKEN_OFF else np.empty((0, 0))
    return np.rint((abc_smc.corrected(population, roots) if near else roots)[chosen].clip(0) ** 2)


def _summed_up(population: abc_smc.Population, simulator: _Simulator, stopped: bool) -> Posterior:
    problem, size, faded = simulator.problem, population.points.shape[1], population.misses[:, -1].any()
    population = population._replace(misses=population.misses[:, :-1])
    chosen = simulator.effort.random.choice(len(population.points), SAMPLES, p=population.weights)
    points, forecast = population.points[chosen], np.empty((0, 0))
    predicted = simulator.predicted(points[:PREDICTIONS])
    # The correction would extrapolate wildly from runs that are nothing like the data.
    if near := len(predicted) >= FEWEST_TAKEN_OFF and not (faded or checks.of_misfit(problem, predicted)):
        points = abc_smc.adjusted(population)[chosen]
        predicted = simulator.predicted(points[:PREDICTIONS])
    if any(map(len, problem.ahead)):
        forecast = _forecast(population, simulator, chosen, near)
    effective_size = np.full(size, 1 / (population.weights**2).sum())
    warnings = checks.of_search(stopped, bool(faded), effective_size[0])
    warnings += checks.of_refusals(simulator.refusals, simulator.asked)
    return Posterior(
        points, predicted[None], forecast, np.full(size, np.nan), effective_size, simulator.spent, warnings
    )
