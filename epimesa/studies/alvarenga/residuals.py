"""The residuals of MBI and MBI-2 against the equations."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import norm, skew

from epimesa.analysis.measures.residuals import Residuals, compare
from epimesa.core.seeds import replicate_seed
from epimesa.files.scenario import load_scenario, params_of
from epimesa.models.mbi.parameters import MBIParameters
from epimesa.studies.alvarenga.runs import AS_PRINTED, NAMES
from epimesa.studies.alvarenga.whole_clocks import run_with_whole_clocks
from epimesa.studies.bench import Bench, kept
from epimesa.studies.claims import FEW, Claim, Comparison, Estimate, paper, reference
from epimesa.studies.drawing import figure_of, labelled
from epimesa.studies.findings import Findings, Illustration, ResultTable

SERIES = ("susceptible", "infected")
MOMENTS = list(product(SERIES, ("mean", "deviation")))
OVER_ALL_TIMES = {"mbi": (30.82, 43.03, -7.42, 18.79), "mbi2": (1.22, 20.43, -7.59, 14.81)}  # of 100 runs
AT_STEP_40 = (2.6915, 18.3237, -7.8806, 11.1351)  # of 5000 runs of MBI-2
# MBI-2's two rows from a separate implementation of the in-place sweep, with 600 runs.
REFERENCE = (2.65, 19.11, -7.66, 14.31), (1.43, 16.91, -9.43, 10.65)
CAUSES = {
    "mbi": "The printed rules have no such bias. Most of it appears if clocks are rounded down to whole time units.",
    "mbi2": "A detail that the study does not state. A separate implementation of its rules is off in the same way.",
}
VARIED: dict[str, list[float]] = {
    "population": [500, 1000, 2000, 5000, 10_000],
    "beta": [0.5, 1, 2, 3.5, 5, 7.5, 10],
    "mu": [1 / 80, 1 / 70, 1 / 60, 1 / 50],
}
SYMBOLS = {"population": "N", "beta": "β", "mu": "μ"}


def _over_all_times(found: Residuals) -> list[Estimate]:
    return [Estimate(*found.overall.loc[name, [moment, f"{moment}_error"]]) for name, moment in MOMENTS]


def _at_step_40(found: Residuals) -> list[Estimate]:
    row = found.by_time.iloc[40]
    share = {"mean": 1, "deviation": 0.5}  # A standard deviation has half the sampling variance of a mean.
    return [
        Estimate(row[f"{name}_{moment}"], row[f"{name}_deviation"] * math.sqrt(share[moment] / found.runs))
        for name, moment in MOMENTS
    ]


def _moments(
    source: Comparison, label: str, ours: list[Estimate], theirs: tuple[float, ...], runs_each: float, cause: str = ""
) -> Iterator[Claim]:
    """`runs_each` is how many runs we have for each of theirs, which sets their error."""
    for (name, moment), found, published in zip(MOMENTS, ours, theirs, strict=True):
        yield source.equals(f"{label}, {name}: {moment}", published, found, found.error * math.sqrt(runs_each), cause)


def _histograms(
    panels: list[Axes], title: str, runs: list[np.ndarray], found: Residuals, rows: slice | list[int]
) -> None:
    for name, panel in zip(SERIES, panels, strict=True):
        counts = np.array([run[name][rows] for run in runs if run["infected"][-1]])
        values = (counts - found.by_time[f"{name}_equations"].to_numpy()[rows]).ravel()
        low, high = np.percentile(values, (0.1, 99.9))
        edges = np.arange(low, high, max(1, round((high - low) / 35)))
        panel.stairs(np.histogram(values, edges, density=True)[0], edges, fill=True, alpha=0.6)
        panel.plot(edges, norm.pdf(edges, values.mean(), values.std()), "k--", linewidth=1)
        labelled(panel, f"{title}; skew {skew(values):.1f}", f"residual of the {name}")


def at_the_defaults(bench: Bench) -> Findings:
    figure, panels = figure_of(6, size=(3.8, 2.6))
    runs = {
        model: list(bench.runs(bench.scenario(model, **AS_PRINTED[model]), *counts))
        for model, counts in (("mbi", (500, 30)), ("mbi2", (5000, 100)))
    }
    found = {model: compare(load_scenario(model), rows) for model, rows in runs.items()}
    counted = {model: kept(found[model].runs, len(rows)) for model, rows in runs.items()}
    _histograms(panels[0::3], "MBI, all times", runs["mbi"], found["mbi"], slice(1, None))
    _histograms(panels[1::3], "MBI-2, all times", runs["mbi2"], found["mbi2"], slice(1, None))
    _histograms(panels[2::3], "MBI-2, t = 40", runs["mbi2"], found["mbi2"], [40])
    caption = "Model minus equations in the runs that kept the disease, and the normal curve with the same moments."
    yield Illustration("Figures 3.2, 3.10 and 4.2", caption, figure)

    for model, where in (("mbi", "Figure 3.2"), ("mbi2", "Figure 3.10")):
        ours = _over_all_times(found[model])
        label = f"{NAMES[model]}'s residual"
        source = paper(where, counted[model])
        yield from _moments(source, label, ours, OVER_ALL_TIMES[model], found[model].runs / 100, CAUSES[model])
    later = _at_step_40(found["mbi2"])
    count = found["mbi2"].runs
    note = counted["mbi2"]
    yield from _moments(
        paper("Figure 4.2", note), f"{label} at t = 40", later, AT_STEP_40, count / 5000, CAUSES["mbi2"]
    )
    yield from _moments(reference("Figure 3.10", note), label, ours, REFERENCE[0], count / 600)
    yield from _moments(reference("Figure 4.2", note), f"{label} at t = 40", later, REFERENCE[1], count / 600)

    printed = load_scenario("mbi", **AS_PRINTED["mbi"])
    seeds = [replicate_seed(bench.seed, run) for run in range(bench.choose(200, 3))]
    variants = {
        "as printed": runs["mbi"],
        "rounded down": [run_with_whole_clocks(params_of(printed, MBIParameters), one) for one in seeds],
    }
    columns = [f"{name}: {moment}" for name, moment in MOMENTS]
    table: dict[str, Mapping[str, object]] = {
        "published, 100 runs": dict(zip(columns, OVER_ALL_TIMES["mbi"], strict=True))
    }
    for (name, rows), survivors_only in product(variants.items(), (True, False)):
        each = compare(printed, rows, survivors_only)
        which = kept(each.runs, len(rows)) if survivors_only else f"all {len(rows)} runs"
        table[f"{name}: {which}"] = dict(zip(columns, _over_all_times(each), strict=True))
    yield ResultTable(
        "Figure 3.2",
        "A likely cause of MBI's bias: lifespans and infectious periods rounded down to whole time units, as in the "
        "study's example of five individuals (Figure 2.5). The text has no such rule, so this is no match. Nor does "
        "it say whether it drops runs that die out.",
        table,
    )


def varied(bench: Bench) -> Findings:
    figure, panels = figure_of(6, size=(3.8, 2.6))
    means: dict[tuple[str, str, str], dict[float, Estimate]] = {}
    table: dict[str, dict[str, object]] = {}
    for (column, (name, values)), model in product(enumerate(VARIED.items()), NAMES):
        values = bench.choose(values, values[:2] + values[-1:])
        spreads = {}
        for value in values:
            setting: dict[str, Any] = {name: value}
            runs = bench.runs(bench.scenario(model, **AS_PRINTED[model], **setting), 400, 10)
            nominal = load_scenario(model, **setting)
            found = compare(nominal, runs, survivors_only=False)
            moments = [moment / Estimate(nominal.params.size / 100) for moment in _over_all_times(found)]
            row = table.setdefault(f"{SYMBOLS[name]} = {value:.4g}" if value < 100 else f"N = {value:,}", {})
            for series, mean, spread in zip(SERIES, moments[::2], moments[1::2], strict=True):
                means.setdefault((model, name, series), {})[value] = row[f"{NAMES[model]}: {series}"] = mean
                spreads[series, value] = spread.value
            row[f"{NAMES[model]}: died out"] = f"{found.died_out} of {found.runs}"
        for series, panel in zip(SERIES, panels[column::3], strict=True):
            heights = [mean.value for mean in means[model, name, series].values()]
            panel.errorbar(values, heights, [spreads[series, value] for value in values], capsize=3, label=NAMES[model])
            labelled(panel, series, SYMBOLS[name], "residual, % of N")
    caption = (
        "The residual's mean and one deviation. Runs that die out are kept, since the study ascribes its rise to them."
    )
    yield Illustration("Figures 3.3 to 3.5 and 3.11 to 3.16", caption, figure)
    yield ResultTable("Figures 3.14 to 3.16", "The mean residual of all runs, in % of N.", table)

    def sizes(model: str, name: str, series: str = "susceptible") -> dict[float, Estimate]:
        return {value: abs(mean) for value, mean in means[model, name, series].items()}

    def at(where: str) -> Comparison:
        return paper(where, "all runs")

    for name, where in (("population", "Figure 3.14"), ("beta", "Figure 3.15")):
        first, second = sizes("mbi", name), sizes("mbi2", name)
        claim = f"MBI-2's residual of the susceptible is nearer zero than MBI's, at each {SYMBOLS[name]} (by % of N)"
        gains = {f"{SYMBOLS[name]} = {value:,}": first[value] - second[value] for value in first}
        yield at(where).above(claim, 0, gains, CAUSES["mbi"])
    for model, where in (("mbi", "section 3.2"), ("mbi2", "section 4.1")):
        by_beta = sizes(model, "beta")
        by_size = sizes(model, "population", "infected")
        claim = f"{NAMES[model]}'s residual of the"
        yield at(where).rises(
            f"{claim} infected, in % of N, grows as N falls",
            dict(reversed(by_size.items())),
            "It does only where runs die out. Beyond that a fixed share is left, whatever N is.",
        )
        yield at("Figure 3.15").above(
            f"{claim} susceptible is larger at β = 1 than at 10 (by % of N)", 0, by_beta[1] - by_beta[10]
        )
        yield at("Figure 3.16").between(
            f"{claim} susceptible is near zero at each μ (% of N)",
            -100 * FEW,
            100 * FEW,
            {f"μ = 1/{1 / mu:.0f}": mean for mu, mean in means[model, "mu", "susceptible"].items()},
            "At low μ some runs lose the disease, and their susceptibles then climb to N.",
        )
