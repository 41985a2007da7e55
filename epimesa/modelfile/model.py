from typing import Any, ClassVar

import mesa
import numpy as np
import pandas as pd

from epimesa.core.costs import Costs
from epimesa.core.engine import Picture
from epimesa.core.errors import Text, warn_once
from epimesa.core.model import EpidemicModel
from epimesa.core.report import Fact, Flow, time_of
from epimesa.modelfile.agents.backend import AgentCrowd
from epimesa.modelfile.agents.individual import DeclaredIndividual
from epimesa.modelfile.arrays.fast import FastDeclared
from epimesa.modelfile.arrays.world import INFECTION
from epimesa.modelfile.compartments import approximations
from epimesa.modelfile.compartments import particles as counts
from epimesa.modelfile.description import about
from epimesa.modelfile.description.report import infection_columns
from epimesa.modelfile.language.expressions import TIME
from epimesa.modelfile.language.numbers import rounded


class DeclaredModel(EpidemicModel):
    """What every model file's class is. Time is continuous: one step takes in all that happens in the next `dt`."""

    agent_class = DeclaredIndividual
    _costs = Costs(compiling=14, each_agent=1.5e-4)
    parameters: ClassVar[Any]
    _crowd_class: ClassVar[type[AgentCrowd]] = AgentCrowd

    def create_agents(self) -> None:
        self._crowd = self._crowd_class(self)
        self._crowd.populate(self)

    def _parts_in_cycles(self) -> list[object]:
        return [] if self.engine == "fast" else self._crowd.parts()

    def follow(self, params: Any) -> None:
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
    def facts(cls, params: Any, seed: int) -> list[Fact]:
        from epimesa.modelfile.compartments.reproduction import facts

        return facts(params)

    @classmethod
    def _r0(cls, params: Any) -> float:
        from epimesa.modelfile.compartments.reproduction import r0

        return r0(params)

    @classmethod
    def equations(cls, stages: list[tuple[float, Any]], times: np.ndarray) -> pd.DataFrame | None:
        from epimesa.modelfile.compartments.equations import solve

        table = solve(stages, times)
        for difference in cls._unlike_runs(stages, whole=False) if table is not None else ():
            warn_once(difference)
        return table

    @classmethod
    def _why_no_counts(cls, params: Any, whole: bool) -> Text | None:
        return counts.why_no_counts(params, whole)

    @classmethod
    def _swarm(cls, stages: list[tuple[float, Any]], spare: int, size: int, random: Any) -> counts.ModelFileParticles:
        return counts.ModelFileParticles(stages, spare, size, random)

    @classmethod
    def _unlike_chains(cls, params: Any) -> list[str]:
        return approximations.unlike_chains(params.numbers)

    @classmethod
    def _unlike_runs(cls, stages: list[tuple[float, Any]], whole: bool) -> list[Text]:
        (_, first), (_, last) = stages[0], stages[-1]
        found = approximations.changing_waits(first.spec, last.changed_since(first))
        return found if whole else found + approximations.conditions_on_whole_numbers(first.spec, first._values)

    @classmethod
    def _has_own_calendar(cls, params: Any) -> bool:
        whens = [action.when for action in params.spec.actions]
        timed = (one.at or one.start or one.end or (one.condition and TIME in one.condition.uses) for one in whens)
        return bool(params.spec.follows_time or params.spec.places or any(timed))

    @classmethod
    def _about(cls) -> dict[str, Any]:
        return about.described(cls.parameters.spec, cls.name)

    @classmethod
    def _flows(cls) -> list[Flow]:
        return about.flows(cls.parameters.spec)
