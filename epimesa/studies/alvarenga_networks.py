"""Alvarenga's chapter 6: MBI-2 on grids, random networks and scale-free networks."""

import numpy as np
from matplotlib.colors import ListedColormap

from epimesa.analysis.plots import new_figure
from epimesa.analysis.theory import equations
from epimesa.studies.claims import LITTLE, Estimate, above, below
from epimesa.studies.study import Bench, Findings, Illustration, Sample, labelled

KINDS = ("grid", "random", "scale-free")


def central_case(bench: Bench) -> Findings:
    scenario = bench.scenario("mbi2-central-case")
    model, colours = (
        scenario.build(engine="fast", rng=bench.seed),
        [state.colour for state in scenario.model.report.states],
    )
    cells = scenario.params.structure.seat(bench.seed).nodes
    figure, panels = new_figure(4, columns=4, size=(2.8, 2.8))
    for time, panel in zip((0, 3, 10, 300), panels, strict=True):
        while model.clock < time:
            model.step()
        states = model.individuals()["state"].cat.codes.to_numpy()[np.argsort(cells)]
        panel.imshow(states.reshape(scenario.params.structure.grid[::-1]), ListedColormap(colours), vmin=0, vmax=2)
        panel.set_title(f"t = {time}")
        panel.axis("off")
    yield Illustration(
        "One case in the middle of a 50×50 grid: susceptible blue, infected red, recovered green.", figure
    )


def _swing(sample: Sample) -> Estimate:
    """How far the susceptible swing in a run, after the first wave."""
    return Estimate.mean_of(sample.curves["susceptible"][:, 30:150].std(axis=1))


def networks(bench: Bench) -> Findings:
    figure, panels = new_figure(4, columns=2, size=(5, 3))
    for (size, degree), panel in zip([(1000, 8), (1000, 24), (2500, 8), (2500, 24)], panels, strict=True):
        samples = {
            kind: bench.sample(bench.scenario(f"mbi2-{kind}-{degree}", population=size), 100, 30) for kind in KINDS
        }
        samples["mixed"] = bench.sample(bench.scenario("mbi2", population=size), 100, 30)
        for kind, sample in samples.items():
            panel.plot(sample.times, sample.curves["infected"].mean(axis=0), label=kind)
        theory = equations(bench.scenario("mbi2", population=size))
        panel.plot(theory["time"], theory["infected"], "k--", linewidth=1, label="equations")
        panel.set_xlim(0, 60)
        labelled(panel, f"N = {size}, {degree} neighbours", "steps", "mean infected")
        peaks = {kind: Estimate.mean_of(sample.finals["peak_time"]) for kind, sample in samples.items()}
        name = f"N = {size}, k = {degree}"
        if degree == 8:
            on_eight = peaks["grid"]
            yield above(f"{name}: the grid starts slower than mixing (later peak)", 0, on_eight - peaks["mixed"])
            yield above(
                f"{name}: the grid oscillates more than mixing (swing of S)",
                0,
                _swing(samples["grid"]) - _swing(samples["mixed"]),
            )
        else:
            yield above(
                f"N = {size}: 24 grid neighbours spread faster than 8 (earlier peak)", 0, on_eight - peaks["grid"]
            )
        for kind in KINDS[1:]:
            height, mixed = (Estimate.mean_of(samples[one].finals["peak_infected"]) for one in (kind, "mixed"))
            cause = "With few neighbours, many contacts go to those already infected, which lowers the first wave."
            yield below(
                f"{name}: {kind} is similar to mixing (relative gap in the peak)",
                LITTLE,
                abs(height / mixed - Estimate(1)),
                cause,
            )
    yield Illustration("Contact structures beside the equations.", figure)
