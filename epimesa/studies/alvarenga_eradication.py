"""Alvarenga's chapter 5: 210,000 runs until nobody is infected."""

import math

import numpy as np

from epimesa.analysis.eradication import ERADICATION_PERCENTILES, eradication_times
from epimesa.analysis.plots import new_figure
from epimesa.analysis.theory import facts
from epimesa.studies.claims import LITTLE, Estimate, above, below, equals, linear, rounding
from epimesa.studies.study import Bench, Findings, Illustration, labelled

RATES = [0, 0.005, 0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.13, 0.17, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
GRID: dict[str, list[float]] = {"population": [100, 200, 300, 400, 500, 600, 700], "vaccination": RATES}
QUICK_GRID: dict[str, list[float]] = {"population": [100, 200, 300, 400], "vaccination": [0, 0.005, 0.02, 0.1, 1]}
# Means of 100 runs of a separate implementation, in the first system, for N = 100 to 400.
REFERENCE, REFERENCE_RUNS = {0: (230, 630, 1400, 3200), 0.005: (220, 310, 490, 750)}, 100


def eradication(bench: Bench) -> Findings:
    grid = bench.choose(GRID, QUICK_GRID)
    sizes, tables = grid["population"], {}
    figure, panels = new_figure(6, size=(4, 3))
    for system in (1, 2, 3):
        found = eradication_times(bench.scenario(f"mbi2-eradication-{system}"), grid, **bench.options(500, 60))
        table = tables[system] = found.set_index(["vaccination", "population"])
        for rate in QUICK_GRID["vaccination"]:
            panels[system - 1].semilogy(table.loc[rate, "mean"], "o-", label=f"v = {rate}")
        labelled(panels[system - 1], f"System {system}: mean", "N", "steps")
        for level in ERADICATION_PERCENTILES:
            panels[system + 2].semilogy(table.xs(sizes[-1], level="population")[f"p{level}"], label=f"{level}%")
        panels[system + 2].set_xscale("symlog", linthresh=0.005)
        labelled(panels[system + 2], f"System {system}, N = {sizes[-1]}: percentiles", "v", "steps")
    censored = sum(table["censored"].sum() for table in tables.values())
    yield Illustration(f"Time to eradication. Runs that reached the limit of two million steps: {censored}.", figure)

    def mean(rate: float, size: float, system: int = 1) -> Estimate:
        return Estimate(*tables[system].loc[(rate, size), ["mean", "mean_error"]])

    for system, share in ((1, 0.0426), (2, 0.0165)):
        endemic = facts(bench.scenario(f"mbi2-eradication-{system}", population=1000))["equilibrium_infected"] / 1000
        cause = (
            "The equations' μ(R₀ − 1)/β gives this figure at the printed rates; the study's differs in its last digits."
        )
        yield equals(f"System {system}: endemic share infected", share, Estimate(endemic), rounding(0.0001), cause)
    for rate, times in REFERENCE.items():
        for size, time in zip(sizes, times, strict=False):
            ours = mean(rate, size)
            their_error = math.hypot(ours.error * math.sqrt(bench.choose(500, 60) / REFERENCE_RUNS), rounding(10))
            yield equals(f"Reference: eradication time at N = {size}, v = {rate}", time, ours, their_error)
    logs = [Estimate(np.log(time.value), time.error / time.value) for time in (mean(0, size) for size in sizes)]
    yield linear("System 1: the log of the mean time is linear in N", sizes, logs)
    none, slight, past_critical, full = (mean(rate, sizes[-1]) for rate in (0, 0.005, 0.02, 1))
    yield above("0.5% vaccination cuts the time sharply (factor, at the largest N)", 2, none / slight)
    yield below(
        "Past the critical rate, more adds little (share of the whole cut)",
        LITTLE,
        (past_critical - full) / (none - full),
    )
