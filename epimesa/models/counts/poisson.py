"""Poisson draws by inversion, with no branch or table, so that the loops vectorise.

Small means sum the distribution's terms. Larger ones correct a normal quantile by the Cornish-Fisher series, in the
form of M. Giles (Algorithm 955, 2016), whose single-precision polynomials for the inverse error function serve too.
Each is a row of short loops, since a long one would wait on its own results.
"""

import numpy as np
from numpy import float32 as f32

from epimesa.core.jit import inlined
from epimesa.core.vectors import span

LARGE = f32(4)
SCRATCH_ROWS = 4
ROUNDING = f32(2e-6)  # of the sum of the terms: without it, the far tail might never end
ZERO, ONE, TWO = f32(0), f32(1), f32(2)
_CENTRE = np.array([2.81022636e-08, 3.43273939e-07, -3.5233877e-06, -4.39150654e-06, 0.00021858087, -0.00125372503,
                    -0.00417768164, 0.246640727, 1.50140941], f32)  # fmt: skip
_TAILS = np.array([-0.000200214257, 0.000100950558, 0.00134934322, -0.00367342844, 0.00573950773, -0.0076224613,
                   0.00943887047, 1.00167406, 2.83297682], f32)  # fmt: skip


@inlined
def log32(x: f32) -> f32:
    raw = f32(x).view(np.int32)
    exponent = np.int32(np.int32(raw - 0x3F3504F3) >> 23)  # leaves a mantissa between √½ and √2
    mantissa = np.int32(raw - np.int32(exponent << 23)).view(f32)
    s = (mantissa - ONE) / (mantissa + ONE)
    q = s * s
    return TWO * s * (ONE + q * (f32(1 / 3) + q * (f32(1 / 5) + q * f32(1 / 7)))) + f32(exponent) * f32(0.69314718)


@inlined
def chance_of(word: np.uint32) -> f32:
    """Uniform in (0, 1), and finest near 0."""
    return min((f32(np.int32(word & 0x7FFFFFFF)) + f32(0.5)) * f32(2.0**-31), f32(1 - 2.0**-24))


@inlined
def _draw_large(means: np.ndarray, scratch: np.ndarray, drawn: np.ndarray) -> None:
    chances, normals, roots = scratch[0], scratch[1], scratch[2]
    for lane in span(0, len(means)):
        normals[lane] = -log32(f32(4) * chances[lane] * (ONE - chances[lane]))
    for lane in span(0, len(means)):
        central, total = normals[lane] < f32(5), ZERO
        t = normals[lane] - f32(2.5) if central else np.sqrt(normals[lane]) - f32(3)
        for term in range(9):
            total = total * t + (_CENTRE[term] if central else _TAILS[term])
        normals[lane] = f32(2**0.5) * total * (ONE - TWO * chances[lane])
    for lane in span(0, len(means)):
        roots[lane] = np.sqrt(max(means[lane], LARGE))
    for lane in span(0, len(means)):
        w, inverse, other = normals[lane], ONE / roots[lane], drawn[lane]
        square = w * w
        fine = f32(-8 / 405) + square * (f32(7 / 810) + square * f32(1 / 270))
        skew = f32(1 / 3) + square * f32(1 / 6) + inverse * (inverse * fine - w * (f32(1 / 36) + square * f32(1 / 72)))
        count = max(np.floor(means[lane] + (roots[lane] * w + skew)), ZERO)
        drawn[lane] = count if means[lane] >= LARGE else other


@inlined
def _draw_small(means: np.ndarray, scratch: np.ndarray, drawn: np.ndarray) -> None:
    chances, small, terms, left = scratch[0], scratch[1], scratch[2], scratch[3]
    for lane in span(0, len(means)):
        small[lane] = means[lane] if means[lane] < LARGE else ZERO
        x, less = small[lane] * f32(-1 / 16), ZERO
        for power in range(6, 0, -1):
            less = x * f32(1 / power) * (ONE + less)
        left[lane] = less
    for lane in span(0, len(means)):
        term, less = ONE + left[lane], left[lane]
        for _ in range(4):  # exp(−mean); and that less one, which keeps a tiny mean's precision
            term, less = term * term, less * (TWO + less)
        terms[lane], left[lane], drawn[lane] = term, -less * (ONE - ROUNDING) - chances[lane], ZERO
    for first in range(1, 29, 4):
        inverses = ONE / f32(first), ONE / f32(first + 1), ONE / f32(first + 2), ONE / f32(first + 3)
        unsettled = False
        for lane in span(0, len(means)):
            term, rest, count = terms[lane], left[lane], drawn[lane]
            for nth in range(4):
                count += ONE if rest > ZERO else ZERO
                term *= small[lane] * inverses[nth]
                rest -= term
            terms[lane], left[lane], drawn[lane] = term, rest, count
            unsettled |= rest > ZERO
        if not unsettled:
            return


@inlined
def draw_poissons(means: np.ndarray, words: np.ndarray, scratch: np.ndarray, drawn: np.ndarray) -> None:
    """One for each mean, from one random word each. All are of 32 bits."""
    chances, any_small, any_large = scratch[0], False, False
    for lane in span(0, len(means)):
        chances[lane], drawn[lane] = chance_of(words[lane]), ZERO
        any_small |= (means[lane] > ZERO) & (means[lane] < LARGE)
        any_large |= means[lane] >= LARGE
    if any_small:
        _draw_small(means, scratch, drawn)
    if any_large:
        _draw_large(means, scratch, drawn)
