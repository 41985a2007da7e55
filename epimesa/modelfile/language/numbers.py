"""Single expressions, worked out for the values in force and checked."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epimesa.core.errors import InputError, Text
from epimesa.core.report import time_of
from epimesa.modelfile.language.expressions import BY_GROUP, Expression, Values
from epimesa.modelfile.language.operations import AS_AMOUNT, AS_CHANCE, apply
from epimesa.modelfile.language.spec import Action, Spec

MOST_EVENTS = 1_000_000  # contacts in one stay, turns of a cycle in a run, or turns of an action

Reader = Callable[[Expression, Values, int], float]


def amount(expression: Expression, values: Values, group: int = 0) -> float:
    value = expression(values, group)
    if math.isnan(checked := apply(AS_AMOUNT, value, value)):
        raise expression.refusal(values, Text("is {value:g}, and cannot be below 0", value=value))
    return checked


def chance(expression: Expression, values: Values, group: int = 0) -> float:
    value = expression(values, group)
    if math.isnan(checked := apply(AS_CHANCE, value, value)):
        raise expression.refusal(values, Text("is {value:g}, and must be from 0 to 1 (0% to 100%)", value=value))
    return checked


def each_group(read: Reader, expression: Expression, values: Values, groups: int) -> list[float]:
    if BY_GROUP not in expression.uses:
        return [read(expression, values, 0)] * groups
    return [read(expression, values, group) for group in range(groups)]


def group_shares(spec: Spec, values: Values) -> list[float]:
    shares = [chance(share, values) for share in spec.shares]
    total = float(np.sum(shares)) if len(shares) > 1 else sum(shares)
    if shares and abs(total - 1) > 0.002:  # Three shares of 0.333 are near enough.
        problem = InputError("The groups' shares add up to {total:g}. Make it 1.", total=total)
        raise problem.within(spec.shares[0].line)
    return [share / total for share in shares]


def group_ages(spec: Spec, values: Values) -> list[float]:
    """The age at which each group begins, and then the age at which the last one ends."""
    ages = [*(amount(age, values) for age in spec.ages), math.inf]
    if spec.ages and (ages[0] or ages != sorted(set(ages))):
        problem = InputError("ages gives the age at which each group begins, so it must start with 0 and increase.")
        raise problem.within(spec.ages[0].line)
    return ages


def rounded(time: float) -> float:
    """To nine decimals, as a row's time is, so that what is meant for the instant of a row falls on it."""
    return time_of(1, time) if time < 1e200 else math.inf


class Timing(NamedTuple):
    """When an action is done: at given times, or at intervals, between a start and an end."""

    at: list[float]
    every: float | None
    start: float
    end: float

    def covers(self, time: float) -> bool:
        return rounded(self.start) <= time <= rounded(self.end)

    def first_from(self, now: float, now_too: bool) -> float:
        """The time of the next turn, which is infinite if there is none."""
        times = self.at
        if self.every:
            turn = max(0, math.floor((now - self.start) / self.every))
            times = [self.start + (turn + more) * self.every for more in range(3)]
        coming = (time for time in map(rounded, times) if time > now or (now_too and time == now))
        return min((time for time in coming if time <= rounded(self.end)), default=math.inf)


def timing_of(action: Action, values: Values) -> Timing:
    when = action.when
    every = amount(when.every, values) if when.every else None
    if when.every and (every or 0) < max(1e-6, values["duration"] / MOST_EVENTS):
        raise when.every.refusal(
            values,
            Text("is too short an interval: an action can act at most {most:,} times in a run", most=MOST_EVENTS),
        )
    start = amount(when.start, values) if when.start else 0.0
    end = amount(when.end, values) if when.end else math.inf
    # If either is a parameter, a slider may well close the period.
    if when.start and when.end and not when.start.uses | when.end.uses and end < start:
        raise when.end.refusal(values, Text("is before the start of the action. Make end later than start"))
    return Timing([amount(time, values) for time in when.at], every, start, end)


def new_values(spec: Spec, action: Action, values: Values) -> dict[str, float]:
    """The values that an action's `set` gives."""
    found = {}
    for name, expression in action.set.items():
        value = expression(values)
        try:
            found[name] = spec.parameters[name].read(name, value)
        except InputError as error:
            raise error.within(expression.line) from None
    return found
