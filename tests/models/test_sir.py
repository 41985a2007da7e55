import math

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats

from epimesa import MBI2Model, ensemble, equations, facts, residuals


def test_equations_reach_the_closed_form_equilibrium():
    end = equations("mbi", duration=3000, dt=0.25).iloc[-1]
    assert [end["susceptible"], end["infected"]] == pytest.approx([100, 1000 / 60 * 9 / 3.5], rel=1e-5)
    assert facts("mbi") == pytest.approx(
        {"r0": 10, "critical_vaccination": 0.15, "equilibrium_susceptible": 100, "equilibrium_infected": 42.857143}
    )


@pytest.mark.parametrize(("vaccination", "lasts"), [(0.14, True), (0.16, False)])
def test_the_disease_dies_out_above_the_critical_rate(vaccination, lasts):
    assert (equations("mbi2", vaccination=vaccination, duration=5000)["infected"].iloc[-1] > 0.5) == lasts


@pytest.mark.parametrize(
    "values", [{"immunity": 0}, {"waning": 0.3}, {"incubation": 0.2, "mu": 0.1, "quarantine": 0.2}]
)
def test_stated_equilibria_are_where_the_variants_settle(values):
    found, end = facts("gillespie", **values), equations("gillespie", times=[2000], **values).iloc[-1]
    stated = [found["equilibrium_susceptible"], found["equilibrium_infected"]]
    assert stated == pytest.approx([end["susceptible"], end["infected"]], rel=1e-4)


def test_mbi2_residuals_are_those_of_an_in_place_sweep():
    """Beside 600 runs of a separate implementation. A synchronous update has deviations of 51 and 40."""
    found = residuals("mbi2", runs=2000)
    ours = found.overall.loc[["susceptible", "infected"]]
    for moment, expected in {"mean": [2.65, -7.66], "deviation": [19.11, 14.31]}.items():
        assert (abs(ours[moment] - expected) < 3 * ours[f"{moment}_error"] * math.sqrt(1 + found.runs / 600)).all()
    assert 0.002 < found.died_out / 2000 < 0.03


def test_mbi_strays_from_the_equations_as_the_exact_process_does():
    values = {"population": 1000, "beta": 3.5, "gamma": 1 / 3, "mu": 1 / 60, "initial_infected": 0.01, "dt": 0.1}
    mbi, exact = (residuals(name, runs=100, duration=300, **values).overall for name in ("mbi", "gillespie"))
    for moment in ("mean", "deviation"):
        error = np.hypot(mbi[f"{moment}_error"], exact[f"{moment}_error"])
        assert (abs(mbi[moment] - exact[moment]) < 4 * error).all()


def test_mbi_as_printed_follows_the_equations_without_bias():
    found = residuals("mbi", runs=100, clocks="study").overall
    assert found.loc[["susceptible", "infected"], "mean"].abs().max() < 2.5
    assert found.loc["susceptible", "deviation"] == pytest.approx(18.6, abs=2)


def test_monte_carlo_matches_the_closed_forms():
    runs = ensemble("gillespie", runs=3000, seed=1, initial_infected=0.0002).runs
    major = runs[runs["cases"] > 500]
    assert stats.binomtest(len(runs) - len(major), len(runs), 2.5**-2).pvalue > 1e-3
    size = optimize.brentq(lambda z: 1 - z - 0.9998 * math.exp(-2.5 * z), 0.1, 1)
    assert major["cases"].mean() == pytest.approx(10_000 * size, abs=4 * major["cases"].sem())
    # Noise lifts a run's highest point above the equations', so the peak needs a large population.
    peaks = ensemble("gillespie", runs=10, seed=1, population=1_000_000, initial_infected=5e-5).runs["peak_infected"]
    assert peaks.mean() == pytest.approx(1e6 * (1 - (1 + math.log(2.5)) / 2.5), abs=4 * peaks.sem())


@pytest.mark.parametrize("network", ["mixed", "regular"])
def test_monte_carlo_has_the_distribution_of_eon(network):
    import EoN

    size, beta, random = 60, 2.5, np.random.default_rng(1)
    graph = nx.complete_graph(size) if network == "mixed" else nx.random_regular_graph(4, size, seed=1)
    per_link = beta / (size if network == "mixed" else 4)
    theirs = [EoN.fast_SIR(graph, per_link, 1, random.permutation(size)[:3].tolist(), rng=random) for _ in range(1200)]
    values = {"population": size, "network": "mixed" if network == "mixed" else graph, "initial_infected": 3 / size}
    ours = ensemble("gillespie", runs=4000, seed=1, beta=beta, gamma=1, **values).runs
    assert stats.ks_2samp(ours["cases"], [run[3][-1] for run in theirs]).pvalue > 1e-3
    assert stats.ks_2samp(ours["peak_infected"], [run[2].max() for run in theirs]).pvalue > 1e-3
    assert stats.ks_2samp(ours["eradication_time"], [run[0][-1] for run in theirs]).pvalue > 1e-3


def test_the_reporting_interval_does_not_change_a_monte_carlo_run():
    fine, coarse = (ensemble("gillespie", runs=5, seed=1, dt=dt).runs for dt in (0.001, 0.7))
    assert fine.equals(coarse)


def test_outbreaks_on_a_grid_are_round():
    reached = np.zeros((51, 51))
    for seed in range(300):
        values = {"population": 51**2, "network": "moore", "initial_infected": 1e-4, "initial_placement": "centre"}
        model = MBI2Model(engine="fast", rng=seed, mu=0, duration=7, **values)
        model.run_model()
        touched = (model.individuals()["state"] != "susceptible").to_numpy()
        reached.flat[model.params.structure.assign_nodes(seed).nodes[touched]] += 1
    quadrants = [reached[:25, :25], reached[:25, 26:], reached[26:, :25], reached[26:, 26:]]
    assert [quadrant.sum() for quadrant in quadrants] == pytest.approx([np.sum(quadrants) / 4] * 4, rel=0.1)
    assert reached[25, 30] > 100


def test_hubs_beat_acquaintances_who_beat_chance():
    hubs, acquaintances, anyone = (
        ensemble("mbi2-hubs", seed=1, vaccination_strategy=strategy).summary.loc["cases"]
        for strategy in ("hubs", "acquaintance", "random")
    )
    assert hubs["mean_high"] < acquaintances["mean_low"] < acquaintances["mean_high"] < anyone["mean_low"]


def test_ten_million_individuals_take_a_few_bytes_each():
    import tracemalloc

    MBI2Model(engine="fast").step()
    tracemalloc.start()
    model = MBI2Model(engine="fast", rng=1, population=10_000_000, duration=1)
    model.run_model()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.cases > 400_000
    assert peak < 100e6
