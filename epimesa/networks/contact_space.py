"""Who meets whom in the agents engine, on Mesa's own grid and network spaces."""

from collections.abc import Iterator
from random import Random

import networkx as nx
import numpy as np
from mesa.discrete_space import Cell, CellAgent, DiscreteSpace, Network, OrthogonalMooreGrid

from epimesa.core.agents import looks_of
from epimesa.core.draws import below
from epimesa.core.engine import Picture
from epimesa.networks.links import pick_by_weight
from epimesa.networks.structure import NodeAssignment, Structure


class ContactSpace:
    """The agents, in the order in which they act, and their Mesa space. On a network, an agent's node is its index."""

    def __init__(self, structure: Structure, assignment: NodeAssignment, random: Random) -> None:
        self.members: list[CellAgent] = []
        self.assignment = assignment
        self.space: DiscreteSpace = None  # there is none if everyone mixes
        self.radius = structure.options.get("radius", 1)
        self.weighted = len(assignment.contacts.weights) > 0
        self.coordinates: list[tuple[int, int] | int] = []  # of each agent's cell
        if assignment.grid:
            self.space = OrthogonalMooreGrid(assignment.grid, torus=structure.has_links, random=random)
            self.coordinates = [divmod(node, assignment.grid[0])[::-1] for node in assignment.nodes.tolist()]
        elif structure.has_links:
            self.space = Network(_as_graph(structure, assignment), random=random)
            self.coordinates = list(range(structure.size))
        self.index_at = {coordinate: index for index, coordinate in enumerate(self.coordinates)}

    def cell_for(self, index: int) -> Cell | None:
        return self.space[self.coordinates[index]] if self.coordinates else None

    def picture(self, agents: list[CellAgent]) -> Picture:
        picture = self.assignment.picture(*looks_of(agents))
        if not self.assignment.grid:
            return picture
        x, y = np.array([agent.cell.coordinate for agent in agents], int).reshape(-1, 2).T
        return picture._replace(cells=y * self.assignment.grid[0] + x)

    def neighbours(self, agent: CellAgent) -> list[int]:
        """The indices of an agent's neighbours, in rising order."""
        near = agent.cell.connections.values() if self.radius == 1 else agent.cell.get_neighborhood(self.radius)
        return sorted(self.index_at[cell.coordinate] for cell in near if cell.coordinate in self.index_at)

    def pick_neighbour(self, agent: CellAgent, *draw: int) -> CellAgent | None:
        """A random neighbour, by weight if links have weights; None for an isolated agent."""
        neighbours = self.neighbours(agent)
        if not neighbours:
            return None
        if not self.weighted:
            return self.members[neighbours[below(len(neighbours), *draw)]]
        totals = np.cumsum([self.space.G[agent.index][other].get("weight", 1.0) for other in neighbours])
        return self.members[neighbours[pick_by_weight(totals, 0, len(totals), *draw)]]

    def meet(self, agent: CellAgent, key: int, step: int, nth: int = 0) -> CellAgent | None:
        """A neighbour or, if everyone mixes, anyone at all."""
        if self.space is None:
            return self.members[below(len(self.members), key, agent.index, step, nth)]
        return self.pick_neighbour(agent, key, agent.index, step, nth)


def _as_graph(structure: Structure, assignment: NodeAssignment) -> nx.Graph:
    directed = structure.own.directed if structure.own else structure.kind == "random"
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(range(structure.size))
    offsets, neighbours, _ = assignment.contacts
    owners = np.repeat(np.arange(structure.size), np.diff(offsets)).tolist()
    graph.add_edges_from(zip(owners, neighbours.tolist(), strict=True))
    for one, other, weight in _weights(structure, assignment):
        graph[one][other]["weight"] = weight
    return graph


def _weights(structure: Structure, assignment: NodeAssignment) -> Iterator[tuple[int, int, float]]:
    own = structure.own
    if own is not None and own.weights is not None:
        occupants = np.argsort(assignment.nodes)
        sources = occupants[own.sources].tolist()
        targets = occupants[own.targets].tolist()
        if assignment.reversed:
            sources, targets = targets, sources
        yield from zip(sources, targets, own.weights.tolist(), strict=True)
