"""A model's own Mesa agents, as an engine; and states that a user may set by hand."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from epimesa.core.definition import definition_of
from epimesa.core.engine import Engine, Picture
from epimesa.core.errors import InputError, Text, unknown_name
from epimesa.core.parameters import P

if TYPE_CHECKING:
    from epimesa.core.model import EpidemicModel


class StateAttribute:
    """An agent's `state`. Whoever assigns to it, a new case is counted and the agent's `on_new_state` is called.

    With no `__get__`, reading it is as quick as reading any attribute.
    """

    def __init__(self, states: type[IntEnum], *cases: int) -> None:
        self.by_code_or_name = {key: state for state in states for key in (state.value, state.name.lower())}
        self.cases = frozenset(cases)

    def __set__(self, agent: Any, given: Any) -> None:
        names = [key for key in self.by_code_or_name if isinstance(key, str)] if isinstance(given, str) else None
        if names and given.lower() not in names:
            raise unknown_name(Text("state"), given, names)
        state = self.by_code_or_name.get(given.lower() if names else given, given)
        before = vars(agent).get("state", state)
        vars(agent)["state"] = state
        if state != before:
            agent.model._engine.note_change(state in self.cases and before not in self.cases)
            agent.on_new_state(before)


class AgentsEngine(Engine[P]):
    def __init__(self, model: "EpidemicModel[P]") -> None:
        self.model = model
        self.tally = model.report.blank_tally.copy()
        self.computed = [name for name in definition_of(type(model)).overrides().agents if name in model.params.values]
        self.followed = model.params
        self.cases_seen = 0

    def start(self) -> None:
        self._call(self.model.create_agents)
        self.recount()

    def _call(self, method: Callable[..., None], *arguments: float) -> None:
        self.acting = True
        try:
            method(*arguments)
        finally:
            self.acting = False

    def note_change(self, new_case: bool) -> None:
        self.touched = True
        self.cases_seen += new_case
        self.model._wake()

    def advance(self, rows: np.ndarray) -> int:
        if not len(rows):
            return 0
        self._follow_computed()
        self.model.tick += 1
        self.tally["step"] = self.model.tick
        self._call(self.model.step_agents)
        self.recount()
        rows[0] = self.tally[0]
        return 1

    def advance_within(self, time: float) -> bool:
        self._follow_computed()
        self._call(self.model.take_events, time)
        return True

    def recount(self) -> None:
        """Rules count the cases that they cause. Those that were not counted are made up here."""
        self.tally["cases"] = max(self.tally["cases"].item(), self.cases_seen)
        self._call(self.model.take_census)
        self.cases_seen, self.touched = self.tally["cases"].item(), False

    def retune(self, params: P) -> None:
        if self.computed:
            self.model.params = params
        else:
            self.model.follow(params)

    def _follow_computed(self) -> None:
        """A subclass may turn a parameter into a property, such as a seasonal β. What follows from it must follow."""
        if not self.computed:
            return
        model, given = self.model, self.model.params
        values = {name: value for name in self.computed if (value := getattr(model, name)) != given.values[name]}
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

    def picture(self) -> Picture:
        return self.model._draw(sorted(self.model.agents, key=lambda agent: agent.index))


def looks_of(agents: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Their states, and whether they are in quarantine."""
    return np.array([one.state for one in agents], np.uint8), np.array([one.quarantined for one in agents], bool)
