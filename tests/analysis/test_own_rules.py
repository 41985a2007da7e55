"""A subclass's rule holds however the model is run, or the run is refused."""

import networkx as nx
import pytest
from pandas.testing import assert_frame_equal

import epimesa
from epimesa import (
    BrucellosisModel,
    GillespieIndividual,
    GillespieModel,
    H1N1Model,
    InputError,
    MBI2Individual,
    MBI2Model,
    Person,
)
from epimesa.files.catalogue import MODELS, model_class
from tests.models.test_parity import SMALL


class InStep(MBI2Model):
    def step(self):
        self.beta = 0
        super().step()


class InArguments(MBI2Model):
    def __init__(self, **kwargs):
        super().__init__(beta=0, **kwargs)


class AfterInit(MBI2Model):
    def __init__(self, duration=300, seed=None):
        super().__init__(duration=duration, rng=seed)
        self.beta = 0


class InRunModel(MBI2Model):
    def run_model(self):
        self.beta = 0
        super().run_model()


class InBody(MBI2Model):
    beta = 0


class InChanges(MBI2Model):
    def __init__(self, **kwargs):
        super().__init__(changes=[{"time": 0, "beta": 0}], **kwargs)


NO_SPREAD = [InStep, InArguments, AfterInit, InRunModel, InBody, InChanges]


@pytest.mark.parametrize("model", NO_SPREAD)
@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_with_no_transmission_only_the_ten_first_cases_fall_ill(model, engine):
    assert list(epimesa.ensemble(model, runs=3, engine=engine, duration=5).runs["cases"]) == [10] * 3
    assert list(epimesa.sweep(model, {"duration": [3, 4]}, runs=2, engine=engine).runs["cases"]) == [10] * 4


@pytest.mark.parametrize("model", NO_SPREAD)
def test_the_analyses_honour_it_too(model):
    assert list(epimesa.mean_curve_peak(model, runs=3, duration=5).cases) == [10] * 3


@pytest.mark.parametrize("name", MODELS)
def test_a_row_of_a_reactive_policy_is_the_run_alone(name):
    class Reactive(model_class(name)):
        def step(self):
            if self.steps == 3:
                self.beta = 0
            if self.steps == 9:
                self.running = False
            super().step()

    alone = Reactive(rng=5, **SMALL[name])
    alone.run_model()
    many = epimesa.ensemble(Reactive, runs=2, seed=5, series=True, **SMALL[name])
    assert_frame_equal(many.series.query("run == 0").drop(columns="run"), alone.series())
    assert many.runs.iloc[0][2:].to_dict() == pytest.approx(alone.outcomes(), nan_ok=True)


def test_a_fit_honours_it(write):
    """With β held at 0, γ alone explains a decay of a fifth a step."""
    data = write("decay.csv", "time,infected\n" + "".join(f"{t},{round(500 * 0.8**t)}\n" for t in range(6)))
    found = epimesa.fit(InStep, data, {"gamma": (0.01, 0.99)}, simulations=2000, mu=0, initial_infected=0.5, duration=5)
    assert found.estimates.loc["gamma", "median"] == pytest.approx(0.2, abs=0.03)


def test_what_a_subclass_sets_shapes_the_tables_and_the_equations():
    class SEIR(GillespieModel):
        def __init__(self, **kwargs):
            super().__init__(incubation=0.5, beta=8, **kwargs)

    assert "exposed" in epimesa.ensemble(SEIR, population=100, series=True).series
    assert epimesa.facts(SEIR)["r0"] == 2
    assert InBody(beta=2).beta == 2


@pytest.mark.parametrize("name", MODELS)
def test_a_parameter_made_a_property_is_followed(name):
    class Halved(model_class(name)):
        @property
        def beta(self):
            return super().beta / 2

    model = Halved(rng=2, **SMALL[name])
    twin = model_class(name)(rng=2, changes=[{"time": 0, "beta": model.beta}], **SMALL[name])
    for one in (model, twin):
        one.run_model()
    assert_frame_equal(model.series(), twin.series())
    with pytest.raises(InputError, match=r"\(beta\), which the fast engine would ignore"):
        Halved(engine="fast")


def test_the_fast_engine_refuses_whatever_only_agents_would_call(monkeypatch):
    class Loners(BrucellosisModel):
        def herd_mate(self, cow, nth):
            return None

    with pytest.raises(InputError, match=r"\(herd_mate\)"):
        epimesa.ensemble(Loners, engine="fast")
    assert epimesa.eradication_times(Loners, runs=2, population=20, lifespan=1)["censored"].item() == 0
    model = H1N1Model(engine="fast")
    model.step_agents = lambda: None
    with pytest.raises(InputError, match=r"\(step_agents\)"):
        model.run_model()
    monkeypatch.setattr(Person, "contagious", property(lambda person: False))
    with pytest.raises(InputError, match=r"\(contagious\)"):
        H1N1Model(engine="fast")
    monkeypatch.setattr(MBI2Individual.__base__, "leave_for", lambda agent, state: None)
    with pytest.raises(InputError, match=r"\(leave_for\)"):
        epimesa.ensemble("mbi2", engine="fast")


def test_a_step_put_on_one_model_is_called():
    model = MBI2Model(engine="fast", duration=7)
    step, calls = model.step, []
    model.step = lambda: calls.append(step())
    model.run_model()
    assert len(calls) == 7


def test_a_patch_that_workers_lack_is_refused(monkeypatch):
    monkeypatch.setattr(MBI2Individual, "make_contacts", lambda agent: None)
    with pytest.raises(InputError, match="lacks your change to make_contacts"):
        epimesa.ensemble("mbi2", engine="agents", runs=2, workers=2, duration=2)


def test_what_cannot_be_honoured_is_refused_or_told(caplog, tmp_path):
    class Seeded(MBI2Model):
        def __init__(self, **kwargs):
            super().__init__(rng=42)

    class Costed(MBI2Model):
        def outcomes(self):
            return super().outcomes() | {"cost": 1}

    with pytest.raises(InputError, match="sets its own seed"):
        epimesa.ensemble(Seeded, seed=1)
    with pytest.raises(InputError, match=r"InArguments cannot be built.*multiple values"):
        epimesa.sweep(InArguments, {"beta": [1, 2]})
    with pytest.raises(InputError, match="would ignore InRunModel's own run_model"):
        epimesa.Lab(InRunModel)
    epimesa.ensemble(Costed, duration=1)
    epimesa.load_scenario(InStep).save(tmp_path / "s.toml")
    assert "not Costed.outcomes" in caplog.text
    with pytest.raises(InputError, match="is for the Python class InStep"):
        epimesa.load_scenario(tmp_path / "s.toml")


def test_a_subclass_that_changes_no_rule_opens_in_the_lab_with_its_defaults():
    class Small:
        population = 77

    class Mine(Small, MBI2Model):
        note = "mine"

    lab = epimesa.Lab(Mine)
    assert lab._session.answer("resume", "en")["frame"]["world"]["size"] == 77
    lab.close()


def test_a_worker_keeps_the_network_that_was_read_for_it(write):
    network = write("links.csv", "from,to\n1,2\n2,3\n")
    progress = lambda done, total: network.unlink(missing_ok=True)  # noqa: E731
    runs = epimesa.sweep(InArguments, {"gamma": [0, 0.5]}, runs=20, workers=1, network=network, progress=progress).runs
    assert list(runs["cases"]) == [1] * 40
    assert epimesa.ensemble(InArguments, network=nx.path_graph(3)).runs["cases"].item() == 1


def test_a_rule_that_mixing_has_no_place_for_is_pointed_out(caplog):
    class Careful(GillespieIndividual):
        def on_contact(self):
            pass

    class CarefulModel(GillespieModel):
        agent_class = Careful

    CarefulModel(population=9, network="ring")
    assert not caplog.text
    CarefulModel(population=9)
    assert "only on a network" in caplog.text


def test_a_sweep_that_cannot_run_leaves_its_folder_as_it_was(tmp_path):
    class Idle(MBI2Individual):
        def step(self):
            pass

    class IdleModel(MBI2Model):
        agent_class = Idle

    epimesa.sweep(IdleModel, {"beta": [1]}, runs=1, out=tmp_path, engine="agents", duration=1)
    before = (tmp_path / "manifest.json").read_bytes()
    with pytest.raises(InputError, match="engine='agents'"):
        epimesa.sweep(IdleModel, {"beta": [1]}, runs=2, out=tmp_path, engine="fast", duration=1)
    assert (tmp_path / "manifest.json").read_bytes() == before
