"""The start is the one asked for."""

import math

import pytest

from epimesa import MBIModel


@pytest.mark.parametrize(("clocks", "left"), [("exact", 1), ("study", math.exp(-0.25))])
def test_nobody_dies_of_the_start_but_by_the_studys_rule(clocks, left):
    values = {"population": 100_000, "initial_immune": 0.8, "initial_infected": 0.2, "mu": 1e-6, "gamma": 1e-6}
    model = MBIModel(engine="fast", rng=1, beta=0, clocks=clocks, **values)
    model.step()
    assert model.infected == pytest.approx(20_000 * left**2, abs=2 + 600 * (1 - left))
    assert model.susceptible == pytest.approx(100_000 * (1 - left), abs=2 + 2000 * (1 - left))
