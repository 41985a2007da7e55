import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import epimesa
import run

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_all_that_runs(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        packed = set(archive.namelist())
    sources = [path for path in (ROOT / "epimesa").rglob("*.*") if "__pycache__" not in path.parts]
    assert {path.relative_to(ROOT).as_posix() for path in sources} <= packed
    settings = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PYTHONUTF8": "1"}
    code = "import epimesa.cli.main as cli; print(cli.__file__); cli.main()"
    listed = subprocess.check_output([sys.executable, "-c", code, "list"], cwd=tmp_path, env=settings, encoding="utf-8")
    assert str(tmp_path / "site") in listed
    assert "h1n1-6" in listed


def test_every_public_name_loads():
    assert all(callable(getattr(epimesa, name)) for name in epimesa.__all__)


def test_an_interrupted_set_up_starts_again_and_a_finished_one_does_not(monkeypatch, tmp_path):
    done = []

    def install(requirement):
        done.append(requirement)
        if len(done) == 2:
            raise KeyboardInterrupt

    def make_environment():
        (tmp_path / "python").touch()
        done.append("environment")

    stand_ins = {"install": install, "make_environment": make_environment, "drop_unused": lambda: None}
    paths = {"ENVIRONMENT": tmp_path / "env", "PYTHON": str(tmp_path / "python"), "STAMP": tmp_path / "stamp"}
    for name, value in (stand_ins | paths).items():
        monkeypatch.setattr(run, name, value)
    with pytest.raises(KeyboardInterrupt):
        run.set_up([])
    for extras in ([], [], ["test-core"], ["test-core"], [], ["test-core", "cluster"], ["cluster"]):
        run.set_up(extras)
    assert done == ["environment", ".[pinned]"] * 2 + [".[pinned,test-core]", ".[pinned,test-core,cluster]"]


@pytest.mark.parametrize(
    ("arguments", "chromium", "more"),
    [
        ("", None, []),
        ("-x", "chromium", ["test-browser"]),
        ("tests", "chromium", ["test-browser"]),
        ("tests/browser/test_running.py::test_one", "chromium", ["test-browser"]),
        ("tests/core -k seed", "chromium", []),
        ("-m slow tests/analysis", "chromium", ["cluster"]),
    ],
)
def test_tests_get_playwright_and_dask_only_when_they_need_them(monkeypatch, arguments, chromium, more):
    monkeypatch.setattr(run, "find_chromium", lambda: chromium)
    assert run.extras_for_tests(arguments.split()) == ["test-core", *more]
