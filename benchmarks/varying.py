"""What a fit pays for a model file, for a seasonal rate, and for many dated changes. On one core."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import epimesa
from benchmarks.sizes import sized
from benchmarks.timing import by_turns, duration, ratio, table
from epimesa.analysis.inference.likelihood import ObservationPlan, follow
from epimesa.analysis.inference.problem import pose
from epimesa.files.scenario import Scenario

MODEL = Path(__file__).with_name("models") / "seirs.toml"
SEASONAL = '"beta * (1 + 0.1 * cos(2 * pi * time / 365))"'
FREE = {"beta": (0.2, 0.8), "gamma": (0.1, 0.5)}
WEEKS = sized(104, toy=4)
PARTICLES = sized(2000, toy=20)
ROUNDS = 15


def _scenarios(folder: Path) -> dict[str, Scenario]:
    """All have the same rules, but for the season and the changes."""
    seasonal = folder / "seasonal.toml"
    seasonal.write_text(MODEL.read_text().replace('"beta"', SEASONAL))
    constant = epimesa.load_scenario(MODEL).with_values({"duration": 7 * WEEKS})
    weekly: tuple[dict[str, object], ...] = tuple(
        {"time": 7 * week, "beta": 0.4 + 0.01 * (week % 2)} for week in range(WEEKS)
    )
    alike = {"population": 100_000, "initial_infected": 0.0005, "incubation": 2, "waning": 0.01}
    return {
        "constant": constant,
        "seasonal": epimesa.load_scenario(seasonal).with_values(constant.parameters),
        "changes": replace(constant, changes=weekly),
        "gillespie": Scenario(epimesa.GillespieModel, constant.parameters | alike | {"beta": 0.4, "gamma": 0.25}),
    }


def _reports(scenario: Scenario, days: int, every: int, folder: Path) -> Path:
    cases = epimesa.equations(scenario)["cases"].to_numpy()[: days + 1 : every]
    path = folder / f"{days}-{every}.csv"
    reports = {"day": every * np.arange(1, len(cases)), "new_cases": np.diff(cases).round().astype(int)}
    pd.DataFrame(reports).to_csv(path, index=False)
    return path


def _likelihoods(scenario: Scenario, data: Path, particles: int | None) -> tuple[Callable[[], None], int]:
    """A job that works out the likelihood at new values each time, as a fit does; and how often it does so."""
    problem = pose(scenario, data, FREE, "cases", 1, 10)
    plan, count = ObservationPlan(problem), 1 if particles else sized(200, toy=2)

    def job() -> None:
        for nth in range(count):
            follow(problem.case({"beta": 0.4 + nth * 1e-6, "gamma": 0.25}), plan, particles, nth)

    return job, count


def _row(label: str, jobs: Mapping[str, Callable[[], object]], count: int = 1) -> list[str]:
    seconds = by_turns(jobs, ROUNDS)
    own = seconds["constant"]
    beside = ratio(own / seconds["gillespie"]) if "gillespie" in seconds else ""
    return [label, duration(own / count), beside, *(ratio(seconds[name] / own) for name in ("seasonal", "changes"))]


def varying() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scenarios = _scenarios(folder)
        weekly = _reports(scenarios["constant"], 7 * WEEKS, 7, folder)
        daily = _reports(scenarios["constant"], 7 * WEEKS, 1, folder)
        short = _reports(scenarios["constant"], 28, 1, folder)
        rows = []
        for label, data, particles in (
            ("a fit's equations, weekly reports", weekly, None),
            ("a fit's equations, daily reports", daily, None),
            ("a fit's equations, daily reports of 28 days only", short, None),
            (f"a filter of {PARTICLES} particles, weekly reports", weekly, PARTICLES),
            (f"a filter of {PARTICLES} particles, daily reports", daily, PARTICLES),
        ):
            jobs = {name: _likelihoods(scenario, data, particles) for name, scenario in scenarios.items()}
            rows.append(_row(label, {name: job for name, (job, _) in jobs.items()}, jobs["constant"][1]))
        del scenarios["gillespie"]  # Its equations are solved by another method.
        solutions = {name: partial(epimesa.equations, scenario) for name, scenario in scenarios.items()}
        rows.append(_row("`epimesa.equations`", solutions))
    header = ["", "constant rates", "over `gillespie`", "seasonal, over constant", f"{WEEKS} changes, over none"]
    table(f"SEIRS for {WEEKS} weeks, as a model file", header, rows)
