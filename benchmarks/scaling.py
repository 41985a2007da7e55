"""epimesa against itself: the two engines, more cores, larger populations and tiny runs."""

import time
import tracemalloc
from functools import partial

import numpy as np

import epimesa
from benchmarks.sizes import sized
from benchmarks.timing import by_turns, duration, ratio, table, timed
from epimesa.core.run import Run
from epimesa.files.catalogue import MODELS
from epimesa.files.scenario import Scenario


def _with_size(scenario: Scenario, size: int) -> Scenario:
    is_lattice = scenario.model.name == "lattice"
    return scenario.with_values({"side": round(size**0.5)} if is_lattice else {"population": size})


def _at_defaults(name: str) -> Scenario:
    scenario = epimesa.load_scenario(name)
    return sized(scenario, toy=_with_size(scenario, 100))


def _whole_model(scenario: Scenario, engine: str) -> None:
    scenario.build(engine=engine, rng=1).run_model()


def engines() -> None:
    rows = []
    for name in MODELS:
        scenario = _at_defaults(name)
        for engine in ("agents", "fast"):  # compiles
            scenario.build(engine=engine, rng=1).step()
        seconds = [
            (
                timed(_whole_model, scenario, "agents")[0],
                np.median([timed(_whole_model, scenario, "fast")[0] for _ in range(9)]),
            )
            for _ in range(sized(3, toy=1))
        ]
        agents, fast = np.array(seconds).T
        rows.append([name, duration(agents), duration(fast), ratio(agents / fast)])
    table("Each model at its defaults, built and run as a Mesa model", ["", "agents", "fast", "lead"], rows)


def cores() -> None:
    runs = {"h1n1": 80, "mbi": 400, "mbi2": 2000, "gillespie": 4000, "brucellosis": 1000, "lattice": 1000}
    jobs = {
        f"{name}, {count:,} runs": partial(epimesa.ensemble, name, runs=sized(count, toy=2))
        for name, count in runs.items()
    }
    jobs["h1n1, one run of a million people"] = partial(
        epimesa.ensemble, "h1n1", runs=1, population=sized(1_000_000, toy=1000), days=10
    )
    rows = []
    for label, job in jobs.items():
        seconds = by_turns({workers: partial(job, seed=1, workers=workers) for workers in (1, 2)}, 5)
        rows.append([label, duration(seconds[1]), duration(seconds[2]), ratio(seconds[1] / seconds[2])])
    table("Cores", ["", "one", "two", "gain"], rows)


def _one_run(scenario: Scenario) -> None:
    for _ in Run(scenario.model.fast_engine(scenario.params, 1), scenario.params).finish():
        pass


def _bytes_held(scenario: Scenario) -> int:
    tracemalloc.start()
    engine = scenario.model.fast_engine(scenario.params, 1)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del engine
    return held


def growth() -> None:
    rows = []
    for name in MODELS:
        usual = _at_defaults(name)
        scenarios = {factor: _with_size(usual, factor * usual.params.size) for factor in (1, 10, 100)}
        seconds = by_turns({factor: partial(_one_run, scenario) for factor, scenario in scenarios.items()}, 3)
        each = {factor: seconds[factor] / scenario.params.size for factor, scenario in scenarios.items()}
        held = " / ".join(f"{_bytes_held(scenario) / scenario.params.size:.3g}" for scenario in scenarios.values())
        rows.append(
            [name, f"{1e6 * np.median(each[1]):.3g} µs", ratio(each[10] / each[1]), ratio(each[100] / each[1]), held]
        )
    table(
        "Growth, one core",
        ["", "time an individual", "at 10×", "at 100×", "bytes an individual, 1× / 10× / 100×"],
        rows,
    )


def tiny() -> None:
    from epimesa.models.mbi2 import kernels
    from epimesa.studies.alvarenga.eradication import GRID

    run_on = kernels.run_on
    inside = []

    def clocked(*arguments: object) -> int:
        seconds, finished = timed(run_on, *arguments)
        inside.append(seconds)
        return finished

    epimesa.eradication_times("mbi2-eradication-3", runs=sized(50, toy=20))
    kernels.run_on = clocked
    rows = []
    for system in (1, 2, 3):
        inside.clear()
        started = time.perf_counter()
        runs = epimesa.eradication_times(
            f"mbi2-eradication-{system}", sized(GRID, toy={"vaccination": [0.05]}), runs=sized(500, toy=20), workers=1
        )["runs"].sum()
        total = time.perf_counter() - started
        rows.append([f"system {system}", f"{runs:,}", duration(total), f"{sum(inside) / total:.0%}"])
    kernels.run_on = run_on
    table("The eradication runs, one core", ["", "runs", "time", "share inside the kernel"], rows)
