"""The studies' analyses, for any parameters: residuals, eradication times, and the peak of the mean curve."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epimesa.analysis import grids
from epimesa.analysis.batches import Job
from epimesa.analysis.ensembles import runs_and_seed
from epimesa.analysis.statistics import padded, percentiles
from epimesa.analysis.theory import equations
from epimesa.analysis.workers import local_workers, replicates, run_all
from epimesa.core.errors import InputError
from epimesa.core.run import end_of
from epimesa.files.scenario import Scenario, load_scenario

ERADICATION_PERCENTILES = (0, 10, 20, 50, 80, 90, 100)
GROUPS = 20  # of runs, resampled to find the error of a statistic of the mean curve


def _each_run(scenario: Scenario, runs: int, seed: int, workers: int | None) -> Iterator[np.ndarray]:
    for done in replicates(Job.of(scenario, series=True), *runs_and_seed(scenario, runs, seed), workers):
        yield from done.batch.series


@dataclass(frozen=True)
class Residuals:
    """Model minus equations, in individuals."""

    overall: pd.DataFrame  # for each series: mean and deviation over all times and runs, and their standard errors
    by_time: pd.DataFrame  # time, and each series' equations, mean and deviation
    runs: int  # that were counted
    died_out: int


def residuals(
    target: Any,
    /,
    *,
    runs: int = 100,
    seed: int = 1,
    survivors_only: bool = True,
    workers: int | None = None,
    **parameters: Any,
) -> Residuals:
    """Compare runs with the equations. Runs that die out while the equations do not are left out, unless asked."""
    scenario = load_scenario(target, **parameters)
    theory, prevalence = equations(scenario), scenario.model.report.prevalence
    names = [column.name for column in scenario.model.report.counts(scenario.params)]
    row_length = scenario.params.step_length * scenario.params.steps_per_row
    steps = np.rint(theory["time"].to_numpy() / row_length).astype(int)
    steps[-1] = np.ceil(theory["time"].iloc[-1] / row_length - 1e-6)  # the end may come between two rows
    expected = theory[names].to_numpy().T
    endemic = theory[prevalence].iloc[-1] >= 0.5
    sums, by_run, died_out = np.zeros((2, *expected.shape)), [], 0
    for rows in _each_run(scenario, runs, seed, workers):
        died = endemic and rows[prevalence][-1] == 0
        died_out += bool(died)
        if not (died and survivors_only):
            residual = padded([rows[name] for name in names], steps) - expected
            sums += (powers := np.array([residual, residual**2]))
            by_run.append(powers.mean(axis=2))
    if len(by_run) < 2:
        raise InputError("Fewer than two runs kept the disease. Use more runs, or survivors_only=False.")
    count, (means, squares) = len(by_run), np.array(by_run).transpose(1, 0, 2)
    mean = means.mean(axis=0)
    deviation = np.sqrt(np.maximum(squares.mean(axis=0) - mean**2, 0))
    errors = [values.std(axis=0, ddof=1) / np.sqrt(count) for values in (means, squares - 2 * mean * means)]
    overall = {
        "mean": mean,
        "deviation": deviation,
        "mean_error": errors[0],
        "deviation_error": errors[1] / (2 * deviation + 1e-300),
    }
    spread = np.sqrt(np.maximum(sums[1] - sums[0] ** 2 / count, 0) / (count - 1))
    parts = {"equations": expected, "mean": sums[0] / count, "deviation": spread}
    by_time = {f"{name}_{part}": values[n] for n, name in enumerate(names) for part, values in parts.items()}
    table = pd.DataFrame(overall, pd.Index(names, name="series"))
    return Residuals(table, pd.DataFrame({"time": theory["time"], **by_time}), count, died_out)


def residuals_over(target: Any, vary: Mapping[str, Any], /, **options: Any) -> pd.DataFrame:
    """`residuals` at each point of a grid, such as {"population": [500, 1000]}: a row for each point and series."""
    scenario, tables = load_scenario(target), []
    for point in grids.points(grids.read_axes(scenario.model.parameters, vary)):
        found = residuals(scenario, **(options | point))
        table = found.overall.reset_index().assign(runs=found.runs, died_out=found.died_out, **point)
        tables.append(table[[*point, *table.columns[: -len(point)]]])
    return pd.concat(tables, ignore_index=True)


def eradication_times(
    target: Any,
    vary: Mapping[str, Any] | None = None,
    /,
    *,
    runs: int = 500,
    seed: int = 1,
    workers: int | None = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Time until nobody is infected: a row for each point of `vary`, with percentiles and the mean.

    Runs that reach the scenario's duration are `censored`. The mean, and any percentile that falls among them,
    is then NaN; `mean_at_least` counts them at the duration.
    """
    scenario = load_scenario(target, **parameters)
    kind = scenario.model.parameters
    if "eradication_time" not in scenario.model.report.columns:
        raise InputError("{model} has no eradication_time.", model=scenario.model.name)
    scenario = scenario.with_values({"until_eradicated": True} if "until_eradicated" in kind.declarations() else {})
    runs, seed = runs_and_seed(scenario, runs, seed)
    points = grids.points(grids.read_axes(kind, vary)) if vary else [{}]
    jobs, total = [Job.of(scenario.with_values(point)) for point in points], runs * len(points)
    times = np.empty((len(points), runs))
    for done in run_all(local_workers(jobs, total, workers), ((n, range(runs)) for n in range(len(jobs))), total, seed):
        done.require_success()
        times[done.point, done.runs] = done.batch.finals["eradication_time"]
    return pd.DataFrame(
        [
            point | _eradication_row(row, end_of(job.params, job.changes))
            for point, row, job in zip(points, times, jobs, strict=True)
        ]
    )


def _eradication_row(times: np.ndarray, limit: float) -> dict[str, float]:
    levels = zip(ERADICATION_PERCENTILES, percentiles(times, ERADICATION_PERCENTILES), strict=True)
    return {
        "runs": len(times),
        "censored": int(np.isnan(times).sum()),
        "mean": times.mean(),
        "mean_error": times.std(ddof=1) / np.sqrt(len(times)) if len(times) > 1 else np.nan,
        "mean_at_least": np.nan_to_num(times, nan=limit).mean(),
        **{f"p{level}": value for level, value in levels},
    }


@dataclass(frozen=True)
class MeanCurvePeak:
    time: float  # the lattice study's t_m
    error: float  # its standard error, by the bootstrap
    height: float
    curve: pd.Series  # mean infected, by time
    cases: np.ndarray  # of each run


def mean_curve_peak(
    target: Any, /, *, runs: int = 5000, seed: int = 1, workers: int | None = None, **parameters: Any
) -> MeanCurvePeak:
    """When the mean curve of the infected peaks. That is not the mean of the runs' own peak times."""
    scenario = load_scenario(target, **parameters)
    groups, cases = min(GROUPS, runs), []
    sums = np.zeros((groups, 1))
    for run, rows in enumerate(_each_run(scenario, runs, seed, workers)):
        curve = rows[scenario.model.report.prevalence]
        if len(curve) > sums.shape[1]:
            sums = np.pad(sums, ((0, 0), (0, len(curve) - sums.shape[1])), "edge")
        sums[run % groups, : len(curve)] += curve
        sums[run % groups, len(curve) :] += curve[-1]
        cases.append(rows["cases"][-1])
    times = np.arange(sums.shape[1]) * scenario.params.step_length * scenario.params.steps_per_row
    times = np.round(np.minimum(times, scenario.end_time), 9)
    mean = sums.sum(axis=0) / runs
    resampled = np.random.default_rng(seed).multinomial(groups, np.full(groups, 1 / groups), 200)
    scatter = np.std([times[np.argmax(weights @ sums)] for weights in resampled])
    error = float(np.hypot(scatter, (times[1] if len(times) > 1 else 0) / np.sqrt(12)))  # a peak falls on a step
    curve = pd.Series(mean, pd.Index(times, name="time"), name="infected")
    return MeanCurvePeak(float(times[np.argmax(mean)]), error, float(mean.max()), curve, np.array(cases))


@dataclass(frozen=True)
class Line:
    intercept: float
    intercept_error: float
    slope: float
    slope_error: float
    r_squared: float


def fit_line(x: Iterable[float], y: Iterable[float], errors: Iterable[float]) -> Line:
    """Least squares, with the points' own errors carried through."""
    x, y, errors = (np.array(list(values), float) for values in (x, y, errors))
    solver = np.linalg.pinv(np.column_stack([np.ones(len(x)), x]))
    (intercept, slope), (intercept_error, slope_error) = solver @ y, np.sqrt(solver**2 @ errors**2)
    unexplained = np.sum((y - intercept - slope * x) ** 2) / (np.sum((y - y.mean()) ** 2) or 1)
    return Line(intercept, intercept_error, slope, slope_error, 1 - unexplained)


@dataclass(frozen=True)
class ContinuousPeak:
    time: float  # t_m at T = 0
    error: float
    slope: float
    r_squared: float
    points: pd.DataFrame  # period, peak_time, error


def continuous_peak_time(
    target: Any = "lattice", /, *, periods: Sequence[float] = (1, 2, 5, 10), **options: Any
) -> ContinuousPeak:
    """Extrapolate t_m along a line in the step length T, to continuous time. Takes `mean_curve_peak`'s options."""
    if len(set(periods)) < 2:
        raise InputError("A line needs at least two different periods.")
    peaks = [mean_curve_peak(target, **options, period=period) for period in periods]
    points = pd.DataFrame(
        {"period": periods, "peak_time": [peak.time for peak in peaks], "error": [peak.error for peak in peaks]}
    )
    line = fit_line(periods, points["peak_time"], points["error"])
    return ContinuousPeak(line.intercept, line.intercept_error, line.slope, line.r_squared, points)
