"""Brucellosis: vaccination rates, networks, and the worked examples of network measures."""

import math

import networkx as nx
import numpy as np

from epimesa.analysis.plots import new_figure
from epimesa.networks.measures import network_measures
from epimesa.studies.claims import LITTLE, Estimate, above, below, equals, rounding
from epimesa.studies.study import Bench, Findings, Illustration, Sample, Study, labelled

# The study has figures only. These seropositive counts at years 5, 10 and 20 are from a separate
# implementation of the same reading, as means of 200 runs.
REFERENCE = {0: (1294, 1428, 1430), 5: (574, 529, 462), 25: (249, 153, 58), 50: (204, 114, 36), 95: (184, 98, 29)}
REFERENCE_RUNS = 200
NETWORKS = {"er": "Erdős–Rényi", "ws": "Watts–Strogatz", "ba": "Barabási–Albert"}
THINNING_CAUSE = (
    "A meeting counts only along a link, so a network with a share p of all links has p times the force of "
    "infection. The study judges the likeness by eye."
)
# Rebuilt from the degrees and the clustering that the study lists for each node.
SIX_NODES = [(1, 3), (1, 5), (1, 6), (2, 3), (2, 4), (2, 6), (3, 4), (4, 6), (5, 6)]
WEIGHTS = [[0, 2, 0, 3], [2, 0, 1, 0], [1, 0, 0, 0], [3, 0, 2, 0]]


def _burden(sample: Sample) -> Estimate:
    """The area under the curve of the seropositive."""
    return Estimate.mean_of(sample.curves["seropositive"].mean(axis=1))


def vaccination(bench: Bench) -> Findings:
    names = ("seropositive", "infectious_primiparous", "infectious_multiparous")
    figure, panels = new_figure(3, size=(4, 3.2))
    samples = {}
    for percent, counts in REFERENCE.items():
        sample = samples[percent] = bench.sample(bench.scenario("brucellosis", vaccination=percent / 100), 400, 60)
        for year, count in zip((5, 10, 20), counts, strict=True):
            values = sample.at("seropositive", year)
            their_error = math.hypot(values.std() / math.sqrt(REFERENCE_RUNS), rounding(1))
            yield equals(
                f"Reference: seropositive at {percent}%, year {year}", count, Estimate.mean_of(values), their_error
            )
        for name, panel in zip(names, panels, strict=True):
            panel.plot(sample.times, sample.curves[name].mean(axis=0), label=f"{percent}%")
    panels[0].plot([5, 10, 20], np.array(list(REFERENCE.values())).T, "k.")
    for name, panel in zip(names, panels, strict=True):
        labelled(panel, name.replace("_", " "), "years")
    yield Illustration("Mean cows, by vaccination in each round. The dots are the reference figures.", figure)

    def left(percent: int, name: str, year: float) -> Estimate:
        return Estimate.mean_of(samples[percent].at(name, year) / samples[percent].at(name, 0))

    yield above("5% vaccination fails: seropositive at year 20, over year 0", 1, left(5, "seropositive", 20))
    for percent in (25, 50, 95):
        yield below(
            f"{percent}% leads to eradication: seropositive at year 20, over year 0",
            LITTLE,
            left(percent, "seropositive", 20),
        )
    yield above(
        "At 25%, I1 falls faster than I2: share left at year 10, I2 − I1",
        0,
        left(25, names[2], 10) - left(25, names[1], 10),
    )
    gap = _burden(samples[50]) / _burden(samples[95]) - Estimate(1)
    yield below("50% and 95% differ little: relative gap in seropositive cow-years", LITTLE, abs(gap))


def networks(bench: Bench) -> Findings:
    groups = {"": "1700 cows, 95%", "-95": "2500 cows, 95%", "-25": "2500 cows, 25%", "-5": "2500 cows, 5%"}
    groups["-dense"] = "Nearly complete, 95%"
    figure, panels = new_figure(len(groups), size=(4, 3))
    for (suffix, title), panel in zip(groups.items(), panels, strict=True):
        mixed = bench.sample(bench.scenario(f"brucellosis-er{suffix}", network="mixed"), 400, 30)
        panel.plot(mixed.times, mixed.curves["seropositive"].mean(axis=0), "k--", label="mixed")
        for kind, name in NETWORKS.items():
            sample = bench.sample(bench.scenario(f"brucellosis-{kind}{suffix}"), 400, 4)
            panel.plot(sample.times, sample.curves["seropositive"].mean(axis=0), label=name)
            gap = _burden(sample) / _burden(mixed) - Estimate(1)
            if suffix == "-dense":
                yield equals(f"{title}: {name} equals mixing (relative gap in cow-years)", 0, gap, cause=THINNING_CAUSE)
            else:
                yield below(f"{title}: {name} is similar to mixing (relative gap)", LITTLE, abs(gap), THINNING_CAUSE)
        labelled(panel, title, "years", "seropositive")
    yield Illustration("Networks beside complete mixing.", figure)
    values = bench.sample(bench.scenario("brucellosis-er", vaccination=0.05), 400, 20).at("seropositive", 20)
    their_error = values.std() / math.sqrt(REFERENCE_RUNS)
    yield equals("Reference: half of all links at 5%, year 20", 154, Estimate.mean_of(values), their_error)


def worked_examples(bench: Bench) -> Findings:
    found = network_measures(nx.Graph(SIX_NODES))
    yield equals("Six-node example: mean clustering", 0.56, Estimate(found["clustering"]), rounding(0.01))
    yield equals("Six-node example: mean shortest path", 1.4, Estimate(found["mean_path"]), rounding(0.1))
    found = network_measures(nx.from_numpy_array(np.array(WEIGHTS), create_using=nx.DiGraph))
    yield equals("Weighted example: mean jump length", 1.85, Estimate(found["jump_length"]), rounding(0.01))


STUDY = Study(
    "Araújo (2021), Modelos baseados em indivíduos e redes complexas no controle da brucelose bovina. UNESP.",
    [vaccination, networks, worked_examples],
)
