"""One seed gives one outbreak among places, and everyone is accounted for."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from epimesa.modelfile.arrays import fast
from epimesa.modelfile.population import rules
from epimesa.reading.region import columns, records
from tests.modelfile import test_engines as closed
from tests.modelfile.test_engines import finished, twins_of
from tests.region.random_regions import regions


def assert_same(one, other):
    closed.assert_same(one, other)
    assert_frame_equal(one.by_place(), other.by_place(), check_exact=True)


@settings(max_examples=300)
@given(regions(), st.sampled_from([1, 0.25, 0.7]))
def test_engines_agree(drawn, dt):
    model, arguments = drawn
    agents, arrays = (finished(model, engine=engine, dt=dt, **arguments) for engine in ("agents", "fast"))
    assert_same(agents, arrays)
    assert len(agents.agents) == agents.population


@settings(max_examples=200)
@given(regions())
def test_everyone_is_accounted_for(drawn):
    model, arguments = drawn
    run = finished(model, engine="fast", dt=0.25, **arguments)
    spec, series, places, everyone = model.parameters.spec, run.series(), run.by_place(), run.individuals()
    states, infected = list(spec.states), [spec.states[state] for state in spec.infected]
    assert (44 + series["births"] + series["entries"] - series["exits"] == series["population"]).all()
    assert (series[states].sum(axis=1) == series["population"]).all()
    assert (series >= 0).all(axis=None)
    assert places[["population", *states]].sum().tolist() == series[["population", *states]].iloc[-1].tolist()
    assert everyone.index.is_unique
    assert everyone.groupby("place", observed=False).size().tolist() == places["population"].tolist()
    assert run.infected_places == (places[infected].sum(axis=1) > 0).sum()
    assert run.ever_infected_places == places["first_infected"].count() >= series["infected_places"].max()
    for mark in spec.mark_names:
        assert getattr(run, mark) == everyone[mark].sum()
    for group in spec.groups:
        assert sum(getattr(run, f"{state}_{group}") for state in states) == (everyone["group"] == group).sum()


@settings(max_examples=60)
@given(regions(looks=False))
def test_dt_only_sets_when_rows_are_written(drawn):
    model, arguments = drawn
    coarse, fine = (finished(model, engine="fast", dt=dt, **arguments) for dt in (2, 0.125))
    closed.assert_same_outbreak(coarse, fine)
    assert_frame_equal(coarse.by_place(), fine.by_place(), check_exact=True)


@settings(max_examples=40)
@given(regions())
def test_copies_and_short_calls_go_on_identically(drawn):
    model, arguments = drawn
    for engine in ("agents", "fast"):
        stepped = model(engine=engine, **arguments)
        stepped.step()
        stepped.chance = 0.7
        stepped.step()
        twins = twins_of(stepped, arguments)
        stepped.run_model()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(fast, "EVENTS_PER_CALL", 7)
            for twin in twins:
                twin.run_model()
                assert_same(stepped, twin)


def test_the_engines_know_the_codes_that_the_readers_put_in_records():
    assert (rules.NONE, rules.NEWBORN) == (columns.NONE, records.NEWBORN)
