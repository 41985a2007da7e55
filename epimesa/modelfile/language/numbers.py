"""A model's expressions, worked out for the values in force and checked. Arrays have a column for each group."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from epimesa.core.errors import InputError, Text
from epimesa.core.report import time_of
from epimesa.modelfile.language.expressions import BY_GROUP, TIME, Expression, Values
from epimesa.modelfile.language.section import combined_error
from epimesa.modelfile.language.spec import CHANGE, ONE, Action, Spec, Transition, Wait
from epimesa.modelfile.population.waits import NEVER, WAIT, prepared

MOST_EVENTS = 1_000_000  # contacts in one stay, turns of a cycle in a run, or turns of an action
WIDEST = 100  # a deviation, in means
_ROUNDING = 1e-9


def amount(expression: Expression, values: Values, group: int = 0) -> float:
    if (value := expression(values, group)) < -_ROUNDING:
        raise expression.refusal(values, Text("is {value:g}, and cannot be below 0", value=value))
    return max(value, 0.0)


def chance(expression: Expression, values: Values, group: int = 0) -> float:
    if not -_ROUNDING <= (value := expression(values, group)) <= 1 + _ROUNDING:
        raise expression.refusal(values, Text("is {value:g}, and must be from 0 to 1 (0% to 100%)", value=value))
    return min(max(value, 0.0), 1.0)


def each_group(
    read: Callable[[Expression, Values, int], float], expression: Expression, values: Values, groups: int
) -> list[float]:
    if BY_GROUP not in expression.uses:
        return [read(expression, values, 0)] * groups
    return [read(expression, values, group) for group in range(groups)]


def group_shares(spec: Spec, values: Values) -> np.ndarray:
    shares = np.array([chance(share, values) for share in spec.shares])
    if spec.shares and abs(shares.sum() - 1) > 0.002:  # 0.333 three times will do
        raise InputError("The groups' shares add up to {total:g}. Make it 1.", total=shares.sum()).within(
            spec.shares[0].line
        )
    return shares / shares.sum()


def group_ages(spec: Spec, values: Values) -> np.ndarray:
    """At which each group begins, and the last one ends."""
    ages = np.array([*(amount(age, values) for age in spec.ages), math.inf])
    if spec.ages and (ages[0] or (np.diff(ages) <= 0).any()):
        raise InputError("The ages are those at which the groups begin: start with 0, and rise.").within(
            spec.ages[0].line
        )
    return ages


def rounded(time: float) -> float:
    """As a row's time is, so that what is meant for the same instant falls on it."""
    return time_of(1, time) if time < 1e200 else math.inf


class Schedule(NamedTuple):
    at: list[float]
    every: float | None
    start: float
    end: float


def schedule_of(action: Action, values: Values) -> Schedule:
    when = action.when
    every = amount(when.every, values) if when.every else None
    if when.every and (every or 0) < max(1e-6, values["duration"] / MOST_EVENTS):
        raise when.every.refusal(values, Text("is too short: an action may have {most:,} turns", most=MOST_EVENTS))
    start, end = amount(when.start, values) if when.start else 0.0, amount(when.end, values) if when.end else math.inf
    if when.start and when.end and not when.start.uses | when.end.uses and end < start:
        raise when.end.refusal(values, Text("is before the start"))
    return Schedule([amount(time, values) for time in when.at], every, start, end)


class Numbers:
    def __init__(self, spec: Spec, values: Values) -> None:
        self.spec, self.values, self.groups = spec, values, spec.group_count
        self.problems: list[Text] = []
        ways, marks, groups = len(spec.transitions), len(spec.marks), self.groups
        self.hazards = np.zeros((ways, groups))
        self.waits = np.full((ways + marks + 1, groups), NEVER, WAIT)  # of transitions, marks, and infectiousness
        self.chances = np.zeros((ways, max([1, *(len(one.to) for one in spec.transitions)]), groups))
        self.marking = np.zeros((ways, marks, groups))
        self.infects, self.catches = np.ones((2, marks, groups))
        self.rates = np.zeros((len(spec.channels), groups))  # of each channel's source, with the layer's scale
        self.matrices: list[np.ndarray | None] = [None] * len(spec.layers)
        self._fill()
        if spec.places:
            self._fill_for_places()

    def _each(self, read: Callable[[Expression, Values, int], float], expression: Expression) -> list[float]:
        with self.noting():
            return each_group(read, expression, self.values, self.groups)
        return [0.0] * self.groups

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append(error.text)

    def checked(self) -> "Numbers":
        if self.problems:
            raise combined_error(self.problems)
        return self

    def _fill(self) -> None:
        spec = self.spec
        for one in spec.transitions:
            if one.rate:
                self.hazards[one.index] = self._each(amount, one.rate)
            for mark, expression in one.marks.items():
                self.marking[one.index, mark] = self._each(chance, expression)
            self._share_out(one)
        for row, wait in enumerate(
            [*(one.after for one in spec.transitions), *(one.lasts for one in spec.marks), spec.infectiousness]
        ):
            if wait:
                with self.noting():
                    self.waits[row] = self._wait(wait)
        for place, one_mark in enumerate(spec.marks):
            self.infects[place], self.catches[place] = (
                self._each(chance, one_mark.infects),
                self._each(chance, one_mark.catches),
            )
        scales = [self._each(amount, layer.scale) for layer in spec.layers]
        for channel, (state, one, layer) in enumerate(spec.channels):
            self.rates[channel] = [
                a * b for a, b in zip(self._each(amount, one.caught_from[state]), scales[layer], strict=True)
            ]
        for place, matrix in enumerate(layer.matrix for layer in spec.layers):
            with self.noting():
                if isinstance(matrix, tuple):
                    self.matrices[place] = np.array([[amount(cell, self.values) for cell in row] for row in matrix])
                elif matrix:
                    self.matrices[place] = self.values.get(matrix)
        if not self.problems:
            with self.noting():
                self._refuse_quick_cycles()

    def _fill_for_places(self) -> None:
        checks = self.spec.checks
        self.moves = np.array([self._each(chance, mark.moves) for mark in self.spec.marks]).reshape(-1, self.groups)
        self.checked_shares = np.array([self._each(chance, one.who.share or ONE) for one in checks]).reshape(
            -1, self.groups
        )
        self.checked_places = [self._each(chance, one.who.share_of_places or ONE)[0] for one in checks]

    def _share_out(self, transition: Transition) -> None:
        chances, expressions = self.chances[transition.index], list(transition.to.values())
        if not any(expressions):
            chances[0] = 1
            return
        known = len(self.problems)
        for place, expression in enumerate(expressions):
            chances[place] = self._each(chance, expression) if expression else 0
        left = 1 - chances.sum(axis=0)
        if None in expressions:
            chances[expressions.index(None)] = left.clip(0)
        total = max(chances.sum(axis=0)[list(transition.groups)], key=lambda total: abs(total - 1), default=1)
        if abs(total - 1) > 1e-6 and len(self.problems) == known:
            problem = InputError(
                'The chances add up to {total:g}. Make it 1, or give one state the "rest".', total=total
            )
            if None in expressions:
                problem = InputError('The chances add up to {total:g} before the "rest". Lower them.', total=total)
            self.problems.append(problem.within(next(one.line for one in expressions if one)).text)

    def _wait(self, wait: Wait) -> list[tuple[int | float, ...]]:
        first, rows = wait.values[0], []
        by_group = any(BY_GROUP in value.uses for value in wait.values)
        for group in range(self.groups if by_group else 1):
            given = [value(self.values, group) for value in wait.values]
            if min(given) < 0:
                raise wait.values[given.index(min(given))].refusal(self.values, Text("has a value below 0"))
            if wait.kind == "uniform" and given[0] > given[1]:
                raise first.refusal(self.values, Text("has low above high"))
            if wait.kind in ("gamma", "lognormal") and 0 < WIDEST * given[0] < given[1]:
                raise first.refusal(self.values, Text("has an sd of over {most} means, the limit", most=WIDEST))
            rows.append(prepared(wait.kind, *given))
        return rows

    def mean_wait(self, transition: Transition, group: int) -> float:
        if group not in transition.groups or transition.kind != CHANGE:
            return math.inf
        hazard = self.hazards.item(transition.index, group)
        return 1 / hazard if hazard else self.waits.item(transition.index, group)[-2]

    def _refuse_quick_cycles(self) -> None:
        spec, shortest = self.spec, self.values["duration"] / MOST_EVENTS
        if self.waits["mean"].min() >= shortest and self.hazards.max(initial=0) * shortest <= 1:
            return
        for group in range(self.groups):
            quick = {
                (state, to): one
                for state, ways in enumerate(spec.timed)
                for one in ways
                for place, to in enumerate(one.to)
                if self.mean_wait(one, group) < shortest and self.chances[one.index, place, group]
            }
            sorter = TopologicalSorter[int]()
            for state, to in quick:
                sorter.add(to, state)
            try:
                sorter.prepare()
            except CycleError as error:
                cycle = error.args[1]
                raise InputError(
                    "The cycle {cycle} takes no time, or under a millionth of the duration. Lengthen one of its waits.",
                    cycle=" → ".join(spec.states[state] for state in cycle),
                ).within(quick[cycle[0], cycle[1]].line) from None


def problems_with(spec: Spec, values: Values) -> list[Text]:
    """All that can be told to be wrong before a run with these values."""
    values = {**values, TIME: 0.0}
    numbers = Numbers(spec, values)
    with numbers.noting():
        group_shares(spec, values)
    with numbers.noting():
        group_ages(spec, values)
    for action in (*spec.starts, *spec.actions):
        with numbers.noting():
            schedule_of(action, values)
        who = action.who
        for read, expression in ((amount, who.count), (chance, who.share), (chance, who.share_of_places)):
            if expression and (TIME not in expression.uses or action.index < 0):
                numbers._each(read, expression)
        with numbers.noting():
            if action.set and not any(TIME in value.uses for value in action.set.values()) and not numbers.problems:
                Numbers(spec, values | new_values(spec, action, values)).checked()
    return numbers.problems


def new_values(spec: Spec, action: Action, values: Values) -> dict[str, float]:
    """What `set` gives."""
    found = {}
    for name, expression in action.set.items():
        value = expression(values)
        try:
            found[name] = spec.parameters[name].read(name, value)
        except InputError as error:
            raise error.within(expression.line) from None
    return found
