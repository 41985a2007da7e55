import math
from typing import Any

import mesa

from epimesa.core.draws import below, uniform
from epimesa.core.errors import InputError
from epimesa.modelfile.agents.individual import DeclaredIndividual
from epimesa.modelfile.language.spec import BIRTH, EXIT, Transition
from epimesa.modelfile.population import rules
from epimesa.modelfile.population.waits import RETRY
from epimesa.modelfile.region.place import Place
from epimesa.networks.links import NOBODY
from epimesa.reading.region.columns import NONE


class Inhabitant(DeclaredIndividual):
    """Someone who lives in a place, and may age, give birth, be moved and leave.

    Attributes:
        place: Their place's id.
    """

    home: Place
    seat: int

    def __init__(self, model: Any, index: int) -> None:
        super().__init__(model, index)
        self.serial, self.tag, self.born = index, NONE, 0.0  # a tag is a name that the records use

    @property
    def place(self) -> str:
        return self.crowd.population.layout.places.ids[self.home.index]

    @property
    def has_left(self) -> bool:
        return self.state_code == len(self.spec.states)

    def neighbours(self, layer: str | None = None) -> list[DeclaredIndividual]:
        return [other for other in self.crowd.around(self.home, self._layers(layer)) if other is not self]

    def remove(self) -> None:
        self.state = EXIT

    def _enter(self, code: int) -> None:
        if self.has_left:
            raise InputError("This individual has left the region, and has no state any more.")
        super()._enter(code)
        if self.has_left:
            self._lose_marks()
            self.crowd.let_go(self)
            mesa.Agent.remove(self)

    def begin_stay(self) -> None:
        if self.has_left:
            self.leaving, self.contact_time = (math.inf, 0), math.inf
        else:
            super().begin_stay()

    # Ageing and births.

    @property
    def _birthday(self) -> float:
        """When they join the next group."""
        ages = self.crowd.population.layout.ages
        return self.born + ages.item(self.group_code + 1) if self.spec.ages and not self.has_left else math.inf

    @property
    def next_time(self) -> float:
        return min(super().next_time, self._birthday)

    def wake(self) -> None:
        if self._birthday != self.crowd.now or self.crowd.now in self.marks.values():
            super().wake()
            return
        before = self.group_code
        self._join(before + 1)
        self.stay += 1
        for way in (way for way in self.spec.timed[self.state_code] if way.after):
            if self.group_code not in way.groups:
                self.dues.pop(way.index, None)
            elif before not in way.groups:
                self.dues[way.index] = self._due_by(way)
        self._draw_again()

    def _join(self, group: int) -> None:
        self.crowd.count_in(self, self.state_code, -1)
        self.group_code = self.crowd.groups[self.index] = group
        self.group = self.spec.groups[group]
        self.crowd.count_in(self, self.state_code, 1)

    def _draw_again(self) -> None:
        """Their waits stand. `stay` has gone up only so that the draws are new."""
        self.draw_hazards(0)
        self.plan_contact(0)

    def take(self, transition: Transition) -> None:
        if transition.kind == BIRTH:
            self.stay += 1
            self._draw_again()
            self.crowd.bear(self, transition)
            return
        if transition.newborn:
            self.crowd.rename(self, NONE)
        if transition.newborn and self.spec.ages:
            self._join(0)
            self.born = self.crowd.now
        super().take(transition)

    # Contacts beyond their own place, which makes those within it.

    def _meet(self, layer: int) -> int:
        crowd, (who, stay, nth) = self.crowd, self._this_contact
        if crowd.population.first_rows[layer] == NOBODY:
            tries = 0
            while crowd.series("population") > 1:
                other = crowd.members[below(len(crowd.members), self.keys.target, who, stay, nth + tries * RETRY)]
                if other is not self and not other.has_left:
                    return other.index
                tries += 1
            return NOBODY
        near = crowd.near(self.home, layer)
        nth = below(sum(len(place.members) for place in near), self.keys.target, who, stay, nth)
        for place in near:
            if nth < len(place.members):
                return place.members[nth].index
            nth -= len(place.members)
        return NOBODY

    def _luck(self) -> float:
        return uniform(self.keys.passing, self.index, self.stay, rules.instant(self.crowd.now))

    def chance_to_move(self) -> float:
        """When a record has drawn them for a move."""
        chances = self.crowd.rates.moves
        codes = [code for code, name in enumerate(self.spec.mark_names) if name in self.marks]
        return math.prod(chances.item(code, self.group_code) for code in codes)
