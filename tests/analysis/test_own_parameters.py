"""A subclass's own parameters, in Python and on the command line."""

import copy
import pickle
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import epimesa
from epimesa import InputError, MBI2Model, load_model, load_scenario, parameter

OWN = """
from epimesa import H1N1Model, MBI2Model, Person, parameter

THROUGH_A_MASK = 0

class MaskedPerson(Person):
    def __init__(self, model, index):
        super().__init__(model, index)
        self.masked = self.random.random() < model.masks

    def chance_of_catching(self, source):
        return super().chance_of_catching(source) * THROUGH_A_MASK ** self.masked

class Small:
    population, initial_infected, radius, days = 60, 0.2, 0.3, 4

class MaskModel(Small, H1N1Model):
    agent_class = MaskedPerson
    masks = parameter("50%", help="Share who wear one.")

class OldMaskModel(Small, H1N1Model):
    agent_class = MaskedPerson

    def __init__(self, masks=0.5, **kwargs):
        self.masks = masks
        super().__init__(**kwargs)

class Decay(MBI2Model):
    lost = parameter("10%")
    beta, mu, initial_infected, duration = 0, 0, 0.5, 5

    def step(self):
        self.gamma = self.lost
        super().step()
"""


@pytest.fixture
def own(write, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield write("own.py", OWN)
    for name in ("own", "pack", "pack.own"):
        sys.modules.pop(name, None)


class Lockdown(MBI2Model):
    limit = parameter(100, whole=True, high=1000, live=True)
    style = parameter("hard", choices=["hard", "none"])
    duration = 20

    def step(self):
        if self.style == "hard" and self.infected > self.limit:
            self.beta = 0
        super().step()


class Waning(load_model("seir")):
    Shield = parameter(1.0, live=True)

    def step(self):
        self.isolation = self.Shield
        super().step()


@pytest.mark.parametrize("name", ["MaskModel", "OldMaskModel"])
def test_a_class_in_a_file_is_run_and_swept(cli, own, name):
    """With a perfect mask on everyone, only the twelve first cases fall ill."""
    assert "agents engine" in cli("run", f"own.py:{name}", "--set", "masks=1", "--out", "one.csv").out
    assert pd.read_csv("one.csv")["cases"].item() == 12
    sweeping = ("sweep", f"own.py:{name}", "--vary", "masks=0,100%", "--runs", 2, "--workers", 1, "--out", "s")
    assert cli(*sweeping).code == 0
    cases = pd.read_csv("s/runs.csv").groupby("masks")["cases"]
    assert cases.min()[0] > cases.max()[1] == 12
    assert "masks = 0.5" in cli("describe", f"own.py:{name}").out


def test_worker_processes_find_the_file_and_an_edited_rule_does_not_join_its_sweep(own, tmp_path):
    (tmp_path / "elsewhere").mkdir()

    def sweep(runs):
        words = f"-B -m epimesa sweep ../own.py:MaskModel --vary masks=1 --runs {runs} --workers 2 --out s"
        return subprocess.run(
            [sys.executable, *words.split()], cwd=tmp_path / "elsewhere", capture_output=True, text=True
        )

    assert sweep(2).returncode == 0
    assert list(pd.read_csv(tmp_path / "elsewhere/s/runs.csv")["cases"]) == [12, 12]
    own.write_text(OWN.replace("THROUGH_A_MASK = 0", "THROUGH_A_MASK = 0.3"))
    assert "differs in: the Python of MaskModel" in sweep(3).stderr
    own.write_text(OWN.replace('lost = parameter("10%")', 'lost = parameter("20%")') + "# Another class changed.\n")
    assert "Resuming: 2 of 3" in sweep(3).stderr


def test_a_class_in_a_package_is_fitted_and_its_scenario_needs_it(cli, own, write):
    """A fifth of the infected recover in each step."""
    write("pack/own.py", OWN)
    write("decay.csv", "time,infected\n" + "".join(f"{t},{round(500 * 0.8**t)}\n" for t in range(6)))
    fitted = cli("fit", "pack.own:Decay", "decay.csv", "--free", "lost=1%:99%", "--simulations", 2000)
    assert "epimesa app pack.own:Decay --scenario" in fitted.err
    assert pd.read_csv("fit/estimates.csv")["median"][0] == pytest.approx(0.2, abs=0.03)
    alone = cli("run", "fit/fitted.toml")
    assert (alone.code, "is for the Python class Decay" in alone.err) == (2, True)
    assert (
        cli("run", "own.py:Decay", "--scenario", "fit/fitted.toml", "--draws", "--runs", 9, "--out", "r.csv").code == 0
    )
    assert pd.read_csv("r.csv")["infected"].mean() == pytest.approx(500 * 0.8**5, rel=0.2)


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        (OWN, "own.py:Maskmodel", "own.py: Unknown class 'Maskmodel'. Did you mean 'MaskModel'?"),
        (OWN, "own.py", "Name the class too, as in own.py:Decay"),
        (OWN, "own.py:Small", "Small is not a model of epimesa's"),
        (OWN, "absent.py:Model", "There is no file absent.py"),
        (OWN, "absent.module:Model", "There is no module absent.module"),
        ("x = 1\n", "own.py:Model", "defines no subclass"),
        ("\nimport absent\n", "own.py:Model", "own.py, line 2 fails as it is imported: ModuleNotFoundError"),
        ("\n\nclass (\n", "own.py:Model", "own.py, line 3 fails as it is imported: SyntaxError"),
        (OWN.replace("lost =", "cases ="), "own.py:Decay", "epimesa uses the name 'cases' itself"),
        (OWN.replace("lost =", "gamma ="), "own.py:Decay", "gamma is a parameter already"),
        (OWN.replace('"10%"', "5, high=2"), "own.py:Decay", "lost must be a number from 0 to 2, not 5"),
    ],
)
def test_a_target_that_cannot_load_gets_one_message(cli, own, source, target, message):
    own.write_text(source)
    code, _, said = cli("run", target)
    assert (code, said.count("\n")) == (2, 1)
    assert message in said


def test_a_file_named_like_a_module_in_use_is_refused(cli, own, write):
    write("random.py", OWN)
    assert "Rename it" in cli("run", "random.py:Decay").err


def test_no_file_and_no_string_in_python_loads_a_class(cli, own, write, tmp_path):
    own.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\n{OWN}")
    for text in ('model = "own.py:MaskModel"', 'model = "own:MaskModel"', 'model = "h1n1"\nclass = "own.py:MaskModel"'):
        assert "never loads Python" in cli("run", write("s.toml", text)).err
    with pytest.raises(InputError, match="Only the command line"):
        epimesa.ensemble("own.py:MaskModel")
    assert not (tmp_path / "ran").exists()


def test_a_declared_parameter_is_checked_inherited_and_pickled():
    class Strict(Lockdown):
        limit = 5

    assert (Lockdown().limit, Strict().limit, Strict(limit="7").limit, Strict(style="None").style) == (
        100,
        5,
        7,
        "none",
    )
    with pytest.raises(InputError, match="limit must be a whole number from 0 to 1,000"):
        Strict(limit=0.5)
    with pytest.raises(InputError, match="style cannot change"):
        Lockdown().style = "none"
    with pytest.raises(InputError, match="Unknown parameter 'limit'"):
        MBI2Model(limit=1)
    for model in (Lockdown(rng=1, limit=30, engine="fast"), Waning(rng=1, shield=0.1, population=300)):
        model.step()
        twins = [pickle.loads(pickle.dumps(model)), copy.deepcopy(model)]
        for one in (model, *twins):
            one.run_model()
        assert all(twin.series().equals(model.series()) for twin in twins)


@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_a_dated_change_of_an_own_parameter_is_seen_by_that_very_step(engine):
    mine = Lockdown(rng=3, engine=engine, limit=1000, changes=[{"time": 2, "limit": 0}])
    plain = MBI2Model(rng=3, duration=20, changes=[{"time": 2, "beta": 0}])
    for model in (mine, plain):
        model.run_model()
    assert_frame_equal(mine.series(), plain.series())


@given(st.integers(0, 1000), st.sampled_from(["hard", "none"]))
def test_a_subclasss_scenario_opens_beside_it_as_it_was_saved(tmp_path_factory, limit, style):
    path = tmp_path_factory.mktemp("saved") / "s.toml"
    load_scenario(Lockdown, limit=limit, style=style, beta=2).save(path)
    model = load_scenario(Lockdown, scenario=path).build(engine="fast")
    assert (type(model), model.limit, model.style, model.beta) == (Lockdown, limit, style, 2)


def test_a_shipped_scenario_goes_only_with_its_own_model():
    assert load_scenario(Lockdown, scenario="mbi2-hubs").params.vaccination_strategy == "hubs"
    with pytest.raises(InputError, match="is of h1n1, but Lockdown is built on mbi2"):
        load_scenario(Lockdown, scenario="h1n1-1")


def test_plain_keywords_keep_their_kinds_whatever_they_are_called():
    seen = []

    class Old(MBI2Model):
        def __init__(self, size=50, share=0, note="a", loud=False, extra=None, infected=1, **kwargs):
            seen.append((size, share, note, loud, extra))
            super().__init__(population=size, duration=1, **kwargs)

    runs = epimesa.ensemble(Old, size="70", share="0,9", note="b", loud="yes", extra=2).runs
    assert repr(seen[-1]) == "(70, 0.9, 'b', True, 2)"
    assert runs[["susceptible", "infected", "recovered"]].sum(axis=1).item() == 70
    with pytest.raises(InputError, match="have a column infected"):
        epimesa.sweep(Old, {"infected": [1, 2]})
