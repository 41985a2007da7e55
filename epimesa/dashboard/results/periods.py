"""The periods over which a cumulative series can be shown as new cases."""

import math

import numpy as np

from epimesa.core.errors import Text
from epimesa.core.parameters import Parameters
from epimesa.dashboard import limits
from epimesa.reading.headings import DAYS_IN

MOST_PERIODS = 400  # in a run, so that a year can be seen by the day
_USUAL = (0.01, 0.1, 1, 5, 10, 50, 100)
_BY_UNIT = {"hours": (0.1, 1, 24, 168), "days": (0.01, 0.1, 1, 7, 28, 364), "years": (1 / 12, 1, 5, 10, 50, 100)}
_WIDEST_GAP = 100  # as the ratio of a period to the one before it


def period_steps(params: Parameters) -> list[int]:
    """The periods on offer, in steps. The shortest is one row of the series, and each is a multiple of the last."""
    periods = [params.steps_per_row]
    for length in _BY_UNIT.get(params.time_unit, _USUAL):
        ratio = length / (periods[-1] * params.step_length)
        if 1 < round(ratio) <= _WIDEST_GAP and math.isclose(ratio, round(ratio)):
            periods.append(periods[-1] * round(ratio))
    while periods[-1] * MOST_PERIODS < limits.STEPS:
        periods.append(10 * periods[-1])
    return periods


def long_enough(periods: list[int], steps: float) -> list[int]:
    """The periods that divide a run of so many steps into at most `MOST_PERIODS` parts; or else the longest."""
    return [period for period in periods if steps <= period * MOST_PERIODS] or periods[-1:]


def period_lengths(params: Parameters, end: float) -> list[float]:
    """The periods that suit a run that lasts until `end`, in the model's unit of time."""
    periods = long_enough(period_steps(params), round(end / params.step_length))
    return [round(steps * params.step_length, 12) for steps in periods]


def edges_until(end: float, length: float) -> np.ndarray:
    """Time 0, and the end of each whole period."""
    return np.round(length * np.arange(math.floor(end / length + 1e-6) + 1), 9)


def period_name(length: float, time_unit: str) -> Text:
    """The period's name, as in "new cases per week"."""
    named = {"hour": Text("hour"), "day": Text("day"), "week": Text("week"), "month": Text("month")}
    for unit, name in (named | {"year": Text("year")}).items():
        if math.isclose(length * DAYS_IN.get(time_unit, 0), DAYS_IN[unit], rel_tol=1e-6):
            return name
    if length == 1:
        return Text("step") if time_unit == "steps" else Text("time unit")
    return Text("{length:.4g} {unit}", length=length, unit=Text(time_unit))
