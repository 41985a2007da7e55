"""Where a model file runs as the manual says, but probably not as its author meant."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import TYPE_CHECKING, cast

import numpy as np

from epimesa.core.errors import InputError, Text, clipped
from epimesa.modelfile.language import numbers
from epimesa.modelfile.language.expressions import BY_GROUP, TIME, Expression, Values
from epimesa.modelfile.language.spec import BIRTH, Action, Spec
from epimesa.modelfile.population.layout import Layout

if TYPE_CHECKING:
    from epimesa.modelfile.population.geography import Geography

SAMPLES = 400  # times in a run, at which an expression is compared with its value at the row before
MOST_BIAS = 0.02  # of its mean; for a condition, the share of the run in which it is seen wrongly
MOST_ERROR = 0.05  # of its mean, for the mean absolute error
# Multiples of the golden ratio spread evenly, and cannot fall into step with a season or with the rows.
_SHARES_OF_A_RUN = np.sort(np.arange(1, SAMPLES + 1) * (math.sqrt(5) - 1) / 2 % 1)


def _at(expression: Expression, problem: Text) -> Text:
    return Text("{place}: {problem}", place=expression.line, problem=problem)


def _size_can_change(spec: Spec, layout: Layout) -> bool:
    if not spec.places:
        return False
    outside = len(spec.states)
    if any(way.kind == BIRTH for way in spec.transitions) or any(to == outside for _, to in spec.moves()):
        return True
    records = cast("Geography", layout).records.table
    return bool((records["origin"] < 0).any() or (records["destination"] < 0).any())


def of_starting_size(spec: Spec, layout: Layout) -> list[Text]:
    in_actions = (expression for action in spec.actions for expression in action.numbers)
    return [
        _at(
            expression,
            Text(
                "In {text!r}, population is the starting size, {size:,}, however the population changes. Only when "
                "and until see its current size. To mean the starting size, write the number.",
                text=clipped(expression.text),
                size=layout.size,
            ),
        )
        for expression in (*spec.followed, *in_actions)
        if "population" in expression.uses and _size_can_change(spec, layout)
    ]


def of_lasting_values(spec: Spec, values: Values) -> list[Text]:
    """Only `until` lifts what an action has set."""
    found = []
    for action in spec.actions:
        if not action.set or action.until or _is_set_back(spec, action, values):
            continue
        names = ", ".join(action.set)
        if end := action.when.end:
            problem = Text(
                "end only stops the action's turns, so {names} stays as it was last set. Only until lifts a set. "
                'For a period, write at = {start:g} and until = "time >= {end:g}".',
                names=names,
                start=numbers.schedule_of(action, values).start,
                end=end(values),
            )
            found.append(_at(end, problem))
        elif (condition := action.when.condition) and _turns_false(spec, condition, values):
            problem = Text(
                "{names} stays as it is set when {text!r} no longer holds. Only until lifts a set: add "
                'until = "not ({condition})".',
                condition=condition.text,
                names=names,
                text=clipped(condition.text),
            )
            found.append(_at(condition, problem))
    return found


def _is_set_back(spec: Spec, action: Action, values: Values) -> bool:
    """By another action, which does not end before it."""
    own = numbers.schedule_of(action, values)
    since = own.end if action.when.end else own.start
    names = set(action.set)
    for other in spec.actions:
        schedule = numbers.schedule_of(other, values)
        if other is not action and not other.until and max(schedule.at, default=schedule.end) >= since:
            names -= other.set.keys()
    return not names


def _is_of_time_alone(spec: Spec, condition: Expression) -> bool:
    parameters = spec.parameters.keys() - set(spec.of_places)
    return TIME in condition.uses and condition.uses <= {TIME, *parameters}


def _turns_false(spec: Spec, condition: Expression, values: Values) -> bool:
    if not _is_of_time_alone(spec, condition):
        return False
    held = _sampled(condition, values, _SHARES_OF_A_RUN * values["duration"], 1)[0]
    return bool((np.diff(held) < 0).any())


def of_long_steps(spec: Spec, settings: list[Values]) -> list[Text]:
    """`time` is looked at only at each row. `settings` are the values that a run may have, the first ones first."""
    conditions = [one for one in spec.conditions if _is_of_time_alone(spec, one)]
    dt, duration = settings[0]["dt"], max(values["duration"] for values in settings)
    found = []
    for expression in [*(one for one in spec.followed if TIME in one.uses), *conditions]:
        names = sorted(expression.uses - {TIME, BY_GROUP})
        distinct = list(dict.fromkeys(tuple((name, values[name]) for name in names) for values in settings))
        is_condition = expression in conditions
        groups = spec.group_count if BY_GROUP in expression.uses else 1
        tried = distinct[:: -(-len(distinct) // 8)]  # a scenario may have hundreds of changes
        enough = min(_short_enough(expression, is_condition, used, groups, dt, duration) for used in tried)
        if enough < dt:
            problem = Text(
                "{text!r} is worked out only at each row, every {dt:g}, which is too seldom to follow it. "
                "Set dt = {enough:g} or less.",
                text=clipped(expression.text),
                dt=dt,
                enough=enough,
            )
            found.append(_at(expression, problem))
    return found


@lru_cache(maxsize=256)  # each of a thousand runs asks the same
def _short_enough(
    expression: Expression,
    is_condition: bool,
    used: tuple[tuple[str, float], ...],
    groups: int,
    dt: float,
    duration: float,
) -> float:
    """`dt`, if that will do."""
    times = _SHARES_OF_A_RUN * duration
    true = _sampled(expression, dict(used), times, groups)
    scale = np.ones(groups) if is_condition else np.abs(true).mean(axis=1).clip(1e-300)

    def error(step: float) -> float:
        """As a share of what is allowed."""
        misses = _sampled(expression, dict(used), np.floor(times / step) * step, groups) - true
        bias, spread = np.abs(misses.mean(axis=1)) / scale, np.abs(misses).mean(axis=1) / scale
        return max(bias.max() / MOST_BIAS, spread.max() / (MOST_BIAS if is_condition else MOST_ERROR))

    if error(dt) <= 1:
        return dt
    return next(step for step in _round_steps_below(dt) if step < 2e-6 or error(step) <= 0.5)


def _round_steps_below(dt: float) -> Iterator[float]:
    steps = (float(f"{digit}e{power}") for power in count(math.ceil(math.log10(dt)), -1) for digit in (5, 2, 1))
    return (step for step in steps if step < dt)


def _sampled(expression: Expression, values: Values, times: np.ndarray, groups: int) -> np.ndarray:
    """By group and time. It is 0 where the expression has no value, which a run that gets there will say."""
    found, values = np.zeros((groups, len(times))), dict(values)
    for place, time in enumerate(times.tolist()):
        values[TIME] = time
        for group in range(groups):
            try:
                found[group, place] = expression(values, group)
            except InputError:
                continue
    return found


def as_actions_set_them(spec: Spec, values: Values) -> Iterator[Values]:
    """The values after each `set`, were it to act at the start."""
    for action in spec.actions:
        if action.set:
            try:
                yield {**values, **numbers.new_values(spec, action, {**values, TIME: 0.0})}
            except InputError:
                continue
