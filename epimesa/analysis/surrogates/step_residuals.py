"""What one step of the model adds to one step of its equations, gathered by the state that it began in."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from epimesa.analysis.surrogates.perceptron import Perceptron, train_weighted
from epimesa.analysis.surrogates.stepping import SIRRates, solve_steps
from epimesa.models.sir.parameters import SIRParameters

ROWS_AT_ONCE = 200_000
MOST_CELLS = 600


class StepResiduals:
    """Sums of the residuals, in cells of similar states. A cell is as wide as a count's noise, its square root."""

    def __init__(self, params: SIRParameters) -> None:
        self.rates = SIRRates.of(params)
        self.size = params.population
        self.waiting: list[np.ndarray] = []
        self.rows_waiting = 0
        self.sums = pd.DataFrame()

    def learn_from(self, runs: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Learn from these runs as they pass."""
        for rows in runs:
            states = np.column_stack([rows["susceptible"], rows["infected"]])
            self.waiting.append(np.column_stack([states[:-1], states[1:], np.diff(rows["time"])]))
            self.rows_waiting += len(rows)
            if self.rows_waiting > ROWS_AT_ONCE:
                self._add_waiting()
            yield rows
        self._add_waiting()

    def _add_waiting(self) -> None:
        if not self.waiting:
            return
        steps = np.concatenate(self.waiting)
        self.waiting = []
        self.rows_waiting = 0
        steps = steps[steps[:, 4] > 0]
        before = steps[:, :2]
        after = steps[:, 2:4]
        lengths = steps[:, 4].copy()
        expected = before / self.size
        solve_steps(expected, lengths, self.rates)
        s, i = (after - expected * self.size).T
        columns = {"count": 1, "time": lengths, "S": before[:, 0], "I": before[:, 1], "s": s, "i": i}
        cells = list(np.rint(2 * np.sqrt(before)).astype(int).T)
        sums = pd.DataFrame(columns | {"ss": s * s, "ii": i * i, "si": s * i}).groupby(cells).sum()
        self.sums = pd.concat([self.sums, sums]).groupby(level=[0, 1]).sum() if len(self.sums) else sums

    def network(self, seed: int) -> Perceptron:
        """See `StepNetwork` for its outputs."""
        cells = self.sums
        if len(cells) > MOST_CELLS:
            # Half are the most visited cells, which keep a run near its mean. The others cover the remaining states.
            ranked = cells.sort_values("count", ascending=False, kind="stable")
            half = MOST_CELLS // 2
            cells = ranked.iloc[np.r_[:half, np.linspace(half, len(ranked) - 1, half).astype(int)]]
        count = cells["count"].to_numpy()
        length, susceptible, infected, s, i, ss, ii, si = cells.drop(columns="count").to_numpy().T / count
        unbiased = count / np.maximum(count - 1, 1)
        ss, ii, si = (ss - s * s) * unbiased, (ii - i * i) * unbiased, (si - s * i) * unbiased
        units = np.array([self.size, self.size, 0, 0, 0]) + np.outer(infected, [0, 0, 1, 1, 1])
        units = units * length[:, None]
        # A cell's own variance is too rough to weigh it by, so we take one that grows with the infected.
        s_noise, i_noise = (_smoothed(variance, infected, count - 1) for variance in (ss, ii))
        errors = np.sqrt([s_noise, 2 * s_noise**2, i_noise, 2 * i_noise**2, 2 * s_noise * i_noise]).T
        known = np.column_stack([count, count - 1, count, count - 1, count - 1])
        outputs = np.divide(np.column_stack([s, ss, i, ii, si]), units, out=np.zeros_like(units), where=units > 0)
        inputs = np.sqrt(np.column_stack([susceptible, infected]) / self.size)
        return train_weighted(inputs, outputs, np.sqrt(known) * units / errors, seed)


def _smoothed(variance: np.ndarray, infected: np.ndarray, weights: np.ndarray) -> np.ndarray:
    grows = (infected + 1) / np.average(infected + 1, weights=weights + 1e-9)
    return (np.average(variance, weights=weights + 1e-9) + 1e-9) * (0.9 * grows + 0.1)
