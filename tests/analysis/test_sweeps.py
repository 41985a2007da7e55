import errno
import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pandas as pd
import pytest
from scipy import stats

from epimesa import InputError, MBI2Individual, MBI2Model, ensemble, sweep

VARY = {"quarantine": [0, 0.3], "beta": "1:2:0.5"}
SMALL = {"population": 100, "duration": 15}
LONG = ["sweep", "mbi2", "--vary", "quarantine=0,0.2", "--runs", "500", "--set", "population=5000", "--workers", "1"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


def test_points_share_their_seeds_and_differences_are_paired():
    result = sweep("mbi2", VARY, runs=12, seed=3, series=True, **SMALL)
    first, last = (
        result.runs.query(point).reset_index()
        for point in ("quarantine == 0 & beta == 1", "quarantine > 0 & beta == 2")
    )
    alone = ensemble("mbi2", runs=12, seed=3, quarantine=0.3, beta=2, **SMALL).runs
    assert list(first["seed"]) == list(last["seed"]) == list(alone["seed"])
    assert list(last["cases"]) == list(alone["cases"])
    row = result.summary.query("outcome == 'cases'").iloc[-1]
    expected = stats.ttest_rel(last["cases"].astype(float), first["cases"].astype(float)).confidence_interval()
    assert [row["difference_low"], row["difference_high"]] == pytest.approx(list(expected))
    assert len(result.series) == 6 * 12 * 16


def test_more_runs_extend_a_folder_to_the_same_table(tmp_path):
    sweep("mbi2", VARY, runs=3, out=tmp_path / "grown", workers=1, **SMALL)
    for name in ("grown", "whole"):
        sweep("mbi2", VARY, runs=9, out=tmp_path / name, workers=3, series=True, **SMALL)
    for name in ("runs.csv", "summary.csv", "series.csv"):
        assert (tmp_path / "grown" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
    assert len(pd.read_parquet(tmp_path / "grown/runs.parquet")) == 54


def test_another_sweep_a_changed_input_or_a_folder_in_use_is_refused(write, tmp_path):
    network, out = write("links.csv", "from,to\n1,2\n"), tmp_path / "out"

    def again(**changed):
        return sweep("mbi2", {"beta": [1, 2]}, **{"runs": 2, "out": out, "network": network} | changed)

    def meanwhile(done, total):
        with pytest.raises(InputError, match="Another sweep is using"):
            again()

    again(progress=meanwhile)
    before = {path.name: path.read_bytes() for path in out.iterdir() if path.name != ".lock"}
    for changed, message in [
        ({"gamma": 0.5}, "differs in: gamma"),
        ({"seed": 2}, "seed"),
        ({"runs": 1}, "as many or more"),
    ]:
        with pytest.raises(InputError, match=message):
            again(**changed)
    write("links.csv", "from,to\n1,2\n2,3\n")
    with pytest.raises(InputError, match="differs in: network"):
        again()
    assert before == {path.name: path.read_bytes() for path in out.iterdir() if path.name != ".lock"}
    with pytest.raises(InputError, match=r"holds runs.csv, but no sweep"):
        again(out=write("mine/runs.csv", "mine").parent)


def test_a_run_that_fails_is_recorded_and_the_others_go_on():
    class Fragile(MBI2Individual):
        def step(self):
            if self.model.seed == 1:
                raise RuntimeError("=boom")

    class FragileModel(MBI2Model):
        agent_class = Fragile

    result = sweep(FragileModel, {"initial_immune": [0, 1]}, runs=3, engine="agents", **SMALL)
    assert list(result.runs["error"][:3]) == ["RuntimeError: =boom", "", ""]
    assert result.runs["error"][3:].str.contains("add up to more than 1").all()
    assert list(result.summary.query("outcome == 'cases'")["failed"]) == [1, 3]


@posix_only
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_folder_is_held_on_a_file_system_with_no_locks(monkeypatch, tmp_path, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    def meanwhile(done, total):
        with pytest.raises(InputError, match="Another sweep is using"):
            sweep("mbi2", VARY, runs=2, out=tmp_path, **SMALL)

    monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.setattr("fcntl.lockf", refuse)
    sweep("mbi2", VARY, runs=2, out=tmp_path, progress=meanwhile, **SMALL)
    killed = (
        f"import filelock, os; lock = filelock.SoftFileLock({str(tmp_path / '.held')!r}); lock.acquire(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", killed], check=True)
    assert len(sweep("mbi2", VARY, runs=3, out=tmp_path, **SMALL).runs) == 18


def saved_runs(folder):
    try:
        with closing(sqlite3.connect(f"{(folder / 'results.sqlite').as_uri()}?mode=ro", uri=True)) as database:
            return database.execute("SELECT count(*) FROM runs").fetchone()[0]
    except sqlite3.Error:
        return 0


@posix_only
def test_a_sweep_survives_ctrl_c_a_kill_and_a_full_disk(cli, tmp_path):
    import resource

    out = tmp_path / "broken"
    command = [sys.executable, "-m", "epimesa", *LONG, "--out", out]
    assert cli(*LONG, "--out", "whole").code == 0

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    full = subprocess.run(command, capture_output=True, text=True, preexec_fn=small_disk)
    assert (full.returncode, "Make room" in full.stderr, "Traceback" in full.stderr) == (2, True, False)
    for stop in (signal.SIGINT, signal.SIGKILL):
        before = saved_runs(out)
        with subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
        ) as process:
            while saved_runs(out) <= before and process.poll() is None:
                time.sleep(0.02)
            process.send_signal(stop)
            assert "Traceback" not in process.communicate()[1]
        assert process.returncode
        assert not json.loads((out / "manifest.json").read_text())["complete"]
    assert "Resuming" in cli(*LONG, "--out", out).err
    for name in ("runs.csv", "summary.csv"):
        assert (out / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
