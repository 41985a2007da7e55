"""Whole commands: how soon they start, and how much memory large ones take."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from typing import Any

import psutil

from benchmarks.timing import by_turns, duration, ratio, table, timed
from epimesa.networks.structure import read_structure

EPIMESA = [sys.executable, "-m", "epimesa"]


def _quietly(command: list[str]) -> None:
    subprocess.run(command, check=True, capture_output=True)


def startup() -> None:
    rows = []
    for modules, commands in (
        ("typer", ["--help", "list", "--version"]),
        ("mesa, numba", ["run h1n1", "run mbi2", "run brucellosis", "run seir"]),
    ):
        actions: Any = {text: partial(_quietly, EPIMESA + text.split()) for text in commands}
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


def _time_and_memory(text: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(EPIMESA + text.split(), stdout=subprocess.DEVNULL, cwd=folder)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
    if process.returncode:
        raise SystemExit(f"epimesa {text} failed.")
    return [f"`epimesa {text}`", duration(time.perf_counter() - started), f"{peak / 1e6:.0f} MB"]


def large() -> None:
    commands = [
        "run h1n1-6 --runs 200",
        "run lattice --runs 5000",
        "run mbi2 --set population=10000000 --set duration=20",
        "sweep mbi2 --set population=100 --vary beta=1:5:1 --runs 2000 --out sweep",
        "sweep mbi2 --set population=100 --vary beta=1:5:1 --runs 40000 --out sweep",
        "fit boarding-school boarding-school --free beta=0.5:4 --free gamma=0.1:1",
    ]
    for name in ("h1n1", "lattice", "mbi2", "gillespie"):  # compiles
        _quietly([*EPIMESA, "run", name, "--runs", "20"])
    table("Large commands, all cores", ["", "time", "peak memory"], [_time_and_memory(text) for text in commands])
    rows = []
    networks = dict.fromkeys(["er:k=10", "ws:k=10,p=0.3", "ba:m=5", "random:k=10"], 1_000_000)
    for text, size in (networks | dict.fromkeys(["er:p=0.95", "ws:k=2400,p=0.3", "ba:m=2450"], 2500)).items():
        read_structure(text, 2500).seat(1)
        structure = read_structure(text, size)
        rows.append([f"`{text}`", f"{size:,}", f"{structure.link_count:,.0f}", duration(timed(structure.seat, 1)[0])])
    table("Networks, drawn and indexed", ["", "nodes", "links", "time"], rows)
