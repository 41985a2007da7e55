"""H1N1: the six scenarios, and the check against an SIR equation."""

import math
from typing import Any

import numpy as np

from epimesa.analysis.measures.theory import equations, facts
from epimesa.files.scenario import load_scenario
from epimesa.studies.bench import Bench, Sample
from epimesa.studies.claims import LITTLE, Estimate, paper, rounding
from epimesa.studies.drawing import draw_states, figure_of, labelled
from epimesa.studies.findings import Findings, Illustration, Remark, ResultTable, Study

THEIR_RUNS = 10
COLUMNS = ("susceptible", "cases", "dead", "vaccine_immune", "recovered")
JUDGED = ("cases", "dead", "vaccine_immune")  # the others follow from these by subtraction
TABLE_8 = {
    1: (656.8, 1343.2, 0, 0, 1343.2),
    2: (597.7, 1111, 31.2, 291.3, 1079.8),
    3: (364.8, 1034.5, 31.5, 600.7, 1003),
    4: (1055.1, 944.9, 27.5, 0, 917.3),
    5: (1564.7, 435.3, 13.5, 0, 421.7),
    6: (786.1, 386.7, 10.8, 827.2, 375.9),
}
EVENTS = ("the infected peak", "the infected reach their least", "the vaccine-immune reach their most")
DAYS = {2: (20, 68, 24), 3: (18, 50, 35), 4: (16, 78), 5: (10, 53), 6: (10, 44, 35)}  # each from one run's plot
BY_EYE = "The study reads the day off a plot, where the curve is nearly flat."
TABLE_6: dict[str, Any] = {
    "population": 2000,
    "initial_infected": 0.05,
    "beta": 1.6 / 10,
    "gamma": 1 / 10,
    "duration": 100,
    "dt": 1,
}


def _sample(bench: Bench, number: int) -> Sample:
    name = f"h1n1-{number}"
    if name not in bench.known_samples:
        # We make more runs than the study did, so as to know the error of its means.
        bench.known_samples[name] = bench.sample(bench.scenario(name), 200, 20)
    return bench.known_samples[name]


def against_sir(bench: Bench) -> Findings:
    solved = bench.scenario("gillespie", **TABLE_6)
    share = Estimate(equations(solved)["cases"].iloc[-1] / 2000)
    yield paper("Table 7").equals("The SIR equations have infected this share by day 100", 0.67, share, rounding(0.01))
    shorter = equations(solved, beta=1.6 / 9.5, gamma=1 / 9.5)["cases"].iloc[-1] / 2000
    yield Remark(
        f"That is with the 10 infectious days of Table 6; the 9.5 under Figure 12 give {shorter:.1%}. It is not the "
        f"final size, which is {facts(solved)['final_size'] / 2000:.1%}."
    )
    sample = _sample(bench, 1)
    theory = equations("gillespie", **TABLE_6)
    yield paper("section 4.4.1").below(
        "Scenario 1 is much like the SIR equations (gap between curves)",
        LITTLE,
        sample.gaps(theory, ("susceptible", "infected", "recovered")),
        "The agents' wave is higher and shorter than the equations'. The study judges the likeness by eye.",
    )
    figure, (left, right) = figure_of(2, size=(5, 3))
    draw_states(left, solved, theory["time"].to_numpy(), theory)
    labelled(left, "The SIR equations", "days", "people")
    draw_states(right, load_scenario("h1n1-1"), sample.times, {name: sample.mean(name) for name in sample.curves})
    right.plot(theory["time"], theory[["susceptible", "infected", "recovered"]], "k--", linewidth=0.9)
    labelled(right, "Scenario 1, and the equations dashed", "days", legend=False)
    yield Illustration(
        "Figures 12 and 13", "R₀ = 1.6, 10 infectious days and 5% infected, beside the mean run.", figure
    )


def scenarios(bench: Bench) -> Findings:
    figure, panels = figure_of(6, size=(3.8, 2.8))
    rows = {}
    for (number, row), panel in zip(TABLE_8.items(), panels, strict=True):
        scenario = load_scenario(f"h1n1-{number}")
        sample = _sample(bench, number)
        published = dict(zip(COLUMNS, row, strict=True))
        rows[f"Scenario {number}"] = {
            name: f"{published[name]:g} / {sample.finals[name].mean():.1f}" for name in COLUMNS
        }
        for name in filter(published.get, JUDGED):  # the zeros follow from the settings
            values = sample.finals[name]
            claim = f"Scenario {number}: {name.replace('_', '-')}"
            their_error = values.std() / math.sqrt(THEIR_RUNS)
            yield paper("Table 8").equals(claim, published[name], Estimate.mean_of(values), their_error)
        draw_states(panel, scenario, sample.times, {name: sample.mean(name) for name in sample.curves})
        for state in scenario.model.report.states:
            if published.get(state.name):
                panel.plot(100, published[state.name], "o", color=state.colour)
        labelled(panel, f"{number}: {scenario.title}", "days", legend=False)
    panels[-1].legend(frameon=False, fontsize="x-small", ncols=2, loc="upper right")
    yield Illustration("Figures 14 to 21", "Mean curves of the six scenarios. The dots are Table 8.", figure)
    caption = "Published / ours. The susceptible and the recovered follow from the other columns, so have no verdict."
    yield ResultTable("Table 8", caption, rows)


def days(bench: Bench) -> Findings:
    yield Remark(
        "The study reads each day off the plot of one run, so its own error is one run's deviation, and the tolerance "
        "is wide. Its days for the most immune by recovery are not counted: by its rules they are those of the least "
        "infected."
    )
    for number, published in DAYS.items():
        curves = _sample(bench, number).curves
        infected = curves["infected"]
        peaks = infected.argmax(axis=1)
        falling = np.where(np.arange(infected.shape[1]) >= peaks[:, None], infected, np.inf)
        found = peaks, falling.argmin(axis=1), curves["vaccine_immune"].argmax(axis=1)
        for event, day, ours in zip(EVENTS, published, found, strict=False):
            their_error = math.hypot(ours.std(ddof=1), rounding(1))
            yield paper("section 4.5").equals(
                f"Scenario {number}: {event} on day", day, Estimate.mean_of(ours), their_error, BY_EYE
            )


STUDY = Study(
    "Bitencourt (2010), Modelagem e simulação de comportamento epidemiológico baseado em Sistemas Multiagentes. UFSC.",
    {"Against the SIR equations": against_sir, "The six scenarios": scenarios, "Peak and end days": days},
)
