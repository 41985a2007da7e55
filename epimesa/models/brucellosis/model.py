import bisect
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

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
        before, self.settings = self.settings, rules.settings_for(params)
        states, ends = (np.array([getattr(cow, name) for cow in self.cows]) for name in ("state", "stage_ends"))
        for cow, end in zip(self.cows, rules.stretched(ends, states, self.now, before, self.settings), strict=True):
            cow.stage_ends = float(end)

    @property
    def dt(self) -> float:
        """While the cows act, the time that one sweep stands for."""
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
        for cow in self.cows if self.on_pasture else ():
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
        mate = self.cows[rules.draw_other(len(self.cows), bisect.bisect_left(self.cows, cow.index, key=_INDEX), *draw)]
        return mate if self.space is None or mate.index in self.contact_space.neighbours(cow) else None

    def take_census(self) -> None:
        self.count_states()
        rules.close_step(self.tally, self.settings.dt, self.target_prevalence)

    def _draw(self, agents: list[Any]) -> Picture:
        return self.contact_space.picture(agents)

    # Trade.

    @cached_property
    def _ids(self) -> dict[int, str]:
        """Of the places that are taken."""
        structure, names = self.params.structure, self.params.ids
        rows = (
            rules.register_rows(self.params, structure.assign_nodes(self.seed))
            if structure.own
            else range(self.population)
        )
        return {index: str(names[row]) for index, row in enumerate(rows)}

    def individuals(self) -> pd.DataFrame:
        table = super().individuals()
        table.insert(0, "id", [self._ids[index] for index in table.index])
        return table

    def send_away(self, individual: int) -> Animal:
        """Take a cow out of the herd, by her label in `individuals()`. Her place stays empty until another comes."""
        if individual not in self._ids:
            raise unknown_name(Text("individual"), individual, map(str, self._ids))
        if isinstance(self._engine, FastHerd):
            traits: Any = self._engine.take_out(individual)
        else:
            traits, self.contact_space.members[individual] = self.contact_space.members[individual], None
            self.cows.remove(traits)
            traits.remove()
        self._note_trade()
        now = self._run.step * self.params.step_length
        times = now - traits.born, traits.dies_at - now, traits.stage_ends - now
        return Animal(
            self._ids.pop(individual), State(traits.state), *map(float, (*times, traits.isolation, traits.multiplier))
        )

    def take_in(self, animal: Animal) -> int:
        """Add a cow and return her label. On a network she takes over an empty place, with its links."""
        structure = self.params.structure
        index = next(index for index in range(len(self._ids) + 1) if index not in self._ids)
        room = structure.size if structure.has_links else np.prod(structure.grid or np.inf)
        if index >= room:
            raise InputError("Every place in this herd's network or pasture is taken. Send a cow away first.")
        now = self._run.step * self.params.step_length
        values: Any = (animal.state, now - animal.age, now + animal.years_left, now + animal.stage_left)
        traits = rules.Traits._make((*values, animal.isolation, animal.multiplier))
        if isinstance(self._engine, FastHerd):
            self._engine.put_in(index, traits)
        else:
            free = (cell for cell in self.space.all_cells if cell.is_empty) if self.on_pasture else None
            cell = min(free, key=lambda cell: cell.coordinate[::-1]) if free else self.contact_space.cell_for(index)
            self._add_cow(index, traits, cell)
        self._note_trade()
        self._ids[index] = animal.id
        return index

    def _note_trade(self) -> None:
        self._engine.touched = True
        self._take_in_edits()

    def _add_cow(self, index: int, traits: rules.Traits, cell: Any) -> None:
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
