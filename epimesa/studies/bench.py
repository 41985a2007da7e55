"""What a study's experiments are given: scenarios, and as many runs of them as the report's size allows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypedDict, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epimesa.analysis.measures.peaks import MeanCurvePeak
from epimesa.analysis.runs.batches import Job
from epimesa.analysis.runs.ensembles import each_run
from epimesa.analysis.runs.statistics import padded
from epimesa.analysis.runs.workers import replicates
from epimesa.files.scenario import Scenario, load_scenario
from epimesa.studies.claims import Estimate

Choice = TypeVar("Choice")


class RunOptions(TypedDict):
    runs: int
    seed: int
    workers: int | None


class Sample(NamedTuple):
    """Runs of one scenario. `curves[name]` has a row for each run; one that ended keeps its last value."""

    finals: pd.DataFrame
    times: np.ndarray
    curves: dict[str, np.ndarray]

    def at(self, name: str, time: float) -> np.ndarray:
        return self.curves[name][:, np.abs(self.times - time).argmin()]

    def mean(self, name: str) -> np.ndarray:
        return self.curves[name].mean(axis=0)

    def only(self, runs: ArrayLike) -> "Sample":
        kept = np.asarray(runs)
        return Sample(self.finals[kept], self.times, {name: rows[kept] for name, rows in self.curves.items()})

    @property
    def survivors(self) -> "Sample":
        return self.only(self.finals["infected"] > 0)

    def gaps(self, other: "Sample | pd.DataFrame", names: Iterable[str]) -> dict[str, Estimate]:
        """For each series: the area between our mean curve and the other's, divided by the area under the other's.

        Noise only ever adds to such an area, so the error is the area that noise alone would give.
        """
        found = {}
        for name in names:
            theirs = other.mean(name) if isinstance(other, Sample) else other[name].to_numpy()
            noise = np.hypot(self._noise(name), other._noise(name) if isinstance(other, Sample) else 0)
            found[name] = Estimate(np.abs(self.mean(name) - theirs).sum(), noise) / Estimate(theirs.sum())
        return found

    def _noise(self, name: str) -> float:
        curves = self.curves[name]
        return float(curves.std(axis=0, ddof=1).sum() / np.sqrt(len(curves)))


@dataclass(frozen=True)
class Bench:
    """The size and the seed of a report, and the means to run its scenarios.

    An experiment takes the model that it judges from `scenario`, and never the one that it judges it against. Tests
    override `scenario` with wrong models, to check that each claim can fail.
    """

    quick: bool = False
    workers: int | None = None
    seed: int = 1
    # These hold the results that several experiments need.
    known_samples: dict[str, Sample] = field(default_factory=dict)
    known_peaks: dict[str, MeanCurvePeak] = field(default_factory=dict)

    def choose(self, full: Choice, quick: Choice) -> Choice:
        return quick if self.quick else full

    def scenario(self, target: str, **parameters: Any) -> Scenario:
        return load_scenario(target, **parameters)

    def options(self, full: int, quick: int) -> RunOptions:
        return {"runs": self.choose(full, quick), "seed": self.seed, "workers": self.workers}

    def runs(self, scenario: Scenario, full: int, quick: int) -> Iterator[np.ndarray]:
        return each_run(scenario, **self.options(full, quick))

    def sample(self, scenario: Scenario, full: int, quick: int) -> Sample:
        done = list(replicates(Job.of(scenario, series=True), **self.options(full, quick)))
        series = [rows for part in done for rows in part.batch.series]
        times = max(series, key=len)["time"]
        names = [column.name for column in scenario.model.report.series(scenario.params)]
        curves = {name: padded([rows[name] for rows in series], np.arange(len(times))) for name in names}
        return Sample(pd.DataFrame(np.concatenate([part.batch.finals for part in done])), times, curves)


def kept(count: int, total: int, which: str = "kept the disease") -> str:
    return f"the {count:,} of {total:,} runs that {which}"
