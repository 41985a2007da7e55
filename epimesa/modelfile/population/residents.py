"""Who starts where, in one run. Both engines share it."""

from collections.abc import Iterator

import numpy as np

from epimesa.core.draws import make_keys, shuffle
from epimesa.modelfile.language.spec import LIMITS, Action, Spec, Who
from epimesa.modelfile.population import rules
from epimesa.modelfile.population.geography import Geography
from epimesa.modelfile.population.layout import apportioned
from epimesa.modelfile.population.members import Keys, Population
from epimesa.reading.region.columns import NONE


class Settlement(Population):
    layout: Geography

    def __init__(self, spec: Spec, layout: Geography, seed: int) -> None:
        self.spec, self.layout, self.size = spec, layout, layout.size
        self.keys, self.draws = make_keys(Keys, seed), make_keys(rules.Draws, seed)
        self.contacts, self.first_rows, self.weighted = layout.contacts, layout.first_rows, [False] * len(spec.layers)
        self.members, self.group_starts = np.empty(0, np.int32), np.empty(0, np.int64)
        self.sizes, self.register = layout.places.sizes, layout.places.individuals
        self.homes = np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)
        if self.register:
            self.homes = self.register.homes.astype(np.int32)
        self.groups, self.born = self._groups_and_births()
        self.group_sizes = np.bincount(self.groups, minlength=spec.group_count).tolist() if spec.groups else [self.size]
        # Running totals, by which those who enter join a group that their record does not name.
        self.make_up = np.cumsum(
            layout.shares if spec.shares else np.maximum(self.group_sizes, not self.size), dtype=float
        )

    def _groups_and_births(self) -> tuple[np.ndarray, np.ndarray]:
        layout, counts, register = self.layout, self.layout.places.counts.groups, self.register
        groups = np.zeros(self.size, np.uint8) if counts is None else _repeated(counts)
        unknown = np.full(self.size, bool(self.spec.groups) and counts is None)
        if register:
            groups, unknown = register.groups.clip(0).astype(np.uint8), unknown & (register.groups == NONE)
            aged = ~np.isnan(register.ages) & bool(self.spec.ages)
            stated = np.round(register.ages[aged] / layout.days_in_unit, 9)
            groups[aged], unknown[aged] = np.searchsorted(layout.ages.round(9), stated, "right") - 1, False
        if unknown.any():
            dealt = _repeated(np.array([apportioned(layout.shares, int(unknown.sum()))]))
            shuffle(dealt, self.keys.group)
            groups[unknown] = dealt
        ages = np.empty(self.size if self.spec.ages else 0)
        if self.spec.ages:
            rules.fill_ages(ages, layout.ages, groups, self.draws.age)
        if register:
            ages[aged[: len(ages)]] = stated
        return groups, -ages

    def as_counted(self) -> Iterator[tuple[Action, np.ndarray]]:
        """The states and marks that the places file gives, as starts, each with those whom it takes."""
        counts, register, anyone = self.layout.places.counts, self.register, Who((), ())
        marks = dict(register.marks) if register else {}
        for mark in np.flatnonzero(counts.marks.any(axis=0)).tolist() if counts.marks is not None else ():
            marked = counts.marks[:, mark]  # type: ignore[index]
            marks[mark] = self._dealt(np.column_stack([self.sizes - marked, marked]), 1 + mark)
        for mark, bearers in marks.items():
            yield Action(-1 - LIMITS["start"], anyone, "", mark=(mark,)), np.flatnonzero(bearers).astype(np.int32)
        states = register.states if register else None if counts.states is None else self._dealt(counts.states, 0)
        for state in range(1, len(self.spec.states)) if states is not None else ():
            yield Action(-1 - LIMITS["start"], anyone, "", to=state), np.flatnonzero(states == state).astype(np.int32)

    def _dealt(self, counts: np.ndarray, turn: int) -> np.ndarray:
        rules.shuffle_within(codes := _repeated(counts), self.sizes, self.draws.dealing, turn)
        return codes

    def bearers(self) -> np.ndarray:
        """The slot of each individual whom the records name."""
        bearers = np.full(
            self.layout.first_serial * (self.register is not None or bool(self.layout.records.tags)),
            rules.UNKNOWN,
            np.int32,
        )
        if self.register:
            bearers[: len(self.register.ids)] = rules.LEFT  # or not yet born
            bearers[: self.size] = np.arange(self.size)
        return bearers

    def names(self, who: np.ndarray) -> np.ndarray:
        if not (ids := self.layout.ids):
            return who.astype(np.int64)
        return np.array([ids[one] if one < len(ids) else f"new {one - len(ids) + 1}" for one in who.tolist()], object)


def _repeated(counts: np.ndarray) -> np.ndarray:
    """Row by row, each column's number as often as it is counted."""
    return np.repeat(np.tile(np.arange(counts.shape[1], dtype=np.uint8), len(counts)), counts.ravel())
