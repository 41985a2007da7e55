"""A model with places works wherever the others do."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from epimesa import InputError, ensemble, load_model, load_scenario, sweep
from epimesa.dashboard import limits
from epimesa.reading.region import reader
from tests.core.test_mesa import batch
from tests.dashboard.tabs import Tab
from tests.modelfile.test_engines import finished
from tests.region.test_engines import assert_same

MODEL = """\
time_unit = "day"
states = ["well", "ill"]
parameters = { duration = 12, beta = 0.5 }
places = { file = "data/herds.csv", movements = "data/moves.csv", repeat = true }
transitions = [{ from = "well", to = "ill", caught_from = { ill = "beta" } }, { from = "ill", to = "well", rate = 0.2 }]
"""
HERDS = "id,size,ill\n=A,40,5\n<b>B</b>,30,0\n$C$,0,0\n"
MOVES = "date,from,to,n\n2024-01-01,=A,<b>B</b>,5\n2024-01-02,<b>B</b>,$C$,4\n2024-01-03,$C$,=A,3\n"


@pytest.fixture
def herds(write):
    path = write("mine/herds.toml", MODEL)
    write("mine/data/herds.csv", HERDS)
    write("mine/data/moves.csv", MOVES)
    return path


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("brucellosis-region", {"duration": 1.1, "vaccination": 0.8, "testing": 0.5, "move_testing": 0.9}),
        ("towns", {"duration": 30, "restriction": 0.5}),
    ],
)
def test_engines_agree_on_the_examples(name, values):
    agents, arrays = (finished(load_model(name), engine=engine, rng=2, **values) for engine in ("agents", "fast"))
    assert min(arrays.cases, arrays.moves, arrays.blocked) > 0
    assert_same(agents, arrays)


def test_the_programme_doses_each_calf_once_and_spares_the_young_from_tests():
    perfect = {"vaccination": 1, "efficacy": 0, "first_herds": 0, "specificity": 0.9, "testing": 1, "movements": "none"}
    model = load_model("brucellosis-region")(engine="fast", rng=1, duration=3.05, **perfect)
    while model.clock < 3:
        model.step()
    before, culled = model.individuals(), model.culled_healthy
    model.step()
    assert before.query("group == 'heifer'")["vaccinated"].all()
    assert not before.query("group == 'calf'")["vaccinated"].any()
    cows = (before["group"] == "cow").sum()
    assert model.culled_healthy - culled == pytest.approx(0.1 * cows, abs=3.3 * (0.09 * cows) ** 0.5)


def test_run_writes_each_place_and_a_map(cli, herds):
    for engine in ("fast", "agents"):
        outputs = "--places", f"{engine}.csv", "--out", "runs.csv", "--plot", "map.svg", "--infections", "who.parquet"
        assert cli("run", herds, "--runs", 3, "--seed", 1, "--engine", engine, *outputs).code == 0
    table = pd.read_csv("fast.csv")
    assert_frame_equal(table, pd.read_csv("agents.csv"))
    assert list(table) == ["run", "place", "population", "well", "ill", "first_infected"]
    assert table["place"].tolist() == ["'=A", "<b>B</b>", "$C$"] * 3
    assert table["population"].tolist() == [32, 34, 4] * 3
    assert table.groupby("run")["ill"].sum().tolist() == pd.read_csv("runs.csv")["ill"].tolist()
    assert all(words in Path("map.svg").read_text("utf-8") for words in ("Prevalence at the end", "Laid out by trade"))
    assert "has no places" in cli("run", "seir", "--places", "x.csv").err


def test_movements_alone_say_what_is_needed(cli, herds):
    herds.write_text(MODEL.replace('file = "data/herds.csv", ', ""))
    assert "needs a places file" in cli("run", herds).err
    assert cli("run", herds, "--set", f"places={herds.parent}/data/herds.csv").code == 0
    assert "'movements' works only in a model" in cli("run", "seir", "--set", "movements=moves.csv").err


def test_a_sweep_reads_each_file_once_and_knows_both_by_their_content(herds, tmp_path, monkeypatch):
    calls = []
    for read in (reader.read_places, reader.read_movements):
        monkeypatch.setattr(reader, read.__name__, lambda *given, read=read: calls.append(1) or read(*given))
    sweep(herds, {"beta": [0.2, 0.5, 1]}, runs=4, out=tmp_path / "sweep")
    assert len(calls) == len(json.loads((tmp_path / "sweep/manifest.json").read_text())["inputs"]) == 2
    herds = shutil.move(herds.parent, tmp_path / "moved") / "herds.toml"
    assert len(sweep(herds, {"beta": [0.2, 0.5, 1]}, runs=5, out=tmp_path / "sweep").runs) == 15
    (herds.parent / "data/moves.csv").write_text(MOVES.replace(",5", ",6"))
    with pytest.raises(InputError, match="different sweep"):
        sweep(herds, {"beta": [0.2, 0.5, 1]}, runs=6, out=tmp_path / "sweep")


def test_a_sweep_compares_movements_with_none(herds):
    runs = sweep(herds, {"movements": ["none", herds.parent / "data/moves.csv"]}, runs=1).runs
    assert runs["moves"].tolist() == [0, 48]


@pytest.mark.slow
def test_dask_workers_need_neither_file(herds):
    from distributed import LocalCluster

    local = sweep(herds, {"beta": [0.2, 0.5]}, runs=40)
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}

    def remove_files(done, total):
        shutil.rmtree(herds.parent, ignore_errors=True)

    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        remote = sweep(herds, {"beta": [0.2, 0.5]}, runs=40, scheduler=cluster.scheduler_address, progress=remove_files)
    assert_frame_equal(remote.runs, local.runs)


def test_batch_run_takes_it_with_several_processes(herds):
    for row in batch(load_model(herds), {"engine": ["fast", "agents"]}, processes=2, runs=1).itertuples():
        assert ensemble(herds, seed=row.seed).runs["cases"][0] == row.cases


def test_an_examples_scenario_finds_its_files_anywhere(tmp_path):
    load_scenario("towns", duration=40).save(path := tmp_path / "saved.toml")
    assert 'places = "towns-places.csv"' in path.read_text()
    path.write_text(path.read_text("utf-8").replace("# Eight", "# As a later release may word it, eight"), "utf-8")
    assert_frame_equal(ensemble(path, seed=1).runs, ensemble("towns", seed=1, duration=40).runs)


def test_a_subclass_sees_places_and_may_stop_moves_or_remove_someone(herds):
    Herds = load_model(herds)

    class Cow(Herds.agent_class):
        def chance_to_move(self):
            return 0 if self.state == "ill" else super().chance_to_move()

    class Careful(Herds):
        agent_class = Cow

    model = Careful(rng=1)
    model.members[0].remove()
    assert (model.members[1].place, len(model.members[1].neighbours())) == ("=A", 38)
    model.run_model()
    assert (model.population, len(model.agents), model.ever_infected_places) == (69, 69, 1)
    with pytest.raises(InputError, match="chance_to_move"):
        Careful(engine="fast")


def test_the_lab_shows_a_places_past_and_the_steps_moves(herds):
    tab = Tab("herds", "seed=3", start=load_scenario(herds))
    assert tab.opened["network"]["ids"] == ("=A", "<b>B</b>", "$C$")
    assert not {"population", "network"} & {control["name"] for control in tab.opened["model"]["controls"]}
    assert tab("frame", steps=1)["frame"]["world"]["moves"][:2].tolist() == [0, 1]
    tab("set", name="beta", value=2)
    assert tab("frame", steps=1)["frame"]["world"]["moves"][:2].tolist() == [1, 2]
    tab("place", name="$c$")
    tab.finish()
    world = tab("frame", steps=0)["frame"]["world"]
    model = load_model(herds)(rng=3, changes=[{"time": 1, "beta": 2}])
    for time, ill in zip(*(world["watched"]["rows"][name] for name in ("time", "ill")), strict=True):
        assert (model.clock, model.by_place()["ill"][2]) == (time, ill)
        model.step()
    assert (world["shades"] > 0).tolist() == (model.by_place()["ill"] > 0).tolist()
    assert tab("setup")["frame"]["world"]["watched"]["index"] == 2
    assert "No place has the id" in tab("place", name="Z")["error"]
    assert tab("download", form="png")["file"]["content"].startswith(b"\x89PNG")


def test_the_lab_takes_an_examples_two_files_one_at_a_time_and_replays_it(write):
    tab = Tab("brucellosis-region", "duration=1&movements=none")
    saved = tab("download", form="toml")["file"]["content"]
    other = Tab("")
    other.upload("any file", "saved.toml", saved)
    assert_frame_equal(other.finish(), tab.finish())
    tab = Tab("brucellosis-region", "reach=0")
    tab.upload("places", "herds.csv", HERDS)
    assert tab.state["files_warning"]
    assert tab.upload("movements", "moves.csv", MOVES)["frame"]["now"]["population"] == 70


def test_the_lab_stops_a_population_that_outgrows_it(herds, monkeypatch):
    monkeypatch.setattr(limits, "IN_PLACES", 1000)
    herds.write_text(MODEL + "births = [{ rate = 20 }]\n")
    tab = Tab("herds", start=load_scenario(herds))
    assert any("grows beyond 1,000" in tab("frame", steps=1).get("error", "") for _ in range(30))
