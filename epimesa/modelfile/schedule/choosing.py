"""Whom a start or an action takes, among individuals. The agents and the arrays share it."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from epimesa.core.draws import below, open_uniform
from epimesa.core.jit import kernel
from epimesa.modelfile.language.expressions import Expression, Values
from epimesa.modelfile.language.spec import Action, Spec, Who
from epimesa.modelfile.population.members import Population
from epimesa.modelfile.schedule.backend import Backend, Turn, series_in
from epimesa.modelfile.schedule.rates import Rates
from epimesa.modelfile.schedule.timeline import Timeline


class PlaceRegister(Protocol):
    """Who lives where, at present."""

    def living_in(self, places: np.ndarray) -> np.ndarray:
        """The indices of their members, in rising order."""

    def homes_of(self, who: np.ndarray) -> np.ndarray: ...

    def counts(self) -> np.ndarray:
        """By place and state."""

    def first_infected(self) -> np.ndarray:
        """When each place first had someone infected; NaN if it never has."""

    def moves_since(self, time: float) -> np.ndarray:
        """A row for each of the latest records: its origin, its destination, and whether anyone infected went."""


class IndividualBackend(Backend):
    """An individual has an index, which a newcomer may take over once they have left. Their serial is their own."""

    places: PlaceRegister | None

    def __init__(self, rates: Rates, population: Population) -> None:
        self.spec = spec = rates.spec
        self.rates = rates
        self.population = population
        self.timeline = Timeline(rates)
        self.ring_bits = {name: ring_bits_of(spec, name) for name in spec.names}

    @property
    @abstractmethod
    def groups(self) -> np.ndarray:
        """Each individual's."""

    @property
    @abstractmethod
    def ring_centres(self) -> np.ndarray:
        """For each node: a bit for each action with `around` that has still to go around it."""

    def new_ring_centres(self) -> np.ndarray:
        return np.zeros(self.population.node_count if self.spec.ring_actions else 0, np.uint16)

    @abstractmethod
    def series(self, name: str) -> float: ...

    @abstractmethod
    def eligible(self, who: Who, among: np.ndarray | None) -> np.ndarray:
        """Those with the right state, group and marks, in rising order."""

    @abstractmethod
    def apply(self, action: Action, chosen: np.ndarray, turn: int, now: float) -> None:
        """Give them the action's marks and state."""

    @abstractmethod
    def serials_of(self, who: np.ndarray) -> np.ndarray: ...

    def take_starts(self) -> None:
        for start, chosen in self.population.starts_from_file():
            self.apply(start, chosen, 0, 0.0)
        self.timeline.start(self)

    def everyone(self) -> np.ndarray:
        """The indices of those who are present, in rising order."""
        nodes = np.arange(self.population.node_count)
        return self.places.living_in(nodes) if self.places else nodes

    def first_redraw(self, now: float) -> int:
        """The number of the first draw that is made again at this time. It is far from those of any other time."""
        return 2**30 + below(2**30, self.population.keys.redrawing, np.float64(now).view(np.int64).item(), 0, 0)

    # For the timeline.

    def holds(self, condition: Expression, values: Values) -> bool:
        # Where individuals come and go, `population` is a series as well as a parameter, and means the series.
        names = [*series_in(condition, values), *condition.uses.intersection(self.spec.of_places)]
        return bool(condition({**values, **{name: self.series(name) for name in names}}))

    def group_sizes(self, start: Turn) -> list[int]:
        if not self.places or (places := self._places_of(start)) is None:
            return self.population.group_sizes
        return np.bincount(self.groups[self.places.living_in(places)], minlength=self.spec.group_count).tolist()

    def ring_of(self, action: Action) -> np.ndarray:
        """With places, the ring is a list of places, since those who were counted may have left."""
        bit = 1 << [one.index for one in self.spec.ring_actions].index(action.index)
        centres = np.empty(len(self.ring_centres), np.int32)
        count = _take_flags(self.ring_centres, bit, centres)
        return self.population.neighbours(action.who.layers, centres[:count])

    def act(self, turn: Turn) -> None:
        if not turn.quota.is_nobody:
            eligible = self.eligible(turn.action.who, self._candidates(turn))
            self.carry_out(turn.action, self._choose(turn, eligible), turn.number, turn.time)

    def carry_out(self, action: Action, chosen: np.ndarray, turn: int, now: float) -> None:
        self.apply(action, chosen, turn, now)
        if action.name:
            self.count_as(action.name, chosen)

    def count_as(self, name: str, chosen: np.ndarray) -> None:
        """Add them to a named series, and note them for the actions that go around it."""
        self.add_to_series(name, len(chosen))
        if bits := self.ring_bits[name]:
            self.ring_centres[self._nodes_of(chosen)] |= bits

    # Choosing.

    def _nodes_of(self, who: np.ndarray) -> np.ndarray:
        return self.places.homes_of(who) if self.places else who

    def _places_of(self, turn: Turn) -> np.ndarray | None:
        return self.population.visited_places(turn.action, turn.quota.share_of_places, turn.time)

    def _candidates(self, turn: Turn) -> np.ndarray | None:
        """Those to whom the action is limited by ids, places or a ring. None stands for everyone."""
        named = self.population.layout.named.get(turn.action.index)
        if not self.places:
            return _in_both(turn.targets, named)
        places = _in_both(self._places_of(turn), turn.targets)
        if places is None and named is None:
            return None
        present = self.everyone() if places is None else self.places.living_in(places)
        return present if named is None else present[np.isin(self.serials_of(present), named)]

    def _choose(self, turn: Turn, eligible: np.ndarray) -> np.ndarray:
        counts, shares, _ = turn.quota
        if shares:
            return self._drawn_below(turn, eligible, shares)[0]
        if not counts:
            return eligible
        if len(counts) == 1:
            return self._first(turn, eligible, counts[0])
        groups = self.groups[eligible]
        parts = [self._first(turn, eligible[groups == group], count) for group, count in enumerate(counts)]
        return np.sort(np.concatenate(parts))

    def _first(self, turn: Turn, eligible: np.ndarray, count: int) -> np.ndarray:
        """By rank, and within a rank by the lowest draws. So a larger count takes the same individuals, and more."""
        if count >= len(eligible) or not count:
            return eligible[:count]
        certain = eligible[:0]
        if turn.action.who.order != "random":
            ranks = self._ranks(turn.action.who, eligible)
            last_rank = np.searchsorted(np.bincount(ranks).cumsum(), count)
            certain = eligible[ranks < last_rank]
            eligible = eligible[ranks == last_rank]
        count -= len(certain)
        share = (count + 4 * math.sqrt(count) + 4) / len(eligible)  # Only draws below this need to be sorted.
        while True:
            drawn, draws = self._drawn_below(turn, eligible, [share] * self.spec.group_count)
            if len(drawn) >= count:
                return np.sort(np.concatenate([certain, drawn[np.argpartition(draws, count - 1)[:count]]]))
            share *= 2

    def _ranks(self, who: Who, eligible: np.ndarray) -> np.ndarray:
        if who.order == "hubs":
            degrees = self.population.degrees(who.layers, self._nodes_of(eligible))
            return degrees.max() - degrees
        ranks = np.zeros(self.spec.group_count, np.uint8)
        ranks[list(who.groups)] = range(len(who.groups))
        return ranks[self.groups[eligible]]

    def _drawn_below(self, turn: Turn, eligible: np.ndarray, shares: list[float]) -> tuple[np.ndarray, np.ndarray]:
        """Those whose uniform draw is below their group's share, and their draws."""
        drawn, draws = np.empty_like(eligible), np.empty(len(eligible))
        counter = self.population.keys.choice, turn.number, turn.action.index
        count = _draw_below(eligible, self.groups, np.array(shares), counter, drawn, draws)
        return drawn[:count], draws[:count]


def _in_both(one: np.ndarray | None, other: np.ndarray | None) -> np.ndarray | None:
    """None stands for all."""
    if one is None or other is None:
        return other if one is None else one
    return np.intersect1d(one, other)


def mask_of(bits: Iterable[int]) -> int:
    return sum(1 << bit for bit in bits)


def ring_bits_of(spec: Spec, name: str | None) -> int:
    """The bits of the actions that go around those whom the series `name` counts."""
    return mask_of(bit for bit, action in enumerate(spec.ring_actions) if action.when.around == name)


@kernel
def _take_flags(flags: np.ndarray, bit: int, found: np.ndarray) -> int:
    """List the indices that have this bit, and clear it. Returns how many there are."""
    count = 0
    for first in range(0, len(flags), 32):
        block = flags[first : first + 32]
        together = 0
        for offset in range(len(block)):  # This loop vectorises, and nearly always finds none.
            together |= block[offset]
        if together & bit:
            for offset in range(len(block)):
                found[count] = first + offset
                count += block[offset] & bit != 0
                block[offset] &= ~bit
    return count


@kernel
def _draw_below(
    eligible: np.ndarray,
    groups: np.ndarray,
    shares: np.ndarray,
    counter: tuple[int, int, int],
    drawn: np.ndarray,
    draws: np.ndarray,
) -> int:
    key, turn, action = counter
    count = 0
    for who in eligible:
        drawn[count] = who
        draws[count] = open_uniform(key, who, turn, action)
        count += draws[count] < shares[groups[np.uint64(who)]]
    return count
