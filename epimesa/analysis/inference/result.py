"""A posterior, as tables and as a scenario."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesa.analysis.inference import checks, choice
from epimesa.analysis.inference.forecast import hub_table
from epimesa.analysis.inference.posterior import Posterior
from epimesa.analysis.inference.problem import Problem, Values, role_of, series_of
from epimesa.analysis.statistics import band_of
from epimesa.core.errors import InputError
from epimesa.files.fitted import Fitted, Reported
from epimesa.files.scenario import Scenario

STORED_DRAWS = 500
DIGITS = 5


@dataclass(frozen=True, eq=False)
class Fit:
    estimates: pd.DataFrame  # for each free parameter, and R₀: the median and the 90% interval
    samples: pd.DataFrame  # from the posterior
    band: pd.DataFrame  # time, the data, and the median and 90% band of the reports of runs that took off
    scenario: Scenario  # at the medians, with the data and the draws
    warnings: list[str]
    simulations: int  # runs, filters or solutions
    method: str
    diagnostics: pd.DataFrame  # for each free parameter: R-hat and the effective sample size
    forecast: pd.DataFrame | None  # quantiles, in the forecast hubs' layout
    _problem: Problem = field(repr=False)
    _stopped: bool = field(repr=False)
    _followed: np.ndarray | None = field(repr=False)

    def plot(self) -> Any:
        """A matplotlib figure of the data over the fitted band, and of each posterior."""
        from epimesa.analysis.inference.figure import fit_figure

        return fit_figure(self)


def result_of(problem: Problem, posterior: Posterior, method: str, source: Path, location: str) -> Fit:
    values = problem.values(posterior.points)
    samples, fitted = pd.DataFrame(values), _fitted(problem, posterior.points, values)
    fitted = replace(fitted, title=f"{fitted.model.name} fitted to {source.name}")
    if "r0" not in samples and not np.isnan(_r0(fitted)):
        samples["r0"] = _r0_of_each(problem, values)
    levels = samples.quantile([0.5, 0.05, 0.95]).T
    warnings = checks.of_misfit(problem, posterior.predicted[0]) + posterior.warnings
    warnings += checks.of_bounds(problem, posterior.points) + checks.of_ties(problem, samples)
    judged = {"r_hat": posterior.r_hat, "effective_size": posterior.effective_size}
    return Fit(
        estimates=levels.set_axis(["median", "low", "high"], axis=1).rename_axis("parameter"),
        samples=samples,
        band=_band(problem, posterior.predicted),
        scenario=fitted,
        warnings=warnings + choice.doubts(problem, method, fitted),
        simulations=posterior.spent,
        method=method,
        diagnostics=pd.DataFrame(judged, pd.Index(list(problem.priors), name="parameter")),
        forecast=hub_table(problem, posterior.forecast, location) if any(map(len, problem.ahead)) else None,
        _problem=problem,
        _stopped=posterior.stopped,
        _followed=posterior.followed,
    )


def _rounded(problem: Problem, values: Values) -> Values:
    def near(name: str, value: float) -> float:
        digits = DIGITS + 2 * (name == problem.introduction_name)
        return min(max(float(f"{value:.{digits}g}"), problem.priors[name].low), problem.priors[name].high)

    return {name: value if isinstance(value, int) else near(name, value) for name, value in values.items()}


def _fitted(problem: Problem, points: np.ndarray, values: list[Values]) -> Scenario:
    case = problem.case(_rounded(problem, problem.values(np.median(points, axis=0, keepdims=True))[0]))
    draws = [_rounded(problem, own) for own in values[:STORED_DRAWS]]
    introductions = [own.get(problem.introduction_name, 0.0) for own in draws]
    of_model = {name: [own[name] for own in draws] for name in problem.of_model}
    reported = tuple(_with_draws(one, problem, draws) for one in case.reported)
    fitted = Fitted(reported, case.introduction, of_model, introductions)
    return replace(problem.to_the_end(case, forecast=True), _fit=fitted)


def _with_draws(one: Reported, problem: Problem, draws: list[Values]) -> Reported:
    names = {role_of(name): name for name in problem.of_reports if series_of(name) in ("", one.series)}
    return replace(one, draws={role: [own[name] for own in draws] for role, name in names.items()})


def _r0(scenario: Scenario) -> float:
    try:
        return scenario.model._r0(scenario.params)
    except InputError:
        return np.nan


def _r0_of_each(problem: Problem, values: list[Values]) -> list[float]:
    keys = [tuple((name, own[name]) for name in problem.of_model) for own in values]
    known = {key: _r0(problem.scenario.with_values(dict(key))) for key in set(keys)}
    return [known[key] for key in keys]


def _band(problem: Problem, predicted: np.ndarray) -> pd.DataFrame:
    low, median, high = band_of(np.concatenate(predicted))
    times = np.concatenate([one.observed.times for one in problem.reported])
    band = pd.DataFrame({"time": times, "observed": problem.data, "median": median, "low": low, "high": high})
    names = np.repeat([one.series for one in problem.reported], problem.lengths())
    return band.assign(series=names) if len(problem.reported) > 1 else band
