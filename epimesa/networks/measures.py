"""The measures of Araújo (2021), section 2.3, on SciPy's sparse matrices and graph algorithms."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from epimesa.core.machine import require_memory
from epimesa.core.parameters import MOST_INDIVIDUALS, Declaration
from epimesa.core.report import Fact
from epimesa.core.seeds import as_seed
from epimesa.networks.links import Links
from epimesa.networks.structure import read_structure

if TYPE_CHECKING:
    import networkx as nx

WORK = 300_000_000  # if the paths or the clustering would take more operations than this, nodes are sampled
DENSE_UP_TO = 3000
FEWEST_SOURCES = 8


def network_measures(network: "str | Path | nx.Graph", population: int = 1000, seed: int = 1) -> dict[str, float]:
    """Degrees, clustering, paths and jump length of a generator's network, a file or a NetworkX graph."""
    facts = measure(links_of(network, population, seed))
    return {fact.name: cast(float, fact.value) for fact in facts}  # every measure is a number


def links_of(network: "str | Path | nx.Graph", population: int, seed: int) -> Links:
    size = Declaration(None, "", "", low=1, high=MOST_INDIVIDUALS, kind=int).read("population", population)
    structure = read_structure(network if hasattr(network, "edges") else str(network), size)
    require_memory(200 * structure.size + 150 * structure.link_count, structure.size)
    return structure.links(as_seed(seed))


def adjacency(links: Links) -> sparse.csr_array:
    weights = np.ones(len(links.sources)) if links.weights is None else links.weights
    matrix = sparse.csr_array((weights, (links.sources, links.targets)), shape=(links.size, links.size))
    return matrix if links.directed else matrix + matrix.T


def degrees(links: Links) -> dict[str, np.ndarray]:
    out, into = (np.bincount(ends, minlength=links.size) for ends in (links.sources, links.targets))
    return {"out": out, "in": into} if links.directed else {"degree": out + into}


def measure(links: Links) -> list[Fact]:
    matrix = adjacency(links)
    linked = (matrix > 0).astype(float)
    random = np.random.default_rng(0)
    components, labels = csgraph.connected_components(linked, connection="weak")
    facts = [
        Fact("nodes", "Nodes", links.size),
        Fact("links", "Links (directed)" if links.directed else "Links", len(links.sources)),
        Fact("components", "Components", components),
        Fact("largest_component", "Nodes in the largest component", int(np.bincount(labels).max())),
    ]
    for kind, counts in degrees(links).items():
        name = "degree" if kind == "degree" else f"{kind}-degree"
        for word, value in (("Mean", counts.mean()), ("Lowest", counts.min()), ("Highest", counts.max())):
            facts.append(Fact(f"{word.lower()}_{name.replace('-', '_')}", f"{word} {name}", float(value)))
        facts.append(Fact(f"{name.replace('-', '_')}_deviation", f"Standard deviation of {name}", float(counts.std())))
    return facts + _clustering(matrix, linked, links, random) + _paths(linked, random) + [_jump_length(matrix)]


def _sample(size: int, count: int, random: np.random.Generator) -> tuple[np.ndarray, str]:
    if count >= size:
        return np.arange(size), ""
    return np.sort(random.choice(size, count, replace=False)), f" (sampled from {count:,} nodes)"


def _clustering(
    matrix: sparse.csr_array, linked: sparse.csr_array, links: Links, random: np.random.Generator
) -> list[Fact]:
    """Fagiolo's form, which is the usual coefficient for an undirected network without weights."""
    total = linked.sum(axis=0) + linked.sum(axis=1)
    possible = 2 * (total * (total - 1) - 2 * linked.multiply(linked.T).sum(axis=1))
    dense = links.size <= DENSE_UP_TO
    cost_each = max(1.0, float((total**2).mean()))
    nodes, note = _sample(links.size, links.size if dense else max(200, int(WORK / cost_each)), random)

    def mean_coefficient(strengths: sparse.csr_array) -> float:
        both = (strengths + strengths.T).tocsr()
        both = both.toarray() if dense else both
        piece_count = 1 if dense else min(len(nodes), int(len(nodes) * cost_each // 2e7) + 1)  # to bound the memory
        pieces = np.array_split(nodes, piece_count)
        triangles = np.concatenate([((both[piece] @ both) * both[piece]).sum(axis=1) for piece in pieces])
        return float((triangles / np.maximum(possible[nodes], 1)).mean())

    facts = [Fact("clustering", "Mean clustering" + note, mean_coefficient(linked))]
    if links.weights is not None:
        weighted = mean_coefficient((matrix / matrix.max()).power(1 / 3))
        facts.append(Fact("weighted_clustering", "Mean weighted clustering" + note, weighted))
    return facts


def _paths(linked: sparse.csr_array, random: np.random.Generator) -> list[Fact]:
    size = linked.shape[0]
    sources, note = _sample(size, max(FEWEST_SOURCES, WORK // (linked.nnz + 20 * size)), random)
    pairs_at = np.zeros(size + 1)
    for piece in np.array_split(sources, min(len(sources), len(sources) * size // 10**7 + 1)):
        distances = csgraph.dijkstra(linked, indices=piece)
        pairs_at += np.bincount(distances[np.isfinite(distances)].astype(int), minlength=size + 1)
    pairs_at = pairs_at[1:]
    lengths = np.arange(1, size + 1)
    if not pairs_at.any():
        return [Fact("efficiency", "Global efficiency" + note, 0.0)]
    efficiency = float((pairs_at / lengths).sum() / (len(sources) * (size - 1)))
    among = "" if pairs_at.sum() == len(sources) * (size - 1) else ", among connected pairs"
    return [
        Fact("mean_path", f"Mean shortest path{among}{note}", float(np.average(lengths, weights=pairs_at))),
        Fact("diameter", f"Diameter{', at least' if note else ''}{among}{note}", int(lengths[pairs_at > 0].max())),
        Fact("efficiency", "Global efficiency" + note, efficiency),
        Fact("harmonic_path", "Harmonic mean distance" + note, 1 / efficiency),
    ]


def _jump_length(matrix: sparse.csr_array) -> Fact:
    """The mean difference between the numbers of the two nodes in a step of a random walk."""
    entries = matrix.tocoo()
    chances = entries.data / matrix.sum(axis=1)[entries.row]
    return Fact(
        "jump_length", "Mean jump length", float((chances * abs(entries.row - entries.col)).sum() / matrix.shape[0])
    )
