"""H1N1's fast engine: the arrays, and the threads for a large population."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from epimesa.core.draws import make_keys
from epimesa.core.engine import FastEngine, Picture
from epimesa.core.vectors import BLOCK, byte_array
from epimesa.models.h1n1 import kernels, rules, torus
from epimesa.models.h1n1.parameters import REPORT, H1N1Parameters

PEOPLE_PER_THREAD = 50_000  # with fewer, waking a thread costs more than it saves
CELLS_PER_PERSON = 8  # at most
CELLS_THAT_CACHES_HOLD = 2**15


class FastH1N1(FastEngine[H1N1Parameters]):
    def __init__(self, params: H1N1Parameters, seed: int, threads: int = 1) -> None:
        size = params.population
        parts = max(1, min(threads, size // PEOPLE_PER_THREAD))
        self.retune(params)
        self.keys = make_keys(rules.H1N1Keys, seed)
        self.tally = REPORT.blank_tally.copy()
        self.people = kernels.People(
            tally=self.tally,
            doses_given=np.zeros(1, np.int64),
            reach=np.empty(size, np.float32),
            **{name: byte_array(size) for name in ("state", "quarantined", "flag")},
            wants_dose=np.empty(size // BLOCK + 1, np.uint64),
            **{name: np.zeros(size, np.int16) for name in ("incubation", "shedding", "illness")},
            protected_at=np.zeros(size, np.int32),
            **{name: np.empty(size, np.uint32) for name in ("x", "y", "heading", "found", "spare")},
            bounds=np.array([size * part // parts // BLOCK * BLOCK for part in range(parts)] + [size]),
            counts=np.zeros((parts, 16), np.int64),  # wide rows keep threads off each other's cache lines
        )
        self.cells = _cell_list(self.settings)
        first_ill = list(params.named_cases) or slice(len(params.first_ill))
        self.people.state[first_ill] = kernels.INFECTED
        kernels.populate(self.people, self.settings, self.keys)

    def retune(self, params: H1N1Parameters) -> None:
        self.settings = rules.settings_for(params)

    def advance(self, rows: np.ndarray) -> int:
        arguments = self.people, self.cells, self.settings, self.keys
        parts = len(self.people.counts)
        if parts == 1:
            kernels.advance(*arguments, rows, kernels.WHOLE_HOUR, 0)
            return len(rows)
        with ThreadPoolExecutor(parts - 1) as pool:
            for row in range(len(rows)):
                hour = *arguments, rows[row : row + 1]
                for stage in (kernels.MOVING, kernels.LISTING, kernels.SPREADING):
                    others = [pool.submit(kernels.advance, *hour, stage, part) for part in range(1, parts)]
                    kernels.advance(*hour, stage, 0)
                    for other in others:
                        other.result()
                kernels.advance(*hour, kernels.CLOSING, 0)
        return len(rows)

    def individuals(self) -> dict[str, np.ndarray]:
        columns = {name: array[: self.settings.population] for name, array in self.people._asdict().items()}
        x = torus.in_units(columns["x"], self.settings.width)
        y = torus.in_units(columns["y"], self.settings.height)
        return columns | {"x": x, "y": y, "quarantined": columns["quarantined"].view(bool)}

    def picture(self) -> Picture:
        people = self.people
        size = self.settings.population
        return Picture(
            states=people.state[:size],
            quarantined=people.quarantined[:size].view(bool),
            width=self.settings.width,
            height=self.settings.height,
            x=people.x,
            y=people.y,
        )


def _cell_list(settings: rules.H1N1Settings) -> kernels.CellList:
    """Halve the cells' longer side while a cell is wider than a circle of contagion and there are few enough."""
    size = settings.population
    sides = [settings.width, settings.height]
    halvings = [0, 0]
    reach = [min(math.ceil(settings.radius / side * torus.WHOLE) + 1, 2**31) for side in sides]
    most_cells = min(max(CELLS_PER_PERSON * size, CELLS_THAT_CACHES_HOLD), 2**30)
    while 2 ** (sum(halvings) + 1) <= most_cells:
        longer = int(sides[1] / 2 ** halvings[1] > sides[0] / 2 ** halvings[0])
        if 2 * reach[longer] > 2 ** (31 - halvings[longer]):
            break
        halvings[longer] += 1
    cells = 2 ** sum(halvings)
    return kernels.CellList(
        column_bits=halvings[0],
        row_bits=halvings[1],
        reach_x=reach[0],
        reach_y=reach[1],
        sources=np.empty(size, np.uint32),
        occupied=np.zeros(cells // 32 + 1, np.uint32),
        first=np.empty(cells, np.int32),
        following=np.empty(4 * size, np.int32),
    )
