"""A model file works wherever the six models do."""

import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import tomli_w
from pandas.testing import assert_frame_equal

from epimesa import InputError, ensemble, eradication_times, facts, fit, load_model, load_scenario, residuals, sweep
from epimesa.files.catalogue import EXAMPLES, example_text
from tests.core.test_mesa import batch
from tests.dashboard.tabs import Tab

AGES = """\
title = "<b>Ages</b> $x$ {y}"
states = ["S", "I", "R"]
groups = { names = ["young", "old"], shares = [0.5, 0.5] }
parameters = { population = 300, duration = 30, Beta = { default = 0.1, high = 1 } }
layers = { town = { contacts = "mixed", matrix = "data/matrix.csv" } }
start = [{ to = "I", count = 5 }]
transitions = [
    { from = "S", to = "I", caught_from = { I = "beta" } },
    { from = "I", to = "R", after = "gamma(mean=3, sd=1)" },
]
"""


@pytest.fixture
def ages(write):
    write("mine/ages.toml", AGES)
    return write("mine/data/matrix.csv", ",old,young\nold,2,3\nyoung,3,8\n").parents[1] / "ages.toml"


def test_a_matrix_file_is_found_beside_the_model_and_read_by_its_names(ages, write):
    inline = write("inline.toml", AGES.replace('"data/matrix.csv"', "[[8, 3], [3, 2]]"))
    assert_frame_equal(ensemble(ages, runs=5, seed=1).runs, ensemble(inline, runs=5, seed=1).runs)


@pytest.mark.parametrize(
    "content",
    [
        "8,3\n1,2\n",
        ",0,1\n0,8,3\n1,1,2\n",
        '"","young","old"\n"young",8,3\n"old",1,2\n',
        "Contacts a day\n\nage;Old;Young;Total\nOld;2,0;1,0;3\nYoung;3,0;8,0;11\n\nSource: a survey\n",
        "young old\nyoung 8 3\nold 1 2\n",
        "young,old\n8,3\n1,2\n",
        "note,old,young,age\nchecked,3,8,young\nchecked,2,1,old\n",
    ],
)
def test_matrices_read_as_their_tools_write_them(content, ages, write):
    params = load_scenario(ages, town_matrix=write("other.csv", content)).params
    assert params.rates.matrices[0].tolist() == [[8, 3], [1, 2]]


def test_a_workbook_and_a_transposed_matrix_read_too(ages, tmp_path):
    pd.DataFrame([[8, 1], [3, 2]], ["young", "old"], ["young", "old"]).to_excel(tmp_path / "other.xlsx")
    params = load_scenario(ages, town_matrix=f"{tmp_path}/other.xlsx:transpose=yes").params
    assert params.rates.matrices[0].tolist() == [[8, 3], [1, 2]]


def test_run_writes_who_infected_whom_alike_on_both_engines(cli, ages):
    for engine in ("fast", "agents"):
        outputs = "--infections", f"{engine}.parquet", "--out", "runs.csv", "--plot", "runs.svg"
        assert cli("run", ages, "--runs", 4, "--seed", 1, "--set", "beta=0.2", "--engine", engine, *outputs).code == 0
    table = pd.read_parquet("fast.parquet")
    assert_frame_equal(table, pd.read_parquet("agents.parquet"))
    assert list(table) == ["run", "time", "source", "target", "layer"]
    assert table.groupby("run").size().tolist() == pd.read_csv("runs.csv")["cases"].tolist()
    assert "does not record who infected whom" in cli("run", "mbi2", "--infections", "x.csv").err
    assert "same name" in cli("run", ages, "--infections", ages.parent / "data/matrix.csv").err


@pytest.mark.parametrize("example", EXAMPLES)
def test_new_copies_an_example_that_describe_draws(example, cli, tmp_path):
    assert f"  {example} " in cli("list").out
    assert "for teaching" in example_text(example).lower()
    assert cli("new", "My flu", "--like", example).code == 0
    described = cli("describe", "My flu.toml", "--plot", "flow.svg")
    assert (described.code, "Warning" in described.err) == (0, False)
    assert described.out.startswith("My flu (my-flu;")
    assert "\nsusceptible → " in described.out
    assert "susceptible" in (tmp_path / "flow.svg").read_text(encoding="utf-8")


def test_new_overwrites_nothing_and_slips_have_no_traceback(cli, write):
    path = write("flu.toml", AGES.replace('"S", to', '"X", to'))
    assert (cli("new", "flu").code, path.read_text()) == (2, AGES.replace('"S", to', '"X", to'))
    assert "Did you mean 'measles'" in cli("new", "other", "--like", "measels").err
    assert cli("run", "flu.toml") == (2, "", "Error: flu.toml, line 8: Unknown state 'X'. Choose from: S, I, R.\n")


def test_an_edited_file_needs_no_compiling(ages):
    ensemble(ages)
    program = (
        "import sys, epimesa; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as seen: epimesa.ensemble(sys.argv[1])\n"
        "print(len(seen.buffer))"
    )
    ages.write_text(AGES.replace("gamma(mean=3, sd=1)", "uniform(1, 4)") + "marks.x = {}\nactions = [{at=1, mark='x'}]")
    assert subprocess.check_output([sys.executable, "-c", program, ages], text=True).strip() == "0"


def test_a_scenario_names_a_model_and_a_saved_one_carries_it(ages, write, tmp_path):
    text = 'model = "mine/ages.toml"\nruns = 3\nseed = 4\n[parameters]\nbeta = 0.2\n[[changes]]\ntime = 5\nbeta = 0\n'
    scenario = load_scenario(write("policy.toml", text))
    expected = ensemble(scenario).runs
    scenario.save(tmp_path / "mine/saved.toml")
    ages.unlink()
    moved = shutil.move(tmp_path / "mine", tmp_path / "moved")
    assert_frame_equal(ensemble(moved / "saved.toml").runs, expected)
    assert expected["eradication_time"].between(5, 15).all()


def test_a_sweep_resumes_while_the_rules_stay_the_same(ages, tmp_path):
    job, folder = {"beta": [0.1, 0.2]}, tmp_path / "sweep"
    sweep(ages, job, runs=3, out=folder)
    assert json.loads((folder / "manifest.json").read_text())["model_text"] == AGES
    ages = shutil.move(ages.parent, tmp_path / "moved") / "ages.toml"
    ages.write_text("# A comment.\n" + AGES.replace("<b>Ages", "Other"))
    assert_frame_equal(sweep(ages, job, runs=6, out=folder).runs, sweep(ages, job, runs=6).runs, check_dtype=False)
    for old, new, words in [("mean=3", "mean=4", "the model file's rules"), ("= 300", "= 200", "different sweep")]:
        ages.write_text(AGES.replace(old, new))
        with pytest.raises(InputError, match=words):
            sweep(ages, job, runs=9, out=folder)


def test_batch_run_takes_it_with_several_processes(ages):
    table = batch(load_model(ages), {"Beta": [0.1, 0.2], "engine": ["fast", "agents"]}, processes=2, runs=1)
    assert len(table) == 4
    for row in table.itertuples():
        assert ensemble(ages, seed=row.seed, beta=row.Beta).runs["cases"][0] == row.cases


def test_a_class_is_pickled_as_its_text(ages, tmp_path):
    import cloudpickle

    class Shorter(load_model(ages)):
        duration = 7

    for model, dumps, end in [(load_model(ages), pickle.dumps, 30), (Shorter, cloudpickle.dumps, 7)]:
        program = "import pickle, sys; m = pickle.load(sys.stdin.buffer)(engine='fast'); m.run_model(); print(m.clock)"
        ages.unlink(missing_ok=True)
        assert float(subprocess.check_output([sys.executable, "-c", program], input=dumps(model))) == end


@pytest.mark.slow
def test_dask_workers_need_no_file(ages):
    from distributed import LocalCluster

    local = sweep(ages, {"beta": [0.1, 0.2]}, runs=40)
    scenario, options = load_scenario(ages), {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    ages.unlink()
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        remote = sweep(scenario, {"beta": [0.1, 0.2]}, runs=40, scheduler=cluster.scheduler_address)
    assert_frame_equal(remote.runs, local.runs)


def test_a_fit_finds_beta_and_saves_a_scenario_with_the_model(ages, write, tmp_path):
    truth = ensemble(ages, seed=1, series=True, beta=0.12, population=1000).series
    data = write("ill.csv", truth[["time", "infected"]].to_csv(index=False))
    result = fit(ages, data, {"beta": (0.02, 0.4)}, simulations=4000, population=1000)
    assert result.estimates.loc["Beta", "low"] < 0.12 < result.estimates.loc["Beta", "high"] < 0.16
    largest = np.linalg.eigvalsh([[8, 3], [3, 2]]).max()
    np.testing.assert_allclose(result.samples["r0"], 3 * largest * result.samples["Beta"])
    result.scenario.save(tmp_path / "fitted.toml")
    assert load_scenario(tmp_path / "fitted.toml").params.Beta == result.scenario.params.Beta


def test_the_other_analyses_take_it():
    assert abs(residuals("seir", runs=20, beta=1).by_time["recovered_mean"].iloc[-1]) < 20
    assert eradication_times("seir", runs=20, beta=0)["censored"][0] == 0


def test_the_lab_serves_its_owners_file_and_replays_a_changed_run(ages, write):
    tab = Tab("ages", "seed=3", start=load_scenario(ages))
    assert tab.opened["model"]["title"] == "<b>Ages</b> $x$ {y}"
    tab("frame", steps=1)
    link = tab("set", name="Beta", value=0.3)["state"]["link"]
    series, behind = tab.finish(), tab.settled()
    assert behind["band"]["cases"][1, -1] == pytest.approx(behind["equations"]["cases"][-1], 0.02)
    assert_frame_equal(Tab(*link.split("?"), start=load_scenario(ages)).finish(), series)
    assert tab("download", form="png")["file"]["content"].startswith(b"\x89PNG")
    saved = tab("download", form="toml")["file"]["content"]
    other = Tab("")
    other.upload("any file", "saved.toml", saved)
    assert "needs matrix.csv" in other.row("town_matrix")["problem"]
    matrix = (ages.parent / "data/matrix.csv").read_bytes()
    assert "#name=ages&model=" in other.upload("any file", "matrix.csv", matrix)["state"]["link"]
    assert_frame_equal(other.finish(), series)
    assert other("scenario", name="")["state"]["values"]["town_matrix"] == "matrix.csv"


def test_an_uploaded_model_opens_no_file_of_the_servers(ages, write):
    matrix = (ages.parent / "data/matrix.csv").as_posix()
    for text in (AGES.replace("data/matrix.csv", matrix), f'model = "{ages.as_posix()}"'):
        assert "Upload that" in str(Tab("").upload("any file", "x.toml", text))


def test_a_very_wide_model_runs_but_has_no_r0_and_no_lab(write):
    names, ways = [f"g{n}" for n in range(100)], [f"s{n}" for n in range(1, 17)]
    content = {
        "states": ["s0", *ways],
        "groups": {"names": names, "shares": [0.01] * 100},
        "start": [{"to": "s1", "count": 5}],
        "transitions": [{"from": "s0", "to": state, "caught_from": {"s1": 0.5}} for state in ways],
    }
    path = write("wide.toml", tomli_w.dumps(content))
    assert ensemble(path, seed=1).runs["cases"][0] == 995
    assert "1,500 kinds of contact" in facts(path)["no_equations"]
    assert "1,000 series" in Tab("").upload("any file", "wide.toml", path.read_bytes())["error"]


def test_a_link_sets_a_parameter_that_begins_as_a_strangers_key_does(write):
    start = load_scenario(write("talk.toml", example_text("seir").replace("efficacy", "language_gap")))
    assert Tab("talk", "language_gap=0.5&lang=pt&utm_source=x", start).opened["state"]["values"]["language_gap"] == 0.5


def test_network_files_are_joined_by_their_ids(write):
    write("homes.csv", "from,to\nAna,Bia\n")
    write("work.csv", "from,to\nCaio,bia\n")
    content = {
        "states": ["well", "ill"],
        "layers": {"home": {"contacts": "homes.csv"}, "work": {"contacts": "work.csv"}},
        "start": [{"to": "ill", "ids": ["Ana"]}],
        "transitions": [{"from": "well", "to": "ill", "caught_from": {"ill": 1}}],
    }
    model = load_model(write("joined.toml", tomli_w.dumps(content)))(engine="fast", rng=1)
    model.run_model()
    assert model.population == 3
    assert model.infections().drop(columns="time").to_numpy().tolist() == [
        ["Ana", "Bia", "home"],
        ["Bia", "Caio", "work"],
    ]
