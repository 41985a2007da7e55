"""Where to draw a network's nodes. It uses pivot scaling (Brandes and Pich 2006), far quicker than springs."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

NODES_DRAWN = 5000
LINKS_DRAWN = 5000
PIVOTS = 30
LINKS_MEASURED = 100_000
NUDGES = 40


class NetworkDrawing(NamedTuple):
    nodes: np.ndarray  # the individuals who are drawn
    points: np.ndarray  # x and y of each, from 0 to 1
    degrees: np.ndarray
    links: np.ndarray  # pairs of positions in `nodes`
    complete: bool  # every node and link is drawn


def lay_out(offsets: np.ndarray, neighbours: np.ndarray) -> NetworkDrawing:
    size = len(offsets) - 1
    degrees = np.diff(offsets)
    random = np.random.default_rng(0)
    graph = sparse.csr_array((np.ones(len(neighbours), np.int8), neighbours, offsets), shape=(size, size))
    nodes = np.arange(size)
    if size > NODES_DRAWN:  # the surroundings of the largest hub, since a random sample would have no links
        near = csgraph.breadth_first_order(graph, degrees.argmax(), return_predecessors=False)[:NODES_DRAWN]
        nodes = np.concatenate([near, np.setdiff1d(nodes[:NODES_DRAWN], near)])[:NODES_DRAWN]
        graph = graph[nodes][:, nodes]
    links = np.column_stack(sparse.triu(graph + graph.T).nonzero())
    sample = links[random.choice(len(links), min(len(links), LINKS_MEASURED), replace=False)]
    points = _spread_out(_scaled(len(nodes), sample, random))
    complete = size <= NODES_DRAWN and len(links) <= LINKS_DRAWN
    return NetworkDrawing(nodes, points, degrees[nodes], sample[:LINKS_DRAWN], complete)


def by_links(size: int, links: np.ndarray) -> np.ndarray:
    """A point for every node, on a square grid so that none hides another. Linked nodes are put near each other."""
    random = np.random.default_rng(0)
    x, y = _scaled(size, links[random.permutation(len(links))[:LINKS_MEASURED]], random).T
    side = int(np.ceil(np.sqrt(size)))
    columns = x.argsort().argsort() // side
    rows = np.lexsort((y, columns)).argsort() % side
    return np.column_stack([columns, rows]) / max(side - 1, 1)


def by_coordinates(points: np.ndarray) -> np.ndarray:
    """The points to scale, from 0 to 1. Those with no coordinates are put in rows below the others."""
    unlocated = np.isnan(points[:, 0])
    points = points - np.nanmin(points, axis=0)
    points /= np.nanmax(points) or 1
    across = 2 * int(np.sqrt(len(points))) + 1
    rows, columns = np.divmod(np.arange(unlocated.sum()), across)
    points[unlocated] = np.column_stack([columns, -2 - rows]) / across
    points -= points.min(axis=0)
    return points / max(points.max(), 1)


def _scaled(size: int, links: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Points whose distances resemble the path lengths to a few pivot nodes, with a little noise."""
    if size < 3 or not len(links):
        return random.random((size, 2))
    graph = sparse.csr_array((np.ones(len(links)), tuple(links.T.astype(np.int32))), shape=(size, size))
    distances = csgraph.dijkstra(graph, directed=False, indices=random.permutation(size)[:PIVOTS]).T
    squares = np.minimum(distances, distances[np.isfinite(distances)].max() + 1) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    points = np.linalg.svd(centred, full_matrices=False)[0][:, :2]
    points /= np.linalg.norm(points, axis=1).max()
    return points / 2 + random.normal(0, 0.008, points.shape)


def _spread_out(points: np.ndarray) -> np.ndarray:
    """Push apart the nodes that hide one another."""
    gap = 0.6 / np.sqrt(len(points))
    for _ in range(NUDGES if len(points) > 5 else 0):
        distances, others = KDTree(points).query(points, k=range(2, 6))
        push = np.maximum(gap - distances, 0) / (distances + 1e-12)
        points = points + 0.4 * ((points[:, None] - points[others]) * push[..., None]).sum(axis=1)
    points = points - points.min(axis=0)
    points /= points.max() or 1
    return points + (1 - points.max(axis=0)) / 2
