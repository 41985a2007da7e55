"""Files that run as the manual says, but not as their author meant: the right value, or a warning with a cure."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epimesa
from epimesa.core.definition import definition_of
from epimesa.core.run import warnings_of_settings
from epimesa.files.catalogue import EXAMPLES
from epimesa.files.scenario import Scenario
from tests.inference.test_counts import levels
from tests.modelfile.random_models import model_of
from tests.region.random_regions import saved

SIZE = 100_000


def falling_ill(rate="k", actions=(), **parameters):
    parameters = {"population": SIZE, "duration": 50, "k": 0.01} | parameters
    transitions = [{"from": "well", "to": "ill", "rate": rate}]
    return {"states": ["well", "ill"], "parameters": parameters, "transitions": transitions, "actions": list(actions)}


def warnings_of(content, changes=(), **parameters):
    scenario = epimesa.load_scenario(Scenario(model_of(content), changes=tuple(changes)), **parameters)
    return " ".join(warnings_of_settings(scenario.params, scenario.dated))


def halving(start, end=None, value="k * 0.5"):
    return {"at": start, "set": {"k": value}} | ({"until": f"time >= {end}"} if end else {})


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_give_no_warning(name):
    assert not warnings_of_settings(epimesa.load_scenario(name).params, [])


# What actions set.


@pytest.mark.parametrize(
    ("actions", "changes", "in_each_ten"),
    [
        ([halving(10, 30), halving(20, 40)], [], [1, 0.5, 0.25, 0.5, 1]),
        ([halving(10, 40), halving(20, 30)], [], [1, 0.5, 0.25, 0.5, 1]),
        ([halving(10, 30), halving(20)], [], [1, 0.5, 0.25, 0.5, 0.5]),
        ([halving(10, 30, 0), halving(20, value="k + 0.01")], [], [1, 0, 1, 2, 2]),
        ([halving(0, 30), halving([10, 20])], [], [0.5, 0.25, 0.125, 0.25, 0.25]),
        ([halving(0, 40), halving(10), halving(30)], [{"time": 20, "k": 0.02}], [0.5, 0.25, 2, 1, 1]),
    ],
)
def test_a_lifted_action_leaves_nothing_in_the_values_that_were_set_from_it(actions, changes, in_each_ten):
    scenario = Scenario(model_of(falling_ill(actions=actions, dt=10)), changes=tuple(changes))
    times, well = [10, 20, 30, 40, 50], SIZE * np.exp(-0.1 * np.cumsum(in_each_ten))
    assert epimesa.equations(scenario, times=times)["well"].tolist() == pytest.approx(well, rel=1e-5)
    assert levels(scenario, ["well"], times, 100)["well"].mean(axis=0) == pytest.approx(well, rel=5e-3)
    model = scenario.build(engine="fast", rng=1)
    model.run_model()
    assert model.series()["well"][1:].tolist() == pytest.approx(well, abs=4 * math.sqrt(SIZE / 4))


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(1, 9), st.sampled_from([0, 0.5, 3])), min_size=1, max_size=4))
@settings(max_examples=30)
def test_factors_that_overlap_multiply_while_each_is_in_force(periods):
    actions = [halving(start, start + length, f"k * {factor}") for start, length, factor in periods]
    daily = [math.prod(factor for start, length, factor in periods if 0 <= day - start < length) for day in range(20)]
    well = epimesa.equations(model_of(falling_ill(actions=actions, duration=20)))["well"]
    assert well[1:].tolist() == pytest.approx(SIZE * np.exp(-0.01 * np.cumsum(daily)), rel=1e-4)


def test_only_files_that_set_from_a_lifted_value_have_a_new_revision():
    corrected, same = (model_of(falling_ill(actions=[halving(1, 3), halving(2, value=v)])) for v in ("k / 2", 0))
    assert (corrected.parameters.revision, same.parameters.revision) == (2, 1)
    assert corrected().params.correction(1, []) and not same().params.correction(1, [])


@pytest.mark.parametrize("timing", [{"every": 1, "start": 10, "end": 30}, {"when": "time >= 10 and time < 30"}])
def test_a_set_that_outlasts_its_period_gets_a_warning_whose_advice_ends_it(timing):
    content = falling_ill(actions=[timing | {"set": {"k": 0}}])
    assert "stay for the rest of the run" in " ".join(definition_of(model_of(content)).about()["en"]["rules"])
    warning = warnings_of(content)
    assert "The change to k is not undone" in warning
    until = re.search(r'until = "(.*?)"', warning)[1]
    start = {"at": float(found[1])} if (found := re.search(r"at = (\d+)", warning)) else timing
    cured = falling_ill(actions=[start | {"set": {"k": 0}, "until": until}])
    assert not warnings_of(cured)
    assert epimesa.equations(model_of(cured))["well"].iloc[-1] == pytest.approx(SIZE * math.exp(-0.3))


def test_a_value_that_another_action_sets_back_gives_no_warning():
    assert not warnings_of(falling_ill(actions=[{"every": 1, "end": 30, "set": {"k": 0}}, halving(31, value=0.01)]))


# The population's size.


def region(records="", **more):
    content = {"states": ["young", "old"], "places": {}, "transitions": [{"from": "young", "to": "old", "rate": 0.1}]}
    files = {"places": saved("id,size\nA,100\nB,50\n"), "movements": saved(records) if records else "none"}
    return warnings_of(content | more, **files)


BIRTHS = {"births": [{"rate": 0.01}]}
CULL = {"every": 1, "to": "exit", "count": "0.01 * population"}
BY_SIZE = {"transitions": [{"from": "young", "to": "old", "rate": "1 / population"}]}


@pytest.mark.parametrize(
    "more",
    [
        {"births": [{"rate": "0.1 * (1 - population / 5000)"}]},
        {"births": [{"rate": "room"}], "parameters": {"room": "1 - population / 5000"}},
        {"actions": [CULL]},
        BY_SIZE | {"records": "time,from,to,n\n1,,A,5\n99,A,B,1\n"},
    ],
)
def test_the_starting_size_in_a_population_that_changes_gets_a_warning(more):
    assert "population is the starting size, 150," in region(**more)


@pytest.mark.parametrize(
    "more",
    [
        BY_SIZE,
        BIRTHS | {"actions": [{"when": "population > 200", "to": "old"}]},
        BIRTHS | {"start": [{"to": "old", "count": "population / 10"}]},
    ],
)
def test_a_size_that_is_what_it_seems_gives_no_warning(more):
    assert "starting size" not in region(**more)


# Time.


def advised_dt(warning):
    return float(re.search(r"Set dt = (\S+) or less", warning)[1])


@pytest.mark.parametrize(
    ("content", "hazard"),
    [
        (falling_ill("k * (1 + cos(2 * pi * time))"), 0.5),
        (falling_ill("k * (1 + sin(2 * pi * time))", duration=10.5), 0.105 + 0.01 / math.pi),
        (falling_ill("k * exp(-time)"), 0.01),
        (falling_ill("k * time", duration=10), 0.5),
        (falling_ill(actions=[halving(0, 25, 0)], dt=10), 0.25),
    ],
)
def test_rows_too_far_apart_for_time_get_a_warning_and_the_advised_dt_gives_the_closed_form(content, hazard):
    dt = advised_dt(warnings_of(content))
    assert not warnings_of(content, dt=dt)
    end = content["parameters"]["duration"]
    well = levels(epimesa.load_scenario(model_of(content), dt=dt), ["well"], [end], None)["well"].item()
    assert -math.log(well / SIZE) == pytest.approx(hazard, rel=0.03)


def test_a_season_that_begins_with_a_later_value_gets_a_warning_too():
    seasonal = "k * (1 + swing * cos(2 * pi * time))"
    assert not warnings_of(falling_ill(seasonal, swing=0))
    assert advised_dt(warnings_of(falling_ill(seasonal, swing=0), [{"time": 5, "swing": 1}])) < 0.1
    assert advised_dt(warnings_of(falling_ill(seasonal, [{"at": 5, "set": {"swing": 1}}], swing=0))) < 0.1


def test_the_equations_and_the_likelihood_warn_as_a_run_does(write, caplog):
    seasonal = falling_ill("k * (1 + cos(2 * pi * time))")
    epimesa.equations(model_of(seasonal))
    epimesa.log_likelihood(model_of(seasonal), write("ill.csv", "time,prevalence\n1,0\n2,0\n"), particles=1, dt=2)
    assert "dt = 1, which is too seldom" in caplog.text and "dt = 2, which is too seldom" in caplog.text


def test_a_yearly_season_in_days_gives_no_warning():
    assert not warnings_of(falling_ill("k * (1 + cos(2 * pi * time / 365))", duration=3650))


def test_a_parameter_with_a_name_that_pydantic_needs_is_refused():
    with pytest.raises(epimesa.InputError, match="uses the name 'model_config' itself"):
        model_of(falling_ill("model_config * k", model_config=1))
