"""The equations, and runs of MBI and MBI-2 drawn beside them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from epimesa.analysis.measures.theory import equations
from epimesa.files.scenario import Scenario, params_of
from epimesa.models.sir.parameters import SIRParameters
from epimesa.studies.bench import Bench, Sample, kept
from epimesa.studies.claims import LITTLE, Estimate, closed_form, paper
from epimesa.studies.drawing import draw_states, figure_of, labelled
from epimesa.studies.findings import Findings, Illustration

STATES = ("susceptible", "infected", "recovered")
AS_PRINTED: dict[str, dict[str, str]] = {"mbi": {"clocks": "study"}, "mbi2": {}}
NAMES = {"mbi": "MBI", "mbi2": "MBI-2"}


def the_equations(bench: Bench) -> Findings:
    figure, (endemic, planes, *vaccinated) = figure_of(4, columns=2, size=(5, 2.8))
    table = equations("mbi")
    draw_states(endemic, bench.scenario("mbi"), table["time"].to_numpy(), table)
    labelled(endemic, "β = 3.5", "time", "individuals")
    for name, r0, colour in (("mbi-dies-out", 0.5, "grey"), ("mbi-spiral", 3, "steelblue")):
        ends = {}
        for infected in (0.01, 0.2, 0.4):
            shares = equations(
                bench.scenario(name, duration=2000, initial_infected=infected), times=np.geomspace(0.01, 2000, 800)
            )
            planes.plot(shares["susceptible"] / 1000, shares["infected"] / 1000, color=colour, linewidth=1)
            ends[f"from {infected:.0%} infected"] = Estimate(shares["susceptible"].iloc[-1] / 1000, 1e-6)
        claim = f"At R₀ = {r0}, the equations' susceptible share settles at the lesser of 1 and 1/R₀"
        yield closed_form("Theorem 2.2.1").equals(claim, min(1, 1 / r0), ends)
    labelled(planes, "R₀ = 0.5 (grey) and 3 (blue)", "susceptible share", "infected share")
    for percent in (30, 60, 90):
        table = equations(f"mbi-vaccination-{percent}", duration=20)
        for name, panel in zip(STATES, vaccinated, strict=False):
            panel.plot(table["time"], table[name], label=f"v = {percent / 100}")
            labelled(panel, "With vaccination", "time", name)
    yield Illustration("Figures 2.2 to 2.4 and 4.6", "The equations.", figure)


def draw_a_run(panel: Axes, title: str, scenario: Scenario, sample: Sample) -> None:
    first = {name: sample.curves[name][0] for name in STATES}
    draw_states(panel, scenario, sample.times, first, equations(scenario), linewidth=0.9)
    labelled(panel, title, "time", legend=False)


def snapshots(scenario: Scenario, seed: int) -> Figure:
    model = scenario.build(engine="fast", rng=seed)
    structure = params_of(scenario, SIRParameters).structure
    grid = structure.grid
    by_cell = np.argsort(structure.assign_nodes(seed).nodes) if grid else slice(None)
    colours = ListedColormap([state.colour for state in scenario.model.report.states])
    figure, panels = figure_of(4, columns=4, size=(2.6, 2.6))
    for time, panel in zip((0, 3, 10, 300), panels, strict=True):
        while model.clock < time:
            model.step()
        states = model.individuals()["state"].cat.codes.to_numpy()
        panel.imshow(states[by_cell].reshape(50, 50), colours, vmin=0, vmax=2)
        panel.set_title(f"t = {time}")
        panel.axis("off")
    return figure


def beside_the_equations(bench: Bench) -> Findings:
    cases: dict[str, tuple[str, dict[str, Any]]] = {
        "Figure 2.7": ("mbi", {"beta": 2.5, "gamma": 0.25}),
        "Figure 3.1": ("mbi", {}),
        "Figure 3.7": ("mbi2", {"population": 2500, "initial_infected": 1 / 2500}),
        "Figure 4.1": ("mbi2", {}),
    }
    figure, panels = figure_of(4, columns=2, size=(5, 2.6))
    for (where, (model, values)), panel in zip(cases.items(), panels, strict=True):
        scenario = bench.scenario(model, **AS_PRINTED[model], **values)
        sample = bench.sample(scenario, 100, 20)
        draw_a_run(panel, f"{NAMES[model]}, as in {where}", scenario, sample)
        if where in ("Figure 2.7", "Figure 4.1"):
            lasting = sample.survivors
            yield paper(where, kept(len(lasting.finals), len(sample.finals))).below(
                f"{NAMES[model]} behaves like the equations (gap between curves)",
                LITTLE,
                lasting.gaps(equations(model, **values), STATES),
            )
    colours = "susceptible blue, infected red, recovered green"
    yield Illustration("Figures 2.7, 3.1, 3.7 and 4.1", f"One run ({colours}), and the equations dashed.", figure)

    figure, (*bundles, bands) = figure_of(3, size=(3.8, 2.8))
    slower = bench.scenario("mbi", **AS_PRINTED["mbi"], beta=2, gamma=0.25, initial_immune=0.09)
    many = {"MBI": (slower, bench.sample(slower, 1000, 20)), "MBI-2": (scenario, sample)}
    for (name, (drawn, runs)), panel in zip(many.items(), bundles, strict=True):
        every = len(runs.times) // 300
        rows = {state: runs.curves[state][: bench.choose(100, 20), ::every] for state in STATES}
        draw_states(panel, drawn, runs.times[::every], rows, linewidth=0.4, alpha=0.5)
        labelled(panel, name, "time", legend=False)
    for state in scenario.model.report.states:
        mean, spread = sample.mean(state.name), sample.curves[state.name].std(axis=0)
        bands.plot(sample.times, mean, color=state.colour)
        bands.fill_between(sample.times, mean - spread, mean + spread, color=state.colour, alpha=0.3)
    labelled(bands, "MBI-2: mean and one deviation", "time")
    yield Illustration("Figures 2.8, 3.8 and 3.9", "Many runs, with those that die out.", figure)
    lost = Estimate.share_of(many["MBI"][1].finals["infected"] == 0)
    yield paper("Figure 2.8").above(
        "Some of a hundred runs of MBI lose a disease that the equations keep (share of runs)",
        0.01,
        lost,
        "By the printed rules it is rarer than that. The study does not say how many runs this figure has.",
    )
    mixed = bench.scenario("mbi2", **cases["Figure 3.7"][1])
    yield Illustration("Figure 3.6", "One case among 2500 who all mix.", snapshots(mixed, bench.seed))
