import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import mesa
import numpy as np

from epimesa.core.draws import uniform
from epimesa.core.errors import InputError, Text, unknown_name
from epimesa.modelfile.language.spec import BIRTH, EXIT, Transition
from epimesa.modelfile.population import rules
from epimesa.modelfile.population.waits import draw_wait, unit_wait
from epimesa.networks.links import NOBODY, pick_by_weight, pick_in_row

if TYPE_CHECKING:
    from epimesa.modelfile.agents.backend import AgentBackend
    from epimesa.modelfile.model import DeclaredModel

_INFECTIOUSNESS = -1  # its row in the table of waits


class DeclaredIndividual(mesa.Agent):
    """Someone with a clock for the end of each mark, for their next transition, and for their next contact.

    Attributes:
        state: A state's name. Assigning to it begins a stay there.
        group: A group's name, or None.
        marks: When each of their marks ends, by its name.
    """

    # Mesa 3.5.4 prints an agent's other attributes, and these would fill pages.
    _repr_excluded_fields: ClassVar[set[str]] = {"model", "unique_id", "backend", "spec", "keys"}

    def __init__(self, model: "DeclaredModel", index: int) -> None:
        super().__init__(model)
        self.index = index
        self.backend: AgentBackend = model._backend
        self.spec = self.backend.spec
        self.keys = self.backend.population.keys
        self.set_group(int(self.backend.groups[index]))
        self.marks: dict[str, float] = {}
        self.state_code = 0
        self.stay = 0  # This count of their stays keys their draws, together with `nth_contact`.
        self.nth_contact = 0
        self.infectiousness = self._draw_infectiousness(0)
        self.due_times: dict[int, float] = {}  # of the transitions with `after`, by their index
        self.leaving = (math.inf, 0)  # the time and the index of their next transition
        self.contact_time = math.inf

    # What a subclass is most likely to change.

    def on_new_state(self, before: str) -> None:
        """Called once a new stay has begun."""

    def waiting_time(self, transition: Transition) -> float:
        """For a transition with `after`."""
        return self._draw_wait(transition.index, self.keys.wait, self.stay, transition.index)

    def chance_to_infect(self, other: "DeclaredIndividual", layer: str) -> float:
        rates, layer_code = self.backend.rates, self.spec.layer_names.index(layer)
        chance = 1.0
        for bearer, effects in ((self, rates.infects), (other, rates.catches)):
            for code, mark in enumerate(self.spec.marks):
                if mark.name in bearer.marks and layer_code in mark.layers:
                    chance *= effects.item(code, bearer.group_code)
        return chance

    def on_contact(self, other: "DeclaredIndividual", transition: Transition, layer: str) -> None:
        can_take_it = other.state_code in transition.sources and other.group_code in transition.groups
        if can_take_it and self._transmission_draw() < self.chance_to_infect(other, layer):
            if self.spec.is_infection(transition):
                self.backend.note_infection(self, other, layer)
            other.take(transition)

    def take(self, transition: Transition) -> None:
        turnover = self.backend.turnover
        if turnover and transition.kind == BIRTH:
            self.stay += 1  # Her stay goes on, but her next draws must be new ones.
            self.draw_hazards(0)
            self.plan_contact(0)
            turnover.add_child(self, transition)
            return
        if transition.newborn:
            if turnover:
                turnover.replace_by_newborn(self)
            self.begin_life()
        self.state = self.spec.destinations[self.draw_outcome(transition, self.group_code)]

    # States and groups.

    @property
    def state(self) -> str:
        return self.spec.destinations[self.state_code]

    @state.setter
    def state(self, name: str) -> None:
        before = self.state
        code = _code(Text("state"), name, self.spec.destinations if self.backend.turnover else self.spec.states)
        if before == EXIT:
            raise InputError("This individual has left the region, and has no state any more.")
        self.change_state(code)
        self.on_new_state(before)

    def change_state(self, code: int) -> None:
        self.backend.note_new_state(self, self.state_code, code)
        self.state_code = code
        self.stay += 1
        if self.backend.turnover and self.state == EXIT:
            self.leaving = (math.inf, 0)
            self.contact_time = math.inf
            self._lose_marks()
            self.backend.turnover.note_exit(self)
            super().remove()
        else:
            self.begin_stay()

    def remove(self) -> None:
        if not self.backend.turnover:
            raise InputError(
                "An individual cannot be removed from this model. Put them in a state such as dead instead."
            )
        self.state = EXIT

    def set_group(self, code: int) -> None:
        self.group_code = code
        self.group = self.spec.groups[code] if self.spec.groups else None

    def begin_life(self) -> None:
        """A newborn has no marks, and an infectiousness of their own."""
        self._lose_marks()
        self.infectiousness = self._draw_infectiousness(self.stay + 1)

    def draw_outcome(self, transition: Transition, group: int) -> int:
        """Gives them a transition's marks and counts it, by the chances of this group. Returns their next state."""
        rates = self.backend.rates
        for code in transition.marks:
            if uniform(self.keys.marking, self.index, self.stay, code) < rates.marking[transition.index, code, group]:
                self.start_mark(code, self.keys.lasting, self.stay, code)
        if transition.name:
            self.backend.count_as(transition.name, np.array([self.index]))
        totals = rates.outcomes[transition.index, group]
        outcome = pick_by_weight(totals, 0, len(transition.to), self.keys.outcome, self.index, self.stay, 0)
        return list(transition.to)[outcome]

    # Marks and neighbours.

    def mark(self, name: str) -> None:
        code = _code(Text("mark"), name, self.spec.mark_names)
        self.start_mark(code, self.keys.lasting, self.stay, self.backend.first_redraw(self.backend.now) + code)

    def unmark(self, name: str) -> None:
        _code(Text("mark"), name, self.spec.mark_names)
        if self.marks.pop(name, None) is not None:
            self.backend.add_to_series(name, -1)
            self.backend.queue_next_event(self)

    def start_mark(self, code: int, key: int, step: int, nth: int) -> None:
        name = self.spec.marks[code].name
        if name not in self.marks:
            self.backend.add_to_series(name, 1)
        self.marks[name] = self.backend.now + self._draw_wait(len(self.spec.transitions) + code, key, step, nth)
        self.backend.queue_next_event(self)

    def _lose_marks(self) -> None:
        for name in list(self.marks):
            self.unmark(name)

    def neighbours(self, layer: str | None = None) -> list["DeclaredIndividual"]:
        """In that layer, or in any. Where everyone mixes there are none."""
        names = self.spec.layer_names
        layers = tuple(range(len(names))) if layer is None else (_code(Text("layer"), layer, names),)
        return self.backend.neighbours_of(self, layers)

    # Clocks.

    @property
    def next_time(self) -> float:
        return min(self.leaving[0], self.contact_time, self._birthday, *self.marks.values())

    @property
    def _birthday(self) -> float:
        """When they join the next group."""
        turnover = self.backend.turnover
        return turnover.birthday(self) if turnover else math.inf

    def wake(self) -> None:
        """Their next event is due."""
        now = self.backend.now
        if ended := [name for name, end in self.marks.items() if end == now]:
            for name in ended:
                self.unmark(name)
        elif self._birthday == now:
            self._grow_older()
        elif self.leaving[0] == now:
            self.take(self.spec.transitions[self.leaving[1]])
        else:
            self.make_contact()

    def begin_stay(self) -> None:
        self.due_times = {one.index: self._due_time(one) for one in self._waits() if self.group_code in one.groups}
        self.draw_hazards(0)
        self.plan_contact(0)

    def _grow_older(self) -> None:
        """A wait begins if its transition opens to them, and is dropped if it closes. The others go on."""
        before = self.group_code
        self.backend.join_group(self, before + 1)
        self.stay += 1
        for transition in self._waits():
            if self.group_code not in transition.groups:
                self.due_times.pop(transition.index, None)
            elif before not in transition.groups:
                self.due_times[transition.index] = self._due_time(transition)
        self.draw_hazards(0)
        self.plan_contact(0)

    def _waits(self) -> list[Transition]:
        return [one for one in self.spec.spontaneous[self.state_code] if one.after]

    def _due_time(self, transition: Transition) -> float:
        return self.backend.now + max(self.waiting_time(transition), 0)

    def draw_hazards(self, first_draw: int) -> None:
        """A transition with a rate takes the place of the first wait, if it comes sooner."""
        self.leaving = min([(math.inf, 0), *((time, index) for index, time in self.due_times.items())])
        for transition in self.spec.spontaneous[self.state_code]:
            if hazard := self.backend.rates.hazards.item(transition.index, self.group_code):
                wait = unit_wait(self.keys.wait, self.index, self.stay, first_draw + transition.index) / hazard
                self.leaving = min(self.leaving, (self.backend.now + wait, transition.index))

    # Contacts.

    def plan_contact(self, nth: int) -> None:
        self.nth_contact = nth
        self.contact_time = math.inf
        _, totals = self._route_totals()
        if totals and (rate := totals[-1] * self.infectiousness):
            self.contact_time = self.backend.now + unit_wait(self.keys.contact, *self._this_contact) * (1 / rate)
        self.backend.queue_next_event(self)

    def make_contact(self) -> None:
        stay = self.stay
        routes, totals = self._route_totals()
        chosen = pick_by_weight(np.array(totals), 0, len(totals), self.keys.channel, *self._this_contact)
        _, transition, layer = self.spec.routes[routes[chosen]]
        if (other := self._choose_target(layer)) != NOBODY:
            self.on_contact(self.backend.members[other], transition, self.spec.layers[layer].name)
        if self.stay == stay:  # A subclass may have given them a new state, which has planned its own contact.
            self.plan_contact(self.nth_contact + 1)

    def _route_totals(self) -> tuple[list[int], list[float]]:
        """This state's routes, and the running totals of their rates."""
        population = self.backend.population
        routes, totals = [], [0.0]
        for index, (state, _, layer) in enumerate(self.spec.routes):
            if state == self.state_code:
                rate = self.backend.rates.contacts.item(index, self.group_code)
                first_row = population.first_rows[layer]
                if self.spec.layers[layer].per_link and first_row != NOBODY:
                    rate *= rules.strength(population.contacts, first_row + self.index, population.weighted[layer])
                routes.append(index)
                totals.append(totals[-1] + rate)
        return routes, totals[1:]

    def _choose_target(self, layer: int) -> int:
        backend, population = self.backend, self.backend.population
        draw = (self.keys.target, *self._this_contact)
        if (first_row := population.first_rows[layer]) != NOBODY:
            if backend.places:
                return backend.places.someone_near(layer, *draw)
            return pick_in_row(population.contacts, first_row + self.index, population.weighted[layer], *draw)
        if backend.turnover:
            return backend.turnover.anyone_present(*draw)
        if not self.spec.layers[layer].matrix:
            return rules.anyone_else(population.size, *draw)
        totals = backend.rates.partners[layer, self.group_code]
        group = pick_by_weight(totals, 0, len(totals), self.keys.partner, *self._this_contact)
        start, end = population.group_starts[group : group + 2].tolist()
        return rules.a_member(population.group_members, start, end, group == self.group_code, *draw)

    # Draws.

    @property
    def _this_contact(self) -> tuple[int, int, int]:
        return self.index, self.stay, self.nth_contact

    def _transmission_draw(self) -> float:
        """A uniform number. The contact infects if it is below the chance of infection."""
        if self.backend.places:  # The place's contacts are not among the source's own, so their time keys the draw.
            return uniform(self.keys.passing, self.index, self.stay, rules.instant(self.backend.now))
        return uniform(self.keys.passing, *self._this_contact)

    def _draw_infectiousness(self, first_stay: int) -> float:
        if not self.spec.infectiousness:
            return 1.0
        return self._draw_wait(_INFECTIOUSNESS, self.keys.infectiousness, first_stay, 0)

    def _draw_wait(self, row: int, key: int, step: int, nth: int) -> float:
        kind, a, b, c, _, _ = self.backend.rates.waits.item(row, self.group_code)
        return draw_wait(kind, a, b, c, key, self.index, step, nth)


class Inhabitant(DeclaredIndividual):
    """Someone who lives in a place.

    Attributes:
        place: Their place's id.
    """

    place_index: int

    @property
    def place(self) -> str:
        return self.backend.population.layout.place_ids[self.place_index]

    @property
    def has_left(self) -> bool:
        return self.state == EXIT

    def chance_to_move(self) -> float:
        """Once a record has drawn them for a move."""
        chances = self.backend.rates.moves
        codes = [code for code, name in enumerate(self.spec.mark_names) if name in self.marks]
        return math.prod(chances.item(code, self.group_code) for code in codes)


def _code(kind: Text, name: str, known: Sequence[str]) -> int:
    if name not in known:
        raise unknown_name(kind, name, known)
    return known.index(name)
