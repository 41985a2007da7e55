"""H1N1: the six scenarios of Table 8, and the check against an SIR equation."""

import math

from epimesa.analysis.plots import new_figure
from epimesa.models.sir.ode import final_size
from epimesa.studies.claims import Estimate, equals, rounding
from epimesa.studies.study import Bench, Findings, Illustration, Study, labelled

COLUMNS = ("susceptible", "cases", "dead", "vaccine_immune", "recovered")
THEIR_RUNS = 10
SIR_CAUSE = "This is the root of the final-size equation. The study seems to have read its 1340 cases off a plot."
TABLE_8 = {
    "h1n1-1": (656.8, 1343.2, 0, 0, 1343.2),
    "h1n1-2": (597.7, 1111, 31.2, 291.3, 1079.8),
    "h1n1-3": (364.8, 1034.5, 31.5, 600.7, 1003),
    "h1n1-4": (1055.1, 944.9, 27.5, 0, 917.3),
    "h1n1-5": (1564.7, 435.3, 13.5, 0, 421.7),
    "h1n1-6": (786.1, 386.7, 10.8, 827.2, 375.9),
}


def table_8(bench: Bench) -> Findings:
    figure, panels = new_figure(6, size=(4, 2.9))
    for (name, row), panel in zip(TABLE_8.items(), panels, strict=True):
        scenario = bench.scenario(name)
        sample = bench.sample(scenario, 200, 20)  # more than theirs, to know the deviation that their mean had
        for column, published in zip(COLUMNS, row, strict=True):
            values = sample.finals[column]
            if published:  # the zeros follow from the settings
                their_error = values.std() / math.sqrt(THEIR_RUNS)
                yield equals(f"Table 8, {name}: {column}", published, Estimate(values.mean()), their_error)
        for state in scenario.model.report.states:
            panel.plot(sample.times, sample.curves[state.name].mean(axis=0), color=state.colour, label=state.label)
            if state.name in COLUMNS:
                panel.plot(100, row[COLUMNS.index(state.name)], "o", color=state.colour)
        panel.set(title=scenario.title, xlabel="days")
    labelled(panels[0], panels[0].get_title(), "days", "people")
    yield Illustration("Mean curves of the six scenarios. The dots are Table 8.", figure)


def against_sir(bench: Bench) -> Findings:
    share = final_size(1.6, 0.95, 0.05)
    yield equals(
        "SIR equation with R₀ = 1.6 and 5% infected: final share", 0.67, Estimate(share), rounding(0.01), SIR_CAUSE
    )
    cases = bench.sample(bench.scenario("h1n1-1"), 200, 20).finals["cases"] / 2000
    yield equals("Scenario 1 infects that share", 0.67, Estimate(cases.mean()), cases.std() / math.sqrt(THEIR_RUNS))


STUDY = Study(
    "Bitencourt (2010), Modelagem e simulação de comportamento epidemiológico baseado em Sistemas Multiagentes. UFSC.",
    [table_8, against_sir],
)
