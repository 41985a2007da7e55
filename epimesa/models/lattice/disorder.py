"""The lattice's links. Each site has one word, with a bit for each direction in which it has a link."""

from functools import cache

import numpy as np
from numpy import uint64

from epimesa.core.draws import below, happens, uniform
from epimesa.core.jit import kernel, rule
from epimesa.core.vectors import ONE, count_bits, lowest_bit
from epimesa.models.lattice.parameters import LatticeParameters, directions

MATCHING_SWEEPS = 40


@cache
def steps_to_neighbours(count: int) -> np.ndarray:
    return np.array(directions(count))


@rule
def neighbour(x: int, y: int, side: int, steps: np.ndarray, direction: int) -> int:
    x, y = x + steps[direction, 0], y + steps[direction, 1]
    x += side * ((x < 0) - (x >= side))
    y += side * ((y < 0) - (y >= side))
    return y * side + x


@rule
def _toggle(links: np.ndarray, site: int, side: int, steps: np.ndarray, direction: int) -> int:
    """Make or break a link at both its ends. Returns the other end."""
    other = neighbour(site % side, site // side, side, steps, direction)
    half = len(steps) // 2
    links[site] ^= ONE << uint64(direction)
    links[other] ^= ONE << uint64(direction + half if direction < half else direction - half)
    return other


def draw_links(params: LatticeParameters, key: int) -> np.ndarray:
    steps = steps_to_neighbours(params.max_neighbours)
    if params.mean_neighbours == params.max_neighbours:
        return np.full(params.size, 2 ** len(steps) - 1, np.uint64)
    links = np.zeros(params.size, np.uint64)
    _keep_at_random(links, params.side, steps, params.mean_neighbours / len(steps), key)
    if histogram := params.histogram:
        _match_histogram(links, params.side, steps, np.cumsum(histogram), np.empty(params.size, np.int8), key)
    return links


@kernel
def _keep_at_random(links: np.ndarray, side: int, steps: np.ndarray, chance: float, key: int) -> None:
    half = len(steps) // 2
    for direction in range(half):
        for y in range(side):
            for x in range(side):
                kept = uint64(happens(chance, key, y * side + x, direction))
                links[uint64(y * side + x)] |= kept << uint64(direction)
                links[uint64(neighbour(x, y, side, steps, direction))] |= kept << uint64(direction + half)


@rule
def _random_bit(mask: uint64, key: int, site: int, sweep: int, nth: int) -> int:
    for _ in range(below(count_bits(mask), key, site, sweep, nth)):
        mask &= mask - ONE
    return lowest_bit(mask)


@kernel
def _match_histogram(
    links: np.ndarray, side: int, steps: np.ndarray, shares: np.ndarray, wanted: np.ndarray, key: int
) -> None:
    """Each site draws a degree, and makes or breaks links until it has it.

    That may give the site at a link's other end the wrong degree, so that site is corrected next.
    """
    every = (ONE << uint64(len(steps))) - ONE
    for site in range(len(links)):
        drawn = uniform(key, site, 64, 0)
        wanted[site] = 0
        for share in shares[:-1]:
            wanted[site] += share <= drawn
    for sweep in range(MATCHING_SWEEPS):
        for start in range(len(links)):
            site = start
            for nth in range(8):
                excess = count_bits(links[site]) - wanted[site]
                if excess == 0:
                    break
                options = links[site] if excess > 0 else every & ~links[site]
                site = _toggle(links, site, side, steps, _random_bit(options, key, start, 65 + sweep, nth))


def describe(links: np.ndarray, side: int, count: int) -> tuple[np.ndarray, float]:
    """How many sites have each degree, and the mean number of neighbours that two linked sites share."""
    offsets = directions(count)
    linked = [(links >> uint64(bit) & ONE).astype(bool).reshape(side, side) for bit in range(count)]
    bit_for = {(dx % side, dy % side): bit for bit, (dx, dy) in enumerate(offsets)}
    shared = 0
    for first, (dx, dy) in enumerate(offsets[: count // 2]):
        for second, (ex, ey) in enumerate(offsets):
            if (third := bit_for.get(((ex - dx) % side, (ey - dy) % side))) is not None:
                shared += int((linked[first] & linked[second] & np.roll(linked[third], (-dy, -dx), (0, 1))).sum())
    degrees = np.bitwise_count(links)
    return np.bincount(degrees, minlength=count + 1), float(2 * shared / max(1, degrees.sum()))
