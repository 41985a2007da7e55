"""Where runs left the infection, place by place."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from epimesa.core.definition import definition_of
from epimesa.files.scenario import Scenario


class Spread:
    """Means over the runs that were added. NaN stands for a place with no infection."""

    def __init__(self, scenario: Scenario) -> None:
        self.map, self.runs = definition_of(scenario.model).place_map(scenario.params), 0
        self._sizes, self._prevalence, self._reached, self.first_infected = np.zeros((4, len(self.map.ids)))

    def add(self, tables: Iterable[pd.DataFrame]) -> None:
        """Each is a run's `by_place`."""
        for table in tables:
            sizes, self.first_infected = table["population"].to_numpy(), table["first_infected"].to_numpy()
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
