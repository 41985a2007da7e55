"""The percentiles of a band's runs, worked out for a series when it is first asked for."""

from collections.abc import Iterable, Sequence

import numpy as np

from epimesa.analysis.runs.statistics import band, band_of
from epimesa.dashboard.results.periods import edges_until

POINTS = 300
Curves = dict[str, np.ndarray]  # "time", and each series


class Percentiles:
    """`known_until` is the time up to which a run that has ended can be taken to keep its last value."""

    def __init__(self, runs: Sequence[np.ndarray], levels: Sequence[float], known_until: float) -> None:
        self.runs, self.levels, self.known_until = tuple(runs), levels, known_until
        self.end = max(float(rows["time"][-1]) for rows in runs)
        self._counts = band(self.runs, [], POINTS)
        self._new: dict[tuple[str, float], np.ndarray] = {}

    def of_counts(self, names: Iterable[str]) -> Curves:
        names = self._among_columns(names)
        if missing := [name for name in names if name not in self._counts]:
            self._counts |= band(self.runs, missing, POINTS, self.levels)
        return {name: self._counts[name] for name in ["time", *names]}

    def of_new(self, names: Iterable[str], period: float) -> Curves:
        """The percentiles of each series' increase in each period. The times are the periods' ends."""
        edges = edges_until(min(self.end + 0.999 * period, self.known_until), period)
        names = self._among_columns(names)
        for name in names:
            if (name, period) not in self._new:
                rises = [np.diff(np.interp(edges, rows["time"], rows[name])) for rows in self.runs]
                self._new[name, period] = band_of(rises, self.levels)
        return {"time": edges[1:]} | {name: self._new[name, period] for name in names}

    def _among_columns(self, names: Iterable[str]) -> list[str]:
        """The names that the runs have. A pinned band may come from an earlier text of the model, with fewer series."""
        return [name for name in names if name in (self.runs[0].dtype.names or ())]
