from typing import Any, ClassVar

import mesa
import numpy as np
import pandas as pd

from epimesa.core.definition import definition_of
from epimesa.core.engine import Picture
from epimesa.core.errors import warn_once
from epimesa.core.model import EpidemicModel
from epimesa.core.report import Fact, time_of
from epimesa.core.run import Stages
from epimesa.modelfile.agents.backend import AgentCrowd
from epimesa.modelfile.agents.individual import DeclaredIndividual
from epimesa.modelfile.arrays.fast import FastDeclared
from epimesa.modelfile.arrays.world import INFECTION
from epimesa.modelfile.definition import ModelFileDefinition
from epimesa.modelfile.description.report import infection_columns
from epimesa.modelfile.language.numbers import rounded
from epimesa.modelfile.parameters import DeclaredParameters


class DeclaredModel(EpidemicModel[DeclaredParameters]):
    """What every model file's class is. Time is continuous: one step takes in all that happens in the next `dt`."""

    agent_class = DeclaredIndividual
    _definition_class = ModelFileDefinition
    _crowd_class: ClassVar[type[AgentCrowd]] = AgentCrowd

    def create_agents(self) -> None:
        self._crowd = self._crowd_class(self)
        self._crowd.populate(self)

    def _parts_in_cycles(self) -> list[object]:
        return [] if self.engine == "fast" else self._crowd.parts()

    def follow(self, params: DeclaredParameters) -> None:
        super().follow(params)
        self._crowd.timeline.follow(params)

    def step_agents(self) -> None:
        self.take_events(time_of(self.tick, self.params.dt))
        if self.agent_class.step is not mesa.Agent.step:  # type: ignore[attr-defined]  # a subclass's own doings
            self.agents.do("step")

    def take_events(self, until: float) -> None:
        """Also called on its own, for a dated change or an end that comes inside a step."""
        self._crowd.run_to(rounded(until))

    def take_census(self) -> None:
        if not self._crowd.now:
            self._crowd.count_afresh()
        self.tally["time"] = self._crowd.now

    def _draw(self, agents: list[Any]) -> Picture:
        return self._crowd.picture(self.report.ringed)

    def _current_crowd(self) -> Any:
        return self._engine.settled_crowd() if isinstance(self._engine, FastDeclared) else self._crowd

    def individuals(self) -> pd.DataFrame:
        return self._current_crowd().individuals()

    def infections(self) -> pd.DataFrame:
        """Who infected whom so far: `time`, `source`, `target` and `layer`."""
        if isinstance(self._engine, FastDeclared):
            return pd.DataFrame(self._engine.infections())
        return pd.DataFrame(infection_columns(self._crowd, np.array(self._crowd.infections, INFECTION)))

    @classmethod
    def facts(cls, params: DeclaredParameters, seed: int) -> list[Fact]:
        from epimesa.modelfile.compartments.reproduction import facts

        return facts(params)

    @classmethod
    def equations(cls, stages: Stages[DeclaredParameters], times: np.ndarray) -> pd.DataFrame | None:
        from epimesa.modelfile.compartments.equations import solve

        table = solve(stages, times)
        for difference in definition_of(cls).unlike_runs(stages, whole=False) if table is not None else ():
            warn_once(difference)
        return table
