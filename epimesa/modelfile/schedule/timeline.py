"""Starts, changes and actions, in their order.

At one instant: dated changes; then the actions, in the file's order; then individuals' events. A row is written before
any of them, since a change can be made at the time of the row that the user has just seen.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from epimesa.core.parameters import headcount
from epimesa.core.report import time_of
from epimesa.core.weak_links import weak_link
from epimesa.modelfile.language import numbers
from epimesa.modelfile.language.expressions import BY_GROUP, TIME, Expression
from epimesa.modelfile.language.numbers import rounded
from epimesa.modelfile.language.spec import Action
from epimesa.modelfile.schedule.rates import Rates
from epimesa.modelfile.schedule.set_values import SetValues


class Quota(NamedTuple):
    """How many an action takes. With neither part, all who qualify."""

    counts: list[int] | None = None  # one for all the groups, or one for each
    shares: list[float] | None = None  # for each group
    places: float | None = None  # the share of them that it visits


class Crowd(ABC):
    """What a timeline drives: agents, arrays or equations."""

    @abstractmethod
    def series(self, name: str) -> float: ...

    @abstractmethod
    def count(self, name: str, amount: int) -> None:
        """Add to a cumulative series."""

    def group_sizes(self, start: Action, quota: Quota) -> list[int] | None:
        """Of those whom a start's share is of, unless the layout has them."""
        return None

    @abstractmethod
    def follow(self, rates: Rates, now: float) -> None: ...

    @abstractmethod
    def act(self, action: Action, quota: Quota, turn: int, now: float) -> None: ...


class Timeline:
    def __init__(self, params: Any, crowd: Crowd) -> None:
        self.params, self.spec = params, params.spec
        self.crowd = weak_link(crowd)
        self.now = self.looked_at = 0.0
        self.opened = self.stale = False
        self.values: dict[str, Any] = params._values
        self.set_values = SetValues(self.spec)
        actions = self.spec.actions
        self.turns, self.owed, self.held = (
            [0] * len(actions),
            [[0.0] * self.spec.group_count for _ in actions],
            set[int](),
        )
        self.looks = self.spec.follows_time or any(
            one.when.condition or one.when.around or one.until for one in actions
        )
        self.due: list[float]  # each action's next turn
        self._schedule()

    def start(self) -> None:
        values = self.values | {TIME: 0.0}
        for start in self.spec.starts:
            counts, quota = None, Quota(places=_share_of_places(start, values))
            if given := start.who.count or start.who.share:
                sizes = self.crowd.group_sizes(start, quota) or self.params.layout.group_sizes
                sizes = sizes if BY_GROUP in given.uses else [sum(sizes)]
                amounts = numbers.each_group(numbers.amount, given, values, len(sizes))
                counts = [
                    headcount(amount, size if start.who.share else 1)
                    for amount, size in zip(amounts, sizes, strict=True)
                ]
            self.crowd.act(start, quota._replace(counts=counts), 0, 0.0)

    def follow(self, params: Any) -> None:
        """A dated change overrules what an action has set."""
        for name in params._changed_since(self.params):
            self.set_values.overrule(name)
        self.params, self.stale = params, True

    def reach(self, time: float) -> None:
        if time > self.now:
            self.now, self.opened = time, False

    def open(self) -> float:
        """Do what is due now, if that is still to do. Returns the next time that anything is."""
        step = math.floor(self.now / self.params.dt + 0.5) if self.looks else 0
        row = time_of(step, self.params.dt) if self.looks else math.inf
        if not self.opened:
            self.opened, looking = True, row == self.now
            self.looked_at = self.now if looking else self.looked_at
            if self.stale or (looking and self.spec.follows_time and self.now):
                self._retune()
            for action in self.spec.actions:
                self._consider(action, looking)
        self.due = [time if time > self.now else self._next(place, True) for place, time in enumerate(self.due)]
        return min([row if row > self.now else time_of(step + 1, self.params.dt), *self.due])

    def _retune(self) -> None:
        values, self.stale = self.set_values.over(self.params._values), False
        if values != self.values:
            self.values = values
            self._schedule()
        self.crowd.follow(Rates(self.spec, values | {TIME: self.looked_at}, self.params.layout), self.now)

    def _schedule(self) -> None:
        self.schedules = [numbers.schedule_of(action, self.values) for action in self.spec.actions]
        self.due = [self._next(place, False) for place in range(len(self.schedules))]

    def _next(self, place: int, later: bool) -> float:
        """An action's first turn from now on, or after now."""
        times, every, start, end = self.schedules[place]
        if every:
            turn = max(0, math.floor((self.now - start) / every))
            times = [start + (turn + more) * every for more in range(3)]
        coming = (time for time in map(rounded, times) if time > self.now or (time == self.now and not later))
        return min((time for time in coming if time <= rounded(end)), default=math.inf)

    def _consider(self, action: Action, looking: bool) -> None:
        place, when = action.index, action.when
        if looking and action.until and action in self.set_values and self._holds(action.until):
            self.set_values.lift(action)
            self._retune()
        schedule = self.schedules[place]
        in_season = looking and rounded(schedule.start) <= self.now <= rounded(schedule.end)
        if when.condition and looking:
            held = place in self.held
            (self.held.add if (holds := in_season and self._holds(when.condition)) else self.held.discard)(place)
            if holds and not held:
                self._act(action)
        elif when.around and looking and not in_season:
            self.crowd.act(action, Quota([0]), 0, self.now)  # so that those whom it missed are forgotten
        elif (when.around and looking) or self.due[place] == self.now:
            self._act(action)

    def _holds(self, condition: Expression) -> bool:
        given = {*self.values, TIME}.difference(self.spec.of_places)  # among places, population is a series too
        series = {name: self.crowd.series(name) for name in condition.uses - given}
        return bool(condition(self.values | series | {TIME: self.now}))

    def _act(self, action: Action) -> None:
        values, place = self.values | {TIME: self.now}, action.index
        if not action.set:
            quota = self._quota(action, values)._replace(places=_share_of_places(action, values))
            self.crowd.act(action, quota, self.turns[place], self.now)
            self.turns[place] += 1
        elif not (action.until and action in self.set_values):
            self.set_values.apply(action, self.params._values, self.now)
            self._retune()
            if action.name:
                self.crowd.count(action.name, 1)

    def _quota(self, action: Action, values: dict[str, Any]) -> Quota:
        count, share, groups = action.who.count, action.who.share, self.spec.group_count
        if not count:
            return Quota(shares=numbers.each_group(numbers.chance, share, values, groups) if share else None)
        owed, counts = self.owed[action.index], []
        for part, amount in enumerate(
            numbers.each_group(numbers.amount, count, values, groups if BY_GROUP in count.uses else 1)
        ):
            counts.append(math.floor(owed[part] + amount + 1e-9))  # half a dose a day is one every other day
            owed[part] += amount - counts[-1]
        return Quota(counts)


def _share_of_places(action: Action, values: dict[str, Any]) -> float | None:
    return numbers.chance(share, values) if (share := action.who.share_of_places) else None
