"""What earlier releases stored still opens, and what they got right is unchanged. Each sample was written by one."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import mesa
import networkx as nx
import numba
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from epimesa import InputError, MBI2Model, ensemble, load_scenario, load_surrogate, sweep
from epimesa.files.scenario import fit_of
from tests.analysis.test_own_parameters import Lockdown
from tests.dashboard.tabs import Tab

HERE = Path(__file__).parent
MBI2 = {"population": 100, "duration": 15}
MBI = {"population": 50, "duration": 4, "dt": 0.5, "beta": 1.5, "initial_infected": 0.1}


def copy_of(name, tmp_path):
    return shutil.copytree(HERE / name, tmp_path / name)


def edit_manifest(folder, drop=(), **values):
    held = json.loads((folder / "manifest.json").read_text()) | values
    (folder / "manifest.json").write_text(json.dumps({key: held[key] for key in held if key not in drop}))


def as_format_1(folder):
    edit_manifest(folder, drop=["revision", "libraries", "class_defaults"], format=1, versions=["1.0.0"])


def stored_bytes(folder):
    return [(folder / name).read_bytes() for name in ("manifest.json", "results.sqlite")]


@pytest.mark.parametrize("case", json.loads((HERE / "results-1.0.0.json").read_text()), ids=lambda case: case["model"])
def test_seeds_that_were_right_keep_their_results(case):
    scenario = replace(load_scenario(case["model"], **case["parameters"]), changes=tuple(case["changes"]))
    result = ensemble(scenario, seed=case["seed"], series=True, **scenario.model.parameters.former_values)
    outcomes = {name: np.nan if value is None else value for name, value in case["outcomes"].items()}
    assert list(result.runs.columns[2:]) == list(outcomes)
    assert result.runs.iloc[0, 2:].to_dict() == pytest.approx(outcomes, nan_ok=True, rel=1e-10)
    assert result.series[list(case["series_sums"])].sum().to_dict() == pytest.approx(case["series_sums"], rel=1e-12)


def test_a_scenario_of_format_1_opens():
    scenario = load_scenario(HERE / "scenario-format-1.toml")
    assert (scenario.title, scenario.params.vaccination, scenario.dated) == ("Stored", 0.05, [(3, {"quarantine": 0.5})])
    assert list(ensemble(scenario).runs["run"]) == [0, 1]


def test_a_project_of_format_1_opens_whole():
    path, tab = HERE / "project-format-1.epimesa", Tab("")
    scenario = load_scenario(path)
    assert (scenario.seed, scenario.dated, scenario.params.beta) == (7, [(3, {"beta": 0.05})], 0.2)
    state = tab.upload("any file", path.name, path.read_bytes())["state"]
    assert (tab.project["name"], tab.project["draft"]["text"][-7:]) == ("Stored", "# Mine.")
    assert (state["fits"], list(state["observed"]["values"])) == ([[]], [5, 9, 14, 11])
    assert any(line.endswith("another version of matrix.csv") for line in state["pinned"]["differences"])
    assert tab("use_fit", number=0)["state"]["reported"]


def test_a_surrogate_of_mbi_keeps_the_clocks_that_it_learnt(write):
    content = json.loads((HERE / "surrogate-format-1.json").read_text()) | {"model": "mbi"}
    assert load_surrogate(write("net.json", json.dumps(content))).scenario.params.clocks == "study"


@pytest.mark.parametrize("name", ["sweep-format-1", "sweep-format-2"])
def test_a_folder_whose_rules_stand_is_extended(name, tmp_path):
    out = copy_of(name, tmp_path)
    fresh = sweep("mbi2", {"beta": [1, 2]}, runs=4, series=True, **MBI2)
    resumed = sweep("mbi2", {"beta": [1, 2]}, runs=4, out=out, **MBI2)
    assert_frame_equal(resumed.runs, fresh.runs, check_dtype=False)
    kept = fresh.series.drop(columns="cases") if name == "sweep-format-1" else fresh.series
    assert_frame_equal(resumed.series, kept, check_dtype=False)
    manifest = json.loads((out / "manifest.json").read_text())
    assert manifest["revision"] == 1
    assert {"numpy": np.__version__, "numba": numba.__version__, "mesa": mesa.__version__} in manifest["libraries"]


def test_a_folder_of_corrected_rules_opens_whole_and_takes_no_new_runs(tmp_path, caplog):
    """Its γ = 3 is now refused at that dt."""
    out = copy_of("sweep-format-1-mbi", tmp_path)
    before, table = stored_bytes(out), (out / "runs.csv").read_text()
    (out / "runs.csv").unlink()
    opened = sweep("mbi", {"gamma": [0.5, 3]}, runs=2, out=out, **MBI)
    assert (out / "runs.csv").read_text() == table
    assert len(opened.series) == 2 * 2 * 9
    assert "made by epimesa 1.0.0, whose results differ" in caplog.text
    with pytest.raises(InputError, match=r"clocks were rounded up.*new ones cannot join"):
        sweep("mbi", {"gamma": [0.5, 3]}, runs=3, out=out, **MBI)
    assert stored_bytes(out) == before
    extended = sweep("mbi", {"gamma": [0.5, 3]}, runs=3, out=out, clocks="study", **MBI).runs
    assert_frame_equal(
        extended, sweep("mbi", {"gamma": [0.5, 3]}, runs=3, clocks="study", **MBI).runs, check_dtype=False
    )
    assert list(extended.query("run < 2")["cases"]) == list(pd.read_csv(HERE / out.name / "runs.csv")["cases"])


class Reactive(MBI2Model):
    def step(self):
        super().step()


@pytest.mark.parametrize(
    ("target", "same", "corrected"),
    [
        ("gillespie", {"duration": 0.5}, {"duration": 0.505}),
        ("gillespie", {"population": 50}, {"population": 50, "dt": 1e-5}),
        ("lattice", {"side": 5, "period": 6}, {"side": 5, "period": 7}),
        ("brucellosis", {"years": 1, "dt": 0.05}, {"years": 1, "dt": 0.5}),
        (Reactive, None, MBI2),
    ],
)
def test_only_corrected_settings_are_kept_apart(target, same, corrected, tmp_path):
    def extend(values, out):
        sweep(target, {"quarantine": [0]}, runs=1, out=out, **values)
        as_format_1(out)
        return sweep(target, {"quarantine": [0]}, runs=2, out=out, **values)

    assert same is None or len(extend(same, tmp_path / "same").runs) == 2
    with pytest.raises(InputError, match="new ones cannot join"):
        extend(corrected, tmp_path / "corrected")


def test_other_libraries_are_pointed_out_and_later_rules_are_not_mixed_in(tmp_path, caplog):
    sweep("mbi2", {"beta": [1]}, runs=1, out=tmp_path, **MBI2)
    edit_manifest(tmp_path, libraries=[{"numpy": "1.0"}])
    sweep("mbi2", {"beta": [1]}, runs=2, out=tmp_path, **MBI2)
    assert "begun with numpy 1.0" in caplog.text
    edit_manifest(tmp_path, revision=99)
    with pytest.raises(InputError, match="later revision"):
        sweep("mbi2", {"beta": [1]}, runs=3, out=tmp_path, **MBI2)


@pytest.mark.parametrize("name", ["contacts", "movements", "multigraph", "permits"])
def test_a_folder_takes_new_runs_only_if_its_network_is_read_as_it_was(name, tmp_path, caplog):
    """1.0.0 read the movements as undirected, lost the multiplicities, and guessed the ends of the permits."""
    out = copy_of(f"networks-1.0.0/{name}", tmp_path)
    many = nx.MultiGraph([(0, 1)] * 9 + [(1, 2), (2, 3), (3, 4), (4, 0)])
    values = {"network": many if name == "multigraph" else out / "links.csv", "duration": 6}
    stored = pd.read_csv(out / "runs.csv").assign(error="")
    assert_frame_equal(sweep("mbi2", {"beta": [0.9]}, runs=5, out=out, **values).runs, stored, check_dtype=False)
    if name == "contacts":
        assert len(sweep("mbi2", {"beta": [0.9]}, runs=6, out=out, **values).runs) == 6
        return
    assert "the places or the movements otherwise" in caplog.text
    with pytest.raises(InputError, match="new ones cannot join them"):
        sweep("mbi2", {"beta": [0.9]}, runs=6, out=out, **values)


@pytest.mark.parametrize(
    ("target", "counts"),
    [
        item
        for release in ("1.4.0", "1.5.0")
        for item in json.loads((HERE / f"results-{release}.json").read_text()).items()
    ],
)
def test_model_files_and_examples_keep_their_results(target, counts):
    result = ensemble(HERE / target if "." in target else target, runs=1, seed=5, series=True)
    assert [result.runs["cases"][0], result.series["infected"].sum(), result.runs["peak_infected"][0]] == counts


@pytest.mark.parametrize(
    ("name", "model", "grid"),
    [
        ("sweep-of-a-model-file", "model-format-1.toml", {"R": [1, 2]}),
        ("places/sweep", "places/model.toml", {"beta": [0.01, 0.02]}),
    ],
)
def test_a_sweep_of_a_model_file_opens_and_grows(name, model, grid, tmp_path):
    folder = copy_of(name, tmp_path)
    stored = pd.read_csv(folder / "runs.csv")
    grown = sweep(HERE / model, grid, runs=3, out=folder).runs
    assert grown.query("run < 2")["cases"].tolist() == stored["cases"].tolist()
    assert grown["cases"].tolist() == sweep(HERE / model, grid, runs=3).runs["cases"].tolist()


def test_a_fitted_scenario_opens_with_its_data_and_draws_and_is_saved_whole(tmp_path):
    scenario = load_scenario(HERE / "scenario-format-3.toml")
    (reported,), draws = fit_of(scenario).reported, fit_of(scenario).draws
    assert (reported.series, reported.observed.values.sum(), len(draws["beta"])) == ("infected", 1559, 499)
    scenario.save(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text("utf-8") == (HERE / "scenario-format-3.toml").read_text("utf-8")


def test_a_subclasss_scenario_opens_beside_its_class():
    scenario = load_scenario(Lockdown, scenario=HERE / "scenario-format-4.toml")
    assert (scenario.params.limit, scenario.params.beta, scenario.seed) == (40, 2.5, 4)
    assert scenario.dated == [(3, {"limit": 0})]
