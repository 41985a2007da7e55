"""Alvarenga's chapter 6: MBI-2 on grids, random networks and scale-free networks."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.stats import poisson

from epimesa.analysis.measures.theory import equations
from epimesa.core.seeds import replicate_seed
from epimesa.files.scenario import Scenario, params_of
from epimesa.models.sir.parameters import SIRParameters
from epimesa.networks.measures import degrees
from epimesa.studies.alvarenga.runs import STATES, draw_a_run, snapshots
from epimesa.studies.bench import Bench, Sample
from epimesa.studies.claims import LITTLE, Claim, Estimate, paper
from epimesa.studies.drawing import figure_of, labelled
from epimesa.studies.findings import Findings, Illustration, Remark, ResultTable, both_readings

SIZE = 2500
GRID, RANDOM, SCALE_FREE, HALVED = "grid", "random", "scale-free", "scale-free with k/2 links"
NETWORKS = {
    (kind, degree): network
    for degree in (8, 24)
    for kind, network in (
        (GRID, f"moore:radius={1 if degree == 8 else 2}"),
        (RANDOM, f"random:k={degree}"),
        (SCALE_FREE, f"ba:m={degree}"),
        (HALVED, f"ba:m={degree // 2}"),
    )
}
SATURATION_CAUSE = (
    "Many contacts go to neighbours who are already infected, so far more stay susceptible than in the equations. "
    "The study judges the likeness by eye."
)
BURNS_OUT = "By the printed rules the first wave burns out: too few newborns lie within reach of the last cases."
Gaps = Mapping[tuple[str, int], Mapping[str, Estimate]]


def networks(bench: Bench) -> Findings:
    def on(kind: str, degree: int, size: int) -> Scenario:
        return bench.scenario("mbi2", network=NETWORKS[kind, degree], population=size)

    central = {degree: bench.scenario("mbi2-central-case", network=NETWORKS[GRID, degree]) for degree in (8, 24)}
    yield Illustration(
        "Figure 6.5", "One case in the middle of a grid with 8 neighbours.", snapshots(central[8], bench.seed)
    )
    single = {f"Grid, {degree} neighbours, one case": scenario for degree, scenario in central.items()}
    single |= {f"{kind.capitalize()}, k = 8, N = 1000": on(kind, 8, 1000) for kind in (RANDOM, SCALE_FREE)}
    figure, panels = figure_of(4, columns=2, size=(5, 2.6))
    for (title, scenario), panel in zip(single.items(), panels, strict=True):
        sample = bench.sample(scenario, 100, 10)
        longest = sample.only(sample.finals.index == sample.finals["eradication_time"].fillna(np.inf).idxmax())
        draw_a_run(panel, f"{title}: {len(sample.survivors.finals)} of {len(sample.finals)} last", scenario, longest)
    caption = "A run that kept the disease longest, with the equations dashed; and how many runs keep it to the end."
    yield Illustration("Figures 6.6, 6.7, 6.10 and 6.12", caption, figure)
    yield from _degrees(bench, on(RANDOM, 8, 1000), on(SCALE_FREE, 8, 1000))

    samples = {key: bench.sample(on(*key, SIZE), 400, 30) for key in NETWORKS}
    theory = equations("mbi2", population=SIZE)
    figure, panels = figure_of(6, size=(3.8, 2.6))
    for row, degree in enumerate((8, 24)):
        for name, panel in zip(STATES, panels[3 * row :], strict=False):
            for kind in (GRID, RANDOM, SCALE_FREE):
                panel.plot(theory["time"], samples[kind, degree].mean(name), label=kind)
            panel.plot(theory["time"], theory[name], "k--", linewidth=1, label="equations")
            labelled(panel, f"k = {degree}", "steps", name, legend=name == "infected")
    yield Illustration("Figures 6.13 and 6.14", "The mean of all runs, with those that die out.", figure)
    gaps = {key: sample.gaps(theory, STATES) for key, sample in samples.items()}
    rows = {
        f"{kind}, k = {degree}": {**gaps[kind, degree], **_lasting(sample)}
        for (kind, degree), sample in samples.items()
    }
    yield ResultTable("Figures 6.13 and 6.14", "Gaps between the mean of all runs and the equations.", rows)

    lasts = Estimate.share_of(samples[GRID, 8].finals["infected"] > 0)
    claim = "On the grid of 8 the disease stays, and oscillates (share of runs that have it at t = 300)"
    yield paper("Figures 6.5 and 6.6").above(claim, 0.5, lasts, BURNS_OUT)
    yield Remark("The study says that 24 neighbours oscillate less than 8. With 8, no oscillation is left to measure.")
    peaks = {degree: Estimate.mean_of(samples[GRID, degree].finals["peak_time"]) for degree in (8, 24)}
    solved = Estimate(theory["time"][theory["infected"].idxmax()])
    yield paper("Figure 6.6").above("The grid of 8 starts slower than the equations (later peak)", 0, peaks[8] - solved)
    yield paper("Figure 6.7").above(
        "The grid of 24 starts faster than that of 8 (earlier peak)", 0, peaks[8] - peaks[24]
    )
    yield _similar("section 6.3", gaps, GRID, 24)
    yield _nearer(gaps, GRID)
    readings = {kind: list(_of_network(gaps, kind)) for kind in (SCALE_FREE, HALVED)}
    yield from (*_of_network(gaps, RANDOM), *readings[SCALE_FREE])
    yield both_readings(
        "section 6.1.3",
        "The study's algorithm gives each new node k links, which makes a mean degree of 2k; its text speaks of a mean "
        "of k. We follow the algorithm, as for the random network, where each node draws k others (Figure 6.8).",
        dict(zip(("k links", "k/2 links"), readings.values(), strict=True)),
    )


def _lasting(sample: Sample) -> dict[str, str]:
    return {"kept the disease": f"{len(sample.survivors.finals)} of {len(sample.finals)}"}


def _largest(gaps: Gaps, kind: str, degree: int) -> Estimate:
    return max(gaps[kind, degree].values(), key=lambda gap: gap.value)


def _named(kind: str, degree: int) -> str:
    return f"The grid of {degree}" if kind == GRID else f"The {kind.split()[0]} network with k = {degree}"


def _similar(where: str, gaps: Gaps, kind: str, degree: int) -> Claim:
    claim = f"{_named(kind, degree)} is similar to the equations (gap between curves)"
    return paper(where, "all runs").below(claim, LITTLE, gaps[kind, degree], SATURATION_CAUSE)


def _nearer(gaps: Gaps, kind: str) -> Claim:
    claim = f"{_named(kind, 24)} is nearer the equations than with 8 (by the largest gap)"
    return paper("Figure 6.14", "all runs").above(claim, 0, _largest(gaps, kind, 8) - _largest(gaps, kind, 24))


def _of_network(gaps: Gaps, kind: str) -> Iterator[Claim]:
    yield _similar("Figure 6.13", gaps, kind, 8)
    claim = f"{_named(kind, 8)} is nearer the equations than the grid (by the largest gap)"
    yield paper("Figure 6.13", "all runs").above(claim, 0, _largest(gaps, GRID, 8) - _largest(gaps, kind, 8))
    yield _nearer(gaps, kind)


def _degrees(bench: Bench, random: Scenario, scale_free: Scenario) -> Findings:
    seeds = [replicate_seed(bench.seed, run) for run in range(20)]
    structure = params_of(random, SIRParameters).structure
    arriving = np.array([np.bincount(structure.links(seed).targets, minlength=1000) for seed in seeds])
    figure, (even, uneven) = figure_of(2, size=(5, 2.6))
    counts = np.arange(arriving[0].max() + 1)
    even.bar(counts, np.bincount(arriving[0]))
    even.plot(counts, 1000 * poisson.pmf(counts, 8), "k--", linewidth=1, label="Poisson")
    labelled(even, "Random", "links that arrive", "nodes")
    links = params_of(scale_free, SIRParameters).structure.links(bench.seed)
    uneven.stairs(np.bincount(degrees(links)["degree"]), fill=True)
    labelled(uneven, "Scale-free", "links", "nodes")
    yield Illustration("Figures 6.9 and 6.11", "Degrees, with N = 1000 and k = 8.", figure)
    excess = Estimate.mean_of(arriving.var(axis=1) / 8 - 1)
    yield paper("Figure 6.9").little("The random network's degrees are Poisson (variance, relative to 8)", excess)
