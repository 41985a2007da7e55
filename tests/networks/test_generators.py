import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa import InputError, network_measures
from epimesa.networks.structure import read_structure
from epimesa.studies import araujo
from epimesa.studies.bench import Bench
from epimesa.studies.claims import MATCH

SIZE = 300
PEERS = {
    "er:p=0.04": lambda seed: nx.gnp_random_graph(SIZE, 0.04, seed),
    "er:k=10": lambda seed: nx.gnp_random_graph(SIZE, 10 / (SIZE - 1), seed),
    "ws:k=8,p=0.2": lambda seed: nx.watts_strogatz_graph(SIZE, 8, 0.2, seed),
    "ws:k=70,p=0.3": lambda seed: nx.watts_strogatz_graph(SIZE, 70, 0.3, seed),
    "ba:m=4": lambda seed: nx.barabasi_albert_graph(SIZE, 4, seed, nx.complete_graph(4)),
    "ring:k=6": lambda seed: nx.circulant_graph(SIZE, [1, 2, 3]),
    "moore": lambda seed: nx.strong_product(nx.cycle_graph(20), nx.cycle_graph(15)),
}


@pytest.mark.parametrize("text", PEERS)
def test_generators_have_the_statistics_of_networkx(text):
    names = ["mean_degree", "degree_deviation", "clustering", "mean_path"]
    ours, theirs = (
        np.array([[measures[name] for name in names] for measures in sample])
        for sample in (
            [network_measures(text, SIZE, seed) for seed in range(12)],
            [network_measures(PEERS[text](seed)) for seed in range(12)],
        )
    )
    error = np.hypot(ours.std(axis=0), theirs.std(axis=0)) / np.sqrt(11)
    assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4 * error + 1e-9).all()


@given(
    st.sampled_from(["er:p=0.3", "er:p=1", "ws:k=4,p=1", "ws:k=8,p=0.5", "ba:m=1", "ba:m=8", "random:k=8", "moore"]),
    st.integers(9, 60),
    st.integers(0, 999),
)
def test_graphs_are_simple_and_indexed_in_order(text, size, seed):
    structure = read_structure(text, size)
    offsets, neighbours, _ = structure.assign_nodes(seed).contacts
    rows = [row.tolist() for row in np.split(neighbours, offsets[1:-1])]
    assert len(rows) == size
    for node, row in enumerate(rows):
        assert row == sorted(set(row) - {node})
        assert len(row) == 8 if text.startswith("random") else all(node in rows[other] for other in row)


def test_each_run_draws_its_graph_unless_it_is_fixed():
    assert network_measures("er:k=5", seed=1) != network_measures("er:k=5", seed=2)
    assert network_measures("er:k=5,seed=9", seed=1) == network_measures("er:k=5,seed=9", seed=2)


@pytest.mark.parametrize("directed", [False, True])
def test_measures_are_those_of_networkx(directed):
    graph = nx.gnp_random_graph(40, 0.25, seed=2, directed=directed)
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 4 for edge in graph.edges}, "weight")
    found = network_measures(graph)
    assert found["clustering"] == pytest.approx(nx.average_clustering(graph))
    assert found["weighted_clustering"] == pytest.approx(nx.average_clustering(graph, weight="weight"))
    assert found["mean_path"] == pytest.approx(nx.average_shortest_path_length(graph))
    assert found["diameter"] == nx.diameter(graph)
    assert found["efficiency"] == pytest.approx(sum(nx.harmonic_centrality(graph).values()) / (40 * 39))


def test_the_worked_examples_of_the_study():
    assert [claim.verdict for claim in araujo.worked_examples(Bench())] == [MATCH] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wz", "Unknown network"),
        ("ws:k=3", "must be even"),
        ("ba:n=3", "Unknown option"),
        ("er", "either p"),
        ("ba:m=100", "below the population"),
    ],
)
def test_a_bad_generator_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        read_structure(text, 100)
