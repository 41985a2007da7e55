"""A model file's equations, from its table of reactions, solved by SciPy."""

from itertools import pairwise

import numpy as np
import pandas as pd

from epimesa.core.errors import warn_once
from epimesa.core.ode import integrate
from epimesa.core.run import Change, Stages
from epimesa.modelfile.compartments.particles import ModelFileParticles
from epimesa.modelfile.compartments.reactions import ReactionTable
from epimesa.modelfile.compartments.structure import why_none
from epimesa.modelfile.language.numbers import rounded
from epimesa.modelfile.parameters import DeclaredParameters
from epimesa.models.counts.particles import NO_COUNTER, NO_FORCE, ChangeTable

MOST_SLOPES = 400_000  # for one solution
STIFF = 3000  # The equations count as stiff once the fastest rate, times the span, is above this.


class _TooSlowError(Exception):
    pass


class _Equations:
    def __init__(self, table: ReactionTable) -> None:
        self.table = table
        self.slopes = 0
        reactions = table.reactions
        # Each reaction takes from its source, and adds to its target and to the series that count it.
        rows = np.column_stack([reactions.sources, reactions.targets, reactions.counters])
        self.reaction_of, column = np.nonzero(rows != NO_COUNTER)
        self.row_of = rows[self.reaction_of, column]
        self.sign_of = np.where(column == 0, -1.0, 1.0)

    def solve(self, numbers: np.ndarray, start: np.ndarray, now: float, times: np.ndarray) -> np.ndarray:
        """At constant rates. It has a column for each of the times."""
        reactions = self.table.reactions
        rates = numbers[reactions.rate_columns]

        def slope(time: float, amounts: np.ndarray) -> np.ndarray:
            self.slopes += 1
            if self.slopes > MOST_SLOPES:
                raise _TooSlowError
            flows = rates * self.table.forces(numbers, amounts) * amounts[reactions.sources]
            return np.bincount(self.row_of, self.sign_of * flows[self.reaction_of], len(amounts))

        fastest = np.bincount(reactions.sources, rates * (reactions.forces == NO_FORCE)).max(initial=0)
        method = "LSODA" if fastest * (times[-1] - now) > STIFF else "RK45"
        solution = integrate(slope, (now, times[-1]), start, method, t_eval=times, rtol=1e-7, atol=1e-12)
        if not solution.success:
            raise _TooSlowError
        return solution.y.clip(0)


def solve(stages: Stages[DeclaredParameters], times: np.ndarray) -> pd.DataFrame | None:
    _, params = stages[0]
    if why_none(params.spec, params.layout):
        return None
    changes = [Change(time, new.changed_since(old)) for (_, old), (time, new) in pairwise(stages)]
    run = ModelFileParticles(params, ChangeTable.of(params, changes), 0, 1, None)
    run.used[:] = True
    equations, amounts = _Equations(run.table), run.counts[: run.compartments.row_count, 0]
    wanted = np.array([rounded(time) for time in times])
    pieces = [_series(run, np.tile(amounts[:, None], np.count_nonzero(wanted == 0)))]
    now = 0.0
    try:
        while now < wanted[-1]:
            stop = min(run.do_what_is_due(now), wanted[-1])
            numbers = run.table.numbers(run.inputs_of(run.cohorts[0].timeline))
            first, last = np.searchsorted(wanted, [now, stop], "right")
            solved_times = np.union1d(wanted[first:last], [stop])
            solution = equations.solve(numbers, amounts.copy(), now, solved_times)
            pieces.append(_series(run, solution[:, np.searchsorted(solved_times, wanted[first:last])]))
            amounts[:] = solution[:, -1]
            now = stop
    except _TooSlowError:
        warn_once(
            "The equations were left out, since they would take minutes. A longer dt or a shorter run is quicker."
        )
        return None
    return pd.DataFrame({"time": times} | dict(zip(run.compartments.series_rows, np.hstack(pieces), strict=True)))


def _series(run: ModelFileParticles, amounts: np.ndarray) -> np.ndarray:
    """From a row for each compartment to a row for each series."""
    return np.array([amounts[rows].sum(axis=0) for rows in run.compartments.series_rows.values()])
