"""epimesa against itself: the two engines, more cores, larger populations and tiny runs."""

import time
import tracemalloc
from functools import partial
from typing import Any

import numpy as np

import epimesa
from benchmarks.timing import by_turns, duration, ratio, table, timed
from epimesa.core.run import Run
from epimesa.files.catalogue import MODELS


def _whole_model(scenario: Any, engine: str) -> None:
    scenario.build(engine=engine, rng=1).run_model()


def engines() -> None:
    rows = []
    for name in MODELS:
        scenario = epimesa.load_scenario(name)
        for engine in ("agents", "fast"):  # compiles
            scenario.build(engine=engine, rng=1).step()
        seconds = [
            (
                timed(_whole_model, scenario, "agents")[0],
                np.median([timed(_whole_model, scenario, "fast")[0] for _ in range(9)]),
            )
            for _ in range(3)
        ]
        agents, fast = np.array(seconds).T
        rows.append([name, duration(agents), duration(fast), ratio(agents / fast)])
    table("Each model at its defaults, built and run as a Mesa model", ["", "agents", "fast", "lead"], rows)


def cores() -> None:
    jobs: dict[str, dict[str, Any]] = {
        "h1n1": {"runs": 80},
        "mbi": {"runs": 400},
        "mbi2": {"runs": 2000},
        "gillespie": {"runs": 4000},
        "brucellosis": {"runs": 1000},
        "lattice": {"runs": 1000},
    }
    rows = []
    for name, options in [*jobs.items(), ("h1n1", {"runs": 1, "population": 1_000_000, "days": 10})]:
        seconds = by_turns(
            {count: partial(epimesa.ensemble, name, seed=1, workers=count, **options) for count in (1, 2)}, 5
        )
        label = f"{name}, {options['runs']:,} runs" if options["runs"] > 1 else "h1n1, one run of a million people"
        rows.append([label, duration(seconds[1]), duration(seconds[2]), ratio(seconds[1] / seconds[2])])
    table("Cores", ["", "one", "two", "gain"], rows)


def _one_run(scenario: Any) -> None:
    for _ in Run(scenario.model.fast_engine(scenario.params, 1), scenario.params).finish():
        pass


def _bytes_held(scenario: Any) -> int:
    tracemalloc.start()
    engine = scenario.model.fast_engine(scenario.params, 1)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del engine
    return held


def growth() -> None:
    rows = []
    for name in MODELS:
        usual = epimesa.load_scenario(name)
        scenarios = {}
        for factor in (1, 10, 100):
            size = factor * usual.params.size
            scenarios[factor] = usual.with_values(
                {"side": round(size**0.5)} if name == "lattice" else {"population": size}
            )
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

    run_on, inside = kernels.run_on, []

    def clocked(*arguments: Any) -> int:
        seconds, finished = timed(run_on, *arguments)
        inside.append(seconds)
        return finished

    epimesa.eradication_times("mbi2-eradication-3", runs=50)
    kernels.run_on, rows = clocked, []
    for system in (1, 2, 3):
        inside.clear()
        started = time.perf_counter()
        runs = epimesa.eradication_times(f"mbi2-eradication-{system}", GRID, runs=500, workers=1)["runs"].sum()
        total = time.perf_counter() - started
        rows.append([f"system {system}", f"{runs:,}", duration(total), f"{sum(inside) / total:.0%}"])
    kernels.run_on = run_on
    table("The eradication runs, one core", ["", "runs", "time", "share inside the kernel"], rows)
