"""Whole commands: how soon they start, and how much memory large ones take."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.sizes import IS_TOY, sized
from benchmarks.timing import by_turns, duration, ratio, table, timed
from epimesa.networks.structure import read_structure

MODELS = Path(__file__).parent / "models"
EPIMESA = [sys.executable, "-m", "epimesa"]


def _quietly(command: list[str], env: dict[str, str] | None = None) -> None:
    subprocess.run(command, check=True, capture_output=True, env=env)


def _compile(*names: str) -> None:
    """With no engine named, a small job would go to the agents and compile no kernel."""
    for name in sized(names, toy=names[:1]):
        _quietly([*EPIMESA, "run", name, "--runs", "20", "--engine", "fast"])


def first_run() -> None:
    def on_an_empty_cache(*arguments: str) -> None:
        with tempfile.TemporaryDirectory() as cache:
            _quietly([*EPIMESA, "run", *arguments], env=os.environ | {"EPIMESA_CACHE_DIR": cache})

    rows = []
    for name in sized(["seir", "brucellosis", "towns"], toy=["mbi2"]):
        rounds = [
            [timed(on_an_empty_cache, name, *flags)[0] for flags in ([], ["--engine", "fast"])]
            for _ in range(sized(3, toy=1))
        ]
        chosen, compiling = np.array(rounds).T
        rows.append([f"`epimesa run {name}`", duration(chosen), duration(compiling), ratio(compiling / chosen)])
    table("A first run, with an empty cache", ["", "time", "with `--engine fast`", "gain"], rows)


def startup() -> None:
    _compile("h1n1", "mbi2", "brucellosis", "seir")
    rows = []
    for modules, commands in (
        ("typer", ["--help", "list", "--version"]),
        ("mesa, numba", ["run h1n1", "run mbi2", "run brucellosis", "run seir"]),
    ):
        actions = {text: partial(_quietly, EPIMESA + text.split()) for text in commands}
        seconds = by_turns({modules: partial(_quietly, [sys.executable, "-c", f"import {modules}"])} | actions, 15)
        for text in commands:
            ours, floor = seconds[text], seconds[modules]
            rows.append(
                [
                    f"`epimesa {text}`",
                    duration(ours),
                    f"`import {modules}`",
                    duration(floor),
                    duration(ours - floor),
                    ratio(ours / floor),
                ]
            )
    table("Start-up, with the models compiled", ["", "time", "beside", "time", "more", "ratio"], rows)


class _Measured(NamedTuple):
    seconds: float
    peak: int  # resident bytes
    printed: str


def _measured(text: str) -> _Measured:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        for path in MODELS.glob("campaign.*"):
            shutil.copy(path, folder)
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(EPIMESA + text.split(), stdout=output, stderr=subprocess.DEVNULL, cwd=folder)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        if process.returncode:
            raise SystemExit(f"epimesa {text} failed.")
        output.seek(0)
        return _Measured(time.perf_counter() - started, peak, output.read())


def _time_and_memory(text: str) -> list[str]:
    seconds, peak, _ = _measured(text)
    return [f"`epimesa {text}`", duration(seconds), f"{peak / 1e6:.0f} MB"]


def memory() -> None:
    """The target: 100 times the runs take at most 1.2 times the peak memory."""
    free = " ".join(f"--free n{day}=0:2000" for day in range(1, 9))
    on_agents = sized(20_000, toy=100)
    jobs = {
        f"run seir --set population={sized(1_000_000, toy=1000)} --set duration=5 --runs {{}}": 10,
        f"run seir --set population={on_agents} --set duration=5 --engine agents --workers 1 --runs {{}}": 2,
        "run seir --set population=1000 --infections infections.csv --runs {}": 10,
        "sweep towns --set duration=5 --vary beta=0.3,0.5 --out sweep --runs {}": 5,
        f"fit campaign.toml campaign.csv --observe doses {free} --method abc --simulations {{}}": 2000,
    }
    _compile("seir")
    rows = []
    for text, runs in jobs.items():
        if not IS_TOY:
            _measured(text.format(runs))  # compiles
        spare = 1.6 if text.startswith("fit") else 1  # the runs for a fit's band come on top of its budget
        few = _measured(text.format(runs))
        many = few if IS_TOY else _measured(text.format(round(100 * runs * spare)))
        made = [f"{runs:,}", f"{100 * runs:,}"]
        if text.startswith("fit"):
            made = [re.findall(r"([\d,]+) simulations", one.printed)[0] for one in (few, many)]
        peaks = [f"{one.peak / 1e6:.0f} MB" for one in (few, many)]
        rows.append([f"`{text.format('N')}`", made[0], peaks[0], made[1], peaks[1], f"{many.peak / few.peak:.2f}×"])
    table("Peak memory, all cores", ["", "runs", "memory", "runs", "memory", "ratio"], rows)


def large() -> None:
    commands = [
        f"run h1n1-6 --runs {sized(200, toy=2)}",
        f"run lattice --runs {sized(5000, toy=2)}",
        f"run mbi2 --set population={sized(10_000_000, toy=1000)} --set duration=20",
        *(
            f"sweep mbi2 --set population=100 --vary beta=1:5:1 --runs {runs} --out sweep"
            for runs in sized([2000, 40_000], toy=[2])
        ),
        "fit boarding-school boarding-school --free beta=0.5:4 --free gamma=0.1:1"
        + sized("", toy=" --simulations 2000"),
    ]
    _compile("h1n1", "lattice", "mbi2", "gillespie")
    table("Large commands, all cores", ["", "time", "peak memory"], [_time_and_memory(text) for text in commands])
    rows = []
    sparse = dict.fromkeys(["er:k=10", "ws:k=10,p=0.3", "ba:m=5", "random:k=10"], sized(1_000_000, toy=1000))
    dense = dict.fromkeys(["er:p=0.95", "ws:k=2400,p=0.3", "ba:m=2450"], 2500)
    for text, size in sized(sparse | dense, toy=sparse).items():
        read_structure(text, 2500).assign_nodes(1)
        structure = read_structure(text, size)
        rows.append(
            [f"`{text}`", f"{size:,}", f"{structure.link_count:,.0f}", duration(timed(structure.assign_nodes, 1)[0])]
        )
    table("Networks, drawn and indexed", ["", "nodes", "links", "time"], rows)
