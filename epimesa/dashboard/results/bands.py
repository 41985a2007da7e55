"""Many runs behind the live one: their band, and the equations."""

import time
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from epimesa.analysis.statistics import BAND, band
from epimesa.analysis.theory import own_times
from epimesa.core.engine import join_rows
from epimesa.core.report import Fact
from epimesa.core.run import doubts
from epimesa.core.seeds import replicate_seed
from epimesa.dashboard import limits
from epimesa.dashboard.results.background import Task
from epimesa.dashboard.results.reports import report_bands
from epimesa.dashboard.running import stepping
from epimesa.files.scenario import Scenario

SEED = 1  # of every band and sweep, so that all are paired, and match `epimesa sweep`
POINTS = 300
SECONDS_BETWEEN_UPDATES = 0.3
SECONDS_FOR_A_SUBCLASS = 30  # of a core, for its band
FEWEST_RUNS, FEWEST_FOR_PERCENTILES = 5, 20


def runs_for(scenario: Scenario) -> int:
    return 100 if scenario.params.size <= 50_000 else 20


def thinned_run(scenario: Scenario, replicate: int) -> Generator[None, None, tuple[np.ndarray, bool]]:
    """Evenly spaced rows with the last one, and whether the run was cut short."""
    run = stepping.start_run(scenario, replicate_seed(SEED, replicate))
    kept, stride = run.engine.tally.copy(), scenario.params.steps_per_row
    for rows in run.finish():
        kept = join_rows([kept, rows[rows["step"] % stride == 0]])
        while len(kept) > 2 * POINTS:
            kept, stride = kept[::2].copy(), 2 * stride
        yield
    return join_rows([kept, run.engine.tally]), stepping.cut_short(run)


class Band(Task):
    def __init__(self, scenario: Scenario, runs: int, seed: int, tab: object) -> None:
        self.scenario, self.runs, self.seed, self.tab = scenario, runs, seed, tab
        self.asked = runs
        self.facts: list[Fact] | None = None
        self.finals: list[np.void] = []
        self.cut_short = False
        self.curves: dict[str, np.ndarray] | None = None  # time, and the 5th, 50th and 95th percentiles
        self.equations: dict[str, np.ndarray] | None = None
        self.reports: dict[str, Any] | None = None
        super().__init__()

    @property
    def is_range(self) -> bool:
        """So few runs have no 90% band, and all of them are shown."""
        return 0 < self.runs < FEWEST_FOR_PERCENTILES

    def work(self) -> Iterator[None]:
        model, params = self.scenario.model, self.scenario.params
        doubtful = self.scenario._warnings_of_its_fit + doubts(params, self.scenario.dated)
        warnings = [Fact("warning", "Warning", doubt) for doubt in doubtful]
        self.facts = warnings + self.scenario._facts(self.seed) + self.scenario._notes_on_equations()
        charted = {name for chart in model.report.charts for name in chart.columns}
        names = [column.name for column in model.report.counts(params) if column.name in charted or not column.detail]
        series, shown_at = list[np.ndarray](), 0.0
        yield
        while (replicate := len(series)) < self.runs:
            if (own := self.scenario._for_seed(replicate_seed(SEED, replicate))) is not self.scenario:
                limits.admit(own, self.tab)  # an uploaded file's draws may be of any size
            rows, cut_short = yield from thinned_run(own, replicate)
            series.append(rows)
            self.cut_short |= cut_short
            if not replicate and model._overrides().rules:
                self.runs = min(self.runs, max(FEWEST_RUNS, int(SECONDS_FOR_A_SUBCLASS / (self.seconds + 1e-3))))
            enough = len(series) >= (2 if self.is_range else FEWEST_RUNS)
            if len(series) == self.runs or (enough and time.monotonic() - shown_at > SECONDS_BETWEEN_UPDATES):
                self.curves = band(series, names, POINTS, (0, 50, 100) if self.is_range else BAND)
                self.reports = report_bands(self.scenario, series, SEED)
                yield
                self._solve(self.curves["time"][-1], names)
                shown_at = time.monotonic()
            self.finals.append(rows[-1].copy())
            yield
        if not self.runs and model.equations(self.scenario.stages, np.zeros(1)) is not None:
            self._solve(min(own_times(self.scenario)[-1], limits.STEPS * params.step_length), names)

    def _solve(self, end: float, names: list[str]) -> None:
        overrides = self.scenario.model._overrides()
        if overrides.rules and "equations" not in overrides.describing:  # they would be of another model
            return
        if end and (self.equations is None or self.equations["time"][-1] < end):
            table = self.scenario.model.equations(self.scenario.stages, np.linspace(0, end, 2 * POINTS))
            self.equations = None if table is None else {name: table[name].to_numpy() for name in ["time", *names]}
