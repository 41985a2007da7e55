"""A fit's folder is whole, holds nothing of anyone else's to lose, and says what it is."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from epimesa import InputError, fit, load_scenario, sweep
from epimesa.analysis.inference import folder
from epimesa.analysis.inference.posterior import Stop
from epimesa.analysis.sweeping.locks import lock_on
from epimesa.files.scenario import fit_of
from tests.dashboard.tabs import Tab

STORED = Path(__file__).parents[1] / "stored"
QUICK = ("fit", "consett", "consett", "--free", "beta=2:9", "--method", "equations", "--simulations", 2000)
OLD = {"samples.csv": b"old samples", "fitted.toml": b"old scenario", "forecast.csv": b"old forecast"}
NEW = {"samples.csv": b"new samples", "fitted.toml": b"new scenario", "band.csv": b"new band"}
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def contents(path):
    """Hidden folders are included, as None."""
    found = {one.name: one.read_bytes() if one.is_file() else None for one in Path(path).iterdir()}
    return {name: content for name, content in found.items() if name not in (".lock", folder.MANIFEST)}


def save(path, files):
    with folder.held_folder(path) as held:
        folder.replace_fit(held, files, lambda: None)
    return held


def test_a_fit_replaces_an_earlier_one_whole_and_leaves_other_files(tmp_path, write):
    write("notes.txt", "mine")
    save(tmp_path, OLD)
    save(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"notes.txt": b"mine"}


@pytest.mark.parametrize("name", folder.NAMES)
def test_a_strangers_file_is_refused_before_the_work(name, cli, write):
    mine = write(f"out/{name}", "my own work")
    result = cli(*QUICK, "--out", "out")
    assert (result.code, result.out, mine.read_text()) == (2, "", "my own work")
    assert f"no fit wrote, or that were changed since: {name}." in result.err


def test_a_file_that_was_edited_or_added_is_refused_even_during_the_fit(tmp_path, write):
    save(tmp_path, OLD)
    with pytest.raises(InputError, match=r"since: band\.csv, fitted\.toml"), folder.held_folder(tmp_path):
        write("fitted.toml", "with my policy")
        write("band.csv", "my own")
        folder.replace_fit(tmp_path, NEW, lambda: None)
    assert contents(tmp_path) == OLD | {"fitted.toml": b"with my policy", "band.csv": b"my own"}


@pytest.mark.parametrize("sample", ["fit-1.0.0", "fit-1.7.0", "fit-format-1"])
def test_the_folders_of_every_release_are_known_as_fits(sample, tmp_path):
    out = shutil.copytree(STORED / sample, tmp_path / "out")
    assert load_scenario(out / "fitted.toml").params.beta > 0
    assert contents(save(out, NEW)) == NEW
    out = shutil.copytree(STORED / sample, tmp_path / "with mine")
    (out / "samples.csv").write_text("animal,result\n1,positive\n")
    with pytest.raises(InputError, match=r"since: samples\.csv\."):
        save(out, NEW)


def test_a_later_format_is_refused(tmp_path, write):
    write(folder.MANIFEST, json.dumps({"format": 99, "epimesa": "9.0", "files": {}}))
    with pytest.raises(InputError, match="format"):
        save(tmp_path, NEW)


def test_two_fits_never_share_a_folder(cli):
    Path("out").mkdir()
    with lock_on(Path("out")):
        result = cli(*QUICK, "--out", "out")
    assert result.code == 2 and "Another fit or sweep is using out" in result.err
    with folder.held_folder(None) as first, folder.held_folder(None) as second:
        assert (first, second) == (Path("fit"), Path("fit-2"))
    assert not first.exists() and not second.exists()


def failing_move(monkeypatch, nth, error):
    replace, moves = Path.replace, iter(range(1000))

    def move(source, target):
        if next(moves) == nth:
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)


MOVES = 12  # four files are written, four put aside and four put in place


@pytest.mark.parametrize("nth", range(MOVES))
def test_a_write_that_fails_at_any_point_leaves_the_earlier_fit(nth, tmp_path, monkeypatch):
    save(tmp_path, OLD)
    failing_move(monkeypatch, nth, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(InputError, match="No space left"):
        save(tmp_path, NEW)
    assert contents(tmp_path) == OLD
    assert contents(save(tmp_path, NEW)) == NEW


@pytest.mark.parametrize("nth", range(MOVES))
def test_after_a_crash_at_any_point_the_next_fit_finds_one_whole_fit(nth, tmp_path, monkeypatch):
    save(tmp_path, OLD)
    with monkeypatch.context() as crashing, pytest.raises(SystemExit), folder.held_folder(tmp_path):
        failing_move(crashing, nth, SystemExit())
        crashing.setattr(folder, "remove_path", lambda path: None)  # a killed process tidies nothing
        folder.replace_fit(tmp_path, NEW, lambda: None)
    with folder.held_folder(tmp_path):
        assert contents(tmp_path) == (OLD if nth < 4 else NEW)


@pytest.fixture
def usual_ctrl_c():
    """A shell's background job ignores Ctrl-C, and the tests may be run as one."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@on_posix
def test_ctrl_c_waits_until_the_files_are_in_place(tmp_path, usual_ctrl_c):
    save(tmp_path, OLD)
    with pytest.raises(KeyboardInterrupt), folder.held_folder(tmp_path):
        folder.replace_fit(tmp_path, NEW, lambda: signal.raise_signal(signal.SIGINT))
    assert contents(tmp_path) == NEW


def test_warnings_go_with_the_files_and_are_shown_wherever_they_are_opened(cli, write):
    write("weeks.csv", "day,new cases\n1,1\n2,3\n4,2\n7,9\n8,4\n8.5,3\n")
    result = cli(*QUICK[:2], "weeks.csv", *QUICK[3:], "--out", "out")
    warnings = [line.removeprefix("Warning: ") for line in result.err.splitlines() if line.startswith("Warning: ")]
    assert len(warnings) >= 2 and "uneven times" in warnings[0]
    summary, opened = " ".join(Path("out/summary.txt").read_text("utf-8").split()), cli("describe", "out/fitted.toml")
    tab = Tab("h1n1")
    tab.upload("any file", "fitted.toml", Path("out/fitted.toml").read_bytes())
    tab.settled()
    in_the_lab = " ".join(str(fact.value) for fact in tab.session.experiment.band.facts)
    for warning in warnings:
        assert warning in summary and warning in opened.err and warning in in_the_lab
    figure = sweep("out/fitted.toml", {"quarantine": [0, 0.5]}, runs=2).plot()
    assert "uneven times" in " ".join(" ".join(text.get_text().split()) for text in figure.texts)


def test_stored_warnings_stay_text(write):
    text = (
        (STORED / "scenario-format-3.toml").read_text("utf-8").replace("[fit]", '[fit]\nwarnings = ["\\u001b[2J{x}"]')
    )
    assert fit_of(load_scenario(write("fitted.toml", text))).warnings == (" [2J{x}",)


@pytest.mark.parametrize(("method", "after"), [("particles", 3500), ("abc", 2500)])
def test_a_stop_with_no_time_to_sum_up_keeps_the_draws_and_says_what_is_missing(method, after, monkeypatch):
    def progress(done, _):
        if done > after:
            raise KeyboardInterrupt

    monkeypatch.setattr(Stop, "begin_part", lambda stop: setattr(stop, "_deadline", 0))
    free = {"beta": (0.5, 4)}
    found = fit(*["boarding-school"] * 2, free, method=method, dispersion=20, forecast=3, progress=progress)
    assert found.samples["beta"].nunique() > 30 and found.forecast is None and found.band["median"].isna().all()
    on_the_figure = " ".join(" ".join(text.get_text().split()) for text in found.plot().texts)
    assert "stopped early" in on_the_figure and "no time for the forecast" in on_the_figure


def started(arguments, cwd, ready, **settings):
    command = [sys.executable, "-m", "epimesa", *map(str, arguments)]
    default_ctrl_c = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    options = {"stderr": subprocess.PIPE, "text": True, "env": os.environ | settings, "preexec_fn": default_ctrl_c}
    process = subprocess.Popen(command, cwd=cwd, **options)
    while process.poll() is None and not ready():
        time.sleep(0.02)
    return process


@on_posix
def test_sigterm_leaves_no_partial_file(tmp_path):
    arguments = ["run", "mbi", "--runs", 10**6, "--series", "series.csv"]
    process = started(arguments, tmp_path, lambda: list(tmp_path.glob(".*.partial")))
    process.terminate()
    assert process.communicate()[1].endswith("Stopped.\n") and process.returncode in (-signal.SIGTERM, 143)
    assert not list(tmp_path.iterdir())


@on_posix
@pytest.mark.parametrize("number", ["SIGINT", "SIGTERM"])
def test_a_fit_that_is_stopped_as_it_compiles_says_that_nothing_was_kept(number, tmp_path):
    cache, work = tmp_path / "cache", tmp_path / "work"
    work.mkdir()
    process = started(QUICK, work, lambda: list(cache.rglob("*.nbi")), EPIMESA_CACHE_DIR=str(cache))
    process.send_signal(getattr(signal, number))
    said = process.communicate()[1]
    assert process.returncode and "Traceback" not in said and not list(work.iterdir())
    assert said.endswith("Stopped. Nothing of the fit was kept, and no file was changed.\n")
