"""The lab before its kernels are compiled. The fast engine's own run is the reference throughout."""

import gc
import os
import queue
import subprocess
import sys
import time
import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epimesa
from epimesa.core.definition import definition_of
from epimesa.core.engine import FastEngine
from epimesa.dashboard import limits
from epimesa.dashboard.results.bands import Band
from epimesa.dashboard.running import compiling, live, stand_in
from epimesa.dashboard.running.compiling import Compiler, NotCompiledError, compiler, unit_of
from epimesa.dashboard.running.live import LiveRun
from epimesa.dashboard.running.stepping import tables_of
from epimesa.files.catalogue import EXAMPLES, MODELS, model_class
from epimesa.files.scenario import load_scenario

SMALL = {
    "h1n1": {"population": 150, "initial_infected": 0.1, "radius": 1},
    "mbi": {"population": 200},
    "mbi2": {"population": 200, "network": "ws:k=4,p=0.1"},
    "gillespie": {"population": 300},
    "brucellosis": {"population": 300},
    "lattice": {"side": 12},
    "households": {"population": 300},
    "towns": {},
}
STEPS = 14


class Cache:
    """Says what is compiled, in place of the processes that compile."""

    is_warm = False

    def warm_run(self, scenario, seed):
        self.is_warm = True
        run = LiveRun(scenario, seed)
        self.is_warm = False
        return run


@pytest.fixture
def cache(monkeypatch):
    cache = Cache()
    monkeypatch.setattr(compiler, "is_ready", lambda unit: cache.is_warm)
    return cache


def is_fast(run):
    return isinstance(run.engine, FastEngine)


def next_frame(run):
    """One whole step, which a change inside it may spread over two frames."""
    goal, rows = run.run.step + 1, run.rows[:0]
    while run.run.step < goal and not run.run.ended:
        rows = run.advance(1)
    return run.frame(rows)


def run_to_the_end(run):
    while not run.run.ended:
        run.advance(1000)
    return run.frame(run.rows)


@pytest.mark.parametrize("name", SMALL)
@settings(max_examples=4)
@given(
    seed=st.integers(0, 1000),
    dated=st.lists(st.tuples(st.integers(0, 2 * STEPS), st.sampled_from([0.5, 0.9])), min_size=1, max_size=3),
    by_hand=st.dictionaries(st.integers(1, STEPS), st.sampled_from([0.6, 0.8]), min_size=2, max_size=6),
    compiled_at=st.integers(2, 5),
)
def test_no_frame_shows_the_change_of_engine(cache, monkeypatch, name, seed, dated, by_hand, compiled_at):
    scenario = load_scenario(name, **SMALL[name])
    params = scenario.params
    changes = [{"time": halves * params.step_length / 2, "beta": share * params.beta} for halves, share in dated]
    scenario = replace(scenario, changes=tuple(changes))
    monkeypatch.setattr(stand_in, "SECONDS_CATCHING_UP", 0)  # so the user makes changes while the replay is behind
    warm, cold = cache.warm_run(scenario, seed), LiveRun(scenario, seed)
    assert not is_fast(cold)
    np.testing.assert_equal(cold.network(), warm.network())
    for step in range(STEPS):
        cache.is_warm = step >= compiled_at
        monkeypatch.setattr(stand_in, "SECONDS_CATCHING_UP", 60 if step > compiled_at + 3 else 0)
        for run in (warm, cold):
            if step in by_hand:
                run.run.change({"beta": by_hand[step] * params.beta})
            if step == 1 and run.map:
                run.watch_place("Alder")
        np.testing.assert_equal(next_frame(cold), next_frame(warm))
        assert (cold.run.made, cold.run.pending) == (warm.run.made, warm.run.pending)
        if step in (1, STEPS - 1) and definition_of(scenario.model).text:
            infections = (pd.DataFrame(tables_of(run.run).infections()) for run in (cold, warm))
            pd.testing.assert_frame_equal(*infections)
    assert is_fast(cold) or cold.run.ended
    assert cold.rows.tobytes() == warm.rows.tobytes()


def test_catching_up_is_spread_over_frames_and_frees_the_agents(cache, monkeypatch):
    monkeypatch.setattr(stand_in, "SECONDS_CATCHING_UP", 0)
    run = LiveRun(load_scenario("mbi", population=100), 1)
    for _ in range(5):
        next_frame(run)
    agents, cache.is_warm = weakref.ref(run.run.model), True
    assert next_frame(run)["step"] == 6
    assert not is_fast(run)
    monkeypatch.setattr(stand_in, "SECONDS_CATCHING_UP", 60)
    gc.disable()
    try:
        assert next_frame(run)["step"] == 7
        assert agents() is None
    finally:
        gc.enable()


def test_a_run_that_ended_on_the_agents_can_be_given_more_time(cache):
    scenario = load_scenario("seir", population=300, duration=5.5)
    warm, cold = cache.warm_run(scenario, 1), LiveRun(scenario, 1)
    np.testing.assert_equal(run_to_the_end(cold), run_to_the_end(warm))
    cache.is_warm = True
    for run in (warm, cold):
        run.run.change({"duration": 40, "beta": 0.8})
    np.testing.assert_equal(run_to_the_end(cold), run_to_the_end(warm))
    assert is_fast(cold)


class Masked(epimesa.MBI2Model):
    def step(self):
        super().step()


def test_the_page_waits_where_agents_cannot_stand_in(cache, monkeypatch):
    for scenario in (load_scenario("seir", population=200_000), load_scenario(Masked)):
        with pytest.raises(NotCompiledError):
            LiveRun(scenario, 1)
    monkeypatch.setattr(limits, "usable_memory", lambda: 1e6)
    with pytest.raises(NotCompiledError):
        LiveRun(load_scenario("mbi2"), 1)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("seir", {"population": 3000, "beta": 2}),
        ("mbi2", {"initial_infected": 0.5, "beta": 10_000, "duration": 3}),
        ("h1n1", {"initial_infected": 0.5, "radius": 1000, "days": 1}),
    ],
)
def test_a_step_that_is_too_slow_for_agents_waits_for_the_kernel(cache, monkeypatch, name, values):
    scenario = load_scenario(name, **values)
    warm, cold = cache.warm_run(scenario, 1), LiveRun(scenario, 1)
    monkeypatch.setattr(stand_in, "SECONDS_PER_STEP", 0.002)
    for _ in range(2):
        with pytest.raises(NotCompiledError):
            run_to_the_end(cold)
    cache.is_warm = True
    monkeypatch.setattr(stand_in, "SECONDS_CATCHING_UP", 60)
    np.testing.assert_equal(run_to_the_end(cold), run_to_the_end(warm))


def test_a_places_long_past_waits_for_the_kernel_while_the_run_goes_on(cache, monkeypatch):
    monkeypatch.setattr(live, "SECONDS_PER_REPLAY", 1e-9)
    run = LiveRun(load_scenario("towns"), 1)
    for _ in range(3):
        next_frame(run)
    with pytest.raises(NotCompiledError):
        run.watch_place("Alder")
    next_frame(run)
    cache.is_warm = True
    run.watch_place("Alder")
    assert run.frame(run.rows)["world"]["watched"]["rows"]["time"].tolist() == [0, 1, 2, 3, 4]


def test_a_band_begins_only_once_its_kernel_is_compiled(cache, monkeypatch):
    queued = queue.SimpleQueue()
    monkeypatch.setattr("epimesa.dashboard.results.background.shared_queue", lambda: queued)
    band = Band(load_scenario("mbi2", population=100), 5, 1, cache)
    band.keep_going()
    assert (band.awaits_kernel, band.busy, queued.qsize()) == (True, True, 0)
    cache.is_warm = True
    band.keep_going()
    assert (band.awaits_kernel, queued.get_nowait()) == (False, band)


@pytest.mark.parametrize("name", [*MODELS, *EXAMPLES])
def test_a_models_name_tells_what_to_compile_first(monkeypatch, name):
    begun = []
    monkeypatch.setattr(Compiler, "_start", lambda self, first: begun.append(first))
    Compiler().start_by_name(name.upper())
    assert begun == [unit_of(model_class(name))]


@pytest.mark.skipif(os.name != "posix", reason="reads nice values")
@pytest.mark.parametrize("winner", [0, 1])
def test_a_unit_begun_at_idle_priority_is_also_compiled_at_the_usual_one_once_wanted(monkeypatch, tmp_path, winner):
    children, popen = [], subprocess.Popen

    def wait_for_a_byte(command, **options):
        children.append(popen([sys.executable, "-S", "-c", "import os; os.read(0, 1)"], **options))
        return children[-1]

    monkeypatch.setattr(subprocess, "Popen", wait_for_a_byte)
    monkeypatch.setattr(compiling, "UNITS", ("mbi",))
    monkeypatch.setattr(compiling, "cache_root", lambda: tmp_path)
    own = Compiler()
    own.start()
    while not own._attempts:
        time.sleep(0.01)
    assert [own.is_ready("mbi"), own.is_ready("mbi")] == [False, False]
    assert [psutil.Process(child.pid).nice() for child in children] == [19, os.nice(0)]
    os.write(children[winner].stdin.fileno(), b" ")
    for attempt in own._attempts.values():
        attempt.watcher.join(60)
    assert own.is_ready("mbi")
    assert (children[winner].returncode, children[1 - winner].returncode) == (0, -9)
    assert compiling._stamp("mbi").exists()
