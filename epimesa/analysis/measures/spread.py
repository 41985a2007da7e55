"""Where runs left the infection, place by place."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from epimesa.core.definition import definition_of
from epimesa.files.scenario import Scenario


class Spread:
    """Means over the runs that were added. NaN stands for a place with no infection."""

    def __init__(self, scenario: Scenario) -> None:
        self.map = definition_of(scenario.model).place_map(scenario.params)
        self.runs = 0
        count = len(self.map.ids)
        self._sizes = np.zeros(count)
        self._prevalence = np.zeros(count)
        self._reached = np.zeros(count)
        self.first_infected = np.zeros(count)  # in the last run that was added

    def add(self, tables: Iterable[pd.DataFrame]) -> None:
        """Add runs, each as its table `by_place`."""
        for table in tables:
            sizes = table["population"].to_numpy()
            self.first_infected = table["first_infected"].to_numpy()
            self._sizes += sizes
            self._prevalence += table[list(self.map.infected)].to_numpy().sum(axis=1) / sizes.clip(1)
            self._reached += ~np.isnan(self.first_infected)
            self.runs += 1

    @property
    def sizes(self) -> np.ndarray:
        return self._sizes / self.runs

    @property
    def prevalence(self) -> np.ndarray:
        return self._percent(self._prevalence)

    @property
    def ever_infected(self) -> np.ndarray:
        return self._percent(self._reached)

    def _percent(self, totals: np.ndarray) -> np.ndarray:
        return np.where(totals > 0, 100 * totals / self.runs, np.nan)
