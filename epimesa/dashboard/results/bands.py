"""The band of many runs that is drawn under the live run, and the solution of the equations."""

import time
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from epimesa.analysis.measures.theory import own_times
from epimesa.analysis.runs.statistics import BAND
from epimesa.core.definition import definition_of
from epimesa.core.engine import join_rows
from epimesa.core.report import Fact
from epimesa.core.run import warnings_of_settings
from epimesa.core.seeds import replicate_seed
from epimesa.dashboard import limits
from epimesa.dashboard.results.background import Task
from epimesa.dashboard.results.percentiles import POINTS, Curves, Percentiles
from epimesa.dashboard.results.periods import edges_until, long_enough, period_lengths, period_steps
from epimesa.dashboard.results.reports import ReportBands, report_bands
from epimesa.dashboard.running import stepping
from epimesa.files.scenario import Scenario, drawn_for, warnings_of_fit
from epimesa.files.scenario_notes import facts_with_notes, notes_on_equations

SEED = 1  # Every band and sweep uses it, so that their runs are paired and match `epimesa sweep`.
SECONDS_BETWEEN_UPDATES = 0.3
SECONDS_FOR_A_SUBCLASS = 30  # The processor time that a subclass's band may take.
FEWEST_RUNS, FEWEST_FOR_PERCENTILES = 5, 20


def runs_for(scenario: Scenario) -> int:
    return 100 if scenario.params.size <= 50_000 else 20


def thinned_run(scenario: Scenario, replicate: int) -> Generator[None, None, tuple[np.ndarray, bool]]:
    """Make one run, yielding often. Return some of its rows, and whether it was cut short.

    The rows that are kept are evenly spaced ones, those that end a period, and the last.
    """
    run = stepping.start_run(scenario, replicate_seed(SEED, replicate))
    kept = run.engine.tally.copy()
    stride = scenario.params.steps_per_row
    periods = period_steps(scenario.params)
    for rows in run.finish():
        while run.step >= 2 * POINTS * stride:
            stride *= 2
        period = long_enough(periods, run.step)[0]
        kept = join_rows([part[(part["step"] % stride == 0) | (part["step"] % period == 0)] for part in (kept, rows)])
        yield
    return join_rows([kept, run.engine.tally]), stepping.cut_short(run)


class Band(Task):
    def __init__(self, scenario: Scenario, runs: int, seed: int, tab: object) -> None:
        self.scenario = scenario
        self.runs = runs
        self.seed = seed
        self.tab = tab
        self.asked = runs
        self.facts: list[Fact] | None = None
        self.finals: list[np.void] = []
        self.cut_short = False
        self.percentiles: Percentiles | None = None
        self.curves: Curves | None = None  # the 5th, 50th and 95th percentiles of the usual series
        self.equations: Curves | None = None
        self.reports: ReportBands | None = None
        super().__init__()

    @property
    def is_range(self) -> bool:
        """Whether there are too few runs for a 90% band, so that their whole range is shown instead."""
        return 0 < self.runs < FEWEST_FOR_PERCENTILES

    @property
    def usual_series(self) -> list[str]:
        """The series that always get a band: those in the model's own charts, and all that are not details."""
        report = self.scenario.model.report
        charted = {name for chart in report.charts for name in chart.columns}
        return [one.name for one in report.counts(self.scenario.params) if one.name in charted or not one.detail]

    @property
    def periods(self) -> list[float]:
        """The periods over which new cases are exact, because every run so far has kept a row at the end of each."""
        if self.percentiles:
            return period_lengths(self.scenario.params, self.percentiles.end)
        return period_lengths(self.scenario.params, self.equations["time"][-1] if self.equations else 0)

    def counts(self, further: Sequence[str]) -> Curves | None:
        return self.percentiles.of_counts([*self.usual_series, *further]) if self.percentiles else None

    def new_cases(self, names: Sequence[str], period: float) -> Curves | None:
        percentiles = self.percentiles
        return percentiles.of_new(names, period) if percentiles and period in self.periods else None

    def solved_counts(self, further: Sequence[str]) -> Curves | None:
        table = self.equations
        return table and {name: table[name] for name in ["time", *self.usual_series, *further] if name in table}

    def solved_new_cases(self, names: Sequence[str], period: float) -> Curves | None:
        table = self.equations
        if not table or period not in self.periods:
            return None
        edges = edges_until(table["time"][-1], period)
        rises = {name: np.diff(np.interp(edges, table["time"], table[name])) for name in names if name in table}
        return {"time": edges[1:]} | rises

    def work(self) -> Iterator[None]:
        model, params = self.scenario.model, self.scenario.params
        messages = warnings_of_fit(self.scenario) + warnings_of_settings(params, self.scenario.dated)
        warnings = [Fact("warning", "Warning", message) for message in messages]
        self.facts = warnings + facts_with_notes(self.scenario, self.seed) + notes_on_equations(self.scenario)
        series: list[np.ndarray] = []
        shown_at = 0.0
        yield
        while (replicate := len(series)) < self.runs:
            if (drawn := drawn_for(self.scenario, replicate_seed(SEED, replicate))) is not self.scenario:
                limits.admit(drawn, self.tab)  # an uploaded file's draws may be of any size
            rows, cut_short = yield from thinned_run(drawn, replicate)
            series.append(rows)
            self.cut_short |= cut_short
            if replicate == 0 and definition_of(model).overrides().rules:
                self.runs = min(self.runs, max(FEWEST_RUNS, int(SECONDS_FOR_A_SUBCLASS / (self.seconds + 1e-3))))
            enough = len(series) >= (2 if self.is_range else FEWEST_RUNS)
            if len(series) == self.runs or (enough and time.monotonic() - shown_at > SECONDS_BETWEEN_UPDATES):
                known_until = limits.STEPS * params.step_length if self.cut_short else self.scenario.end_time
                percentiles = Percentiles(series, (0, 50, 100) if self.is_range else BAND, known_until)
                self.curves = percentiles.of_counts(self.usual_series)
                self.percentiles = percentiles
                self.reports = report_bands(self.scenario, series, SEED)
                yield
                self._solve(percentiles.end)
                shown_at = time.monotonic()
            self.finals.append(rows[-1].copy())
            yield
        if not self.runs and model.equations(self.scenario.stages, np.zeros(1)) is not None:
            self._solve(min(own_times(self.scenario)[-1], limits.STEPS * params.step_length))

    def _solve(self, end: float) -> None:
        overrides = definition_of(self.scenario.model).overrides()
        # The parent class's equations would not have these rules.
        if overrides.rules and "equations" not in overrides.describing:
            return
        if end and (self.equations is None or self.equations["time"][-1] < end):
            edges = edges_until(end, period_lengths(self.scenario.params, end)[0])
            times = np.union1d(np.linspace(0, end, 2 * POINTS).round(9), edges)
            table = self.scenario.model.equations(self.scenario.stages, times)
            self.equations = None if table is None else {name: table[name].to_numpy() for name in table.columns}
