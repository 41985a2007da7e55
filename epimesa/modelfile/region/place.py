import math
from typing import Any

import numpy as np

from epimesa.core.draws import below, uniform
from epimesa.modelfile.population import rules
from epimesa.modelfile.population.waits import unit_wait
from epimesa.networks.links import pick_by_weight


class Place:
    """A herd, a ward or a town. One clock gives all the contacts among its members that could move someone.

    `members` is in the order of the states, and state s ends at `ends[s]`.
    """

    def __init__(self, crowd: Any, index: int, members: list[Any]) -> None:
        self.crowd, self.index, self.members, self.draws = crowd, index, members, crowd.population.draws
        self.ends = [len(members)] * len(crowd.spec.states)
        self.first_infected = math.nan
        self.strongest = 0.0  # of the infectiousness of all who have made contacts here
        self.nth_contact, self.rate, self.next_time = 0, 0.0, math.inf
        self.left = unit_wait(self.draws.home_wait, index, 0, 0)  # of the wait, were the rate 1
        for seat, member in enumerate(members):
            member.home, member.seat = self, seat
            self._note_strength(member, 0)

    def count(self, state: int) -> int:
        return self.ends[state] - (state and self.ends[state - 1])

    @property
    def infected(self) -> int:
        return sum(map(self.count, self.crowd.spec.infected))

    def reseat(self, member: Any, before: int, after: int) -> None:
        """Outside is the state after the last. The seat passes from state to state, and displaces one at each."""
        was_infected, outside = self.infected > 0, len(self.ends)
        if before == outside:
            member.home, member.seat = self, len(self.members)
            self.members.append(member)
        for state in range(before, after):
            self.ends[state] -= 1
            self._swap(member, self.members[self.ends[state]])
        for state in reversed(range(after, before)):
            self._swap(member, self.members[self.ends[state]])
            self.ends[state] += 1
        if after == outside:
            self.members.pop()
        self._note_strength(member, after)
        self.crowd.count("infected_places", (self.infected > 0) - was_infected)
        if self.infected and math.isnan(self.first_infected):
            self.first_infected = self.crowd.now
            self.crowd.count("ever_infected_places", 1)
        self.set_clock()

    def _swap(self, one: Any, other: Any) -> None:
        one.seat, other.seat = other.seat, one.seat
        self.members[one.seat], self.members[other.seat] = one, other

    def _note_strength(self, member: Any, state: int) -> None:
        if state in self.crowd.making_contacts:
            self.strongest = max(self.strongest, member.infectiousness)

    # Contacts.

    def _totals(self) -> list[float]:
        totals, size = [0.0], len(self.members)
        for _, source, target, per_link, top in self.crowd.pairs:
            sources, targets = self.count(source), self.count(target)
            totals.append(totals[-1] + (sources and targets and rules.pair_rate(top, sources, targets, per_link, size)))
        return totals

    def set_clock(self) -> None:
        """A new rate stretches what is left of the wait (Gibson and Bruck 2000)."""
        rate, now = self._totals()[-1] * self.strongest, self.crowd.now
        if rate != self.rate:
            self.left = (self.next_time - now) * self.rate if self.rate else self.left
            self.rate, self.next_time = rate, now + self.left / rate if rate else math.inf
            self.crowd.expect_place(self)

    def wake(self) -> None:
        """The clock runs as if all made contacts at the highest rate, so a weaker source may let one pass."""
        crowd, draw, totals = self.crowd, (self.index, self.nth_contact, 0), np.array(self._totals()[1:])
        self.nth_contact += 1
        self.next_time = crowd.now + unit_wait(self.draws.home_wait, self.index, self.nth_contact, 0) / self.rate
        crowd.expect_place(self)
        channel, source, target, _, top = crowd.pairs[
            pick_by_weight(totals, 0, len(totals), self.draws.home_pair, *draw)
        ]
        one, other = (
            self.members[self.ends[state] - 1 - below(self.count(state), key, *draw)]
            for state, key in ((source, self.draws.home_source), (target, self.draws.home_target))
        )
        chance = crowd.rates.at_home.item(channel, one.group_code) * one.infectiousness / (top * self.strongest)
        if one is not other and uniform(self.draws.home_chance, *draw) < chance:
            _, transition, layer = crowd.spec.channels[channel]
            one.on_contact(other, transition, crowd.spec.layers[layer].name)
