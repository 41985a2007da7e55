"""Positions and headings as 32-bit fractions of a side or of a turn, so that they wrap round by themselves."""

from typing import TypeVar

import numpy as np
from numpy import float32, int32, uint32

from epimesa.core.jit import rule

WHOLE = 2.0**32
# Least-squares fits in t², for t within half a turn, good to 5 × 10⁻⁵. Unlike libm's, they vectorise.
SINE_OVER_T = (6.2830541, -41.331122, 81.365483, -74.470883, 32.768714)
COSINE = (0.99995897, -19.730939, 64.671387, -82.390476, 45.620392)


Coordinate = TypeVar("Coordinate", float, np.ndarray)


def in_units(fraction: Coordinate, side: float) -> Coordinate:
    return fraction * (side / WHOLE)


def as_fraction(position: float, side: float) -> int:
    return round(position / side * WHOLE) % 2**32


@rule
def _polynomial(terms: tuple[float, ...], square: float32) -> float32:
    low = float32(terms[0]) + float32(terms[1]) * square
    high = float32(terms[2]) + float32(terms[3]) * square + float32(terms[4]) * (square * square)
    return low + high * (square * square)


@rule
def direction(heading: int) -> tuple[float32, float32]:
    """The cosine and the sine."""
    turns = float32(int32(heading)) * float32(1 / WHOLE)
    return _polynomial(COSINE, turns * turns), turns * _polynomial(SINE_OVER_T, turns * turns)


@rule
def shifted(fraction: int, distance: float32, side: float) -> uint32:
    """Move along one side. The distance is counted in sixteens, so that up to eight sides fit in 32 bits."""
    return uint32(fraction + 16 * int32(distance * float32(WHOLE / 16 / side)))


@rule
def apart(fraction: int, other: int, side: float) -> float:
    """The signed distance along one side, going round the torus if that is shorter."""
    return int32(np.int64(fraction) - np.int64(other)) * (side / WHOLE)
