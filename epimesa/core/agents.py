"""A model's own Mesa agents, as an engine."""

from typing import Any

import numpy as np

from epimesa.core.engine import Engine
from epimesa.core.errors import InputError


class AgentsEngine(Engine):
    def __init__(self, model: Any) -> None:
        self.model = model
        self.tally = model.report.blank_tally.copy()
        self.computed = [name for name in model._overrides().agents if name in model.parameters.declarations()]
        self.followed = model.params
        self.stepping = False

    def advance(self, rows: np.ndarray) -> int:
        if not len(rows):
            return 0
        self._follow_computed()
        self.model.tick += 1
        self.tally["step"] = self.model.tick
        self.stepping = True
        try:
            self.model.step_agents()
        finally:
            self.stepping = False
        self.model.take_census()
        rows[0] = self.tally[0]
        return 1

    def advance_within(self, time: float) -> bool:
        self._follow_computed()
        self.model.take_events(time)
        return True

    def recount(self) -> None:
        self.model.take_census()

    def retune(self, params: Any) -> None:
        if self.computed:
            self.model.params = params
        else:
            self.model.follow(params)

    def _follow_computed(self) -> None:
        """A subclass may turn a parameter into a property, such as a seasonal β. What follows from it must follow."""
        if not self.computed:
            return
        model, given = self.model, self.model.params
        values = {name: value for name in self.computed if (value := getattr(model, name)) != getattr(given, name)}
        try:
            if given.lasts in values:
                raise InputError("{name} cannot be a property. Assign to it instead.", name=given.lasts)
            wanted = given.changed(values)
        except InputError as error:
            raise error.within(type(model).__name__) from None
        if wanted != self.followed:
            model.follow(wanted)
            self.followed, model.params = wanted, given  # or `super().beta * 2` would compound

    def individuals(self) -> dict[str, Any]:
        agents = sorted(self.model.agents, key=lambda agent: agent.index)
        return {name: [getattr(agent, name) for agent in agents] for name in ("index", *self.model.individual_columns)}
