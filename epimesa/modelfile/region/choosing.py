"""Whom a start or an action takes among places, and the tables of those places. On either engine."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from epimesa.core.draws import rounded_at_random
from epimesa.core.parameters import headcount
from epimesa.modelfile.language.spec import HOME, NEARBY, Action
from epimesa.modelfile.population import rules
from epimesa.modelfile.population.residents import Settlement
from epimesa.modelfile.schedule.choosing import Individuals
from epimesa.modelfile.schedule.timeline import Quota
from epimesa.networks.links import ranges


class Residents(Individuals):
    """Here `seen` has the places of those whom a name counted, since they may have left."""

    population: Settlement

    @abstractmethod
    def living_in(self, places: np.ndarray) -> np.ndarray:
        """Their slots, in rising order."""

    @abstractmethod
    def homes_of(self, who: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def serials_of(self, who: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def census(self) -> tuple[np.ndarray, np.ndarray]:
        """Each place's count of each state, and when it first had someone infected."""

    @property
    def every_place(self) -> np.ndarray:
        return np.arange(len(self.population.sizes))

    def settle(self) -> None:
        """Before the model's own starts."""
        for start, chosen in self.population.as_counted():
            self.apply(start, chosen, 0, 0.0)

    def group_sizes(self, start: Action, quota: Quota) -> list[int]:
        if (places := self._visited(start, quota, 0.0)) is None:
            return self.population.group_sizes
        return np.bincount(self.groups[self.living_in(places)], minlength=self.spec.group_count).tolist()

    def _visited(self, action: Action, quota: Quota, now: float) -> np.ndarray | None:
        if quota.places is None:
            return self.population.layout.named_places.get(action.index)
        draws, lots, is_start = self.population.draws, np.empty(len(self.population.sizes)), action.index < 0
        rules.fill_lots(lots, draws.first_places if is_start else draws.visiting, rules.instant(now))
        count = headcount(quota.places, len(lots))
        if not is_start:
            count = rounded_at_random(round(quota.places * len(lots), 9), draws.visits, 0, rules.instant(now))
        return np.sort(np.argpartition(lots, max(count - 1, 0))[:count])

    def _among(self, action: Action, quota: Quota, now: float) -> np.ndarray | None:
        places, named = self._visited(action, quota, now), self.population.layout.named.get(action.index)
        if action.when.around:
            around = self._around(action.who.layers, self._take_seen(action))
            places = around if places is None else np.intersect1d(places, around)
        if places is None and named is None:
            return None
        among = self.living_in(self.every_place if places is None else places)
        return among if named is None else among[np.isin(self.serials_of(among), named)]

    def _around(self, layers: tuple[int, ...], places: np.ndarray) -> np.ndarray:
        (offsets, neighbours, _), found = self.population.contacts, [places[:0]]
        for layer in layers:
            if self.spec.layers[layer].generator == HOME:
                found.append(places)
            elif self.spec.layers[layer].generator == NEARBY:
                rows = self.population.first_rows[layer] + places
                found.append(neighbours[ranges(offsets[rows], offsets[rows + 1] - offsets[rows])])
        return np.unique(np.concatenate(found))

    def _seen_at(self, chosen: np.ndarray) -> np.ndarray:
        return self.homes_of(chosen)

    def _degrees(self, layers: tuple[int, ...], who: np.ndarray) -> np.ndarray:
        """Their places' trading partners."""
        partners = self.population.layout.region.partners
        return np.bincount(partners.ravel(), minlength=len(self.population.sizes))[self.homes_of(who)]

    def identities(self) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
        slots = self.living_in(self.every_place)
        slots = slots[np.argsort(self.serials_of(slots))]
        homes = pd.Categorical.from_codes(self.homes_of(slots), self.population.layout.places.ids)
        return slots, self.serials_of(slots), {"place": homes}

    def by_place(self) -> pd.DataFrame:
        counts, first_infected = self.census()
        states = dict(zip(self.spec.states, counts.astype(np.int64).T, strict=True))
        ids = pd.array(self.population.layout.places.ids, "string")
        return pd.DataFrame(
            {"place": ids, "population": sum(states.values()), **states, "first_infected": first_infected}
        )
