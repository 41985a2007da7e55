"""Fresh installs across the range that pyproject.toml allows. They need the internet, and some minutes each."""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEEDS = [Requirement(line) for line in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["cluster"]]
TEST_TOOLS = ["pytest", "pytest-xdist", "hypothesis", "playwright"]


def lower_bounds():
    return {need.name: bound.version for need in NEEDS for bound in need.specifier if bound.operator == ">="}


def environment(folder):
    venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    return folder / ("Scripts" if os.name == "nt" else "bin") / "python"


def install(python, *requirements):
    subprocess.run([python, "-m", "pip", "install", "--quiet", "--no-compile", *requirements], check=True)


def passes(python, *tests, **settings):
    command = [python, "-m", "pytest", "-q", "-n", "auto", "-p", "no:cacheprovider", *tests]
    return subprocess.call(command, cwd=ROOT, env=os.environ | settings) == 0


def test_every_dependency_has_a_lower_bound():
    assert lower_bounds().keys() == {need.name for need in NEEDS}


def test_an_intel_mac_gets_a_numba_that_has_a_wheel_for_it():
    def allowed(machine, version):
        mac = {"sys_platform": "darwin", "platform_machine": machine}
        rules = [need for need in NEEDS if need.name == "numba" and (not need.marker or need.marker.evaluate(mac))]
        return all(version in need.specifier for need in rules)

    assert [allowed("x86_64", "0.62.1"), allowed("x86_64", "0.63.0"), allowed("arm64", "0.63.0")] == [True, False, True]


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the oldest releases have wheels for the oldest Python")
def test_the_lowest_versions_work(tmp_path):
    python = environment(tmp_path / "lowest")
    install(
        python, f"{ROOT}[cluster]", *TEST_TOOLS, *(f"{name}=={version}" for name, version in lower_bounds().items())
    )
    parts = [
        "cli",
        "core",
        "stored",
        "files",
        "reading",
        "browser",
        "analysis/test_cluster.py",
        "analysis/test_surrogates.py",
    ]
    assert passes(python, "-m", "", *(f"tests/{part}" for part in parts))


@pytest.mark.slow
def test_a_project_keeps_its_newest_solara_and_gets_the_lab_offline_under_a_hidden_folder(tmp_path):
    python = environment(tmp_path / ".local/share/pipx/venvs/project")

    def solara_and_vue():
        listed = subprocess.check_output([python, "-m", "pip", "freeze"], text=True).split()
        return [line for line in listed if line.startswith(("solara==", "ipyvue", "starlette"))]

    install(python, "solara")
    before = solara_and_vue()
    install(python, ROOT, *TEST_TOOLS)
    assert solara_and_vue() == before
    assert len(before) == 4
    assert passes(python, "tests/browser", PYTHONUSERBASE=str(tmp_path / ".local"))


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info < (3, 12), reason="these releases need Python 3.12")
@pytest.mark.parametrize("release", ["3.4.0", "3.4.1", "3.4.2", "3.5.0", "3.5.1"])
def test_the_releases_of_mesa_between_the_lowest_and_the_newest_work(release, tmp_path):
    install(sys.executable, "--no-deps", "--target", tmp_path, f"mesa=={release}")
    tests = ["tests/core/test_mesa.py", "tests/core/test_memory.py"]
    assert passes(sys.executable, *tests, PYTHONPATH=str(tmp_path))
