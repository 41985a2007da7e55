"""A label and a slider for a parameter whose author gave it neither."""

import math
from dataclasses import replace

from epimesa.core.notation import parse_number
from epimesa.core.parameters import LARGEST, Declaration


def label_of(name: str) -> str:
    return name.replace("_", " ").capitalize() if len(name) > 2 and name.islower() else name


def with_slider(declared: Declaration, is_chance: bool) -> Declaration:
    """From `low` to `high` if they were given; otherwise round the default."""
    reach = round_up(3 * abs(declared.default)) if declared.default else 1.0
    low = declared.low if declared.low > -LARGEST else -reach
    high = declared.high if declared.high < LARGEST else 1 if is_chance and 0 <= declared.default <= 1 else reach
    if high <= low:
        return declared
    step = 10.0 ** math.floor(math.log10((high - low) / 50))
    if 0 < abs(declared.default) < step:
        step = max(step / 100, 10.0 ** math.floor(math.log10(abs(declared.default))))
    return replace(declared, slider=(low, high, parse_number(f"{step:.1g}")))


def round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(max(value, 1e-300)))
    return float(f"{next(digit for digit in (1, 2, 5, 10, 20) if digit * power >= value) * power:.1g}")
