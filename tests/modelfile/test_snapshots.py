"""Saving a run of the fast engine, restoring it, and branching from it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import epimesa
from epimesa.modelfile.arrays import fast
from tests.modelfile.random_models import models
from tests.region.random_regions import regions


def advance(engine, steps):
    rows, taken = np.empty(steps, engine.tally.dtype), 0
    while taken < steps:
        taken += engine.advance(rows[taken:])
    return rows.view(np.int64).tolist()


def branch(engine, beta):
    engine.retune(engine.params.changed({"beta": beta}))
    return advance(engine, 2), engine.individuals(), engine.infections()


@settings(max_examples=40)
@given(models() | regions(), st.booleans())
def test_each_branch_from_a_snapshot_is_the_run_that_would_have_taken_it(drawn, lists_infections):
    model, arguments = drawn
    params = model.parameters.read({name: arguments[name] for name in arguments.keys() - {"rng", "changes"}})
    shared = model.fast_engine(params, arguments["rng"])
    if lists_infections:
        shared.infections()
    advance(shared, 2)
    snapshot = shared.snapshot()
    for beta in (3, 0.5, 3):
        own = model.fast_engine(params, arguments["rng"])
        advance(own, 2)
        shared.restore(snapshot)
        (rows, *tables), (expected_rows, *expected_tables) = branch(shared, beta), branch(own, beta)
        assert rows == expected_rows
        for table, expected in zip(tables, expected_tables, strict=True):
            assert_frame_equal(table, expected, check_exact=True)


@pytest.mark.parametrize("name", ["seir", "towns"])
def test_a_run_that_is_changed_inside_a_step_goes_back_only_to_the_last_change(name, monkeypatch):
    scenario = epimesa.load_scenario(name)
    calm, hurried = (scenario.model.fast_engine(scenario.params, 1) for _ in range(2))
    live = next(name for name, one in scenario.params.declarations().items() if one.live and one.front and one.default)
    starts, original = [], fast.ArrayBackend
    monkeypatch.setattr(fast, "ArrayBackend", lambda *given: starts.append(1) or original(*given))
    for factor in (0.9, 0.8, 0.7):
        assert advance(calm, 8) == advance(hurried, 8)
        with monkeypatch.context() as patch:
            patch.setattr(fast, "EVENTS_PER_CALL", 1)
            assert hurried.advance(np.empty(1, hurried.tally.dtype)) == 0
        for engine in (calm, hurried):
            engine.retune(engine.params.changed({live: factor * scenario.params.values[live]}))
    assert advance(calm, 8) == advance(hurried, 8)
    assert len(starts) == 1
