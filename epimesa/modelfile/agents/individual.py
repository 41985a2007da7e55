import math
from typing import Any

import mesa
import numpy as np

from epimesa.core.draws import uniform
from epimesa.core.errors import InputError, Text, unknown_name
from epimesa.modelfile.language.spec import Transition
from epimesa.modelfile.population.members import a_member, anyone_else, strength
from epimesa.modelfile.population.waits import draw_wait, unit_wait
from epimesa.networks.links import NOBODY, pick_by_weight, pick_in_row


class DeclaredIndividual(mesa.Agent):
    """Someone with three kinds of clock: the ends of their marks, their next transition, and their next contact.

    Attributes:
        state: A state's name. Assigning to it begins a stay there.
        group: A group's name, or None.
        marks: When each of their marks ends, by its name.
    """

    def __init__(self, model: Any, index: int) -> None:
        super().__init__(model)
        self.index, self.crowd, self.spec = index, model._crowd, model.params.spec
        self.keys, self.group_code = self.crowd.population.keys, int(self.crowd.groups[index])
        self.group = self.spec.groups[self.group_code] if self.spec.groups else None
        self.marks: dict[str, float] = {}
        self.state_code = self.stay = self.nth_contact = 0
        self.infectiousness = self._own_infectiousness(0)
        self.dues: dict[int, float] = {}  # by transition, of those with `after`
        self.leaving = (math.inf, 0)  # a time and a transition
        self.contact_time = math.inf

    # What a subclass is most likely to change.

    def on_new_state(self, before: str) -> None:
        """Called once a new stay has begun."""

    def waiting_time(self, transition: Transition) -> float:
        """For a transition with `after`."""
        return self._draw(transition.index, self.keys.wait, self.stay, transition.index)

    def chance_to_infect(self, other: "DeclaredIndividual", layer: str) -> float:
        place, rates, chance = self.spec.layer_names.index(layer), self.crowd.rates, 1.0
        for bearer, effects in ((self, rates.infects), (other, rates.catches)):
            for code, mark in enumerate(self.spec.marks):
                if mark.name in bearer.marks and place in mark.layers:
                    chance *= effects.item(code, bearer.group_code)
        return chance

    def on_contact(self, other: "DeclaredIndividual", transition: Transition, layer: str) -> None:
        open_to_it = other.state_code in transition.sources and other.group_code in transition.groups
        if open_to_it and self._luck() < self.chance_to_infect(other, layer):
            if self.spec.is_infection(transition):
                self.crowd.note_infection(self, other, layer)
            other.take(transition)

    def take(self, transition: Transition) -> None:
        if transition.newborn:
            self._be_reborn()
        self.state = self._conclude(transition, self.group_code)

    def _lose_marks(self) -> None:
        for name in list(self.marks):
            self.unmark(name)

    def _be_reborn(self) -> None:
        self._lose_marks()
        self.infectiousness = self._own_infectiousness(self.stay + 1)

    def _conclude(self, transition: Transition, group: int) -> str:
        """All of a transition but the move, whose state it returns."""
        rates, own = self.crowd.rates, (self.index, self.stay)
        for code in transition.marks:
            if uniform(self.keys.marking, *own, code) < rates.marking[transition.index, code, group]:
                self._put_on(code, self.keys.lasting, self.stay, code)
        if transition.name:
            self.crowd.note_taken(self, transition.name)
        totals = rates.chances[transition.index, : len(transition.to), group].cumsum()
        return self.spec.destinations[
            list(transition.to)[pick_by_weight(totals, 0, len(totals), self.keys.outcome, *own, 0)]
        ]

    # States, marks and neighbours.

    @property
    def state(self) -> str:
        return self.spec.destinations[self.state_code]

    @state.setter
    def state(self, name: str) -> None:
        before = self.state
        self._enter(_code(Text("state"), name, self.spec.destinations if self.spec.places else self.spec.states))
        self.on_new_state(before)

    def _enter(self, code: int) -> None:
        self.crowd.note_move(self, self.state_code, code)
        self.state_code, self.stay = code, self.stay + 1
        self.begin_stay()

    def mark(self, name: str) -> None:
        code = _code(Text("mark"), name, self.spec.mark_names)
        self._put_on(code, self.keys.lasting, self.stay, self.crowd.first_redraw(self.crowd.now) + code)

    def unmark(self, name: str) -> None:
        _code(Text("mark"), name, self.spec.mark_names)
        if self.marks.pop(name, None) is not None:
            self.crowd.count(name, -1)
            self.crowd.expect(self)

    def _put_on(self, code: int, *draw: int) -> None:
        if (name := self.spec.marks[code].name) not in self.marks:
            self.crowd.count(name, 1)
        self.marks[name] = self.crowd.now + self._draw(len(self.spec.transitions) + code, *draw)
        self.crowd.expect(self)

    def neighbours(self, layer: str | None = None) -> list["DeclaredIndividual"]:
        """In that layer, or in any. Where everyone mixes there are none."""
        others = self.crowd.population.neighbours(self._layers(layer), np.array([self.index]))
        return [self.model.members[other] for other in others]

    def _layers(self, layer: str | None) -> tuple[int, ...]:
        names = self.spec.layer_names
        return tuple(range(len(names))) if layer is None else (_code(Text("layer"), layer, names),)

    def remove(self) -> None:
        raise InputError("An individual keeps their seat. Move them to a state such as dead instead.")

    # Clocks.

    @property
    def next_time(self) -> float:
        return min(self.leaving[0], self.contact_time, *self.marks.values())

    def wake(self) -> None:
        """Their next event is due."""
        if ended := [name for name, end in self.marks.items() if end == self.crowd.now]:
            for name in ended:
                self.unmark(name)
        elif self.leaving[0] == self.crowd.now:
            self.take(self.spec.transitions[self.leaving[1]])
        else:
            self.make_contact()

    def begin_stay(self) -> None:
        ways = [way for way in self.spec.timed[self.state_code] if way.after and self.group_code in way.groups]
        self.dues = {way.index: self._due_by(way) for way in ways}
        self.draw_hazards(0)
        self.plan_contact(0)

    def _due_by(self, way: Transition) -> float:
        return self.crowd.now + max(self.waiting_time(way), 0)

    def draw_hazards(self, first_draw: int) -> None:
        self.leaving = min([(math.inf, 0), *((time, way) for way, time in self.dues.items())])
        for way in self.spec.timed[self.state_code]:
            if hazard := self.crowd.rates.hazards.item(way.index, self.group_code):
                wait = unit_wait(self.keys.wait, self.index, self.stay, first_draw + way.index) / hazard
                self.leaving = min(self.leaving, (self.crowd.now + wait, way.index))

    def plan_contact(self, nth: int) -> None:
        self.nth_contact, self.contact_time = nth, math.inf
        if (totals := self._contact_rates()[1]) and (rate := totals[-1] * self.infectiousness):
            self.contact_time = self.crowd.now + unit_wait(self.keys.contact, *self._this_contact) * (1 / rate)
        self.crowd.expect(self)

    def make_contact(self) -> None:
        (channels, totals), stay = self._contact_rates(), self.stay
        chosen = pick_by_weight(np.array(totals), 0, len(totals), self.keys.channel, *self._this_contact)
        _, transition, layer = self.spec.channels[channels[chosen]]
        if (other := self._meet(layer)) != NOBODY:
            self.on_contact(self.model.members[other], transition, self.spec.layers[layer].name)
        if self.stay == stay:
            self.plan_contact(self.nth_contact + 1)

    def _contact_rates(self) -> tuple[list[int], list[float]]:
        """This state's channels, and the running totals of their rates."""
        population, channels, totals = self.crowd.population, [], [0.0]
        for channel, (state, _, layer) in enumerate(self.spec.channels):
            if state == self.state_code:
                rate, first_row = self.crowd.rates.contacts.item(channel, self.group_code), population.first_rows[layer]
                if self.spec.layers[layer].per_link and first_row != NOBODY:
                    rate *= strength(population.contacts, first_row + self.index, population.weighted[layer])
                channels.append(channel)
                totals.append(totals[-1] + rate)
        return channels, totals[1:]

    def _meet(self, layer: int) -> int:
        population, draw = self.crowd.population, (self.keys.target, *self._this_contact)
        if (first_row := population.first_rows[layer]) != NOBODY:
            return pick_in_row(population.contacts, first_row + self.index, population.weighted[layer], *draw)
        if not self.spec.layers[layer].matrix:
            return anyone_else(population.size, *draw)
        totals = self.crowd.rates.partners[layer, self.group_code]
        group = pick_by_weight(totals, 0, len(totals), self.keys.partner, *self._this_contact)
        start, end = population.group_starts[group : group + 2].tolist()
        return a_member(population.members, start, end, group == self.group_code, *draw)

    @property
    def _this_contact(self) -> tuple[int, int, int]:
        return self.index, self.stay, self.nth_contact

    def _luck(self) -> float:
        """Against the chance that a contact infects."""
        return uniform(self.keys.passing, *self._this_contact)

    def _own_infectiousness(self, first_stay: int) -> float:
        return self._draw(-1, self.keys.infectiousness, first_stay, 0) if self.spec.infectiousness else 1.0

    def _draw(self, row: int, key: int, step: int, nth: int) -> float:
        return draw_wait(*self.crowd.rates.waits.item(row, self.group_code)[:4], key, self.index, step, nth)


def _code(kind: Text, name: str, known: Any) -> int:
    if name not in known:
        raise unknown_name(kind, name, known)
    return known.index(name)
