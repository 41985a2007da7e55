"""A model file may use any name that format 1 does not reserve, even one that a member of ours has."""

import copy
import hashlib
import pickle

import pytest
from pandas.testing import assert_frame_equal

from epimesa import MBI2Model, ensemble, equations, facts, load_model, load_scenario, log_likelihood, parameter
from epimesa.core.definition import definition_of
from epimesa.modelfile.language.names import RESERVED, RESERVED_FOR_PARAMETERS

TEXT = """
states = ["{well}", "{ill}", "{immune}"]
infected = ["{ill}"]

[parameters]
population = 200
duration = 12
{beta} = 0.9
{gamma} = 0.25
{waning} = 0.05

[[start]]
to = "{ill}"
count = 5

[[transitions]]
from = "{well}"
to = "{ill}"
caught_from = {{ {ill} = "{beta}" }}

[[transitions]]
from = "{ill}"
to = "{immune}"
rate = "{gamma}"

[[transitions]]
from = "{immune}"
to = "{well}"
rate = "{waning}"
"""
PLAIN = {name: name for name in ("well", "ill", "immune", "beta", "gamma", "waning")}
LIKE_OURS = [
    dict(zip(PLAIN, ("text", "files", "costs", "warnings", "values", "definition"), strict=True)),
    dict(zip(PLAIN, ("values", "warnings", "definition", "plan", "change_counts", "has"), strict=True)),
    dict(zip(PLAIN, ("spec", "layout", "particles", "structure", "herd", "geography"), strict=True)),
]
each_naming = pytest.mark.parametrize("names", LIKE_OURS, ids=lambda names: names["beta"])


@pytest.fixture
def model_with(write):
    return lambda names: load_model(write(f"{names['beta']}.toml", TEXT.format(**names)))


def in_plain_names(table, names):
    return table.rename(columns={own: plain for plain, own in names.items()})


def digest(words):
    return hashlib.sha256(" ".join(sorted(words)).encode()).hexdigest()[:16]


def test_format_1_reserves_the_words_that_it_always_did():
    """One more would refuse a stored file. Do not change these figures: choose a name that takes nothing away."""
    assert (len(RESERVED), digest(RESERVED)) == (104, "5af6d1340485c7e2")
    assert (len(RESERVED_FOR_PARAMETERS), digest(RESERVED_FOR_PARAMETERS)) == (171, "29072cf81126c286")


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_a_model_has_no_plain_name_that_a_file_could_take(engine, model_with):
    """A file's names become attributes of its model, and would hide such a member."""
    model = model_with(PLAIN)(engine=engine)
    model.run_model()
    assert {name for name in dir(model) if not name.startswith("_")} - RESERVED == set(PLAIN)


@each_naming
@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_names_like_ours_give_the_same_run(names, engine, model_with):
    tables = []
    for own in (PLAIN, names):
        model = model_with(own)(engine=engine, rng=1, changes=[{"time": 6, own["gamma"]: 0.5}], **{own["beta"]: 1.5})
        model.step()
        assert getattr(model, own["beta"]) == model.params.values[own["beta"]] == 1.5
        setattr(model, own["waning"], 0.2)
        model.run_model()
        assert getattr(model, own["gamma"]) == 0.5
        assert getattr(model, own["ill"]) == model.series()[own["ill"]].iloc[-1]
        tables.append(in_plain_names(model.series(), own))
    assert tables[0]["cases"].iloc[-1] > 50
    assert_frame_equal(*tables)


@each_naming
def test_names_like_ours_give_the_same_analyses(names, model_with, write):
    plain = load_scenario(model_with(PLAIN), beta=1.5)
    named = load_scenario(model_with(names), **{names["beta"]: 1.5})
    assert_frame_equal(in_plain_names(equations(named), names), equations(plain))
    assert facts(named) == facts(plain)
    data = write("seen.csv", "time,new cases\n1,9\n2,25\n3,50\n")
    assert log_likelihood(named, data, seed=1) == log_likelihood(plain, data, seed=1) > -100


def test_every_unreserved_member_of_the_settings_may_name_a_parameter(model_with):
    model = model_with(PLAIN)
    members = {*dir(model.parameters.read({})), *dir(definition_of(model))} - set(PLAIN)
    free = {name for name in members if not name.startswith("_")} - RESERVED_FOR_PARAMETERS
    assert {"values", "warnings", "spec"} & free == {"values", "warnings"}
    for name in free:
        params = model_with(PLAIN | {"beta": name}).parameters.read({name: 2})
        changed = params.changed({name: 3})
        assert (params.values[name], changed.values[name]) == (2, 3)
        assert changed.rules_differ(params)
        assert params.warnings() == []
        assert pickle.loads(pickle.dumps(changed)) == copy.deepcopy(changed) == changed != params


def test_a_parameter_is_also_an_attribute_of_the_settings_that_cannot_be_assigned(model_with):
    for params in (model_with(PLAIN).parameters.read({"beta": 2}), MBI2Model.parameters.read({"beta": 2})):
        assert params.beta == 2
        with pytest.raises(AttributeError):
            params.beta = 3


class NamedLikeOurs(MBI2Model):
    values = parameter(1, live=True)
    warnings = parameter(2)
    structure = parameter(3)


def test_a_subclass_may_name_its_parameters_like_members_of_the_settings():
    model = NamedLikeOurs(population=50, duration=3, rng=1, warnings=5, changes=[{"time": 1, "values": 4}])
    model.run_model()
    assert (model.values, model.warnings, model.structure) == (4, 5, 3)
    assert pickle.loads(pickle.dumps(model.params)) == model.params
    assert len(ensemble(NamedLikeOurs, runs=2, workers=1, population=50, duration=3, structure=7).runs) == 2
