"""Dynamical Monte Carlo: the study's pairs of rates, beside the equations and their closed forms."""

import math
from typing import Any

import numpy as np

from epimesa.analysis.plots import new_figure
from epimesa.analysis.theory import equations
from epimesa.models.sir.ode import final_size
from epimesa.studies.claims import Claim, Estimate, below, equals, rises
from epimesa.studies.study import Bench, Findings, Illustration, Sample, Study, labelled

SIZE, FIRST = 10_000, 5
PAIRS = [(500, 10), (100, 1), (125, 5), (75, 10), (1, 0.2), (10, 4), (5, 5), (12, 9), (7, 28)]
BETAS = [0.1, 0.5, 0.75, 1, 2.5, 7.5, 25, 100]  # with γ = 1
GAMMAS = [50, 10, 6.67, 5, 2, 0.67, 0.2, 0.05]  # with β = 5
MAJOR = SIZE // 20  # cases


def _against_closed_forms(beta: float, gamma: float, sample: Sample) -> list[Claim]:
    """The equations hold for an infinite population; ours is off by terms of order 1/N, a few individuals."""
    r0, cases, name = beta / gamma, sample.finals["cases"], f"β = {beta:g}, γ = {gamma:g}"
    major = cases >= MAJOR
    if r0 < 1:
        return [equals(f"{name}: mean cases, I₀/(1 − R₀)", FIRST / (1 - r0), Estimate.mean_of(cases))]
    if r0 == 1 or major.sum() < 2:
        return [below(f"{name}: no epidemic (share infected)", 0.05, Estimate.mean_of(cases / SIZE))]
    size = SIZE * final_size(r0, 1 - FIRST / SIZE, FIRST / SIZE)
    # Beside one run, as the study compares them: a run's highest point lies above the equations' by its noise.
    peaks, peak = sample.finals["peak_infected"][major], SIZE * (1 - (1 + math.log(r0)) / r0)
    return [
        equals(f"{name}: final size", size, Estimate.mean_of(cases[major]), their_error=1),
        equals(f"{name}: a run's peak, N(1 − (1 + ln R₀)/R₀)", peak, Estimate(peaks.mean(), peaks.std())),
        equals(f"{name}: early extinction, R₀^(−I₀)", r0**-FIRST, Estimate.share_of(~major)),
    ]


def _draw(panel: Any, scenario: Any, sample: Sample) -> None:
    theory = equations(scenario, times=sample.times)
    for state in scenario.model.report.counts(scenario.params):
        panel.plot(sample.times, sample.curves[state.name][:5].T, color=state.colour, linewidth=0.8)
        panel.plot(sample.times, theory[state.name], "--", color="black", linewidth=1)
    labelled(panel, scenario.title, "time")


def pairs(bench: Bench) -> Findings:
    figure, panels = new_figure(len(PAIRS), size=(4, 2.7))
    for (beta, gamma), panel in zip(PAIRS, panels, strict=True):
        scenario = bench.scenario(f"gillespie-{beta:g}-{gamma:g}")
        sample = bench.sample(scenario, 500, 60)
        yield from _against_closed_forms(beta, gamma, sample)
        if (beta, gamma) == (100, 1):
            peaks = sample.finals["peak_infected"]
            yield equals("One run at R₀ = 100 peaks at", 9461, Estimate.mean_of(peaks), peaks.std())
        _draw(panel, scenario, sample)
    yield Illustration("Five runs of each pair of rates (susceptible, infected, recovered), and the equations.", figure)


def one_rate_varied(bench: Bench) -> Findings:
    figure, panels = new_figure(2)
    for panel, name, values, fixed in zip(
        panels, ("beta", "gamma"), (BETAS, GAMMAS), ({"gamma": 1}, {"beta": 5}), strict=True
    ):
        peaks, symbol = [], {"beta": "β", "gamma": "γ"}[name]
        for value in values:
            rates = fixed | {name: value}
            sample = bench.sample(bench.scenario("gillespie", dt=0.02, **rates), 200, 30)
            panel.plot(sample.times, sample.curves["infected"].mean(axis=0), label=f"{symbol} = {value:g}")
            peaks.append(Estimate.mean_of(sample.finals["peak_infected"]))
            if rates["beta"] < rates["gamma"]:
                yield from _against_closed_forms(rates["beta"], rates["gamma"], sample)
        yield rises(f"From R₀ = 1 up, the peak grows as {symbol} {'grows' if name == 'beta' else 'falls'}", peaks[3:])
        panel.set_xlim(0, 10)
        labelled(panel, "γ = 1" if name == "beta" else "β = 5", "time", "mean infected")
    yield Illustration("One rate varied.", figure)


def variants(bench: Bench) -> Findings:
    figure, panels = new_figure(3, size=(4, 3))
    for name, panel in zip(("sis", "sirs", "seir"), panels, strict=True):
        scenario = bench.scenario(f"gillespie-{name}")
        sample = bench.sample(scenario, 100, 20)
        column = "cases" if name == "seir" else "infected"
        expected = equations(scenario, times=np.array([sample.times[-1]]))[column].iloc[0]
        values = sample.finals[column][sample.finals["cases"] >= MAJOR]
        yield equals(f"{name.upper()}: final {column}, by its equations", expected, Estimate.mean_of(values), 1)
        _draw(panel, scenario, sample)
    yield Illustration("The variants that the study names.", figure)


STUDY = Study(
    "Martin (2011), Estudo do método Monte Carlo e sua aplicação no modelo SIR. UNESP.",
    [pairs, one_rate_varied, variants],
)
