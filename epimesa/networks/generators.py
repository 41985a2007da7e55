"""Generators of networks. Each writes its links straight into arrays, without NetworkX."""

import math

import numpy as np

from epimesa.core.draws import below, happens, log, open_uniform
from epimesa.core.jit import kernel
from epimesa.networks.links import Links


def grid_shape(size: int) -> tuple[int, int]:
    """Width and height: a full rectangle if one is near enough to square, else a square with a few empty cells."""
    for height in range(math.isqrt(size), math.isqrt(size // 2), -1):
        if size % height == 0:
            return size // height, height
    width = math.isqrt(size - 1) + 1
    return width, -(-size // width)


def moore(size: int, key: int, radius: int) -> Links:
    """A grid that wraps around, on which each node is linked to all those within `radius` cells."""
    width, height = grid_shape(size)
    nodes = np.arange(size, dtype=np.int32)
    y, x = np.divmod(nodes, width)
    reach = range(-radius, radius + 1)
    ahead = [(y + dy) % height * width + (x + dx) % width for dy in reach for dx in reach if (dy, dx) > (0, 0)]
    sources, targets = np.tile(nodes, len(ahead)), np.concatenate(ahead)
    return Links(size, sources[targets < size], targets[targets < size])


def ring(size: int, key: int, k: int) -> Links:
    """A ring on which each node is linked to its k nearest nodes, half of them on each side."""
    nodes = np.arange(size, dtype=np.int32)
    targets = nodes[:, None] + np.arange(1 - size, k // 2 + 1 - size, dtype=np.int32)
    targets[targets < 0] += size
    return Links(size, np.repeat(nodes, k // 2), targets.ravel())


def households(size: int, key: int, homes: list[tuple[int, int]]) -> Links:
    """Everyone is linked to all who share their home. `homes` has pairs of a home's size and how many there are."""
    pieces = []
    first = 0
    for members, count in homes:
        pairs = np.array(np.triu_indices(members, 1), np.int32)
        end = first + members * count
        first_members = np.arange(first, end, members, dtype=np.int32)
        pieces.append((pairs[:, None, :] + first_members[:, None]).reshape(2, -1))
        first = end
    sources, targets = np.concatenate(pieces, axis=1)
    return Links(size, sources, targets)


def each_draws(size: int, key: int, k: int) -> Links:
    """Each node has directed links to k others, chosen at random."""
    targets = np.empty((size, k), np.int32)
    _draw_others(targets, np.full(size, -1, np.int32), key)
    return Links(size, np.repeat(np.arange(size, dtype=np.int32), k), targets.ravel(), directed=True)


@kernel
def _draw_others(targets: np.ndarray, taken_by: np.ndarray, key: int) -> None:
    """Floyd's sampling: k different others with exactly k draws."""
    size, k = targets.shape
    for node in range(size):
        for nth in range(k):
            last = size - 1 - k + nth
            other = below(last + 1, key, node, nth, 0)
            other = last if taken_by[other] == node else other
            taken_by[other] = node
            targets[node, nth] = other + (other >= node)


def erdos_renyi(size: int, key: int, p: float) -> Links:
    expected = p * size * (size - 1) / 2
    capacity = int(expected + 12 * math.sqrt(expected)) + 64  # the count is binomial: it never gets near this
    sources, targets = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    count = 0
    if p:
        scale = -1 / math.log1p(-p) if p < 1 else 0.0
        count = _skip_to_links(size, scale, key, sources, targets, np.empty(256))
    return Links(size, sources[:count], targets[:count])


@kernel
def _skip_to_links(
    size: int, scale: float, key: int, sources: np.ndarray, targets: np.ndarray, gaps: np.ndarray
) -> int:
    """The gaps between linked pairs are geometric, so there is a draw for each link rather than each pair."""
    count = 0
    source = 1
    target = -1
    while True:
        for nth in range(len(gaps)):
            gaps[nth] = open_uniform(key, nth, count, 0)
        for nth in range(len(gaps)):  # this is a loop of its own so that it vectorises
            gaps[nth] = -log(gaps[nth]) * scale
        for gap in gaps:
            target += 1 + int(gap if gap < 4e18 else 4e18)
            while target >= source and source < size:
                target -= source
                source += 1
            if source >= size or count == len(sources):
                return count
            sources[count] = source
            targets[count] = target
            count += 1


def watts_strogatz(size: int, key: int, k: int, p: float) -> Links:
    links = ring(size, key, k)
    linked_to = np.full(size, -1, np.int32)
    free = np.empty(size, np.int32)
    first_arrival = np.full(size, -1, np.int64)
    next_arrival = np.empty(len(links.targets), np.int64)
    _rewire(links.targets, k // 2, p, key, linked_to, free, first_arrival, next_arrival)
    return links


@kernel
def _rewire(
    targets: np.ndarray,
    half: int,
    p: float,
    key: int,
    linked_to: np.ndarray,
    free: np.ndarray,
    first_arrival: np.ndarray,
    next_arrival: np.ndarray,
) -> None:
    """Node by node, move each forward link with chance p to a node that is not yet a neighbour.

    `linked_to[other] == node` marks the neighbours of the node in hand. `first_arrival` and `next_arrival` are linked
    lists of the links that have been moved to each node.
    """
    size = len(linked_to)
    for node in range(size):
        linked_to[node] = node
        for nth in range(half):
            linked_to[targets[node * half + nth]] = node
            behind = node - 1 - nth + (size if nth >= node else 0)
            if targets[behind * half + nth] == node:
                linked_to[behind] = node
        link = first_arrival[node]
        while link >= 0:
            linked_to[link // half] = node
            link = next_arrival[link]
        dense = 16 * half > size  # random guesses would then seldom find a free node, so the free nodes are listed
        free_count = 0
        if dense:
            for other in range(size):
                free[free_count] = other
                free_count += linked_to[other] != node
        for link in range(node * half, (node + 1) * half):
            if not happens(p, key, link, 0) or (dense and free_count == 0):
                continue
            old = targets[link]
            new = node
            if dense:
                slot = below(free_count, key, link, 1, 0)
                new = free[slot]
                free[slot] = old
            attempt = 0
            while linked_to[new] == node and attempt < 100:  # gives up only for a node linked to nearly all
                new = below(size, key, link, 1, attempt)
                attempt += 1
            if linked_to[new] != node:
                linked_to[old] = -1
                linked_to[new] = node
                targets[link] = new
                next_arrival[link] = first_arrival[new]
                first_arrival[new] = link


def barabasi_albert(size: int, key: int, m: int) -> Links:
    ends = np.empty((2, m * (m - 1) // 2 + (size - m) * m), np.int32)
    _attach(ends, m, key, np.full(size, -1, np.int32))
    return Links(size, ends[0], ends[1])


@kernel
def _attach(ends: np.ndarray, m: int, key: int, taken_by: np.ndarray) -> None:
    """Start with m nodes that are all linked, and link each later node to m earlier ones.

    A node is picked in proportion to its degree by taking a random end of a random link.
    """
    count = 0
    for node in range(1, len(taken_by)):
        known = count
        attempt = 0
        for nth in range(min(node, m)):
            other = nth
            while node > m:
                end = below(2 * known, key, node, attempt, 0)
                other = ends[end & 1, end >> 1]
                attempt += 1
                if taken_by[other] != node:
                    break
            taken_by[other] = node
            ends[0, count] = node
            ends[1, count] = other
            count += 1
