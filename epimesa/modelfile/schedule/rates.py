"""A model's numbers, fitted to its population: how often an individual makes contacts, and with which group."""

import math

import numpy as np

from epimesa.core.errors import Text
from epimesa.modelfile.language.expressions import Values
from epimesa.modelfile.language.numbers import MOST_EVENTS, Numbers, rounded, schedule_of
from epimesa.modelfile.language.spec import HOME, Spec
from epimesa.modelfile.population.layout import Layout
from epimesa.modelfile.population.waits import NEVER

UNEVEN = 1.5  # surveys seldom differ more, between the two groups' counts of the same contacts
NEW_CONTACTS, NEW_HAZARDS = 1, 2


class Rates(Numbers):
    """`contacts[channel, group]` is the rate of one source, but for their links and their own infectiousness.

    `partners[layer, group]` holds the running totals by which a contact's group is drawn.
    """

    def __init__(self, spec: Spec, values: Values, layout: Layout) -> None:
        super().__init__(spec, {**values, **layout.matrices})
        self.checked()
        self.layout, groups = layout, self.groups
        self.contacts, self.partners = self.rates.copy(), np.zeros((len(spec.layers), groups, groups))
        for place, matrix in enumerate(self.matrices):
            if matrix is not None:  # so that the force on group i is the sum of matrix[i][j] Iⱼ/Nⱼ
                sizes = np.array(layout.group_sizes)
                self.partners[place] = (matrix.T * sizes / sizes.clip(1)[:, None]).cumsum(axis=1)
        for channel, (_, _, place) in enumerate(spec.channels):
            if self.matrices[place] is not None:
                self.contacts[channel] *= self.partners[place, :, -1]
            elif spec.layers[place].per_link and place not in layout.linked and not spec.places:
                self.contacts[channel] *= layout.size - 1
        for one in spec.transitions:
            if len(one.groups) < groups:
                left_out = np.setdiff1d(range(groups), one.groups)
                self.hazards[one.index, left_out], self.waits[one.index, left_out] = 0, NEVER
        self._refuse_endless_contacts()
        self.at_home = self.contacts[:0]
        if spec.places:
            self._part_for_places()

    def _part_for_places(self) -> None:
        """A place makes the contacts within it, so those leave `contacts` for `at_home`."""
        spec = self.spec
        at_home = np.array([spec.layers[layer].generator == HOME for *_, layer in spec.channels], bool)[:, None]
        self.at_home, self.contacts = self.contacts * at_home, self.contacts * ~at_home
        schedules = [schedule_of(check, self.values) for check in spec.checks]
        self.seasons = [(rounded(schedule.start), rounded(schedule.end)) for schedule in schedules]

    def _refuse_endless_contacts(self) -> None:
        layout, duration = self.layout, self.values["duration"]
        own = self.waits["mean"][-1].max() if self.spec.infectiousness else 1
        for channel, (state, one, layer) in enumerate(self.spec.channels):
            rates = self.contacts[channel] * own * layout.reaches[layer]
            for group in np.flatnonzero(rates * duration > MOST_EVENTS).tolist():
                stay = min([duration, *(self.mean_wait(way, group) for way in self.spec.timed[state])])
                if not (count := rates[group] * stay) <= MOST_EVENTS:
                    problem = Text(
                        "gives a case {count:.3g} contacts, and the limit is {most:,}", count=count, most=MOST_EVENTS
                    )
                    raise one.caught_from[state].refusal(self.values, problem)

    def changes_from(self, old: "Rates") -> np.ndarray:
        """For each state and group, what must be drawn again."""
        changes = np.zeros((len(self.spec.states), self.groups), np.uint8)
        moved, mixed = self.contacts != old.contacts, (self.partners != old.partners).any(axis=2)
        for channel, (state, _, layer) in enumerate(self.spec.channels):
            changes[state, moved[channel] | mixed[layer]] = NEW_CONTACTS
        for way, group in zip(*np.nonzero(self.hazards != old.hazards), strict=True):
            changes[self.spec.transitions[way].sources, group] = NEW_HAZARDS
        return changes

    def shortest_wait(self) -> float:
        """About how soon one event follows another, for the same individual."""
        means = self.waits["mean"][:-1]
        reaches = [self.layout.reaches[layer] for *_, layer in self.spec.channels]
        fastest = max(self.hazards.max(initial=0), (self.contacts.max(axis=1) * reaches).max(initial=0))
        fastest = max(fastest, self.at_home.max(initial=0))
        return float(means.min(initial=1 / fastest if fastest else math.inf, where=means > 0))

    def warnings(self) -> list[Text]:
        found, sizes = [], np.array(self.layout.group_sizes)
        for layer, matrix in zip(self.spec.layers, self.matrices, strict=True):
            if matrix is None or (uneven := _unevenness(matrix, sizes)) < UNEVEN:
                continue
            if _unevenness(matrix.T, sizes) >= uneven**0.5:  # sound matrices of schools and work are uneven both ways
                continue
            totals = matrix * sizes[:, None]
            one, other = np.unravel_index((totals - totals.T).argmax(), totals.shape)
            found.append(
                Text(
                    "In the layer {name}, {one} has {more:,.0f} contacts in all with {other}, "
                    "who has {fewer:,.0f} back. {cure}",
                    name=layer.name,
                    one=self.spec.groups[one],
                    other=self.spec.groups[other],
                    more=totals[one, other],
                    fewer=totals[other, one],
                    cure=Text("The matrix looks transposed: row i is the contacts of one member of group i."),
                )
            )
        return found


def _unevenness(matrix: np.ndarray, sizes: np.ndarray) -> float:
    """Over all pairs of groups: the larger counts of their contacts, as a multiple of the smaller."""
    totals = matrix * sizes[:, None] * (sizes > 0)
    np.fill_diagonal(totals, 0)
    return float((np.maximum(totals, totals.T).sum() + 1e-9) / (np.minimum(totals, totals.T).sum() + 1e-9))
