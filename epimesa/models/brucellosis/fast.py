"""Brucellosis's fast engine: the herd's arrays, and cows that leave and enter them."""

import numpy as np

from epimesa.core.draws import make_keys
from epimesa.core.engine import FastEngine, Picture
from epimesa.core.vectors import byte_array
from epimesa.models.brucellosis import kernels, rules
from epimesa.models.brucellosis.parameters import REPORT, BrucellosisParameters
from epimesa.models.brucellosis.states import L1, VACANT
from epimesa.networks.links import NOBODY


class FastHerd(FastEngine[BrucellosisParameters]):
    def __init__(self, params: BrucellosisParameters, seed: int, threads: int = 1) -> None:
        self.settings = rules.settings_for(params)
        self.keys = make_keys(rules.HerdKeys, seed)
        self.assignment = assignment = params.structure.assign_nodes(seed, catching=True)
        self.tally = REPORT.blank_tally.copy()
        width, height = assignment.grid if params.structure.kind == "pasture" and assignment.grid else (0, 0)
        cells = assignment.nodes[: params.population if width else 0]
        self.pasture = kernels.Pasture(
            width=width,
            height=height,
            cell=cells,
            occupant=np.full(width * height, NOBODY, np.int32),
            options=np.empty(8, np.int32),
        )
        self.pasture.occupant[cells] = np.arange(len(cells))
        self._build_herd(rules.first_herd(params, assignment, self.keys))
        self.recount()

    def _build_herd(self, traits: rules.Traits[np.ndarray]) -> None:
        size = len(traits.born)
        state = byte_array(size)
        state[:size] = traits.state[:size]
        self.herd = kernels.Herd(
            tally=self.tally,
            state=state,
            born=traits.born,
            dies_at=traits.dies_at,
            stage_ends=traits.stage_ends,
            isolation=traits.isolation,
            multiplier=traits.multiplier,
            present=np.flatnonzero(state < VACANT),
            due=byte_array(size),
            top_multiplier=float(traits.multiplier.max()),
        )

    def recount(self) -> None:
        kernels.take_census(self.herd, self.settings)
        self.touched = False

    @property
    def _traits(self) -> rules.Traits[np.ndarray]:
        return rules.Traits._make(getattr(self.herd, name)[: len(self.herd.born)] for name in rules.Traits._fields)

    def retune(self, params: BrucellosisParameters) -> None:
        before = self.settings
        self.settings = rules.settings_for(params)
        cows = self._traits
        cows.stage_ends[:] = rules.stretched(cows.stage_ends, cows.state, self._now, before, self.settings)

    @property
    def _now(self) -> float:
        return self.tally["step"][0] * self.settings.dt

    def advance(self, rows: np.ndarray) -> int:
        kernels.advance(self.herd, self.assignment.contacts, self.pasture, self.settings, self.keys, rows)
        return len(rows)

    def take_out(self, index: int) -> rules.Traits[float]:
        cow = rules.Traits._make(array[index] for array in self._traits)
        self.herd.state[index] = VACANT
        self.herd.dies_at[index] = np.inf
        self.herd.stage_ends[index] = np.inf
        if self.pasture.width:
            self.pasture.occupant[self.pasture.cell[index]] = NOBODY
        self._build_herd(self._traits)
        return cow

    def put_in(self, index: int, cow: rules.Traits[float]) -> None:
        size = max(index + 1, len(self.herd.born))
        traits = rules.Traits[np.ndarray]._make(np.resize(array, size) for array in self._traits)
        for array, value in zip(traits, cow, strict=True):
            array[index] = value
        if self.pasture.width:
            pasture = self.pasture = self.pasture._replace(cell=np.resize(self.pasture.cell, size))
            pasture.cell[index] = np.argmax(pasture.occupant == NOBODY)
            pasture.occupant[pasture.cell[index]] = index
        self._build_herd(traits)

    def individuals(self) -> dict[str, np.ndarray]:
        cows = rules.Traits[np.ndarray]._make(array[self.herd.present] for array in self._traits)
        quarantined = (cows.state >= L1) & (cows.isolation < self.settings.quarantine)
        age = self._now - cows.born
        return cows._asdict() | {"index": self.herd.present, "quarantined": quarantined, "age": age}

    def picture(self) -> Picture:
        cows = self.individuals()
        picture = self.assignment.picture(cows["state"], cows["quarantined"])
        return picture._replace(cells=self.pasture.cell[self.herd.present]) if self.pasture.width else picture
