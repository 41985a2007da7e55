"""The particle filter, on measles in Consett: against pomp, if R has it, and a plain Numba loop."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count

import numba
import numpy as np
import pandas as pd

import epimesa
from benchmarks.r_scripts import r_script
from benchmarks.sizes import sized
from benchmarks.timing import by_turns, duration, ratio, table, timed
from epimesa.files.shipped import data_file

PARTICLES = sized(20_000, toy=2000)
DAYS = 7 * 42
DATA = data_file("consett")[0]
OBSERVED = "recovered"
DISPERSION = 10


@numba.njit
def _plain(reports: np.ndarray, size: int, random: np.random.Generator) -> float:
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


def filters() -> None:
    reports, seeds = pd.read_csv(DATA, comment="#")["new_cases"].to_numpy(), count()
    ours = partial(
        epimesa.log_likelihood,
        "consett",
        "consett",
        reporting=0.055,
        particles=PARTICLES,
        observe=OBSERVED,
        dispersion=DISPERSION,
    )
    with r_script("pomp", DATA, PARTICLES) as pomp:
        contenders: dict[str, Callable[[int], float]] = {
            "epimesa": lambda seed: ours(seed=seed),
            "plain Numba": lambda seed: _plain(reports, PARTICLES, np.random.default_rng(seed)),
        }
        if pomp:
            contenders[pomp.label] = lambda seed: float(pomp.ask(seed))
        found: dict[str, list[float]] = {name: [] for name in contenders}

        def run(name: str) -> None:
            found[name].append(contenders[name](next(seeds)))

        seconds = by_turns({name: partial(run, name) for name in contenders}, 20)
    rows = [
        [
            name,
            f"{np.mean(found[name]):.2f} ± {pd.Series(found[name]).std():.2f}",
            duration(own),
            f"{PARTICLES * DAYS / np.median(own) / 1e6:.1f}",
            ratio(own / seconds["epimesa"]) if name != "epimesa" else "",
        ]
        for name, own in seconds.items()
    ]
    header = ["", "log-likelihood, mean ± sd", "a filter", "million particle-days a second", "our lead"]
    table(f"A filter of {PARTICLES:,} particles, on one core", header, rows)


def consett() -> None:
    free = {"beta": (2, 10), "initial_immune": (0, 0.8), "reporting": (0.01, 1)}
    fit_consett = partial(epimesa.fit, "consett", "consett", free, observe=OBSERVED, dispersion=DISPERSION)
    fit_consett = sized(fit_consett, toy=partial(fit_consett, method="particles", particles=32, simulations=2000))
    rows = []
    for seed in sized([1, 2, 3], toy=[1]):
        seconds, fit = timed(partial(fit_consett, seed=seed))
        r_hat, size = fit.diagnostics["r_hat"].max(), fit.diagnostics["effective_size"].min()
        rows.append([seed, duration(seconds), f"{fit.simulations:,}", f"{r_hat:.3f}", f"{size:.0f}"])
    table(
        "Consett's whole fit, on all cores", ["seed", "time", "filters", "highest R-hat", "least effective size"], rows
    )
