"""Rates that follow the time or many dated changes, which a kernel works out for a fit."""

import math
from itertools import pairwise

import numpy as np
import pytest

from epimesa import InputError
from epimesa.analysis.inference.problem import Problem
from epimesa.files.scenario import Scenario
from epimesa.modelfile.compartments import periods
from tests.inference.test_counts import levels
from tests.modelfile.random_models import model_of

TIMES = [0.5, 3, 7.25, 20]
CHANGES = tuple({"time": 0.3 + 0.7 * nth, "speed": 0.02 * (1 + nth % 3)} for nth in range(25))


def decay(rate, **more):
    content = {
        "states": ["here", "there"],
        "parameters": {"population": 1000, "duration": 20, "speed": 0.05},
        "transitions": [{"from": "here", "to": "there", "rate": rate}],
    }
    return model_of(content | more)


def exposure(until):
    """The integral of a rate that keeps its value from each whole time on, and follows the changes at once."""
    edges = sorted({*range(21), *(change["time"] for change in CHANGES), until})
    total = 0.0
    for start, end in pairwise(edges[: edges.index(until) + 1]):
        speed = [0.05, *(change["speed"] for change in CHANGES if change["time"] <= start)][-1]
        total += speed * (1 + math.sin(math.floor(start))) * (end - start)
    return total


@pytest.mark.parametrize("most_numbers", [periods.MOST_NUMBERS, 7], ids=["at once", "in pieces"])
@pytest.mark.parametrize("count", [None, 0, "0 * speed"], ids=["no action", "an action", "one that uses the changes"])
def test_the_equations_follow_a_season_and_dated_changes_together(count, most_numbers, monkeypatch):
    monkeypatch.setattr(periods, "MOST_NUMBERS", most_numbers)
    actions = [] if count is None else [{"every": 4, "from": "here", "to": "there", "count": count}]
    scenario = Scenario(decay("speed * (1 + sin(time))", actions=actions), changes=CHANGES)
    found = levels(scenario, ["here"], TIMES, None)["here"][0]
    assert found == pytest.approx(1000 * np.exp([-exposure(time) for time in TIMES]), rel=1e-6)


@pytest.mark.parametrize("particles", [None, 10])
def test_a_rate_that_turns_negative_is_refused_with_its_time(particles):
    with pytest.raises(InputError, match=r"time = 6, .* cannot be below 0"):
        levels(Scenario(decay("speed * (5 - time)")), ["here"], TIMES, particles)


def test_a_change_that_cannot_go_with_a_free_value_is_refused_even_after_the_last_report():
    model = decay("speed - floor", parameters={"duration": 20, "speed": 0.5, "floor": 0.0})
    problem = Problem(Scenario(model, changes=({"time": 19, "speed": 0.1},)), (), {"floor": None})
    problem.case({"floor": 0.05}).particles(1, None)
    with pytest.raises(InputError, match="cannot be below 0"):
        problem.case({"floor": 0.2}).particles(1, None)
