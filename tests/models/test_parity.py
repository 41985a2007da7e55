"""The same seed gives the same tables on both engines, however the run is driven."""

import copy
import pickle

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from epimesa.files.catalogue import MODELS, model_class

shares = st.one_of(st.floats(0, 1), st.sampled_from([0.0, 0.05, 0.3, 1.0]))
seeds = st.integers(0, 2**63 - 1)


def weighted_digraph():
    graph = nx.gnp_random_graph(70, 0.06, seed=1, directed=True)
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 5 for edge in graph.edges}, "weight")
    return graph


NETWORKS = ["mixed", "mixed", "moore", "moore:radius=2", "ring:k=4", "random:k=3", "er:k=3", "ws:k=4,p=0.3", "ba:m=2"]
NETWORKS += [weighted_digraph(), nx.karate_club_graph()]
SIR = {
    "population": st.integers(36, 200),
    "network": st.sampled_from(NETWORKS),
    "beta": st.floats(0, 6),
    "gamma": st.floats(0, 1),
    "mu": st.sampled_from([0, 0.02, 0.3]),
    "vaccination": st.sampled_from([0, 0, 0.02, 1]),
    "quarantine": shares,
    "initial_infected": st.floats(0.01, 0.4),
    "initial_immune": st.floats(0, 0.4),
    "until_eradicated": st.booleans(),
}
STRATEGIES = {
    "h1n1": {
        "population": st.integers(1, 70),
        "width": st.floats(1, 9),
        "height": st.floats(1, 9),
        "days": st.sampled_from([2, 8, 19]),
        "radius": st.sampled_from([0, 0.1, 0.4, 6]),
        "initial_infected": st.floats(0.01, 0.6),
        "vaccination_start": st.floats(0, 3),
        **dict.fromkeys(
            ["beta", "mobility", "vaccination", "vaccination_pace", "efficacy", "quarantine", "lethality"], shares
        ),
    },
    "mbi": SIR
    | {"duration": st.just(5), "dt": st.sampled_from([0.1, 0.16]), "clocks": st.sampled_from(["exact", "study"])},
    "mbi2": SIR | {"duration": st.just(15)},
    "gillespie": SIR
    | {
        "duration": st.just(4),
        "dt": st.sampled_from([0.1, 1]),
        "incubation": st.sampled_from([0, 0, 0.5]),
        "immunity": st.sampled_from([1, 1, 0.4, 0]),
        "waning": st.sampled_from([0, 0, 0.7]),
    },
    "brucellosis": {
        "population": st.integers(36, 140),
        "network": st.sampled_from([*NETWORKS, "pasture", "pasture"]),
        "network_contacts": st.sampled_from(["auto", "thinned", "neighbours"]),
        "years": st.just(3),
        "dt": st.sampled_from([0.1, 0.07, 0.25]),
        "lifespan": st.floats(0.5, 8),
        "beta_variation": st.sampled_from([0, 1]),
        "vaccination_interval": st.sampled_from([0.1, 1]),
        "vaccination": st.sampled_from([0, 0.05, 1]),
        **dict.fromkeys(["beta", "quarantine", "culling", "calf_vaccination", "efficacy", "test_sensitivity"], shares),
        **dict.fromkeys(["latent_infectivity", "vertical_transmission", "abortion"], shares),
    },
    "lattice": {
        "side": st.integers(5, 14),
        "max_neighbours": st.sampled_from([4, 6, 8, 20]),
        "mean_neighbours": st.sampled_from([2.5, 4]),
        "degree_histogram": st.sampled_from([None, None, "0 1 2 2 1"]),
        "beta": shares,
        "infectious_period": st.floats(2.5, 9),
        "initial_immune": st.floats(0, 0.4),
        "quarantine": st.sampled_from([0, 0.2]),
        "swaps": st.sampled_from([0, 0.5, 7]),
        "period": st.sampled_from([1, 2.5]),
        "initial_cases": st.integers(1, 4),
    },
}
CHANGES = {
    "h1n1": {"days": st.integers(1, 9)},
    **{name: {"gamma": shares, "duration": st.floats(0.1, 6)} for name in ("mbi", "mbi2", "gillespie")},
    "brucellosis": {
        "years": st.floats(0.1, 4),
        "latent_period": st.floats(0.1, 3),
        "infectious_period": st.floats(0.1, 3),
    },
    "lattice": {"duration": st.floats(0.1, 20), "infectious_period": st.floats(2.5, 9)},
}
SMALL = {
    "h1n1": {"population": 60, "days": 8, "radius": 0.4},
    "mbi": {"population": 80, "duration": 4, "network": "moore"},
    "mbi2": {"population": 80, "duration": 12, "network": "ba:m=2"},
    "gillespie": {"population": 300, "initial_infected": 0.05, "dt": 0.05},
    "brucellosis": {"population": 60, "years": 2, "network": "pasture"},
    "lattice": {"side": 9, "beta": 0.3, "infectious_period": 6, "swaps": 1},
}


def assert_same(one, other):
    assert_frame_equal(one.series(), other.series(), check_exact=True)
    assert_frame_equal(one.individuals(), other.individuals(), check_exact=True)
    tables = [model.datacollector.get_model_vars_dataframe() for model in (one, other)]
    assert_frame_equal(*tables, check_exact=True)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=60)
@given(data=st.data(), seed=seeds)
def test_engines_agree_and_keep_everyone(name, data, seed):
    values = data.draw(st.fixed_dictionaries(STRATEGIES[name]))
    change = st.fixed_dictionaries(
        {"time": st.floats(0, 3), "quarantine": shares, "beta": shares}, optional=CHANGES[name]
    )
    changes = data.draw(st.lists(change, max_size=2))
    agents, fast = (
        model_class(name)(engine=engine, rng=seed, changes=changes, **values) for engine in ("agents", "fast")
    )
    agents.run_model()
    fast.run_model()
    assert_same(agents, fast)
    series = fast.series()
    states = [state.name for state in fast.report.states if state.name in series]
    assert (series[states].sum(axis=1) == fast.params.size).all()
    assert (series >= 0).all(axis=None)


@pytest.mark.parametrize("name", ["mbi", "mbi2", "gillespie"])
@pytest.mark.parametrize("network", ["mixed", "er:k=10"])
def test_engines_agree_on_a_plain_outbreak_of_thousands(name, network):
    """Large enough for the fast engines' blocks and buffers to fill more than once."""
    values = {"population": 3000, "mu": 0, "beta": 2, "gamma": 0.5, "duration": 8, "initial_infected": 0.01}
    models = [model_class(name)(engine=engine, rng=5, network=network, **values) for engine in ("agents", "fast")]
    for model in models:
        model.run_model()
    assert models[0].cases > 1500
    assert_same(*models)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_a_copy_or_a_replay_goes_on_identically(name, engine):
    model = model_class(name)(engine=engine, rng=3, **SMALL[name])
    for _ in range(5):
        model.step()
    model.quarantine = 0.4
    model.step()
    twins = [pickle.loads(pickle.dumps(model)), copy.deepcopy(model)]
    twins.append(model_class(name)(engine="fast", rng=3, changes=model.changes, **SMALL[name]))
    while model.running:
        model.step()
    for twin in twins:
        twin.run_model()
        assert_same(model, twin)


@pytest.mark.parametrize("name", MODELS)
def test_other_seeds_give_other_runs(name):
    one, other = (model_class(name)(engine="fast", rng=seed, **SMALL[name]) for seed in (1, 2))
    one.run_model()
    other.run_model()
    assert not one.series().equals(other.series())


def test_threads_do_not_change_a_large_h1n1_run():
    from epimesa import ensemble

    values = {"population": 150_001, "days": 3, "vaccination": 0.001, "vaccination_pace": 0.01, "quarantine": 0.3}
    one, three = (ensemble("h1n1", seed=1, series=True, workers=workers, **values).series for workers in (1, 3))
    assert one["incubating"].iloc[-1] > 0
    assert_frame_equal(one, three)
