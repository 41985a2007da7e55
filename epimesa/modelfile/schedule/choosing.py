"""Whom a start or an action takes, on either engine."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from epimesa.core.draws import below, open_uniform
from epimesa.core.jit import kernel
from epimesa.modelfile.language.spec import Action, Spec, Who
from epimesa.modelfile.population.members import Population
from epimesa.modelfile.schedule.timeline import Crowd, Quota


class Individuals(Crowd):
    def __init__(self, spec: Spec, population: Population) -> None:
        self.spec, self.population, self.groups = spec, population, population.groups
        self.watchers = {name: watchers_of(spec, name) for name in spec.names}
        self.seen = np.zeros(population.size if spec.watchers else 0, np.uint16)  # a bit for each action with `around`

    @abstractmethod
    def eligible(self, who: Who, among: np.ndarray | None) -> np.ndarray:
        """Those with the right state, group and marks, in rising order."""

    @abstractmethod
    def apply(self, action: Action, chosen: np.ndarray, turn: int, now: float) -> None: ...

    def act(self, action: Action, quota: Quota, turn: int, now: float) -> None:
        among = self._among(action, quota, now)
        if any(quota.counts or quota.shares or [1]):
            self.carry_out(action, self._choose(action, self.eligible(action.who, among), quota, turn), turn, now)

    def carry_out(self, action: Action, chosen: np.ndarray, turn: int, now: float) -> None:
        self.apply(action, chosen, turn, now)
        if action.name:
            self.count(action.name, len(chosen))
            self.note_seen(chosen, action.name)

    def note_seen(self, chosen: np.ndarray, name: str) -> None:
        if self.watchers[name]:
            self.seen[self._seen_at(chosen)] |= self.watchers[name]

    def _seen_at(self, chosen: np.ndarray) -> np.ndarray:
        return chosen

    def _take_seen(self, action: Action) -> np.ndarray:
        bit = 1 << [one.index for one in self.spec.watchers].index(action.index)
        found = np.empty(len(self.seen), np.int32)
        return found[: _take_flags(self.seen, bit, found)]

    def _among(self, action: Action, quota: Quota, now: float) -> np.ndarray | None:
        named = self.population.layout.named.get(action.index)
        if not action.when.around:
            return named
        near = self.population.neighbours(action.who.layers, self._take_seen(action))
        return near if named is None else np.intersect1d(near, named)

    def _degrees(self, layers: tuple[int, ...], who: np.ndarray) -> np.ndarray:
        return self.population.degrees(layers, who)

    def identities(self) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
        """For the table of individuals: where each is held, their number, and any further columns."""
        everyone = np.arange(self.population.size)
        return everyone, everyone, {}

    def _choose(self, action: Action, eligible: np.ndarray, quota: Quota, turn: int) -> np.ndarray:
        if quota.shares:
            return self._lucky(action, eligible, quota.shares, turn)[0]
        if not quota.counts:
            return eligible
        if len(quota.counts) == 1:
            return self._first(action, eligible, quota.counts[0], turn)
        groups = self.groups[eligible]
        parts = [
            self._first(action, eligible[groups == group], count, turn) for group, count in enumerate(quota.counts)
        ]
        return np.sort(np.concatenate(parts))

    def _first(self, action: Action, eligible: np.ndarray, count: int, turn: int) -> np.ndarray:
        """By rank, and then by lot. A larger count takes the same ones, and more."""
        if count >= len(eligible) or not count:
            return eligible[:count]
        sure = eligible[:0]
        if action.who.order != "random":
            ranks = self._ranks(action.who, eligible)
            last = np.searchsorted(np.bincount(ranks).cumsum(), count)
            sure, eligible = eligible[ranks < last], eligible[ranks == last]
        count -= len(sure)
        share = (count + 4 * math.sqrt(count) + 4) / len(eligible)  # so that only a few lots need sorting
        while len((lucky := self._lucky(action, eligible, [share] * self.spec.group_count, turn))[0]) < count:
            share *= 2
        return np.sort(np.concatenate([sure, lucky[0][np.argpartition(lucky[1], count - 1)[:count]]]))

    def _ranks(self, who: Who, eligible: np.ndarray) -> np.ndarray:
        if who.order == "hubs":
            degrees = self._degrees(who.layers, eligible)
            return degrees.max() - degrees
        ranks = np.zeros(self.spec.group_count, np.uint8)
        ranks[list(who.groups)] = range(len(who.groups))
        return ranks[self.groups[eligible]]

    def _lucky(
        self, action: Action, eligible: np.ndarray, shares: list[float], turn: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those whose lot is below their group's share, and their lots."""
        lucky, lots, population = np.empty_like(eligible), np.empty(len(eligible)), self.population
        count = _draw_lots(
            eligible, self.groups, np.array(shares), population.keys.choice, turn, action.index, lucky, lots
        )
        return lucky[:count], lots[:count]

    def first_redraw(self, now: float) -> int:
        """The number of the first draw that is made anew at this time, far from those of any other."""
        return 2**30 + below(2**30, self.population.keys.redrawing, np.float64(now).view(np.int64).item(), 0, 0)


def mask_of(places: Iterable[int]) -> int:
    return sum(1 << place for place in places)


def watchers_of(spec: Spec, name: str | None) -> int:
    """The bits of the actions that go around those whom `name` counts."""
    return mask_of(bit for bit, action in enumerate(spec.watchers) if action.when.around == name)


@kernel
def _take_flags(flags: np.ndarray, bit: int, found: np.ndarray) -> int:
    count = 0
    for block in range(0, len(flags), 32):
        some, together = flags[block : block + 32], 0
        for place in range(len(some)):  # which vectorises, and nearly always finds none
            together |= some[place]
        for place in range(len(some) if together & bit else 0):
            found[count] = block + place
            count += some[place] & bit != 0
            some[place] &= ~bit
    return count


@kernel
def _draw_lots(
    eligible: np.ndarray,
    groups: np.ndarray,
    shares: np.ndarray,
    key: int,
    turn: int,
    action: int,
    lucky: np.ndarray,
    lots: np.ndarray,
) -> int:
    count = 0
    for who in eligible:
        lucky[count], lots[count] = who, open_uniform(key, who, turn, action)
        count += lots[count] < shares[groups[np.uint64(who)]]
    return count
