"""MBI and MBI-2: the equations, and the models' residuals against them. Later chapters have modules of their own."""

import math

from epimesa.analysis.plots import new_figure
from epimesa.analysis.residuals import Residuals, residuals, residuals_over
from epimesa.analysis.theory import equations
from epimesa.files.scenario import Scenario
from epimesa.studies.alvarenga_eradication import eradication
from epimesa.studies.alvarenga_networks import central_case, networks
from epimesa.studies.alvarenga_surrogate import surrogate
from epimesa.studies.claims import Estimate, above, below, equals, rises
from epimesa.studies.study import Bench, Findings, Illustration, Study, labelled

Moments = tuple[tuple[float, float], ...]
SERIES = ("susceptible", "infected")
# The mean and the deviation of each series' residual.
OVER_ALL_TIMES = {"mbi": ((30.82, 43.03), (-7.42, 18.79)), "mbi2": ((1.22, 20.43), (-7.59, 14.81))}  # of 100 runs
AT_STEP_40 = ((2.69, 18.32), (-7.88, 11.14))  # of 5000 runs of MBI-2
# The same two tables from a separate implementation of the in-place sweep, with 600 runs.
REFERENCE = ((2.65, 19.11), (-7.66, 14.31)), ((1.43, 16.91), (-9.43, 10.65))
CAUSES = {
    "mbi": "The rules as printed follow the equations with no such bias, so the study's program must differ from them.",
    "mbi2": "A detail that the study does not state. A separate implementation of its rules is off in the same way.",
}
VARIED: dict[str, list[float]] = {
    "population": [500, 1000, 2000, 5000, 10_000],
    "beta": [0.5, 1, 2, 3.5, 5, 7.5, 10],
    "mu": [1 / 80, 1 / 70, 1 / 60, 1 / 50],
}


def _as_printed(bench: Bench, model: str) -> Scenario:
    return bench.scenario(model, **({"clocks": "study"} if model == "mbi" else {}))


def phase_planes(bench: Bench) -> Findings:
    figure, (planes, vaccinated) = new_figure(2)
    for name, susceptible in (("mbi-dies-out", 1), ("mbi-spiral", 1 / 3)):
        scenario = bench.scenario(name, duration=2000)
        for infected in (0.01, 0.2, 0.4):
            shares = equations(scenario, initial_infected=infected)[list(SERIES)] / scenario.params.population
            planes.plot(*shares.to_numpy().T, color="grey" if susceptible == 1 else "steelblue", linewidth=1)
        claim = f"Equations, β = {scenario.params.beta:g}: the susceptible share settles at"
        yield equals(claim, susceptible, Estimate(shares["susceptible"].iloc[-1]), their_error=1e-6)
    peaks = []
    for percent in (90, 60, 30):
        table = equations(bench.scenario(f"mbi-vaccination-{percent}"))
        vaccinated.plot(table["time"], table["infected"], label=f"v = {percent / 100}")
        peaks.append(Estimate(table["infected"].max()))
    yield rises("Equations: the peak grows as vaccination falls from 0.9 to 0.3", peaks)
    vaccinated.set_xlim(0, 20)
    labelled(planes, "β = 0.175 (grey) and 1.05 (blue)", "susceptible share", "infected share")
    labelled(vaccinated, "Vaccination", "time", "infected")
    yield Illustration("The equations.", figure)


def _over_all_times(label: str, found: Residuals, table: Moments, their_runs: int, cause: str = "") -> Findings:
    for name, published in zip(SERIES, table, strict=True):
        for moment, value in zip(("mean", "deviation"), published, strict=True):
            ours = Estimate(*found.overall.loc[name, [moment, f"{moment}_error"]])
            yield equals(
                f"{label} of {name}: {moment}", value, ours, ours.error * math.sqrt(found.runs / their_runs), cause
            )


def _at_step_40(label: str, found: Residuals, table: Moments, their_runs: int, cause: str = "") -> Findings:
    row = found.by_time.iloc[40]
    for name, published in zip(SERIES, table, strict=True):
        for moment, value, share in zip(("mean", "deviation"), published, (1, 0.5), strict=True):
            ours, theirs = (row[f"{name}_deviation"] * math.sqrt(share / runs) for runs in (found.runs, their_runs))
            yield equals(
                f"{label} of {name} at t = 40: {moment}", value, Estimate(row[f"{name}_{moment}"], ours), theirs, cause
            )


def residual_tables(bench: Bench) -> Findings:
    figure, panels = new_figure(4, columns=2, size=(5, 2.8))
    for model, pair in zip(OVER_ALL_TIMES, (panels[:2], panels[2:]), strict=True):
        found = residuals(_as_printed(bench, model), **bench.options(1000 if model == "mbi" else 5000, 100))
        yield from _over_all_times(f"{model} residual", found, OVER_ALL_TIMES[model], 100, CAUSES[model])
        for name, panel in zip(SERIES, pair, strict=True):
            times, mean, spread = (found.by_time[column] for column in ("time", f"{name}_mean", f"{name}_deviation"))
            panel.fill_between(times, mean - spread, mean + spread, alpha=0.3)
            panel.plot(times, mean)
            panel.set_ylim(-80, 80)
            labelled(
                panel, f"{model}, {name} ({found.died_out} of {found.runs + found.died_out} runs died out)", "time"
            )
    yield Illustration("Model minus equations, in runs that kept the disease: mean and one deviation.", figure)
    yield from _at_step_40("mbi2 residual", found, AT_STEP_40, 5000, CAUSES["mbi2"])
    yield from _over_all_times("Reference: mbi2 residual", found, REFERENCE[0], 600)
    yield from _at_step_40("Reference: mbi2 residual", found, REFERENCE[1], 600)


def residuals_varied(bench: Bench) -> Findings:
    figure, panels = new_figure(6, size=(4, 2.8))
    shares = {}
    for column, (name, values) in enumerate(VARIED.items()):
        values = bench.choose(values, values[:2] + values[-1:])
        for model in OVER_ALL_TIMES:
            table = residuals_over(
                _as_printed(bench, model), {name: values}, survivors_only=False, **bench.options(100, 12)
            )
            moments = ["mean", "deviation", "mean_error", "deviation_error"]
            table[moments] = table[moments].div(table.get("population", 1000) / 100, axis=0)
            for series, panel in zip(SERIES, panels[column::3], strict=True):
                rows = shares[model, name, series] = table[table["series"] == series].set_index(name)
                panel.errorbar(rows.index, rows["mean"], rows["deviation"], capsize=3, label=model)
                labelled(panel, series, name, "residual, % of N")
    yield Illustration("The residual of all runs as N, β and μ vary: mean and one deviation.", figure)

    def bias(model: str, name: str, value: float) -> Estimate:
        return abs(Estimate(*shares[model, name, "susceptible"].loc[value, ["mean", "mean_error"]]))

    claim = "MBI-2's residual of S is nearer zero than MBI's (gap in % of N, at N = 10,000)"
    yield above(claim, 0, bias("mbi", "population", 10_000) - bias("mbi2", "population", 10_000), CAUSES["mbi"])
    for model in OVER_ALL_TIMES:
        yield above(
            f"{model}: the residual is larger at β = 1 than at 10 (% of N)",
            0,
            bias(model, "beta", 1) - bias(model, "beta", 10),
        )
        worst = max(
            (bias(model, "mu", mu) for mu in shares[model, "mu", "susceptible"].index), key=lambda one: one.value
        )
        cause = "At low μ some runs lose the disease, and their susceptibles then climb to N."
        yield below(f"{model}: the residual stays near zero as μ varies (largest, % of N)", 5, worst, cause)


STUDY = Study(
    "Alvarenga (2008), Modelagem de epidemias através de modelos baseados em indivíduos. UFMG.",
    [phase_planes, residual_tables, residuals_varied, central_case, surrogate, eradication, networks],
)
