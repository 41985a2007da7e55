"""Mesa's own tools. CI runs this file on every release of Mesa that we allow."""

import inspect
import warnings

import mesa
import pandas as pd
import pytest

from epimesa import H1N1Model, InputError, MBI2Model, load_scenario
from epimesa.files.catalogue import MODELS, model_class
from tests.models.test_parity import SMALL

TINY = {"population": 200, "duration": 12}
with_scenarios = pytest.mark.skipif(mesa.__version__ < "3.5", reason="Mesa's Scenario came in 3.5")


def batch(model, values, processes, runs=3):
    replicates = {"rng": list(range(runs))} if mesa.__version__ >= "3.4" else {"iterations": runs}
    with warnings.catch_warnings(action="error"):
        rows = mesa.batch_run(model, values, number_processes=processes, display_progress=False, **replicates)
    return pd.DataFrame(rows)


@pytest.mark.parametrize("name", MODELS)
def test_batch_run_reports_the_last_step_on_both_engines(name):
    model = model_class(name)(engine="fast", rng=4, **SMALL[name])
    model.run_model()
    values = SMALL[name] | {"engine": ["agents", "fast"]}
    seeded = {"rng": [4]} if mesa.__version__ >= "3.4" else {}
    rows = mesa.batch_run(type(model), values | ({} if seeded else {"rng": 4}), display_progress=False, **seeded)
    assert len(rows) == 2
    for row in rows:
        assert {key: row[key] for key in model.outcomes()} == pytest.approx(model.outcomes(), nan_ok=True)
        assert row["time"] == model.clock


@pytest.mark.parametrize("processes", [1, 2])
def test_batch_run_gives_distinct_replicates_and_no_warnings(processes):
    table = batch(MBI2Model, {"engine": ["agents", "fast"], "population": 400, "duration": 20}, processes)
    assert len(table) == 6
    for _, runs in table.groupby("engine"):
        assert not runs[["susceptible", "infected", "cases", "peak_infected"]].duplicated().any()


def rows_of(model, grid, **options):
    return mesa.batch_run(model, grid, display_progress=False, **options)


def alone(seed, model=MBI2Model, **values):
    model = model(rng=seed, **TINY | values)
    model.run_model()
    return model


class Passing(MBI2Model):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)


@pytest.mark.parametrize("model", [MBI2Model, Passing])
@pytest.mark.parametrize("name", ["seed", "rng"])
def test_seeds_in_the_grid_are_the_seeds(model, name):
    rows = rows_of(model, TINY | {name: [3, 4]})
    assert [(row["seed"], row["cases"]) for row in rows] == [(seed, alone(seed).cases) for seed in (3, 4)]
    assert {"seed", "rng", "engine"} <= inspect.signature(MBI2Model).parameters.keys()


def test_an_unseeded_row_is_replayed_by_its_seed():
    for row in rows_of(MBI2Model, TINY | {"engine": ["agents", "fast"]}):
        assert row["cases"] == alone(row["seed"]).cases


def collector():
    return mesa.DataCollector({"total": "cases"}, agent_reporters={"state": "state"})


class Replaces(MBI2Model):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.datacollector = collector()


class ReplacesFirst(MBI2Model):
    def __init__(self, **kwargs):
        self.datacollector = collector()
        super().__init__(**kwargs)


class CollectsTheStart(Replaces):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.datacollector.collect(self)


class CollectsAfter(Replaces):
    def step(self):
        super().step()
        self.datacollector.collect(self)


class CollectsBefore(CollectsTheStart):
    def step(self):
        self.datacollector.collect(self)
        super().step()


@pytest.mark.parametrize("model", [Replaces, ReplacesFirst, CollectsTheStart, CollectsAfter, CollectsBefore])
def test_a_subclasss_own_collector_reports_the_end_and_the_seed(model):
    table = pd.DataFrame(rows_of(model, TINY))
    twin = alone(table["seed"][0])
    assert set(table["total"]) == {twin.cases}
    assert list(table["state"]) == twin.agents.get("state")


def test_every_step_of_a_subclasss_own_collector_is_the_right_one():
    table = pd.DataFrame(rows_of(Replaces, TINY, data_collection_period=1))
    totals = table.groupby("Step")["total"].first().loc[1:]
    assert list(totals) == list(alone(table["seed"][0]).series()["cases"][1:])


def test_a_collector_is_left_as_it_is_outside_batch_run():
    assert list(alone(1, Replaces).datacollector.model_vars) == ["total"]


def test_batch_run_does_not_cut_a_run_short_in_silence(caplog):
    rows_of(MBI2Model, TINY, max_steps=12)
    assert not caplog.text
    rows_of(MBI2Model, TINY, max_steps=11)
    assert "Pass it a larger max_steps" in caplog.text
    rows_of(H1N1Model, {"population": 5, "engine": "fast"})
    assert "runs of h1n1 before their end" in caplog.text


def test_steps_taken_in_one_go_count_as_mesa_counts_them():
    one_go, stepped = alone(1, engine="fast"), alone(1)
    for model in (one_go, stepped):
        model.duration = 15
        model.step()
    assert one_go.steps == stepped.steps == getattr(one_go, "time", 13) == 13
    assert one_go.datacollector.model_vars["cases"] == stepped.datacollector.model_vars["cases"]
    assert getattr(one_go.datacollector, "_collection_steps", 0) == getattr(
        stepped.datacollector, "_collection_steps", 0
    )


@with_scenarios
def test_a_scenarios_parameters_are_the_models(caplog):
    from mesa.experimental.scenarios import Scenario

    class Mild(Scenario):
        beta: float = 0.7
        gamma = 0.5

    model = MBI2Model(scenario=Mild(rng=3, quarantine=0.2, engine="fast", **TINY), quarantine=0.1)
    model.run_model()
    assert model.engine == "fast"
    assert model.series().equals(alone(3, beta=0.7, gamma=0.5, quarantine=0.1).series())
    assert rows_of(MBI2Model, {"scenario": [Scenario(beta=0, **TINY)]})[0]["cases"] == 2
    with pytest.raises(InputError, match="Did you mean 'beta'"):
        MBI2Model(scenario=Scenario(betta=0))
    MBI2Model(scenario=Scenario(price=3))
    assert "price is not a parameter" in caplog.text


def test_an_agent_of_a_model_file_prints_in_a_few_lines():
    model = load_scenario("seir").build(engine="agents")
    assert len(repr(model.agents[0])) < 400
