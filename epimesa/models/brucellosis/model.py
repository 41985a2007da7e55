import bisect
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np
import pandas as pd
from mesa.discrete_space import Cell

from epimesa.core.costs import Costs
from epimesa.core.definition import Definition
from epimesa.core.draws import below, make_keys
from epimesa.core.engine import Picture
from epimesa.core.errors import InputError, Text, unknown_name
from epimesa.core.model import EpidemicModel
from epimesa.core.report import Fact
from epimesa.core.run import Stages
from epimesa.models.brucellosis import ode, rules
from epimesa.models.brucellosis.agents import Cow
from epimesa.models.brucellosis.fast import FastHerd
from epimesa.models.brucellosis.parameters import REPORT, BrucellosisParameters
from epimesa.models.brucellosis.states import State
from epimesa.models.first_cases import named_facts
from epimesa.networks.contact_space import ContactSpace

_INDEX = attrgetter("index")


@dataclass(frozen=True)
class Animal:
    """A cow between herds. Her times are relative, so the two herds' clocks need not agree."""

    id: str
    state: State
    age: float
    years_left: float
    stage_left: float
    isolation: float
    multiplier: float


class BrucellosisDefinition(Definition[BrucellosisParameters]):
    costs = Costs(compiling=4.5, each_agent=1e-5, each_agent_step=3e-6)


class BrucellosisModel(EpidemicModel[BrucellosisParameters]):
    """Brucellosis in a herd of cows. One step is `dt` years."""

    name = "brucellosis"
    parameters = BrucellosisParameters
    report = REPORT
    agent_class = Cow
    fast_engine = FastHerd
    _definition_class = BrucellosisDefinition
    individual_columns = ("state", "quarantined", "age", "dies_at", "stage_ends", "multiplier")
    settings: rules.HerdSettings

    def follow(self, params: BrucellosisParameters) -> None:
        super().follow(params)
        before = self.settings
        self.settings = rules.settings_for(params)
        states = np.array([cow.state for cow in self.cows])
        ends = np.array([cow.stage_ends for cow in self.cows])
        for cow, end in zip(self.cows, rules.stretched(ends, states, self.now, before, self.settings), strict=True):
            cow.stage_ends = float(end)

    @property
    def dt(self) -> float:
        """The step length. While the cows act it is the length of one sweep of the herd, which may be shorter."""
        return self.params.step_length if self._engine.acting else self.params.dt

    @dt.setter
    def dt(self, value: float) -> None:
        self.change(dt=value)

    def create_agents(self) -> None:
        self.settings = rules.settings_for(self.params)
        self.keys = make_keys(rules.HerdKeys, self.seed)
        assignment = self.params.structure.assign_nodes(self.seed, catching=True)
        self.contact_space = ContactSpace(self.params.structure, assignment, self.random)
        self.space = self.contact_space.space
        self.on_pasture = self.params.structure.kind == "pasture"
        self.cows: list[Cow] = []  # those present, by index
        for index, traits in enumerate(zip(*rules.first_herd(self.params, assignment, self.keys), strict=True)):
            self._add_cow(index, rules.Traits(*traits), self.contact_space.cell_for(index))

    @property
    def now(self) -> float:
        return self.tick * self.settings.dt

    def step_agents(self) -> None:
        self.vaccination_rounds = rules.rounds_in(self.tick, self.settings.dt, self.vaccination_interval)
        self.test_rounds = rules.rounds_in(self.tick, self.settings.dt, self.test_interval)
        if self.on_pasture:
            for cow in self.cows:
                cow.graze()
        for cow in self.cows:
            cow.step()

    def herd_mate(self, cow: Cow, nth: int) -> Cow | None:
        draw = self.keys.mate, cow.index, self.tick, nth
        if self.on_pasture:
            near = [other for cell in cow.cells_around() for other in cell.agents]
            return near[below(len(near), *draw)] if near else None
        if self.space is not None and not self.settings.thinned:
            return self.contact_space.pick_neighbour(cow, *draw)
        if len(self.cows) < 2:
            return None
        position = bisect.bisect_left(self.cows, cow.index, key=_INDEX)
        mate = self.cows[rules.draw_other(len(self.cows), position, *draw)]
        return mate if self.space is None or mate.index in self.contact_space.neighbours(cow) else None

    def take_census(self) -> None:
        self.count_states()
        rules.close_step(self.tally, self.settings.dt, self.target_prevalence)

    def _draw(self, agents: list[Cow]) -> Picture:
        return self.contact_space.picture(agents)

    # Trade.

    @cached_property
    def _ids(self) -> dict[int, str]:
        """The id of each cow in the herd, by her index."""
        structure = self.params.structure
        ids = self.params.ids
        rows = (
            rules.register_rows(self.params, structure.assign_nodes(self.seed))
            if structure.own
            else range(self.population)
        )
        return {index: str(ids[row]) for index, row in enumerate(rows)}

    def individuals(self) -> pd.DataFrame:
        table = super().individuals()
        table.insert(0, "id", [self._ids[index] for index in table.index])
        return table

    def send_away(self, individual: int) -> Animal:
        """Take a cow out of the herd, by her label in `individuals()`. The next cow taken in reuses it."""
        if individual not in self._ids:
            raise unknown_name(Text("individual"), individual, map(str, self._ids))
        cow: Cow | rules.Traits[float]
        if isinstance(self._engine, FastHerd):
            cow = self._engine.take_out(individual)
        else:
            cow = agent = self.contact_space.members[individual]
            self.contact_space.members[individual] = None
            self.cows.remove(agent)
            agent.remove()
        self._note_trade()
        now = self._run.step * self.params.step_length
        return Animal(
            id=self._ids.pop(individual),
            state=State(int(cow.state)),
            age=float(now - cow.born),
            years_left=float(cow.dies_at - now),
            stage_left=float(cow.stage_ends - now),
            isolation=float(cow.isolation),
            multiplier=float(cow.multiplier),
        )

    def take_in(self, animal: Animal) -> int:
        """Add a cow and return her label. On a network she takes over an empty node, with its links."""
        structure = self.params.structure
        index = next(index for index in range(len(self._ids) + 1) if index not in self._ids)
        room = structure.size if structure.has_links else np.prod(structure.grid or np.inf)
        if index >= room:
            raise InputError("This herd's network or pasture has no room for another cow. Send a cow away first.")
        now = self._run.step * self.params.step_length
        traits = rules.Traits[float](
            state=animal.state,
            born=now - animal.age,
            dies_at=now + animal.years_left,
            stage_ends=now + animal.stage_left,
            isolation=animal.isolation,
            multiplier=animal.multiplier,
        )
        if isinstance(self._engine, FastHerd):
            self._engine.put_in(index, traits)
        elif self.on_pasture:
            free = (cell for cell in self.space.all_cells if cell.is_empty)
            self._add_cow(index, traits, min(free, key=lambda cell: cell.coordinate[::-1]))
        else:
            self._add_cow(index, traits, self.contact_space.cell_for(index))
        self._note_trade()
        self._ids[index] = animal.id
        return index

    def _note_trade(self) -> None:
        self._engine.touched = True
        self._take_in_edits()

    def _add_cow(self, index: int, traits: rules.Traits[float], cell: Cell | None) -> None:
        cow = self.agent_class(self, index, traits)
        cow.cell = cell
        self.contact_space.members[index : index + 1] = [cow]
        bisect.insort(self.cows, cow, key=_INDEX)

    @classmethod
    def facts(cls, params: BrucellosisParameters, seed: int) -> list[Fact]:
        register = [Fact("herd", "Herd register", params.register.account.report)] if params.register else []
        return ode.facts(params) + register + params.structure.facts() + named_facts(params.first_cases)

    @classmethod
    def equations(cls, stages: Stages[BrucellosisParameters], times: np.ndarray) -> pd.DataFrame:
        return ode.mean_field(stages, times)
