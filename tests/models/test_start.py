"""The start is the one asked for."""

import math

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epimesa import BrucellosisModel, GillespieModel, InputError, MBIModel, ensemble, equations
from epimesa.files.catalogue import MODELS, model_class
from tests.models.test_parity import SMALL, assert_same


@pytest.mark.parametrize(("clocks", "left"), [("exact", 1), ("study", math.exp(-0.25))])
def test_nobody_dies_of_the_start_but_by_the_studys_rule(clocks, left):
    values = {"population": 100_000, "initial_immune": 0.8, "initial_infected": 0.2, "mu": 1e-6, "gamma": 1e-6}
    model = MBIModel(engine="fast", rng=1, beta=0, clocks=clocks, **values)
    model.step()
    assert model.infected == pytest.approx(20_000 * left**2, abs=2 + 600 * (1 - left))
    assert model.susceptible == pytest.approx(100_000 * (1 - left), abs=2 + 2000 * (1 - left))


CLEAN_HERD = {"initial_l1": 0, "initial_i1": 0, "initial_l2": 0, "initial_i2": 0}
SIR = {"population": 120, "initial_infected": 0, "mu": 0, "beta": 3, "gamma": 0.5, "duration": 40}
NO_CASES = {
    "h1n1": {"population": 40, "initial_infected": 0, "radius": 0.5, "days": 16},
    "mbi": SIR | {"dt": 0.25},
    "mbi2": SIR,
    "gillespie": SIR | {"dt": 0.25},
    "brucellosis": CLEAN_HERD | {"population": 60, "years": 6},
    "lattice": {"side": 9, "initial_cases": 0, "beta": 0.5, "infectious_period": 4},
}


def infect(model, indices):
    for agent in model.agents:
        if agent.index in indices:
            agent.state = "latent_primiparous" if model.name == "brucellosis" else "infected"


@pytest.mark.parametrize("name", MODELS)
def test_cases_made_by_hand_are_the_start(name):
    model = model_class(name)(rng=1, **NO_CASES[name])
    infect(model, {3, 4, 5, 6})
    while model.running:
        model.step()
    series, collected, ill = model.series(), model.datacollector.get_model_vars_dataframe(), model.report.prevalence
    assert (series[ill][0], collected[ill][0], collected["cases"][0]) == (4, 4, 4)
    assert model.cases > 4
    assert not model.outcomes().get("eradication_time", 1) <= 0
    if name != "brucellosis":  # whose cases are replaced
        assert (model.individuals()["state"][3:7] != "infected").all()
        assert model.cases == model.params.size - model.susceptible - getattr(model, "incubating", 0)


@pytest.mark.parametrize("name", MODELS)
def test_a_case_brought_in_later_is_counted_and_undoes_the_eradication(name):
    endless = {"until_eradicated": False} if name == "gillespie" else {}
    model = model_class(name)(rng=1, **NO_CASES[name] | endless | {"beta": 0})
    for _ in range(4):
        model.step()
    brought_at = model.clock
    infect(model, {7})
    assert model.running
    assert (model.outcomes()["cases"], model.outcomes()[model.report.prevalence]) == (1, 1)
    assert math.isnan(model.outcomes().get("eradication_time", math.nan))
    model.run_model()
    assert model.cases == 1
    assert not model.outcomes().get("eradication_time", math.nan) <= brought_at
    assert name == "brucellosis" or model.infected == 0


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("counts_itself", [False, True])
def test_an_agents_own_rule_may_infect_it(name, counts_itself):
    class Traveller(model_class(name).agent_class):
        def step(self):
            super().step()
            if self.model.tick == 1 and self.index in (1, 2):
                infect(self.model, {self.index})
                self.model.cases += counts_itself

    class Open(model_class(name)):
        agent_class = Traveller

    model = Open(rng=1, **NO_CASES[name] | {"beta": 0})
    infect(model, {0})
    model.run_model()
    assert model.cases == 3
    assert name == "brucellosis" or model.infected == 0


def test_monte_carlo_follows_immunity_and_quarantine_set_by_hand():
    model = GillespieModel(rng=1, **SIR | {"initial_infected": 0.1})
    for agent in model.agents:
        if agent.state:
            agent.quarantined = True
        elif agent.index % 2:
            agent.state = "recovered"
    immune = model.outcomes()["recovered"]
    model.run_model()
    assert (model.cases, model.recovered) == (12, immune + 12)
    assert immune > 40


def test_a_cow_bought_before_the_first_step_is_part_of_the_start():
    seller = BrucellosisModel(engine="fast", population=5, **CLEAN_HERD | {"initial_l1": 1})
    for engine in ("agents", "fast"):
        buyer = BrucellosisModel(engine=engine, population=9, **CLEAN_HERD)
        buyer.take_in(seller.send_away(seller.individuals().index[0]))
        assert (buyer.series()["seropositive"][0], buyer.cases) == (1, 1)
        assert math.isnan(buyer.time_to_target)


def test_what_cannot_be_set_by_hand_is_refused():
    with pytest.raises(InputError, match="Did you mean 'infected'"):
        next(iter(MBIModel().agents)).state = "infectd"
    with pytest.raises(InputError, match="incubation is 0"):
        next(iter(GillespieModel(population=5).agents)).state = "exposed"
    for engine in ("agents", "fast"):
        with pytest.raises(InputError, match="only a count"):
            MBIModel(engine=engine).infected = 5


def first_cases_of(model):
    table = model.individuals()
    ill = table[~table["state"].isin(["susceptible", "vaccinated", "immune", "recovered"])]
    return {str(name) for name in ill.get("id", ill.index)}


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=8)
@given(st.sets(st.integers(1, 39), min_size=1, max_size=6), st.sampled_from([" ", ",", ", ", None]), st.integers(0, 99))
def test_named_cases_replace_the_random_ones_on_both_engines(name, ids, separator, seed):
    named = list(ids) if separator is None else separator.join(map(str, ids))
    models = [
        model_class(name)(engine=engine, rng=seed, first_cases=named, **SMALL[name]) for engine in ("agents", "fast")
    ]
    for model in models:
        assert first_cases_of(model) == set(map(str, ids))
        assert model.cases == len(ids)
        model.run_model()
    assert_same(*models)


@pytest.mark.parametrize("name", ["mbi", "mbi2", "gillespie", "brucellosis"])
@pytest.mark.parametrize("named", ["farm 1, C", "c;FARM 1", '"farm 1" C', ["farm 1", "C"]])
def test_first_cases_are_nodes_of_the_users_network_whatever_the_seed(name, named):
    graph = nx.Graph([("farm 1", "farm 2"), ("farm 2", "1"), ("C", "farm"), ("Silva, J", "C")])
    for seed in range(4):
        assert first_cases_of(model_class(name)(engine="fast", rng=seed, network=graph, first_cases=named)) == {
            "farm 1",
            "C",
        }
    assert first_cases_of(model_class(name)(network=graph, first_cases="Silva, J")) == {"Silva, J"}


def test_an_outbreak_stays_in_the_part_of_the_network_where_it_is_started():
    graph = nx.disjoint_union(nx.complete_graph(3), nx.complete_graph(30))
    runs = ensemble("gillespie", runs=50, seed=1, network=graph, first_cases=1, beta=1000).runs
    assert runs["cases"].max() == 3


def test_named_cases_reach_whole_runs_the_equations_and_a_register(write):
    assert set(ensemble("mbi2", runs=9, beta=0, first_cases="4 5").runs["cases"]) == {2}
    assert equations("gillespie", times=[0], first_cases="4 5 6")["infected"].item() == pytest.approx(3)
    values = {"herd": write("herd.csv", "id,status\nA,positive\nB,negative\nC,negative\n"), "first_cases": "b"}
    assert first_cases_of(BrucellosisModel(**values)) == {"A", "B"}
    assert equations("brucellosis", times=[0], **values)["seropositive"].item() == pytest.approx(2)


@pytest.mark.parametrize("named", ["1000", "-1", "1.5", "1,000 x", "Ana", ",", 2.5, True])
def test_an_id_that_nobody_has_is_refused(named):
    with pytest.raises(InputError, match="first_cases"):
        MBIModel(first_cases=named)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_a_series_of_cases(name):
    result = ensemble(name, seed=1, series=True, first_cases="1 2", **SMALL[name])
    cases = result.series["cases"]
    assert cases.is_monotonic_increasing
    assert 2 == cases.iloc[0] < cases.iloc[-1] == result.runs["cases"].item()


@pytest.mark.parametrize("name", MODELS)
def test_a_subclasss_first_step_may_bring_the_first_cases(name):
    class Imported(model_class(name)):
        def step(self):
            if self.steps == 1:
                infect(self, {1, 2})
            super().step()

    assert ensemble(Imported, engine="agents", **NO_CASES[name] | {"beta": 0}).runs["cases"].item() == 2


def test_a_monte_carlo_case_brought_in_later_lasts_from_then():
    periods = []
    for seed in range(300):
        model = GillespieModel(rng=seed, population=1, initial_infected=0, gamma=1, dt=5, until_eradicated=False)
        model.step()
        infect(model, {0})
        model.run_model()
        periods.append(model.eradication_time - 5)
    assert stats.kstest(periods, "expon").pvalue > 1e-3
