"""SIR on a network as Mesa's tutorials would have it, stepping only the infected."""

import mesa
import networkx as nx
from mesa.discrete_space import Cell, FixedAgent, Network


class Host(FixedAgent):
    def __init__(self, model: mesa.Model, cell: Cell) -> None:
        super().__init__(model)
        self.cell = cell
        self.state = "susceptible"

    def step(self) -> None:
        for other in self.cell.neighborhood.agents:
            if other.state == "susceptible" and self.random.random() < self.model.transmission:
                other.state = "infected"
        if self.random.random() < self.model.recovery:
            self.state = "recovered"


class NetworkSIR(mesa.Model):
    def __init__(self, graph: nx.Graph, first: int, transmission: float, recovery: float, seed: int) -> None:
        super().__init__(rng=seed)
        self.transmission, self.recovery = transmission, recovery
        plain = {"layout": None} if mesa.__version__ >= "3.5" else {}  # or it lays the graph out, in quadratic time
        hosts = [Host(self, cell) for cell in Network(graph, random=self.random, **plain).all_cells]
        for host in self.random.sample(hosts, first):
            host.state = "infected"

    def step(self) -> None:
        self.agents.select(lambda host: host.state == "infected").do("step")
