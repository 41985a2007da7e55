"""The particle filter, on measles in Consett: against pomp, if R has it, and a plain Numba loop."""

import math
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pandas as pd

import epimesa
from benchmarks.timing import by_turns, duration, ratio, table, timed
from epimesa.files.shipped import data_file

PARTICLES, DAYS = 20_000, 7 * 42
DATA = data_file("consett")[0]
REPORTS: dict[str, Any] = {"observe": "recovered", "dispersion": 10}


@numba.njit
def _plain(reports: np.ndarray, size: int, random: Any) -> float:
    """Daily binomial steps, as the peers take."""
    state, total, weights = np.zeros((size, 2), np.int64), 0.0, np.empty(size)
    state[:, 0], state[:, 1], recovery = 23_179, 1, -math.expm1(-2 / 7)
    for report in reports:
        for run in range(size):
            susceptible, infected, ended = state[run, 0], state[run, 1], 0
            for _ in range(7 if infected else 0):
                new = random.binomial(susceptible, -math.expm1(-4 / 7 * infected / 38_000))
                over = random.binomial(infected, recovery)
                susceptible, infected, ended = susceptible - new, infected + new - over, ended + over
            state[run, 0], state[run, 1], odds = susceptible, infected, 0.055 * ended / (10 + 0.055 * ended)
            weights[run] = odds**report * (1 - odds) ** 10
        total += math.log(weights.mean()) + math.lgamma(report + 10) - math.lgamma(10) - math.lgamma(report + 1)
        marks = (np.arange(size) + random.random()) / size * weights.sum()
        state = state[np.minimum(np.searchsorted(weights.cumsum(), marks), size - 1)]
    return total


@contextmanager
def _pomp() -> Iterator[dict[str, Callable[[int], float]]]:
    command = ["Rscript", Path(__file__).with_name("pomp.R"), DATA, str(PARTICLES)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as r:  # type: ignore[arg-type]
        process: Any = r

        def ask(seed: int) -> float:
            print(seed, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        version = process.stdout.readline().strip()
        yield {f"pomp {version}": ask} if version else {}


def filters() -> None:
    reports, seeds = pd.read_csv(DATA, comment="#")["new_cases"].to_numpy(), count()
    ours = partial(epimesa.log_likelihood, "consett", "consett", reporting=0.055, particles=PARTICLES, **REPORTS)
    with ExitStack() as stack:
        contenders: dict[str, Callable[[int], float]] = {
            "epimesa": lambda seed: ours(seed=seed),
            "plain Numba": lambda seed: _plain(reports, PARTICLES, np.random.default_rng(seed)),
            **(stack.enter_context(_pomp()) if shutil.which("Rscript") else {}),
        }
        if len(contenders) == 2:
            print('\npomp is left out. To add it, install R, and there: install.packages("pomp")')
        found: dict[str, list[float]] = {name: [] for name in contenders}

        def run(name: str) -> None:
            found[name].append(contenders[name](next(seeds)))

        seconds = by_turns({name: partial(run, name) for name in contenders}, 20)
    rows = [
        [
            name,
            f"{np.mean(found[name]):.2f} ± {np.std(found[name], ddof=1):.2f}",
            duration(own),
            f"{PARTICLES * DAYS / np.median(own) / 1e6:.1f}",
            ratio(own / seconds["epimesa"]) if name != "epimesa" else "",
        ]
        for name, own in seconds.items()
    ]
    header = ["", "log-likelihood, mean ± sd", "a filter", "million particle-days a second", "our lead"]
    table(f"A filter of {PARTICLES:,} particles, on one core", header, rows)


def consett() -> None:
    free, rows = {"beta": (2, 10), "initial_immune": (0, 0.8), "reporting": (0.01, 1)}, []
    for seed in (1, 2, 3):
        seconds, fit = timed(partial(epimesa.fit, "consett", "consett", free, seed=seed, **REPORTS))
        r_hat, size = fit.diagnostics["r_hat"].max(), fit.diagnostics["effective_size"].min()
        rows.append([seed, duration(seconds), f"{fit.simulations:,}", f"{r_hat:.3f}", f"{size:.0f}"])
    table(
        "Consett's whole fit, on all cores", ["seed", "time", "filters", "highest R-hat", "least effective size"], rows
    )
