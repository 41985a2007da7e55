"""What a study's experiments are given, and what they hand back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epimesa.analysis.batches import Job
from epimesa.analysis.statistics import padded
from epimesa.analysis.workers import replicates
from epimesa.files.scenario import Scenario, load_scenario
from epimesa.studies.claims import Claim


class Illustration(NamedTuple):
    caption: str
    figure: Any


Findings = Iterator[Claim | Illustration]


class Sample(NamedTuple):
    """Runs of one scenario. `curves[name]` has a row for each run; one that ended keeps its last value."""

    finals: pd.DataFrame
    times: np.ndarray
    curves: dict[str, np.ndarray]

    def at(self, name: str, time: float) -> np.ndarray:
        return self.curves[name][:, np.abs(self.times - time).argmin()]


@dataclass(frozen=True)
class Bench:
    quick: bool = False
    workers: int | None = None
    seed: int = 1
    wrong: Mapping[str, Any] = field(default_factory=dict)  # parameters set wrong on purpose, to see verdicts turn
    known: dict[str, Any] = field(default_factory=dict)  # results that several experiments need

    def choose(self, full: Any, quick: Any) -> Any:
        return quick if self.quick else full

    def scenario(self, target: str, **parameters: Any) -> Scenario:
        return load_scenario(target, **{**parameters, **self.wrong})

    def options(self, full: int, quick: int) -> dict[str, Any]:
        return {"runs": self.choose(full, quick), "seed": self.seed, "workers": self.workers}

    def sample(self, scenario: Scenario, full: int, quick: int) -> Sample:
        done = list(replicates(Job.of(scenario, series=True), **self.options(full, quick)))
        series = [rows for part in done for rows in part.batch.series]
        times = max(series, key=len)["time"]
        names = [column.name for column in scenario.model.report.series(scenario.params)]
        curves = {name: padded([rows[name] for rows in series], np.arange(len(times))) for name in names}
        return Sample(pd.DataFrame(np.concatenate([part.batch.finals for part in done])), times, curves)


class Study(NamedTuple):
    citation: str
    experiments: list[Callable[[Bench], Findings]]


def labelled(panel: Any, title: str, x: str, y: str = "") -> None:
    panel.set(title=title, xlabel=x, ylabel=y)
    if panel.get_legend_handles_labels()[0]:
        panel.legend(frameon=False, fontsize="small")
