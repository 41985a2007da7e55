"""One run's groups and links, which both engines share."""

import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epimesa.core.draws import below, key_for, make_keys, shuffle
from epimesa.core.engine import Picture
from epimesa.core.jit import rule
from epimesa.modelfile.language.spec import Spec
from epimesa.modelfile.population.layout import Layout
from epimesa.networks.links import MIXED, NOBODY, Contacts, contacts_from, ranges
from epimesa.networks.structure import NodeAssignment


class Keys(NamedTuple):
    """A draw is keyed by an individual and their count of stays, so two policies on one seed share their luck."""

    group: int
    infectiousness: int
    wait: int
    outcome: int
    marking: int
    lasting: int
    contact: int
    channel: int
    partner: int
    target: int
    passing: int
    redrawing: int
    # These go by an individual and the action's count of turns.
    choice: int
    lasting_by_action: int


class Population:
    """Individual i's links in a layer are row `first_rows[layer] + i` of `contacts`."""

    def __init__(self, spec: Spec, layout: Layout, seed: int) -> None:
        self.layout, self.size, self.keys = layout, layout.size, make_keys(Keys, seed)
        self.groups = np.repeat(np.arange(spec.group_count, dtype=np.uint8), layout.group_sizes)
        if spec.group_count > 1:
            shuffle(self.groups, self.keys.group)
        self.group_sizes = layout.group_sizes
        self.group_starts = np.cumsum([0, *layout.group_sizes])
        listed = self.size if any(layer.matrix for layer in spec.layers) else 0
        self.members = np.argsort(self.groups[:listed], kind="stable").astype(np.int32)
        seatings = {layer: self._seat(layer, spec.layers[layer].name, seed) for layer in layout.linked}
        self.weighted = [
            layer in seatings and len(seatings[layer].contacts.weights) > 0 for layer in range(len(spec.layers))
        ]
        self.first_rows = [NOBODY] * len(spec.layers)
        for place, layer in enumerate(seatings):
            self.first_rows[layer] = place * (self.size + 1)
        self.contacts = stacked([assignment.contacts for assignment in seatings.values()])
        # Homes are left out of the picture: a thousand islands show less than a field of dots does.
        self._drawn = next((layer for layer in seatings if layout.structures[layer].kind != "households"), None)
        self._cells = seatings[self._drawn].nodes if self._drawn is not None and seatings[self._drawn].grid else None

    def _seat(self, layer: int, name: str, seed: int) -> NodeAssignment:
        """One layer keeps its own order, which is quicker; the others are shuffled, so that they are independent."""
        layout, structure = self.layout, self.layout.structures[layer]
        seed = key_for(seed, zlib.crc32(name.encode()))
        if not structure.own and (layout.ids or layer != layout.linked[0]):
            return structure.assign_nodes(seed)
        contacts = contacts_from(replace(structure.links(seed), size=self.size), layout.occupants.get(layer))
        return NodeAssignment(contacts, np.arange(self.size if structure.grid else 0), structure.grid)

    def offsets(self, layer: int) -> np.ndarray:
        return self.contacts.offsets[self.first_rows[layer] :][: self.size + 1]

    def degrees(self, layers: tuple[int, ...], who: np.ndarray) -> np.ndarray:
        total = np.zeros(len(who), np.int64)
        for offsets in (self.offsets(layer) for layer in layers if layer in self.layout.linked):
            total += offsets[who + 1] - offsets[who]
        return total

    def neighbours(self, layers: tuple[int, ...], who: np.ndarray) -> np.ndarray:
        """Of any of these individuals, in rising order."""
        found = [np.empty(0, np.int32)]
        for offsets in (self.offsets(layer) for layer in layers if layer in self.layout.linked):
            found.append(self.contacts.neighbours[ranges(offsets[who], offsets[who + 1] - offsets[who])])
        rising = np.sort(np.concatenate(found))  # np.unique takes twenty times as long
        return rising[np.diff(rising, prepend=-1) > 0]

    def names(self, who: np.ndarray) -> np.ndarray:
        return np.array(self.layout.ids, object)[who] if self.layout.ids else who.astype(np.int64)

    def picture(self, states: np.ndarray, ringed: np.ndarray) -> Picture:
        if self._drawn is None:
            return Picture(states, ringed)
        if grid := self.layout.structures[self._drawn].grid:
            return Picture(states, ringed, *grid, cells=self._cells)
        offsets = self.offsets(self._drawn)
        first = offsets[0]
        return Picture(
            states, ringed, links=(offsets - first if first else offsets, self.contacts.neighbours[first : offsets[-1]])
        )


def stacked(layers: list[Contacts]) -> Contacts:
    if len(layers) < 2:
        return layers[0] if layers else MIXED
    firsts = np.cumsum([0, *(len(layer.neighbours) for layer in layers)])
    weights = np.zeros(firsts[-1] if any(len(layer.weights) for layer in layers) else 0)
    for first, layer in zip(firsts, layers, strict=False):
        weights[first : first + len(layer.weights)] = layer.weights
        layer.offsets[:] += first
    return Contacts(
        np.concatenate([one.offsets for one in layers]), np.concatenate([one.neighbours for one in layers]), weights
    )


@rule
def strength(contacts: Contacts, row: int, weighted: bool) -> float:
    """The number of someone's links, or the sum of their weights."""
    start, end = contacts.offsets[np.uint64(row)], contacts.offsets[np.uint64(row + 1)]
    return contacts.weights[end - 1] if weighted and end > start else float(end - start)


@rule
def anyone_else(size: int, key: int, who: int, stay: int, nth: int) -> int:
    other = below(size - 1, key, who, stay, nth)
    return other + (other >= who) if size > 1 else NOBODY


@rule
def a_member(members: np.ndarray, start: int, end: int, own: bool, key: int, who: int, stay: int, nth: int) -> int:
    """Of the group at members[start:end], which may be one's own: the last then stands in for oneself."""
    if end - start - own <= 0:
        return NOBODY
    other = members[np.uint64(start + below(end - start - own, key, who, stay, nth))]
    return members[end - 1] if other == who else other
