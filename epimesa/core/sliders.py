"""A label and a slider for a parameter whose author gave it neither."""

import math
from dataclasses import replace

from epimesa.core.notation import parse_number
from epimesa.core.parameters import LARGEST, Declaration


def label_of(name: str) -> str:
    return name.replace("_", " ").capitalize() if len(name) > 2 and name.islower() else name


def with_slider(declared: Declaration, is_chance: bool) -> Declaration:
    """Add a slider from `low` to `high`. A bound that was not given is about three times the default."""
    reach = round_up(3 * abs(declared.default)) if declared.default else 1.0
    low = declared.low if declared.low > -LARGEST else -reach
    if declared.high < LARGEST:
        high = declared.high
    elif is_chance and 0 <= declared.default <= 1:
        high = 1
    else:
        high = reach
    if high <= low:
        return declared
    step = 10.0 ** math.floor(math.log10((high - low) / 50))
    if 0 < abs(declared.default) < step:
        step = max(step / 100, 10.0 ** math.floor(math.log10(abs(declared.default))))
    return replace(declared, slider=(low, high, parse_number(f"{step:.1g}")))


def round_up(value: float) -> float:
    """Round up to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(max(value, 1e-300)))
    return float(f"{next(digit for digit in (1, 2, 5, 10, 20) if digit * power >= value) * power:.1g}")
