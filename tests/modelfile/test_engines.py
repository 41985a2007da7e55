"""One seed gives one outbreak: on both engines, at any dt, in steps or in one go, and after a copy."""

import copy
import heapq
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from epimesa import load_model
from epimesa.core.jit import kernel
from epimesa.files.catalogue import EXAMPLES, example_files
from epimesa.modelfile.arrays import calendar, fast
from tests.modelfile.random_models import model_of, models
from tests.models.test_parity import assert_same as assert_same_tables


def finished(model, **arguments):
    built = model(**arguments)
    built.run_model()
    return built


def twins_of(stepped, arguments):
    """Two copies, and a new model that replays its changes."""
    replay = type(stepped)(engine="fast", **arguments | {"changes": stepped.changes})
    return [pickle.loads(pickle.dumps(stepped)), copy.deepcopy(stepped), replay]


def assert_same_outbreak(one, other):
    assert_frame_equal(one.infections(), other.infections(), check_exact=True)
    assert_frame_equal(one.individuals(), other.individuals(), check_exact=True)
    np.testing.assert_equal(one.outcomes(), other.outcomes())


def assert_same(one, other):
    assert_same_tables(one, other)
    assert_same_outbreak(one, other)


@settings(max_examples=300)
@given(models(), st.sampled_from([1, 0.25, 0.7]))
def test_engines_agree_and_keep_everyone(drawn, dt):
    model, arguments = drawn
    agents, arrays = (finished(model, engine=engine, dt=dt, **arguments) for engine in ("agents", "fast"))
    assert_same(agents, arrays)
    spec, series, individuals = model.parameters.spec, arrays.series(), arrays.individuals()
    assert (series[list(spec.states)].sum(axis=1) == arrays.population).all()
    assert (series["infected"] == series[[spec.states[state] for state in spec.infected]].sum(axis=1)).all()
    assert (series >= 0).all(axis=None)
    assert arrays.peak_infected >= series["infected"].max()
    assert arrays.cases == len(arrays.infections())
    for name in spec.states:
        assert getattr(arrays, name) == (individuals["state"] == name).sum()
    for mark in spec.marks:
        assert getattr(arrays, mark.name) == individuals[mark.name].sum()
    for name in (*spec.states, "cases") if spec.groups else ():
        assert (series[spec.by_group(name)].sum(axis=1) == series[name]).all()


@settings(max_examples=100)
@given(models(looks=False))
def test_dt_only_sets_when_rows_are_written(drawn):
    model, arguments = drawn
    coarse, fine = (finished(model, engine="fast", dt=dt, **arguments) for dt in (2, 0.125))
    assert_same_outbreak(coarse, fine)
    rows = coarse.series().set_index("time")
    assert_frame_equal(rows, fine.series().set_index("time").loc[rows.index])


@settings(max_examples=60)
@given(models())
def test_steps_copies_and_replays_go_on_identically(drawn):
    model, arguments = drawn
    for engine in ("agents", "fast"):
        stepped = model(engine=engine, **arguments)
        stepped.step()
        stepped.chance = 0.7
        stepped.infections()
        stepped.step()
        twins = twins_of(stepped, arguments)
        while stepped.running:
            stepped.step()
        for twin in twins:
            twin.run_model()
            assert_same(stepped, twin)


@settings(max_examples=60)
@given(models())
def test_a_kernel_that_hands_back_control_inside_a_step_changes_nothing(drawn):
    model, arguments = drawn
    whole = finished(model, engine="fast", **arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fast, "EVENTS_PER_CALL", 7)
        assert_same(whole, finished(model, engine="fast", **arguments))


@pytest.mark.parametrize("name", [name for name in EXAMPLES if not example_files(name)])
def test_engines_agree_on_the_examples(name):
    """Large enough for the calendar's lists to run over their chunks."""
    values = {"rng": 2, "population": 3000, "duration": 60}
    agents, arrays = (finished(load_model(name), engine=engine, **values) for engine in ("agents", "fast"))
    assert arrays.cases > 0
    assert_same(agents, arrays)


def test_engines_agree_on_weighted_and_directed_graphs():
    graph = nx.gnm_random_graph(80, 400, seed=1, directed=True)
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 4 for edge in graph.edges}, "weight")
    for per_link in (True, False):
        content = {
            "states": ["well", "ill"],
            "layers": {"homes": {"contacts": "households:size=2"}, "trade": {"per_link": per_link}},
            "start": [{"to": "ill", "count": 5, "order": "hubs"}],
            "transitions": [
                {"from": "well", "to": "ill", "caught_from": {"ill": 0.5}},
                {"from": "ill", "to": "well", "rate": 0.5},
            ],
        }
        values = {"rng": 1, "network": graph, "duration": 10}
        agents, arrays = (finished(model_of(content), engine=engine, **values) for engine in ("agents", "fast"))
        assert_same(agents, arrays)
        traded = arrays.infections().query("layer == 'trade'")
        assert len(traded) > 20
        assert all(
            graph.has_edge(int(one), int(other)) for one, other in zip(traded.source, traded.target, strict=True)
        )


def test_a_calendar_that_fills_with_stale_entries_is_written_afresh():
    """Each new value of `time` draws everyone's hazard again, and leaves the old entry behind."""
    content = {
        "states": ["here", "there"],
        "transitions": [{"from": "here", "to": "there", "rate": "0.01 * (2 + sin(time))"}],
    }
    values = {"rng": 1, "population": 2000, "duration": 30}
    assert_same(*(finished(model_of(content), engine=engine, **values) for engine in ("agents", "fast")))


@kernel
def in_calendar_order(queue, times, delays, found):
    """Each entry that is taken adds one more, after its delay."""
    for who in range(len(times)):
        calendar.add(queue, times[who], who, 0)
    for place in range(len(found)):
        time, who = calendar.take_before(queue, np.inf)
        while who < 0:
            calendar.open_next_bucket(queue, 2**60)
            time, who = calendar.take_before(queue, np.inf)
        found[place, 0], found[place, 1] = time, who
        calendar.add(queue, time + delays[place], who, 0)


@pytest.mark.parametrize("size", [1, 40, 50_000])
@pytest.mark.parametrize("kind", ["spread", "tied", "far apart"])
def test_the_calendar_gives_a_heaps_order(size, kind):
    random = np.random.default_rng(1)
    draws = random.exponential(size=3 * size + 50)
    draws = {"spread": draws, "tied": draws.round(), "far apart": draws**4}[kind]
    times, delays = draws[:size], draws[size:]
    heap, expected = sorted(zip(times.tolist(), range(size), strict=True)), []
    for delay in delays.tolist():
        expected.append(heapq.heapreplace(heap, (heap[0][0] + delay, heap[0][1])))
    in_calendar_order(calendar.new_calendar(size, 1, 100), times, delays, found := np.empty((len(delays), 2)))
    np.testing.assert_array_equal(found, expected)
