"""Brucellosis: vaccination rates, networks, and the worked examples of network measures."""

import math
from collections.abc import Iterator, Mapping

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

from epimesa.analysis.runs.statistics import percentiles
from epimesa.files.scenario import load_scenario
from epimesa.models.brucellosis.parameters import REPORT
from epimesa.networks.measures import network_measures
from epimesa.studies.bench import Bench, Sample
from epimesa.studies.claims import LITTLE, Claim, Estimate, paper, reference, rounding
from epimesa.studies.drawing import draw_states, figure_of, labelled
from epimesa.studies.findings import Findings, Illustration, Remark, ResultTable, Study

STATES = [state.name for state in REPORT.states]
INFECTIOUS = I1, I2 = "infectious_primiparous", "infectious_multiparous"
# The study has figures only. These seropositive counts at years 5, 10 and 20 are from a separate
# implementation of the same reading, as means of 200 runs.
REFERENCE = {0: (1294, 1428, 1430), 5: (574, 529, 462), 25: (249, 153, 58), 50: (204, 114, 36), 95: (184, 98, 29)}
REFERENCE_RUNS = 200
LONG_RUN = 100  # years
NETWORKS = {"er": "Erdős–Rényi", "ws": "Watts–Strogatz", "ba": "Barabási–Albert"}
MIXED, UNLINKED = "mixing", "no links"
GROUPS = {  # by the ending of their scenarios' names
    "": ("Figures 20 to 22", "1700 cows, 95%"),
    "-95": ("Figure 23", "2500 cows, 95%"),
    "-5": ("Figure 24", "2500 cows, 5%"),
    "-25": ("Figure 25", "2500 cows, 25%"),
    "-dense": ("Figure 26", "Nearly complete, 95%"),
}
FEWER = {"ws-dense": 100, "ba-dense": 100}  # runs, for the networks that take longest to draw
THINNING_CAUSE = (
    "A meeting counts only along a link, so a network with a share p of all links has p times the force of "
    "infection. The study judges the likeness by eye."
)
# Rebuilt from the degrees and the clustering that the study lists for each node.
SIX_NODES = [(1, 3), (1, 5), (1, 6), (2, 3), (2, 4), (2, 6), (3, 4), (4, 6), (5, 6)]
WEIGHTS = [[0, 2, 0, 3], [2, 0, 1, 0], [1, 0, 0, 0], [3, 0, 2, 0]]


def _first_years(sample: Sample) -> Sample:
    shown = sample.times <= 20
    return Sample(sample.finals, sample.times[shown], {name: rows[:, shown] for name, rows in sample.curves.items()})


def _year_of_zero(sample: Sample, name: str) -> Estimate:
    """The year from which the mean curve stays below one cow; the run's last year if it never does."""

    def year(curves: np.ndarray) -> float:
        return float(sample.times[curves.mean(axis=0) >= 1].max(initial=0))

    return Estimate.resampled(year, sample.curves[name])


def vaccination(bench: Bench) -> Findings:
    long = {
        percent: bench.sample(
            bench.scenario("brucellosis", vaccination=percent / 100, years=LONG_RUN if percent else 20), 400, 40
        )
        for percent in REFERENCE
    }
    shown = {percent: _first_years(sample) for percent, sample in long.items() if percent}
    figure, panels = figure_of(6, size=(3.8, 2.8))
    for (percent, sample), panel in zip(shown.items(), panels, strict=False):
        draw_states(panel, load_scenario("brucellosis"), sample.times, {name: sample.mean(name) for name in STATES})
        labelled(panel, f"{percent}% vaccinated in each round", "years", legend=False)
        for name, own_panel in zip(INFECTIOUS, panels[4:], strict=True):
            own_panel.plot(sample.times, sample.mean(name), label=f"{percent}%")
            labelled(own_panel, name.replace("_", " "), "years")
    panels[3].legend(frameon=False, fontsize="x-small", loc="center right")
    yield Illustration("Figures 14 to 18", "Mean cows in each compartment.", figure)

    years = {percent: {name: _year_of_zero(long[percent], name) for name in INFECTIOUS} for percent in (25, 50, 95)}
    yield ResultTable(
        "section 3.1.4",
        "The study reads “eradication” off the mean curves of the infectious cows, I1 and I2: they sink to zero, I1 "
        "soon and I2 later. It sets no level and no year. We take zero as under one cow, and run on to year "
        f"{LONG_RUN}. That is not a herd free of the disease, which takes longer.",
        {f"{percent}%": _clearing(long[percent], years.get(percent)) for percent in shown},
    )
    text = paper("section 3.1.4")
    claim = f"the disease (mean infectious cows in year {LONG_RUN})"
    left = {percent: Estimate.mean_of(long[percent].finals[I1] + long[percent].finals[I2]) for percent in shown}
    yield text.above(f"5% does not eradicate {claim}", 1, left.pop(5))
    yield text.below(f"25% or more eradicates {claim}", 1, {f"{percent}%": cows for percent, cows in left.items()})
    lead = {f"{percent}%": both[I2] - both[I1] for percent, both in years.items()}
    yield text.above("From 25% up, I1 is eradicated before I2 (years between them)", 0, lead)
    yield text.below(
        "50% and 95% hardly differ in I1 and I2 (gap between curves)", LITTLE, shown[50].gaps(shown[95], INFECTIOUS)
    )
    for percent, counts in REFERENCE.items():
        for year, count in zip((5, 10, 20), counts, strict=True):
            yield _as_reference(
                "Figures 14 to 17",
                f"{percent}%: seropositive in year {year}",
                count,
                long[percent].at("seropositive", year),
            )


def _clearing(sample: Sample, years: Mapping[str, Estimate] | None) -> dict[str, object]:
    cleared = sample.finals["eradication_time"].to_numpy()
    return {
        **{
            f"year of {short} under one cow": years[name] if years else math.nan
            for short, name in (("I1", I1), ("I2", I2))
        },
        "mean I2 in year 20": Estimate.mean_of(sample.at(I2, 20)),
        "herds free by year 20": f"{np.sum(cleared <= 20)} of {len(cleared)}",
        "median year of a free herd": percentiles(cleared, [50])[0],
    }


def _as_reference(where: str, claim: str, count: float, values: np.ndarray) -> Claim:
    their_error = math.hypot(values.std() / math.sqrt(REFERENCE_RUNS), rounding(1))
    return reference(where).equals(claim, count, Estimate.mean_of(values), their_error)


def _infections(sample: Sample) -> Estimate:
    return Estimate.mean_of(sample.finals["cases"] - sample.curves["cases"][:, 0])


def networks(bench: Bench) -> Findings:
    groups: dict[str, dict[str, Sample]] = {}
    rows = {}
    for ending, (where, title) in GROUPS.items():
        quick_runs = 4 if ending else 40  # the larger networks take long to draw
        samples = groups[ending] = {}
        for kind, name in NETWORKS.items():
            scenario = bench.scenario(f"brucellosis-{kind}{ending}")
            samples[name] = bench.sample(scenario, FEWER.get(kind + ending, 400), quick_runs)
        for name, network in ((MIXED, "mixed"), (UNLINKED, "er:p=0")):
            scenario = load_scenario(f"brucellosis-er{ending}", network=network)
            samples[name] = bench.sample(scenario, 400, quick_runs)
        has_fewer = ending == "-dense" and not bench.quick
        fewer = " The last two networks have a quarter of the study's runs." if has_fewer else ""
        yield Illustration(where, f"{title}: mean cows in each compartment.{fewer}", _six_compartments(samples))
        rows[title] = {
            name: max(sample.gaps(samples[MIXED], STATES).values(), key=lambda gap: gap.value)
            for name, sample in samples.items()
            if name != MIXED
        }
    yield ResultTable(
        "Figures 20 to 26",
        "The largest gap between a compartment's mean curve and that of mixing. At 95% few cows are infected after "
        "the start, and even a herd with no links is “similar”. There we judge the new infections alone.",
        rows,
    )
    yield Remark(
        "A Watts–Strogatz node has k/2 links on each side, as in the study's algorithm. Its equation 22 gives a degree "
        "of 2k, but k = 2400 among 2500 cows rules that out."
    )
    yield from _network_claims(groups)
    values = bench.sample(bench.scenario("brucellosis-er", vaccination=0.05), 400, 20).at("seropositive", 20)
    yield _as_reference("section 4.0.1", "Half of all links, 5%: seropositive in year 20", 154, values)


def _six_compartments(samples: Mapping[str, Sample]) -> Figure:
    figure, panels = figure_of(6, size=(3.8, 2.2))
    styles = {MIXED: "k--", UNLINKED: "k:"}
    for state, panel in zip(REPORT.states, panels, strict=True):
        for name, sample in samples.items():
            panel.plot(sample.times, sample.mean(state.name), styles.get(name, "-"), linewidth=1.2, label=name)
        labelled(panel, state.label, "years", legend=panel is panels[0])
    return figure


def _network_claims(groups: Mapping[str, Mapping[str, Sample]]) -> Iterator[Claim]:
    def share(ending: str, name: str) -> Estimate:
        return _infections(groups[ending][name]) / _infections(groups[ending][MIXED])

    for name in NETWORKS.values():
        where, title = GROUPS[""]
        claim = f"{title}: {name} infects some, but fewer than mixing (share of its new infections)"
        yield paper(where).between(claim, 0, 1, share("", name))
        for ending in ("-5", "-25"):
            where, title = GROUPS[ending]
            samples = groups[ending]
            claim = f"{title}: {name} is similar to mixing (gap between curves)"
            yield paper(where).below(claim, LITTLE, samples[name].gaps(samples[MIXED], STATES), THINNING_CAUSE)
        claim = (
            f"Nearly complete, 95%: {name} comes nearer mixing than in Figure 23 (rise in its share of new infections)"
        )
        yield paper("Figure 26").above(claim, 0, share("-dense", name) - share("-95", name))
    claim = f"Nearly complete, 95%: {NETWORKS['er']} is practically mixing (relative difference in new infections)"
    yield paper("Figure 26").little(claim, share("-dense", NETWORKS["er"]) - Estimate(1))


def worked_examples(bench: Bench) -> Findings:
    found = network_measures(nx.Graph(SIX_NODES))
    claim = "Six-node example:"
    yield paper("Table 1, equation 10").equals(
        f"{claim} mean clustering", 0.56, Estimate(found["clustering"]), rounding(0.01)
    )
    yield paper("Figure 5, equation 12").equals(
        f"{claim} mean shortest path", 1.4, Estimate(found["mean_path"]), rounding(0.1)
    )
    found = network_measures(nx.from_numpy_array(np.array(WEIGHTS), create_using=nx.DiGraph))
    yield paper("Figure 6, equation 16").equals(
        "Weighted example: mean jump length", 1.85, Estimate(found["jump_length"]), rounding(0.01)
    )


STUDY = Study(
    "Araújo (2021), Modelos baseados em indivíduos e redes complexas no controle da brucelose bovina. UNESP.",
    {"Vaccination": vaccination, "Herds on networks": networks, "Measures of networks": worked_examples},
)
