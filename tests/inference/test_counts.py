"""Runs as counts, against closed forms, the individuals' engine and the equations."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy import stats

from epimesa import ensemble, equations, load_scenario
from epimesa.analysis.inference.likelihood import ObservationPlan, follow
from epimesa.analysis.inference.problem import Problem
from epimesa.core.definition import definition_of
from epimesa.core.jit import kernel
from epimesa.files.fitted import Reported
from epimesa.files.scenario import Scenario
from epimesa.models.counts.poisson import SCRATCH_ROWS, draw_poissons
from epimesa.reading.series.result import Observed
from tests.modelfile.random_models import model_of, models
from tests.modelfile.test_theory import LEVEL, TRANSFORMS, final_sizes, sir


def levels(scenario, names, times, particles):
    """By series: a row for each run, and a column for each time."""
    seen = Observed(np.array(times, float), np.zeros(len(times)), np.zeros(len(times)), "prevalence", "")
    problem = Problem(scenario, tuple(Reported(name, seen) for name in names))
    records = follow(problem.case({}), ObservationPlan(problem, free=True), particles, 1).records
    return dict(zip(names, problem.by_series(records), strict=True))


@kernel
def poissons(means, words, scratch, drawn):
    draw_poissons(means, words, scratch, drawn)


@pytest.mark.parametrize("mean", [0, 1e-4, 0.3, 3.99, 4, 11, 700, 3e6])
def test_poisson_draws_have_scipys_distribution(mean):
    size = 2**20
    words, drawn = (np.arange(size) * 2048 + 1024).astype(np.uint32), np.empty(size, np.float32)
    poissons(np.full(size, mean, np.float32), words, np.empty((SCRATCH_ROWS, size), np.float32), drawn)
    values, counts = np.unique(drawn, return_counts=True)
    assert np.abs(counts.cumsum() / size - stats.poisson.cdf(values.astype(int), mean)).max() < 5e-4
    assert drawn.mean(dtype=float) == pytest.approx(mean, rel=2e-4, abs=1e-6)


@pytest.mark.parametrize("stay", ["exponential(mean=2)", "gamma(mean=2, sd=1)"])
def test_a_small_groups_final_sizes_are_balls(stay):
    sizes = levels(load_scenario(sir(0.9, stay), population=5), ["cases"], [80], 20_000)["cases"]
    expected = 20_000 * final_sizes(4, 1, 0.9 / 4, TRANSFORMS[stay])
    assert stats.chisquare(np.bincount(sizes[:, 0].astype(int)), expected).pvalue > LEVEL


def test_early_growth_and_extinction_are_a_birth_and_death_processs():
    """Kendall's (1948) formulas, in a population too large to be used up."""
    beta, gamma, time, runs = 2.0, 1.0, 6.0, 100_000
    scenario = load_scenario("gillespie", population=10**9, initial_infected=1e-9, beta=beta, gamma=gamma)
    infected, growth = levels(scenario, ["infected"], [time], runs)["infected"], math.exp((beta - gamma) * time)
    assert (infected == 0).mean() == pytest.approx(gamma * (growth - 1) / (beta * growth - gamma), abs=0.01)
    assert infected.mean() == pytest.approx(growth, rel=0.04)
    assert infected.std() == pytest.approx((3 * growth * (growth - 1)) ** 0.5, rel=0.05)


EVERYTHING = {
    "states": ["s", "e", "i", "r", "d"],
    "parameters": {"population": 3000, "duration": 30, "beta": 0.12, "closed": 0},
    "groups": {"names": ["young", "old"], "shares": [0.3, 0.7]},
    "layers": {
        "school": {"contacts": "mixed", "matrix": [[8, 0], [0, 0]], "scale": "1 - closed"},
        "town": {"contacts": "mixed", "scale": "4 + sin(time / 3)"},
    },
    "marks": {"dosed": {"catches": 0.3}, "apart": {"infects": 0.2, "lasts": "exponential(mean=3)", "layers": ["town"]}},
    "start": [{"to": "i", "count": 30}, {"mark": "dosed", "share": 0.1}],
    "transitions": [
        {"from": "s", "to": "e", "caught_from": {"i": "beta"}},
        {"name": "onsets", "from": "e", "to": "i", "after": "gamma(mean=2, sd=1)", "marks": {"apart": 0.4}},
        {"from": "i", "to": {"d": "by_group(0.02, 0.2)", "r": "rest"}, "after": "exponential(mean=3)"},
        {"from": "r", "to": "s", "rate": 0.02, "newborn": True},
    ],
    "actions": [
        {"name": "doses", "every": 4, "without": "dosed", "mark": "dosed", "count": 400, "groups": ["old", "young"]}
        | {"order": "groups"},
        {"name": "closures", "when": "i > 60", "until": "i < 50", "set": {"closed": 1}},
        {"name": "found", "at": 12.5, "from": ["e", "i"], "to": "r", "share": 0.3},
        {"when": "d > 10", "from": "s", "to": "r", "count": 150},
    ],
}
SEIRS = {"population": 2000, "beta": 1.2, "gamma": 0.4, "incubation": 1.5, "waning": 0.05, "mu": 0.02, "dt": 1}
SEIRS |= {"immunity": 0.8, "quarantine": 0.2, "vaccination": 0.01, "initial_infected": 0.02, "until_eradicated": False}
SCENARIOS = {
    "declared": lambda: Scenario(model_of(EVERYTHING), changes=({"time": 20.5, "beta": 0.2},)),
    "gillespie": lambda: replace(load_scenario("gillespie", duration=30, **SEIRS), changes=({"time": 9.5, "beta": 2},)),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_counts_move_as_individuals_do(name):
    scenario, times = SCENARIOS[name](), [0, 8, 16, 30]
    names = [column.name for column in scenario.model.report.series(scenario.params)]
    runs, counts = ensemble(scenario, runs=600, seed=1, series=True).series, levels(scenario, names, times, 3000)
    for series in names:
        for place, time in enumerate(times):
            ours, theirs = counts[series][:, place], runs.loc[runs["time"] == time, series]
            error = math.hypot(stats.sem(ours), stats.sem(theirs))
            assert abs(ours.mean() - theirs.mean()) <= 4 * error, (series, time)
            assert theirs.mean() < 5 or ours.std() == pytest.approx(theirs.std(), rel=0.2, abs=0.2), (series, time)


@pytest.mark.parametrize("name", [*SCENARIOS, "seir", "influenza-ages", "two-strains"])
def test_the_fits_equations_are_those_that_scipy_solves(name):
    scenario, times = SCENARIOS[name]() if name in SCENARIOS else load_scenario(name), [0, 3.3, 16, 30]
    table = equations(scenario, times=times).drop(columns="time")
    for series, found in levels(scenario, list(table), times, None).items():
        assert found[0] == pytest.approx(table[series].to_numpy(), rel=2e-3, abs=0.02), series


@given(models())
@settings(max_examples=150)
def test_in_any_model_counts_stay_whole_and_nobody_is_lost(drawn):
    model, arguments = drawn
    scenario = Scenario(model, changes=tuple(arguments["changes"]))
    assume(
        not definition_of(model).why_no_counts(scenario.params, whole=False) and not scenario.params.spec.ring_actions
    )
    found = levels(scenario, [*(states := list(model.parameters.spec.states)), "cases"], [0, 1, 2.2, 4], 50)
    assert all((counts % 1 == 0).all() for counts in found.values())
    assert (sum(found[state] for state in states) == scenario.params.size).all()
    assert (np.diff(found["cases"]) >= 0).all()


def one_case_beside(*transitions, states=(), start=()):
    content = {"states": ["s", "i", "r", *states], "parameters": {"population": 10**7}}
    course = [{"from": "s", "to": "i", "caught_from": {"i": 2}}, {"from": "i", "to": "r", "rate": 1}]
    return Scenario(
        model_of(content | {"start": [{"to": "i", "count": 1}, *start], "transitions": [*course, *transitions]})
    )


BUSY = {
    "vaccination": lambda: one_case_beside({"from": "s", "to": "r", "rate": 1e-5}),
    "another strain": lambda: one_case_beside(
        {"from": "s", "to": "j", "caught_from": {"j": 0.5}},
        {"from": "j", "to": "r", "rate": 0.5},
        states=["j"],
        start=[{"to": "j", "count": 500}],
    ),
    "gillespie": lambda: load_scenario(
        "gillespie", population=10**7, initial_infected=1e-7, beta=2, gamma=1, mu=0, vaccination=1e-5
    ),
}


@pytest.mark.parametrize("name", BUSY)
def test_one_case_dies_out_as_often_whatever_else_goes_on(name):
    """Kendall's chance by time 4. Leaping gives 0.476."""
    runs, series = 100_000, "infected" if name == "gillespie" else "i"
    gone = int((levels(BUSY[name](), [series], [4], runs)[series] == 0).sum())
    assert stats.binomtest(gone, runs, math.expm1(4) / (2 * math.exp(4) - 1)).pvalue > LEVEL
