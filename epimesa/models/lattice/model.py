import numpy as np
from mesa.discrete_space import Cell, OrthogonalVonNeumannGrid

from epimesa.core.agents import looks_of
from epimesa.core.costs import Costs
from epimesa.core.definition import Definition
from epimesa.core.draws import make_keys, rounded_at_random
from epimesa.core.engine import Picture
from epimesa.core.model import EpidemicModel
from epimesa.core.report import Fact
from epimesa.models.first_cases import named_facts
from epimesa.models.lattice import disorder, rules
from epimesa.models.lattice.agents import Resident
from epimesa.models.lattice.fast import FastLattice
from epimesa.models.lattice.parameters import REPORT, LatticeParameters, directions


class LatticeDefinition(Definition[LatticeParameters]):
    costs = Costs(compiling=2, each_agent=5e-5, each_agent_step=3.5e-6)


class LatticeModel(EpidemicModel[LatticeParameters]):
    """An outbreak among lasting contacts on a disordered lattice. One step is `period`."""

    name = "lattice"
    parameters = LatticeParameters
    report = REPORT
    agent_class = Resident
    fast_engine = FastLattice
    _definition_class = LatticeDefinition
    individual_columns = ("state", "quarantined", "site")

    def follow(self, params: LatticeParameters) -> None:
        super().follow(params)
        self.settings = rules.settings_for(params)

    def create_agents(self) -> None:
        self.follow(self.params)
        self.keys = make_keys(rules.LatticeKeys, self.seed)
        side = self.side
        steps = directions(self.max_neighbours)
        self.space = OrthogonalVonNeumannGrid((side, side), torus=True, random=self.random)
        self.linked_cells = {}  # links stay with the sites when residents move
        for site, links in enumerate(disorder.draw_links(self.params, self.keys.links).tolist()):
            y, x = divmod(site, side)
            linked = [((x + dx) % side, (y + dy) % side) for bit, (dx, dy) in enumerate(steps) if links >> bit & 1]
            self.linked_cells[self.space[x, y]] = [self.space[coordinate] for coordinate in linked]
        for index, state in enumerate(rules.first_states(self.params, self.keys).tolist()):
            self.agent_class(self, index, rules.State(state))

    def cell_at(self, site: int) -> Cell:
        return self.space[site % self.side, site // self.side]

    def step_agents(self) -> None:
        for nth in range(rounded_at_random(self.settings.swaps, self.keys.swap, 0, self.tick)):
            sites = rules.swapped_pair(self.params.size, self.keys.swap, nth, self.tick)
            one, other = (self.cell_at(site).agents[0] for site in sites)
            one.cell, other.cell = other.cell, one.cell
        self.agents.do("look_around")
        self.agents.do("step")

    def take_census(self) -> None:
        self.count_states()
        rules.close_step(self.tally, self.period)

    def _draw(self, agents: list[Resident]) -> Picture:
        return Picture(*looks_of(agents), self.side, self.side, cells=np.array([one.site for one in agents], int))

    @classmethod
    def facts(cls, params: LatticeParameters, seed: int) -> list[Fact]:
        links = disorder.draw_links(params, make_keys(rules.LatticeKeys, seed).links)
        histogram, shared = disorder.describe(links, params.side, params.max_neighbours)
        shares = ", ".join(f"{degree}: {count / params.size:.1%}" for degree, count in enumerate(histogram) if count)
        mean = sum(degree * int(count) for degree, count in enumerate(histogram)) / params.size
        return [
            Fact("mean_degree", "Mean neighbours", mean),
            Fact("shared_neighbours", "Neighbours that two linked sites share", shared),
            Fact("degree_histogram", "Sites by neighbours", shares),
            *named_facts(params.first_cases),
        ]
