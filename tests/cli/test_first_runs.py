"""`epimesa run` before its kernel is compiled."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from epimesa.cli import first_runs

TINY = ("run", "seir", "--set", "population=200", "--seed", 1)


@pytest.fixture
def cold(monkeypatch, tmp_path):
    monkeypatch.setattr(first_runs, "_is_compiled", lambda job, seed: False)
    monkeypatch.setattr(first_runs, "cache_root", lambda: tmp_path)


def test_a_small_job_gives_the_fast_engines_tables_on_the_agents(cli, cold):
    said, files = [], []
    for flags in ([], ["--engine", "fast"]):
        said.append(cli(*TINY, "--runs", 3, "--out", "a.csv", "--series", "b.csv", "--infections", "c.csv", *flags).out)
        files.append([Path(f"{name}.csv").read_bytes() for name in "abc"])
    assert "agents engine" in said[0]
    assert said[0].replace("agents engine", "fast engine") == said[1]
    assert files[0] == files[1]


def test_a_large_job_compiles(cli, cold):
    assert "fast engine" in cli("run", "seir", "--runs", 100).out
    assert "fast engine" in cli("run", "h1n1").out


def test_agents_that_are_much_slower_than_expected_are_given_up(cli, cold, monkeypatch):
    expected = cli(*TINY, "--engine", "fast").out
    monkeypatch.setattr(first_runs, "SECONDS_FOR_RULES", -1000)
    assert cli(*TINY).out == expected


@pytest.mark.parametrize("content", ["", "nonsense", "-1e9", "nan"])
def test_a_damaged_record_counts_as_none(cli, cold, tmp_path, content):
    cli(*TINY)
    (record,) = tmp_path.glob("seconds-on-agents-*")
    record.write_text(content)
    assert "agents engine" in cli(*TINY).out
    assert 0 <= float(record.read_text()) < 1000


def test_small_runs_compile_in_the_end_and_are_fast_from_then_on(tmp_path):
    def run():
        command = [sys.executable, "-m", "epimesa", "run", "mbi2", "--set", "population=100", "--seed", "1"]
        done = subprocess.run(command, env=os.environ | {"EPIMESA_CACHE_DIR": str(tmp_path)}, capture_output=True)
        return done.stdout.decode(), bool(list(tmp_path.rglob("kernels.advance*")))

    first, is_compiled = run()
    assert ("agents engine" in first, is_compiled) == (True, False)
    (record,) = tmp_path.glob("seconds-on-agents-*")
    record.write_text("100")  # as after many more
    assert run() == run() == (first.replace("agents engine", "fast engine"), True)
