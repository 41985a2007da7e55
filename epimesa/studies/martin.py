"""Dynamical Monte Carlo: the study's rates, beside the equations and their closed forms."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from epimesa.analysis.measures.theory import equations
from epimesa.files.scenario import load_scenario
from epimesa.models.sir.ode import final_size
from epimesa.studies.bench import Bench, Sample, kept
from epimesa.studies.claims import FEW, LITTLE, Claim, Estimate, closed_form, paper, rounding
from epimesa.studies.drawing import draw_states, figure_of, labelled
from epimesa.studies.findings import Findings, Illustration, Remark, Study

BetaAndGamma = tuple[float, float]
SIZE = 10_000
FIRST = 5  # cases at the start
STATES = ("susceptible", "infected", "recovered")
TABLE_2: list[BetaAndGamma] = [(100, 1), (125, 5), (75, 10), (1, 0.2), (10, 4), (5, 5), (12, 9), (7, 28)]
TABLE_3: list[BetaAndGamma] = [(beta, 1) for beta in (0.1, 0.5, 0.75, 1, 2.5, 7.5, 25, 100)]
TABLE_4: list[BetaAndGamma] = [(5, gamma) for gamma in (50, 10, 6.67, 5, 2, 0.67, 0.2, 0.05)]
MAJOR = FEW * SIZE  # the fewest cases in a major outbreak
LINE_WIDTH = 0.01 * SIZE  # a smaller difference cannot be seen in a plot
# The mean of the highest point of W(t) − t²/2, for a Brownian motion W. The tests simulate it.
PARABOLA = 0.996


def mean_peak(r0: float) -> float:
    """The equations' peak, plus what noise adds to a run's highest point: there I is a random walk under a parabola."""
    return SIZE * (1 - (1 + math.log(r0 * (1 - FIRST / SIZE))) / r0) + PARABOLA * (4 * SIZE / r0) ** (1 / 3)


def _named(rates: BetaAndGamma) -> str:
    return f"β = {rates[0]:g}, γ = {rates[1]:g}"


def _major(sample: Sample) -> tuple[Sample, str]:
    major = sample.only(sample.finals["cases"] >= MAJOR)
    if len(major.finals) < 2:
        return sample, "all runs"
    return major, kept(len(major.finals), len(sample.finals), f"reached {MAJOR:.0f} cases")


def _against_closed_forms(where: str, rates: BetaAndGamma, sample: Sample) -> Iterator[Claim]:
    """The closed forms hold as N grows, so each is given an error of one individual.

    A claim is left out if its closed form says that everyone is infected or that no run dies out, since most wrong
    models would agree.
    """
    r0 = rates[0] / rates[1]
    name = _named(rates)
    cases = sample.finals["cases"]
    if r0 < 1:
        yield closed_form(where).equals(f"{name}: mean cases, I₀/(1 − R₀)", FIRST / (1 - r0), Estimate.mean_of(cases))
    if r0 <= 1:
        return
    major, note = _major(sample)
    source = closed_form(where, note)
    size = SIZE * final_size(r0, 1 - FIRST / SIZE, FIRST / SIZE)
    yield source.equals(
        f"{name}: mean peak", mean_peak(r0), Estimate.mean_of(major.finals["peak_infected"]), their_error=1
    )
    if size < SIZE - 1:
        yield source.equals(f"{name}: final size", size, Estimate.mean_of(major.finals["cases"]), their_error=1)
    if r0**-FIRST > 0.01:
        yield closed_form(where).equals(
            f"{name}: early extinction, R₀^(−I₀)", r0**-FIRST, Estimate.share_of(cases < MAJOR)
        )


def _three_graphs(where: str, samples: Mapping[BetaAndGamma, Sample], until: float) -> Illustration:
    figure, panels = figure_of(3, size=(3.8, 3))
    for name, panel in zip(STATES, panels, strict=True):
        for rates, sample in samples.items():
            times = np.linspace(0, until, 600)
            panel.plot(times, np.interp(times, sample.times, sample.mean(name)), label=_named(rates))
        labelled(panel, name, "weeks", legend=name == "infected")
    return Illustration(where, "The mean of all runs.", figure)


def method(bench: Bench) -> Findings:
    name = "gillespie-500-10"
    sample = bench.sample(bench.scenario(name), 500, 60)
    figure, (panel,) = figure_of(1, size=(4.5, 3))
    theory = equations(name, times=sample.times)
    draw_states(panel, load_scenario(name), sample.times, {one: sample.curves[one][:5] for one in STATES}, theory)
    panel.set_xlim(0, 0.5)
    labelled(panel, "β = 500, γ = 10", "weeks")
    yield Illustration("Graph 1", "Five runs, and the equations dashed.", figure)
    yield paper("Graph 1").below(
        "Runs are much like the equations (gap between curves)", LITTLE, sample.gaps(theory, STATES)
    )
    yield from _against_closed_forms("Graph 1", (500, 10), sample)
    yield Remark(
        "A run's highest point lies above the equations' peak, N(1 − (1 + ln R₀s₀)/R₀), by 0.996 (4N/R₀)^⅓ on average: "
        "the mean maximum of a random walk under a parabola. Mean peaks are compared with the sum."
    )


def pairs(bench: Bench) -> Findings:
    samples = {rates: bench.sample(bench.scenario("gillespie-{:g}-{:g}".format(*rates)), 500, 60) for rates in TABLE_2}
    yield _three_graphs("Table 2, Graphs 2 to 4", samples, 25)
    yield Remark("Table 2 gives R₀ = 0.75 for β = 12, γ = 9, which is upside down. We run the rates, with R₀ = 4/3.")
    text = paper("section 4.2")
    shares = {_named(rates): Estimate.mean_of(samples[rates].finals["cases"] / SIZE) for rates in [(5, 5), (7, 28)]}
    yield text.below("With R₀ at 1 or below, the disease does not spread (share infected)", FEW, shares)
    spreading = {beta / gamma: _major(sample)[0].finals for (beta, gamma), sample in samples.items() if beta > gamma}
    peaks = {r0: Estimate.mean_of(spreading[r0]["peak_infected"]) for r0 in sorted(spreading)}
    yield text.rises("Above R₀ = 1, the peak grows with R₀", peaks)
    yield text.below(
        "Above R₀ = 1, everyone falls ill (share that escapes)",
        LINE_WIDTH / SIZE,
        {f"R₀ = {r0:g}": Estimate.mean_of(spreading[r0]["susceptible"] / SIZE) for r0 in peaks if r0 > 2},
        "By the final-size equation, 10.7% escape at R₀ = 2.5.",
    )
    yield _of_one_run("section 4.2", "At R₀ = 100, a run peaks at", 9461, spreading[100]["peak_infected"])
    for rates, sample in samples.items():
        yield from _against_closed_forms("Table 2", rates, sample)


def _of_one_run(
    where: str, claim: str, published: float, values: np.ndarray | pd.Series, last_digit: float = 0, cause: str = ""
) -> Claim:
    """The study prints one run's figure, so its error is the standard deviation between runs."""
    their_error = math.hypot(np.std(values, ddof=1), rounding(last_digit))
    return paper(where, "published from one run").equals(claim, published, Estimate.mean_of(values), their_error, cause)


def _levels_off(sample: Sample, name: str) -> np.ndarray:
    """When each run's curve comes within a line's width of its last value, for good."""
    curves = sample.curves[name]
    away = np.abs(curves - curves[:, -1:]) > LINE_WIDTH
    return sample.times[(away * np.arange(1, away.shape[1] + 1)).max(axis=1)]


def _varied(bench: Bench, table: list[BetaAndGamma]) -> dict[BetaAndGamma, Sample]:
    scenarios = {rates: bench.scenario("gillespie", beta=rates[0], gamma=rates[1], dt=0.05) for rates in table}
    return {rates: bench.sample(scenario, 500, 40) for rates, scenario in scenarios.items()}


def beta_varied(bench: Bench) -> Findings:
    samples = _varied(bench, TABLE_3)
    where = "section 4.3"
    yield _three_graphs("Table 3, Graphs 5 to 7", samples, 12)
    yield Remark(
        f"Times are those of runs that reached {MAJOR:.0f} cases. Where the study says that a curve reaches zero, we "
        "take the time from which it is within 1% of N of its last value."
    )
    major = {beta: _major(sample)[0] for (beta, _), sample in samples.items() if beta > 1}
    peaks = {beta: sample.finals["peak_time"] for beta, sample in major.items()}
    gone = {f"β = {beta}": Estimate.mean_of(_levels_off(major[beta], "susceptible")) for beta in (25, 100)}
    yield paper(where).below("From β = 25 up, the susceptible are gone within a week", 1, gone)
    yield _of_one_run(
        where, "β = 2.5: the susceptible stop falling at week", 9, _levels_off(major[2.5], "susceptible"), last_digit=1
    )
    yield paper(where).below("β = 100: the peak comes within a week", 1, Estimate.mean_of(peaks[100]))
    yield _of_one_run(where, "β = 2.5: the peak comes in the sixth week, at", 5.5, peaks[2.5], last_digit=1)
    yield paper(where).rises(
        "The peak comes later as β falls", {beta: Estimate.mean_of(peaks[beta]) for beta in reversed(peaks)}
    )
    for rates in TABLE_3[:3]:  # sizes depend on R₀ alone, and the other tables repeat these R₀ or those of Table 2
        yield from _against_closed_forms("Table 3", rates, samples[rates])


def gamma_varied(bench: Bench) -> Findings:
    samples = _varied(bench, TABLE_4)
    where = "section 4.4"
    yield _three_graphs("Table 4, Graphs 8 to 10", samples, 40)
    major = {gamma: _major(sample)[0] for (beta, gamma), sample in samples.items() if beta > gamma}
    for gamma, week, last_digit in ((0.05, 3, 1), (2, 4.5, 0.5)):
        claim = f"γ = {gamma}: the susceptible stop falling at week"
        yield _of_one_run(where, claim, week, _levels_off(major[gamma], "susceptible"), last_digit)
    peaks = {f"γ = {gamma}": Estimate.mean_of(sample.finals["peak_time"]) for gamma, sample in major.items()}
    yield paper(where).between("Whatever γ is, the peak comes in the third week", 2, 3, peaks)
    yield paper(where).below(
        "γ = 2: all have recovered by week 10", 10, Estimate.mean_of(_levels_off(major[2], "recovered"))
    )
    claim = "γ = 0.05: the recovered at week 40"
    cause = "The study reads “around 8 thousand” off a plot."
    yield _of_one_run(where, claim, 8000, major[0.05].at("recovered", 40), last_digit=1000, cause=cause)


def variants(bench: Bench) -> Findings:
    figure, panels = figure_of(3, size=(3.8, 2.8))
    for kind, panel in zip(("sis", "sirs", "seir"), panels, strict=True):
        name = f"gillespie-{kind}"
        column = "cases" if kind == "seir" else "infected"
        sample, note = _major(bench.sample(bench.scenario(name), 200, 20))
        theory = equations(name, times=sample.times)
        claim = f"{kind.upper()}: final {column}, by its equations"
        found = Estimate.mean_of(sample.finals[column])
        yield closed_form("section 2", note).equals(claim, theory[column].iloc[-1], found, their_error=1)
        five = {one: rows[:5] for one, rows in sample.curves.items()}
        draw_states(panel, load_scenario(name), sample.times, five, theory, linewidth=0.8)
        labelled(panel, load_scenario(name).title, "time", legend=kind == "seir")
    yield Illustration("section 2", "The variants that the study names: five runs, and the equations dashed.", figure)


STUDY = Study(
    "Martin (2011), Estudo do método Monte Carlo e sua aplicação no modelo SIR. UNESP. Its λ is our β.",
    {
        "The method": method,
        "R₀ varied": pairs,
        "β varied": beta_varied,
        "γ varied": gamma_varied,
        "SIS, SIRS and SEIR": variants,
    },
)
