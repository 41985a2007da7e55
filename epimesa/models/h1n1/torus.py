"""Places and headings as 32-bit fractions of a side or of a turn, so that they wrap round by themselves."""

from typing import Any

import numpy as np
from numpy import float32, int32, uint32

from epimesa.core.jit import rule

WHOLE = 2.0**32
# Least-squares fits in t², for t within half a turn, good to 5 × 10⁻⁵. Unlike libm's, they vectorise.
SINE_OVER_T = (6.2830541, -41.331122, 81.365483, -74.470883, 32.768714)
COSINE = (0.99995897, -19.730939, 64.671387, -82.390476, 45.620392)


def in_units(place: Any, side: float) -> Any:
    return place * (side / WHOLE)


def as_fraction(position: float, side: float) -> int:
    return round(position / side * WHOLE) % 2**32


@rule
def _polynomial(terms: tuple[float, ...], square: Any) -> Any:
    low = float32(terms[0]) + float32(terms[1]) * square
    high = float32(terms[2]) + float32(terms[3]) * square + float32(terms[4]) * (square * square)
    return low + high * (square * square)


@rule
def direction(heading: int) -> tuple[Any, Any]:
    """The cosine and the sine."""
    turns = float32(int32(heading)) * float32(1 / WHOLE)
    return _polynomial(COSINE, turns * turns), turns * _polynomial(SINE_OVER_T, turns * turns)


@rule
def shifted(place: int, distance: Any, side: float) -> Any:
    """In sixteens, so that a stride of up to eight sides fits in 32 bits."""
    return uint32(place + 16 * int32(distance * float32(WHOLE / 16 / side)))


@rule
def apart(place: int, other: int, side: float) -> float:
    """The short way round, with a sign."""
    return int32(np.int64(place) - np.int64(other)) * (side / WHOLE)
