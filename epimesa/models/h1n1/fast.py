"""H1N1's fast engine: the arrays, and the threads for a large population."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from epimesa.core.draws import make_keys
from epimesa.core.engine import FastEngine, Picture
from epimesa.core.vectors import BLOCK, byte_array
from epimesa.models.h1n1 import kernels, rules
from epimesa.models.h1n1.parameters import REPORT, H1N1Parameters

PEOPLE_PER_THREAD = 50_000  # with fewer, waking a thread costs more than it saves
CELLS_PER_PERSON = 4


class FastH1N1(FastEngine):
    def __init__(self, params: H1N1Parameters, seed: int, threads: int = 1) -> None:
        size = params.population
        parts = max(1, min(threads, size // PEOPLE_PER_THREAD))
        self.retune(params)
        self.keys = make_keys(rules.H1N1Keys, seed)
        self.tally = REPORT.blank_tally.copy()
        self.people = kernels.People(
            tally=self.tally,
            doses_given=np.zeros(1, np.int64),
            **{name: np.empty(size, np.float32) for name in ("x", "y", "heading", "reach")},
            **{name: byte_array(size) for name in ("state", "quarantined", "flag", "wants_dose")},
            **{name: np.zeros(size, np.int16) for name in ("incubation", "shedding", "illness")},
            protected_at=np.zeros(size, np.int32),
            found=np.empty(size, np.uint32),
            bounds=np.array([size * part // parts // BLOCK * BLOCK for part in range(parts)] + [size]),
            counts=np.zeros((parts, 16), np.int64),  # wide rows keep threads off each other's cache lines
        )
        self.cells = _cell_list(self.settings)
        kernels.populate(self.people, self.settings, self.keys)

    def retune(self, params: H1N1Parameters) -> None:
        self.settings = rules.settings_for(params)

    def advance(self, rows: np.ndarray) -> int:
        world = self.people, self.cells, self.settings, self.keys
        parts = len(self.people.counts)
        if parts == 1:
            kernels.advance(*world, rows)
            return len(rows)
        with ThreadPoolExecutor(parts - 1) as pool:
            for row in range(len(rows)):
                for phase in (kernels.move_and_shed, kernels.list_sources, kernels.spread_and_progress):
                    others = [pool.submit(phase, *world, part) for part in range(1, parts)]
                    phase(*world, 0)
                    for other in others:
                        other.result()
                kernels.close_hour(self.people, self.settings, self.keys)
                rows[row] = self.tally[0]
        return len(rows)

    def individuals(self) -> dict[str, Any]:
        columns = {name: array[: self.settings.population] for name, array in self.people._asdict().items()}
        return columns | {"quarantined": columns["quarantined"].view(bool)}

    def picture(self) -> Picture:
        people, settings = self.individuals(), self.settings
        return Picture(
            people["state"], people["quarantined"], settings.width, settings.height, people["x"], people["y"]
        )


def _cell_list(settings: rules.H1N1Settings) -> kernels.CellList:
    size, width, height = settings.population, settings.width, settings.height
    margin = settings.radius + 1e-6 * max(width, height)
    most_cells = min(CELLS_PER_PERSON * size, 2**30)
    side = max(2.01 * margin, math.sqrt(width * height / most_cells), max(width, height) / most_cells)
    columns, rows = max(1, int(width / side)), max(1, int(height / side))
    return kernels.CellList(
        columns,
        rows,
        margin,
        sources=np.empty(size, np.uint32),
        occupied=np.zeros(columns * rows // 32 + 1, np.uint32),
        first=np.empty(columns * rows, np.int32),
        following=np.empty(4 * size, np.int32),
    )
