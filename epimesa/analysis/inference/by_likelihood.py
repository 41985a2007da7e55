"""Fitting by MCMC, on the particle filter's likelihood or on the equations'."""

from collections import Counter

import numpy as np
from scipy.special import ndtr

from epimesa.analysis.inference import checks
from epimesa.analysis.inference.likelihood import FallingError, Outcome, Schedule, follow
from epimesa.analysis.inference.mcmc import NothingFitsError, Sampler
from epimesa.analysis.inference.posterior import (
    FEWEST_TAKEN_OFF,
    GLIMPSED,
    PREDICTIONS,
    SAMPLES,
    CannotFitError,
    Effort,
    Glimpse,
    Posterior,
    despite_ctrl_c,
)
from epimesa.analysis.inference.problem import Problem, Values
from epimesa.core.errors import InputError, Text
from epimesa.core.seeds import SEEDS
from epimesa.models.counts.moving import BLOCK

MOST_PARTICLES, MOST_DRAWS = 8192, 2e7  # in one filter, unless the user asks for more
FEW_DRAWS = 5e5  # a filter of fewer takes about as long to set up as to run, so more particles cost little
STEADY, NOISY, HOPELESS = 1.0, 1.4, 2.5  # deviations of the log-likelihood; chains do best at about the first
RETRIALS, MOST_LUCK = 48, 12  # filters by which that is measured, and the most that one of them counts for
FEW_FILTERS = 24
REPEATS = 8  # of a run's reports, for a smooth band
FITTED_RUNS, REPORTS_EACH = 200, 20  # for a forecast


class _Likelihood:
    def __init__(self, problem: Problem, effort: Effort, by_chance: bool, may_give_up: bool) -> None:
        self.problem, self.effort, self.may_give_up = problem, effort, may_give_up
        self.particles = (effort.particles or BLOCK) if by_chance else None
        self.schedule, self.spent, self.noise = Schedule(problem), 0, 0.0
        self.refusals: Counter[str] = Counter()
        self.failures: Counter[int] = Counter()

    def outcomes(self, values: list[Values], schedule: Schedule, particles: int | None) -> list[Outcome | str]:
        """Or why the values cannot go together; those have no prior weight."""

        def one(task: tuple[Values, int]) -> Outcome | str:
            try:
                return follow(self.problem.case(task[0]), schedule, particles, task[1])
            except FallingError:
                raise
            except InputError as error:
                return error.text

        seeds = self.effort.random.integers(SEEDS, size=len(values)).tolist()
        return self.effort.spread(one, zip(values, seeds, strict=True), threads=bool(particles))

    def at(self, points: np.ndarray) -> list[Outcome | str]:
        found = self.outcomes(self.problem.values(_shares(points)), self.schedule, self.particles)
        self.spent += len(points)
        if self.effort.progress:
            self.effort.progress(min(self.spent, self.effort.budget), self.effort.budget)
        return found

    def __call__(self, points: np.ndarray) -> np.ndarray:
        found = self.at(points)
        self.refusals.update(one for one in found if isinstance(one, str))
        self.failures.update(one.failed_at for one in _ran(found) if one.log_likelihood == -np.inf)
        return _scores(found)

    def steadied(self, points: np.ndarray, scores: np.ndarray, temperature: float) -> bool:
        """Points keep their lucky scores. By how much those beat new ones tells the noise, even if luck is rare."""
        if not self.particles:
            return False
        some = np.linspace(0, len(points) - 1, RETRIALS).astype(int)
        found = self.at(points[some])
        luck = (temperature * (scores[some] - _scores(found))).clip(-MOST_LUCK, MOST_LUCK)
        self.noise = max(float(luck.mean()), 0) ** 0.5
        draws = max([1, *(one.draws_each for one in _ran(found))])
        most = self.effort.particles or BLOCK * int(np.clip(MOST_DRAWS / draws, 4 * BLOCK, MOST_PARTICLES) // BLOCK)
        cheap = temperature == 1 and draws * self.particles < FEW_DRAWS
        if self.noise > (STEADY / 2 if cheap else STEADY) and self.particles < most:
            self.particles = min(most, self.particles * max(2, round(min(self.noise, 2) ** 2)))
            return True
        if self.noise > HOPELESS and self.may_give_up:
            raise CannotFitError(Text("too few of the model's runs follow the data for a particle filter"))
        return False


def _shares(points: np.ndarray) -> np.ndarray:
    return ndtr(points).clip(1e-12, 1 - 1e-12)


def _ran(found: list[Outcome | str]) -> list[Outcome]:
    return [one for one in found if not isinstance(one, str)]


def _scores(found: list[Outcome | str]) -> np.ndarray:
    scores = np.array([-np.inf if isinstance(one, str) else one.log_likelihood for one in found])
    return np.where(np.isfinite(scores), scores, -np.inf)


def posterior(problem: Problem, effort: Effort, by_chance: bool, may_give_up: bool) -> Posterior:
    likelihood = _Likelihood(problem, effort, by_chance, may_give_up)
    sampler = Sampler(likelihood, len(problem.priors), effort.random)
    try:
        effort.onlooker.may_glimpse(lambda: _glimpse(sampler, likelihood))
        sampler.run(effort.budget)
    except NothingFitsError:
        raise _why_nothing_fits(likelihood) from None
    except KeyboardInterrupt:
        if not len(sampler.draws):
            raise
        effort.stop.ask()
    stopped = effort.stop.asked
    return despite_ctrl_c(lambda: _summed_up(sampler, likelihood, stopped), effort.stop)


def _glimpse(sampler: Sampler, likelihood: _Likelihood) -> Glimpse:
    problem, effort, draws = likelihood.problem, likelihood.effort.aside(), sampler.draws
    some = (
        effort.random.choice(draws, GLIMPSED) if len(draws) else effort.random.normal(size=(GLIMPSED, draws.shape[1]))
    )
    aside = _Likelihood(problem, effort, bool(likelihood.particles), may_give_up=False)
    return _shares(some), np.concatenate(_predicted(aside, problem.values(_shares(some))))


def _summed_up(sampler: Sampler, likelihood: _Likelihood, stopped: bool) -> Posterior:
    problem, effort = likelihood.problem, likelihood.effort
    draws, diagnosis = sampler.draws, sampler.diagnosis()
    points = _shares(effort.random.permutation(draws[np.linspace(0, len(draws) - 1, SAMPLES).round().astype(int)]))
    values = problem.values(points)
    forecast, fitted = _from_fitted_runs(likelihood, values)
    warnings = checks.of_chains(list(problem.priors), diagnosis, stopped, likelihood.noise > NOISY)
    warnings += checks.of_scatter(
        problem, sum(one.scatter for one in fitted), sum(one.judged for one in fitted), len(fitted)
    )
    warnings += checks.of_refusals(likelihood.refusals, likelihood.spent)
    followed = None
    if fitted:
        means = np.mean([one.followed for one in fitted], axis=0)
        warnings += checks.of_shape(problem, means)
        followed = means if likelihood.particles else None
    predicted = _predicted(likelihood, values)
    return Posterior(points, predicted, forecast, *diagnosis, likelihood.spent, warnings, followed)


def _why_nothing_fits(likelihood: _Likelihood) -> Exception:
    problem = likelihood.problem
    if not likelihood.failures:
        reason = likelihood.refusals.most_common(1)[0][0]
        if likelihood.may_give_up:
            return CannotFitError(
                Text("too few values within these bounds can run as counts ({reason})", reason=reason)
            )
        return InputError("Too few values within these bounds can run: {problem}", problem=reason)
    place = likelihood.failures.most_common(1)[0][0]
    time = np.concatenate([one.observed.times for one in problem.reported])[place]
    when, count = problem.clock.shown(time), problem.data[place]
    reason = Text("hardly any run has cases to report at {when}, where the data have {count:g}", when=when, count=count)
    cure = Text("Start the outbreak earlier, with :start= after the data's name or a free introduction")
    if time > problem.last_time / 2:
        cure = Text("Let cases come from outside, or end the data earlier with :to=")
    if likelihood.may_give_up:
        return CannotFitError(Text("{reason}. {cure}, and a particle filter may do", reason=reason, cure=cure))
    return InputError("No fit was found: {reason}. {cure}; or widen the bounds.", reason=reason, cure=cure)


def _predicted(likelihood: _Likelihood, values: list[Values]) -> np.ndarray:
    """For each draw, a new run that took off; or any, if hardly one did."""
    problem, values = likelihood.problem, values[:PREDICTIONS]
    likelihood.effort.stop.begin_part()
    found = likelihood.outcomes(values, Schedule(problem, free=True), likelihood.particles and BLOCK // 2)
    runs = [
        (problem.case(own), one.records[problem.took_off(one.records).argmax()])
        for own, one in zip(values, found, strict=False)
        if not isinstance(one, str)
    ]
    taken_off = [(case, means) for case, means in runs if problem.took_off(means)]
    runs = taken_off if len(taken_off) >= FEWEST_TAKEN_OFF else runs
    if not runs:
        return np.empty((REPEATS, 0, len(problem.data)))
    random = likelihood.effort.random
    return np.stack([problem.scattered(case, np.tile(means, (REPEATS, 1)), random) for case, means in runs], axis=1)


def _from_fitted_runs(likelihood: _Likelihood, values: list[Values]) -> tuple[np.ndarray, list[Outcome]]:
    """The reports ahead, of runs that were filtered through the data; and those filters."""
    problem, random, ahead = likelihood.problem, likelihood.effort.random, sum(map(len, likelihood.problem.ahead))
    values = values[: FEW_FILTERS if not ahead else FITTED_RUNS if likelihood.particles else PREDICTIONS]
    reports, fitted = [np.empty((0, ahead))], []
    likelihood.effort.stop.begin_part()
    for first in range(0, len(values), FEW_FILTERS):  # a filter's records may be large
        some = values[first : first + FEW_FILTERS]
        found = likelihood.outcomes(some, Schedule(problem, forecast=True), likelihood.particles)
        for own, one in zip(some, found, strict=False):
            if not isinstance(one, str) and one.log_likelihood > -np.inf:
                means = one.records[random.choice(len(one.weights), REPORTS_EACH, p=one.weights)]
                reports.append(problem.scattered(problem.case(own), means, random, ahead=True))
                fitted.append(one._replace(records=means))
    too_few = likelihood.effort.stop.cut_short and len(fitted) < FEWEST_TAKEN_OFF
    return np.vstack(reports[:1] if too_few else reports), fitted
