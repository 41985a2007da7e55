"""The time step does not change the disease, and changes and the end come at their own times."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import stats

from epimesa import BrucellosisModel, Cow, GillespieModel, InputError, ensemble, equations, facts, fit, load_scenario
from epimesa.files.catalogue import MODELS, model_class
from epimesa.models.gillespie import parameters as gillespie
from tests.models.test_parity import SMALL, assert_same


def finished(model):
    model.run_model()
    return model


def assert_mean(values, expected):
    assert values.mean() == pytest.approx(expected, abs=4 * values.std() / math.sqrt(len(values)) + 1e-9)


@pytest.mark.parametrize("dt", [1e6, 1, 0.3, 0.01])
@pytest.mark.parametrize("stop", [{"duration": 0.5}, {"changes": [{"time": 0.5, "beta": 0}]}])
def test_monte_carlo_stops_spreading_on_time(dt, stop):
    """Among many, five cases cause 5β(e^((β−γ)t) − 1)/(β − γ) more by time t."""
    models = (
        GillespieModel(engine="fast", rng=seed, population=10**7, initial_infected=5e-7, dt=dt, **stop)
        for seed in range(150)
    )
    assert_mean(np.array([finished(model).cases for model in models]), 5 + 5 * 10 * math.expm1(6 * 0.5) / 6)


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.floats(0.01, 2),
    st.lists(st.fixed_dictionaries({"time": st.floats(0.001, 2), "beta": st.floats(0, 9)}), max_size=3),
    st.sampled_from([0.013, 0.25, 7]),
    st.sampled_from(["agents", "fast"]),
)
def test_one_seed_is_one_monte_carlo_outbreak_at_any_dt(seed, duration, changes, dt, engine):
    values = {"rng": seed, "duration": duration, "changes": changes, "population": 150, "initial_infected": 0.1}
    fine, other = (
        finished(GillespieModel(engine="fast", **values)),
        finished(GillespieModel(engine=engine, dt=dt, **values)),
    )
    assert other.outcomes() == pytest.approx(fine.outcomes(), nan_ok=True, abs=1e-8)
    assert_frame_equal(other.individuals(), fine.individuals())
    assert other.clock == pytest.approx(duration, abs=1e-8) or not other.infected
    assert other.series()["time"].is_unique


def test_an_outbreak_with_no_duration_is_not_cut_short_by_a_fine_dt(monkeypatch, caplog):
    usual, fine = (
        ensemble("gillespie", seed=1, population=300, initial_infected=0.02, dt=dt).runs for dt in (0.01, 1e-6)
    )
    assert usual["eradication_time"].item() > 1
    assert_frame_equal(usual, fine)
    monkeypatch.setattr(gillespie, "OPEN_ENDED_STEPS", 10)
    ensemble("gillespie", seed=1)
    assert "stopped at time 0.1, before the outbreak ended" in caplog.text


def test_the_equations_change_and_end_on_time():
    scenario = load_scenario("gillespie", dt=1, duration=1.5, beta=4, population=10**9, initial_infected=5e-9)
    table = equations(replace(scenario, changes=({"time": 0.5, "beta": 0},)))
    assert list(table["time"]) == [0, 1, 1.5]
    assert list(table["infected"]) == pytest.approx([5, 5 * math.exp(-2), 5 * math.exp(-4)], rel=1e-3)


def test_a_fit_looks_between_the_rows(write):
    data = write(
        "decay.csv", "time,infected\n" + "".join(f"{t / 4},{round(500 * math.exp(-t / 4))}\n" for t in range(6))
    )
    values = {"beta": 0, "population": 1000, "initial_infected": 0.5, "dt": 5, "simulations": 2000}
    assert fit("gillespie", data, {"gamma": (0.1, 4)}, **values).estimates.loc["gamma", "median"] == pytest.approx(
        1, abs=0.15
    )


def test_a_fit_says_when_steps_are_too_long_for_the_data(write, caplog):
    data = write("daily.csv", "time,infected\n0,1\n1,1\n2,2\n3,2\n")
    fit("lattice", data, {"beta": (0.01, 0.5)}, side=3, period=5, simulations=2000)
    assert "nearest step, up to 2 away" in caplog.text


ENDS = {
    "h1n1": (1, 3),
    "mbi": (1, 3),
    "mbi2": (4, 9),
    "gillespie": (0.1, 0.3),
    "brucellosis": (1, 3),
    "lattice": (2, 5),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_a_run_that_is_lengthened_or_shortened_is_the_run_of_that_length(name, engine):
    kind, (short, long) = model_class(name), ENDS[name]

    def lasting(end, **more):
        return kind(engine=engine, rng=4, **SMALL[name] | {kind.parameters.lasts: end}, **more)

    lengthened = finished(lasting(short))
    setattr(lengthened, kind.parameters.lasts, long)
    while lengthened.running:
        lengthened.step()
    assert lengthened.clock == long
    assert_same(lengthened, finished(lasting(long)))
    assert_same(lengthened, finished(lasting(short, changes=lengthened.changes)))
    shortened = lasting(long, changes=[{"time": short, kind.parameters.lasts: short}])
    assert_same(finished(shortened), finished(lasting(short)))


def test_a_model_of_steps_says_when_it_cannot_keep_to_a_time(caplog):
    ensemble("mbi2", duration=10)
    assert not caplog.text
    ensemble("mbi2", duration=2.5)
    assert "Time 2.5 is inside a step of 1, so it is taken as 3" in caplog.text
    model_class("mbi2")(duration=5, changes=[{"time": 0.5, "beta": 0}, {"time": 9, "beta": 1}])
    assert "Time 0.5 is inside a step of 1, so it is taken as 1" in caplog.text
    assert "ends at time 5, before the change at 9" in caplog.text


@pytest.mark.parametrize("dt", [1, 0.4, 0.1])
def test_a_subcritical_outbreak_has_the_size_of_its_branching_process(dt):
    values = {"population": 100_000, "beta": 0.9, "gamma": 1, "mu": 0, "initial_infected": 20 / 100_000}
    runs = ensemble("mbi", runs=200, seed=1, dt=dt, until_eradicated=True, **values).runs
    assert_mean(runs["cases"], 20 / (1 - 0.9))


@pytest.mark.parametrize("dt", [1, 0.3, 0.05])
def test_a_case_lasts_and_infects_as_the_equations_say_though_many_die(dt):
    values = {"gamma": 0.5, "mu": 0.4, "dt": dt, "until_eradicated": True}
    one_case = ensemble("mbi", runs=4000, seed=1, population=1, beta=0, **values).runs
    assert_mean(one_case["eradication_time"], 1 / 0.9)
    assert_mean(one_case["recovered"], 0.5 / 0.9)
    outbreaks = ensemble("mbi", runs=300, seed=1, population=20_000, initial_infected=0.002, beta=0.45, **values).runs
    assert_mean(outbreaks["cases"], 40 / (1 - 0.45 / 0.9))


def test_a_step_longer_than_the_period_is_refused_with_one_that_will_do():
    with pytest.raises(InputError, match=r"\(gamma \+ mu\) × dt .* or dt to 0.333"):
        ensemble("mbi", gamma=3, mu=0, beta=0, dt=1)


@pytest.mark.parametrize(
    ("target", "values"),
    [
        ("mbi", {"clocks": "study", "beta": 0.3, "gamma": 1, "mu": 0, "dt": 1}),
        ("mbi2", {"beta": 0.6, "gamma": 0.5, "mu": 0.4}),
    ],
)
def test_where_steps_change_r0_both_figures_are_given(target, values):
    r0 = facts(target, **values)["r0_in_steps"]
    assert r0 == pytest.approx({"mbi": 0.3 / (1 - math.exp(-1)), "mbi2": 0.6 * 0.6 / 0.7}[target])
    if target == "mbi2":
        runs = ensemble(target, runs=400, seed=1, population=50_000, initial_infected=4e-4, duration=40, **values).runs
        assert_mean(runs["cases"], 20 / (1 - r0))


@pytest.mark.parametrize("name", ["mbi", "mbi2", "gillespie"])
def test_cases_already_ill_follow_a_new_recovery_rate(name):
    values = {"population": 1, "beta": 0, "gamma": 0, "mu": 0, "duration": 500, "until_eradicated": True}
    scenario = replace(load_scenario(name, **values), changes=({"time": 5, "gamma": 0.5},))
    assert_mean(ensemble(scenario, runs=2000, seed=1).runs["eradication_time"], 5 + 2)


@pytest.mark.parametrize("period", [1, 7, 50])
def test_a_lattice_case_lasts_its_period_whatever_the_step(period):
    series = ensemble("lattice", seed=1, series=True, beta=0, initial_cases=10_000, period=period).series
    assert series["infected"].sum() * period / 10_000 == pytest.approx(60, abs=4 * period / 2 / 100)
    with pytest.raises(InputError, match="longer than a case lasts"):
        ensemble("lattice", period=period, infectious_period=0.9 * period)


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_a_long_step_only_thins_a_herds_rows(engine):
    values = {"rng": 1, "population": 200, "years": 2.5, "vaccination": 0.05, "culling": 0.3}
    usual, yearly = (finished(BrucellosisModel(engine=engine, dt=dt, **values)) for dt in (0.1, 1))
    assert_frame_equal(yearly.series(), usual.series().iloc[[0, 10, 20, 25]].reset_index(drop=True))
    assert list(yearly.datacollector.model_vars["time"]) == [0, 1, 2, 2.5]
    assert (yearly.steps, yearly.dt) == (3, 1)


def test_a_cows_own_rule_sees_each_year_once():
    class Milked(Cow):
        years = 0

        def step(self):
            self.years += self.model.dt

    class Dairy(BrucellosisModel):
        agent_class = Milked

    assert finished(Dairy(population=2, years=3, dt=1)).cows[0].years == pytest.approx(3)


def test_sweeps_too_coarse_for_the_herd_are_pointed_out(caplog):
    ensemble("brucellosis", years=1)
    assert not caplog.text
    ensemble("brucellosis", years=1, lifespan=0.2)
    assert "Use dt=0.01 or less" in caplog.text


def test_cows_already_latent_follow_a_new_period():
    values = {"initial_l1": 1, "initial_i1": 0, "initial_l2": 0, "initial_i2": 0, "lifespan": 1e6, "years": 3}
    changes = [{"time": 1, "latent_period": 2}]
    model = finished(
        BrucellosisModel(engine="fast", rng=1, population=10_000, latent_period=1e6, changes=changes, **values)
    )
    assert stats.binomtest(model.latent_primiparous, 10_000, math.exp(-1)).pvalue > 1e-3
