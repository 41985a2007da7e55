"""Alvarenga's chapter 5: 210,000 runs until nobody is infected."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from epimesa.analysis.measures.eradication import ERADICATION_PERCENTILES, eradication_times
from epimesa.analysis.measures.theory import facts
from epimesa.studies.bench import Bench
from epimesa.studies.claims import LITTLE, Claim, Estimate, paper, reference, rounding, straightness
from epimesa.studies.drawing import figure_of, labelled
from epimesa.studies.findings import Findings, Illustration, ResultTable

SIZES = [100, 200, 300, 400, 500, 600, 700]
RATES = [0, 0.005, 0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.13, 0.17, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
GRID: dict[str, list[float]] = {"population": [*SIZES], "vaccination": RATES}
PAST_CRITICAL = 0.02  # the first of the rates above system 1's critical one, 0.0126
FEW_RATES = [0, 0.005, PAST_CRITICAL, 0.1, 1]
ENDEMIC_SHARES = {1: 0.0426, 2: 0.0165, 3: 0}
# Means of 100 runs of a separate implementation, in the first system, for N = 100 to 400.
REFERENCE = {0: (230, 630, 1400, 3200), 0.005: (220, 310, 490, 750)}
REFERENCE_RUNS = 100
ENDEMIC_CAUSE = (
    "This is the equations' μ(R₀ − 1)/β at the printed rates; the study's figure differs in its last digits."
)
SIZE_CAUSE = (
    "The study does not give its first cases. With 1%, N = 100 has one and N = 700 has seven; the table shows how much "
    "that explains. The study may also mean little beside system 1, where the time grows a hundredfold."
)


def eradication(bench: Bench) -> Findings:
    grid = GRID | {"vaccination": bench.choose(RATES, FEW_RATES)}
    options = bench.options(500, 40)
    scenarios = {system: bench.scenario(f"mbi2-eradication-{system}") for system in ENDEMIC_SHARES}
    tables = {
        system: eradication_times(scenario, grid, **options).set_index(["vaccination", "population"])
        for system, scenario in scenarios.items()
    }
    yield from _figures(tables)
    for system, share in ENDEMIC_SHARES.items():
        endemic = Estimate(facts(scenarios[system], population=1000)["equilibrium_infected"] / 1000)
        claim = f"System {system}: the equations' endemic share of infected"
        yield paper("section 5.1").equals(claim, share, endemic, rounding(0.0001), ENDEMIC_CAUSE)
    yield from _claims(tables, options["runs"])

    def with_seven_cases(system: int, size: int) -> Estimate:
        table = eradication_times(scenarios[system], population=size, initial_infected=7 / size, **options)
        return Estimate(*table.loc[0, ["mean", "mean_error"]])

    alike = {
        f"System {system}": {f"N = {size}": with_seven_cases(system, size) for size in (100, 700)} for system in (2, 3)
    }
    yield ResultTable(
        "Figures 5.6 and 5.7", "The mean time with no vaccination, and seven first cases at either size.", alike
    )


def _figures(tables: Mapping[int, pd.DataFrame]) -> Findings:
    figure, panels = figure_of(4, columns=2, size=(5, 2.8))
    for (system, size), panel in zip([(1, 300), (1, 700), (3, 300), (3, 700)], panels, strict=True):
        rows = tables[system].xs(size, level="population")
        for level in ERADICATION_PERCENTILES:
            panel.plot(np.log10(rows[f"p{level}"].to_numpy()), label=f"{level}%")
        ticks = {index: f"{rate:g}" for index, rate in enumerate(rows.index) if rate in (0, 0.02, 0.1, 0.4, 1)}
        panel.set_xticks(list(ticks), ticks.values())
        labelled(
            panel, f"System {system}, N = {size}", "v, at the study's values", "log₁₀ steps", legend=panel is panels[0]
        )
    censored = sum(table["censored"].sum() for table in tables.values())
    caption = f"Percentiles of the time to eradication. Runs that reached the limit of two million steps: {censored}."
    yield Illustration("Figures 5.1 to 5.4", caption, figure)
    figure, panels = figure_of(3, size=(3.8, 2.8))
    for (system, table), panel in zip(tables.items(), panels, strict=True):
        for rate in FEW_RATES:
            panel.plot(np.log10(table.loc[rate, "mean"]), "o-", label=f"v = {rate}")
        panel.set_ylim(0.5, 5)
        labelled(panel, f"System {system}", "N", "log₁₀ steps", legend=system == 3)
    yield Illustration("Figures 5.5 to 5.7", "The mean time to eradication.", figure)


def _claims(tables: Mapping[int, pd.DataFrame], runs: int) -> Iterator[Claim]:
    def mean(rate: float, size: float = 700, system: int = 1) -> Estimate:
        return Estimate(*tables[system].loc[(rate, size), ["mean", "mean_error"]])

    def left(size: float = 700, system: int = 1) -> Estimate:
        return mean(0.005, size, system) / mean(0, size, system)

    logs = [Estimate(np.log(time.value), time.error / time.value) for time in (mean(0, size) for size in SIZES)]
    claim = "System 1: the mean time grows exponentially, so its log is linear in N"
    yield paper("Figure 5.5").linear(claim, straightness(SIZES, logs))
    text = paper("section 5.1")
    claim = "0.5% vaccination cuts the time"
    yield text.below(f"System 1, N = 700: {claim} by more than a little (share left)", 1 - LITTLE, left())
    yield text.above(
        f"System 1: {claim} more at N = 700 than at 100 (difference in the share left)", 0, left(100) - left()
    )
    yield text.above(
        f"N = 700: {claim} more in system 1 than in 3 (difference in the share left)", 0, left(system=3) - left()
    )
    yield text.little(
        "System 1, N = 700: past the critical rate, more vaccination adds little (share of the whole cut)",
        (mean(PAST_CRITICAL) - mean(1)) / (mean(0) - mean(1)),
    )
    for system, where in ((2, "Figure 5.6"), (3, "Figure 5.7")):
        claim = f"System {system}: N has little effect (relative difference, from 100 to 700)"
        yield paper(where).little(claim, mean(0, 700, system).over(mean(0, 100, system)), SIZE_CAUSE)
    yield paper("Figure 5.7").little(
        "System 3, N = 700: vaccination has little effect (relative difference, from 0 to 1)",
        mean(1, system=3).over(mean(0, system=3)),
        "Full vaccination stops the short chains of infection too. It is little only beside system 1's cut.",
    )
    for rate, times in REFERENCE.items():
        for size, time in zip(SIZES, times, strict=False):
            ours = mean(rate, size)
            their_error = math.hypot(ours.error * math.sqrt(runs / REFERENCE_RUNS), rounding(10))
            yield reference("Figure 5.5").equals(
                f"System 1: mean time at N = {size}, v = {rate}", time, ours, their_error
            )
