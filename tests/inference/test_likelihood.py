import math

import numpy as np
import pytest
from scipy import stats

from epimesa import GillespieModel, InputError, equations, load_scenario, log_likelihood
from epimesa.analysis.inference.likelihood import ObservationPlan, follow
from epimesa.analysis.inference.problem import pose
from tests.inference.exact import VALUES, exact_log_likelihood
from tests.modelfile.random_models import model_of

CONSETT = {"reporting": 0.055, "dispersion": 10}
IN_WEEKS = """
time_unit = "week"
states = ["susceptible", "infected", "recovered"]
parameters = { population = 38000, duration = 42 }
start = [{ to = "infected", count = 1 }, { to = "recovered", share = "39%" }]
transitions = [
    { from = "susceptible", to = "infected", caught_from = { infected = 4 } },
    { name = "recoveries", from = "infected", to = "recovered", rate = 2 },
]
"""


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_consett_has_the_likelihood_of_an_independent_exact_filter(seed):
    coded = log_likelihood("consett", "consett", observe="recovered", seed=seed, **CONSETT)
    declared = log_likelihood(model_of(IN_WEEKS), "consett", observe="recoveries", seed=seed, **CONSETT)
    assert [coded, declared] == pytest.approx([-106.43] * 2, abs=0.25)


def test_two_columns_with_gaps_have_the_forward_algorithms_likelihood(write):
    rows = [(1, 1, 2), (2, 3, None), (3, None, 5), (4, 1, 3), (5, 0, 1), (6, 1, 2)]
    lines = [",".join("" if cell is None else str(cell) for cell in row) for row in rows]
    data = write("two.csv", "\n".join(["time,cases,ill", *lines]))
    options = {"observe": ["cases", "infected=ill"], "reporting": {"cases": 0.6, "infected": 0.9}, "dispersion": 4}
    found = log_likelihood("gillespie", data, particles=200_000, beta=1.3, **options, **VALUES)
    assert found == pytest.approx(exact_log_likelihood(1.3, rows, (0.6, 0.9), 4), abs=0.04)


@pytest.mark.parametrize("dispersion", [None, 0.5, 30, 1e8])
def test_where_nothing_happens_it_is_scipys_negative_binomial(dispersion, write):
    data, reports = write("still.csv", "time,infected\n0,30\n1,55\n2.5,0\n"), [30, 55, 0]
    law = stats.nbinom(dispersion, dispersion / (dispersion + 40)) if dispersion else stats.poisson(40)
    values = {"beta": 0, "gamma": 0, "population": 200, "initial_infected": 0.5, "particles": 3}
    found = log_likelihood("gillespie", data, reporting="40%", dispersion=dispersion, **values)
    assert found == pytest.approx(law.logpmf(reports).sum(), abs=1e-4)


@pytest.mark.parametrize(("introduction", "first"), [(-9.5, 7), (0, 7), (8.25, 0)])
def test_an_introduction_moves_the_outbreak_and_leaves_changes_at_their_dates(introduction, first, write):
    text = (
        'model = "gillespie"\n[parameters]\nbeta = 0.5\ngamma = 0.2\nduration = 50\n[[changes]]\ntime = {}\nbeta = 0.1'
    )
    ends, reports = np.array([7, 14, 21, 28]), [first, 30, 200, 90]
    data = write("weekly.csv", "day,new cases\n" + "".join(f"{a},{b}\n" for a, b in zip(ends, reports, strict=True)))
    problem = pose(load_scenario(write("a.toml", text.format(20))), data, {"introduction": "-20:20"}, None, 0.5, None)
    found = follow(problem.case({"introduction": introduction}), ObservationPlan(problem), None, 1).log_likelihood
    times = np.r_[0, ends] - introduction
    cases = equations(write("b.toml", text.format(20 - introduction)), times=times[times >= 0])["cases"]
    means = 0.5 * np.diff(np.r_[np.zeros((times < 0).sum()), cases])
    assert found == pytest.approx(stats.poisson.logpmf(reports, means).sum(), rel=1e-3)


def test_a_report_that_no_run_can_give_has_no_likelihood(write):
    data = write("late.csv", "time,new cases\n1,0\n2,1\n")
    assert log_likelihood("gillespie", data, beta=0) == -math.inf


class Masked(GillespieModel):
    def step(self):
        super().step()


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("h1n1", {}, "cannot be run as counts"),
        ("households", {}, "only where everyone mixes"),
        ("superspreading", {}, "own infectiousness"),
        (Masked, {}, "Masked has its own step"),
        ("consett", {"observe": "recoverd"}, "Did you mean 'recovered'"),
        ("consett", {"observe": "infected"}, "infected also falls"),
        ("consett", {"observe": "recovered", "waning": 0.1}, "recovered also falls"),
        ("seir", {"observe": "infectious"}, "infectious also falls"),
        ("consett", {"reporting": {"dead": 1}}, "Unknown observed series 'dead'"),
        ("consett", {"dispersion": 0}, "dispersion must be"),
        ("consett", {"particles": 0}, "particles must be"),
        ("consett", {"incubation": 1e-6}, "a stage so short"),
    ],
)
def test_what_has_no_filter_is_explained(target, options, message):
    with pytest.raises(InputError, match=message):
        log_likelihood(target, "consett", **options)


def test_a_wait_that_no_chain_is_near_is_warned_of(caplog):
    log_likelihood(model_of(IN_WEEKS.replace("rate = 2", 'after = "gamma(mean=0.5, sd=1)"')), "consett", particles=10)
    assert "gamma(mean=0.5, sd=1) as the nearest Erlang chain" in caplog.text


def test_of_several_series_the_one_that_cannot_be_read_is_named(write):
    data = write("two.csv", "week,cases,infected\n1,2,\n2,5,\n3,9,\n")
    with pytest.raises(InputError, match=r"^infected: two\.csv needs at least two"):
        log_likelihood("consett", data, observe=["cases", "infected"])


def test_a_models_own_parameter_named_particles_is_not_taken_for_the_filters(write):
    content = {"states": ["well", "ill"], "parameters": {"population": 10**6, "particles": 1}}
    model = model_of(
        content | {"transitions": [{"name": "new", "from": "well", "to": "ill", "rate": "particles / 1e4"}]}
    )
    data = write("data.csv", "time,new\n1,300\n2,300\n")
    found = log_likelihood(model, data, observe="new", particles=3, **{"fit.particles": 5000})
    means = np.arange(200, 400)  # a Poisson report of a Poisson count
    expected = 2 * math.log((stats.poisson.pmf(means, 300) * stats.poisson.pmf(300, means)).sum())
    assert found == pytest.approx(expected, abs=0.05)
