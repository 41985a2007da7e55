import networkx as nx
import numpy as np
import pytest

from epimesa import LatticeModel, continuous_peak_time, ensemble, facts
from epimesa.studies import santos_filho
from epimesa.studies.bench import Bench
from epimesa.studies.claims import MATCH


def test_the_reference_figures_are_matched():
    claims = list(santos_filho.plain_lattice(Bench(quick=True)))
    assert len(claims) == 14
    assert [claim for claim in claims if claim.verdict != MATCH] == []


def test_the_update_is_synchronous():
    """With certain infection, the front moves one site a step: 2t² + 2t + 1 cases."""
    series = ensemble("lattice", seed=1, beta=1, duration=10, series=True).series
    assert list(series["infected"]) == [2 * step**2 + 2 * step + 1 for step in range(11)]


def test_the_chance_of_infection_compounds_over_a_step():
    cases = ensemble("lattice", runs=4000, seed=1, side=5, beta=0.1, period=3, duration=3).runs["cases"]
    assert cases.mean() - 1 == pytest.approx(4 * (1 - 0.9**3), abs=4 * cases.sem())


@pytest.mark.parametrize("most", [4, 6, 8, 20])
def test_the_lattice_is_described_as_networkx_sees_it(most):
    values = {"side": 20, "max_neighbours": most, "mean_neighbours": 3}
    linked = LatticeModel(rng=3, **values).linked_cells
    graph = nx.DiGraph({cell.coordinate: [other.coordinate for other in cells] for cell, cells in linked.items()})
    assert nx.reciprocity(graph) == 1
    graph, found = graph.to_undirected(), facts("lattice", seed=3, **values)
    assert found["mean_degree"] == 2 * graph.number_of_edges() / 400 == pytest.approx(3, abs=0.3)
    assert found["shared_neighbours"] == pytest.approx(sum(nx.triangles(graph).values()) / graph.number_of_edges())


def test_a_histogram_of_neighbours_is_followed():
    text = facts("lattice", max_neighbours=8, degree_histogram="0 0 1 0 2 0 1")["degree_histogram"]
    shares = {int(degree): float(share.strip(" %")) for degree, share in (part.split(":") for part in text.split(","))}
    assert [shares[2], shares[4], shares[6]] == pytest.approx([25, 50, 25], abs=2)


def test_the_peak_time_extrapolates_along_a_line():
    found = continuous_peak_time(runs=100)
    slope, intercept = np.polyfit([1, 2, 5, 10], [480, 514, 635, 830], 1)  # a separate implementation's
    assert found.time == pytest.approx(intercept, rel=0.06)
    assert found.slope == pytest.approx(slope, rel=0.15)
