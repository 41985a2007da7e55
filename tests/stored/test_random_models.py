"""Model files drawn at random still give what 1.9.0 gave, seed for seed.

The sample holds each model's text, its data files, its arguments and its results. It is never written again.
"""

import hashlib
import json
import lzma
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import epimesa
from epimesa.analysis.inference.likelihood import ObservationPlan, follow
from epimesa.analysis.inference.problem import pose
from epimesa.files.catalogue import declared_model
from epimesa.files.scenario import Scenario

SAMPLE = Path(__file__).with_name("random-models-1.9.0.json.xz")


@cache
def stored(kind):
    return json.loads(lzma.decompress(SAMPLE.read_bytes()))[kind]


def scenario_of(case, folder):
    folder.mkdir()
    files = {name: folder / f"{name}.csv" for name in case["files"]}
    for name, path in files.items():
        path.write_text(case["files"][name])
    parameters = case["parameters"] | {name: str(path) for name, path in files.items()}
    return Scenario(declared_model(case["text"], "test", "test.toml"), parameters, tuple(case["changes"]))


def digest(table):
    """Times are rounded, since the last bit of an exponential may differ between systems."""
    return hashlib.sha256(table.to_csv(float_format="%.7f", lineterminator="\n").encode()).hexdigest()[:12]


def digests_of_a_run(scenario, seed, engine):
    model = scenario.build(engine=engine, rng=seed)
    model.run_model()
    tables = {
        "series": model.series(),
        "infections": model.infections(),
        "individuals": model.individuals(),
        "outcomes": pd.Series(model.outcomes()),
    }
    if hasattr(model, "by_place"):
        tables["by_place"] = model.by_place()
    return {name: digest(table) for name, table in tables.items()}


def figures_of_compartments(scenario, seed, reports, folder):
    figures = {name: value for name, value in epimesa.facts(scenario).items() if isinstance(value, float)}
    figures |= {f"mean {name}": value for name, value in epimesa.equations(scenario).mean().items()}
    data = folder / "reports.csv"
    data.write_text(reports)
    problem = pose(scenario, data, {}, "infected", 0.8, 5)
    figures["equations"] = follow(problem.case({}), ObservationPlan(problem), None, seed).log_likelihood
    if not scenario.params.spec.infectiousness:
        figures["particles"] = follow(problem.case({}), ObservationPlan(problem), 200, seed).log_likelihood
    return figures


@pytest.mark.parametrize("kind", ["closed", "regions"])
@pytest.mark.parametrize(
    ("engine", "stride"), [("fast", 1), ("agents", 10), pytest.param("agents", 1, marks=pytest.mark.slow)]
)
def test_each_seed_gives_the_same_tables(kind, engine, stride, tmp_path):
    for number, case in list(enumerate(stored(kind)))[::stride]:
        scenario = scenario_of(case, tmp_path / str(number))
        assert digests_of_a_run(scenario, case["seed"], engine) == case["digests"], (number, case["text"])


@pytest.mark.parametrize("stride", [4, pytest.param(1, marks=pytest.mark.slow)])
def test_r0_the_equations_and_the_likelihoods_are_the_same(stride, tmp_path):
    for number, case in list(enumerate(stored("mixed")))[::stride]:
        folder = tmp_path / str(number)
        found = figures_of_compartments(scenario_of(case, folder), case["seed"], case["reports"], folder)
        for name, expected in case["figures"].items():
            # SciPy solves the equations to a relative tolerance of 1e-7 in each step.
            tolerance = {"rel": 1e-5, "abs": 1e-5} if name.startswith("mean") else {"rel": 1e-9, "abs": 1e-9}
            assert found[name] == pytest.approx(expected, **tolerance), (number, name, case["text"])
        assert found.keys() == case["figures"].keys()
