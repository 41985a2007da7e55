"""MBI with lifespans and infectious periods rounded down to whole units of time. The study does not print this rule."""

import numpy as np

from epimesa.core.engine import join_rows
from epimesa.models.mbi.fast import FastMBI
from epimesa.models.mbi.parameters import MBIParameters
from epimesa.models.mbi.rules import head_start


def run_with_whole_clocks(params: MBIParameters, seed: int) -> np.ndarray:
    """No rule reads a period in the step in which it was drawn, so it can be rounded between two steps."""
    engine = FastMBI(params, seed)
    clocks = engine.people.dies_at, engine.people.recovers_at
    rounded = [np.full(params.population, np.inf) for _ in clocks]
    started = -head_start(params.mu), -head_start(params.gamma)
    rows = join_rows([engine.tally] * (params.steps + 1))
    for step in range(1, params.steps + 1):
        for clock, known, start in zip(clocks, rounded, started, strict=True):
            new = np.flatnonzero(clock != known)
            # Half a step early, so that the last digit of a sum does not decide in which step it runs out.
            clock[new] = known[new] = start + np.floor(clock[new] - start) - params.dt / 2
        engine.advance(rows[step : step + 1])
        started = step * params.dt, step * params.dt
    return rows
