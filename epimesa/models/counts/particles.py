"""Many runs of one model, each a column of counts."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

NO_FORCE, NO_COUNTER = 0, -1
NO_STRAIN = 0  # as for the vaccination of the susceptible; strains count from 1


class Sums(NamedTuple):
    """Terms of weighted sums."""

    into: np.ndarray
    of: np.ndarray
    weights: np.ndarray


class Channels(NamedTuple):
    """Each moves individuals from one row to another, at its rate × its force for each of them."""

    sources: np.ndarray
    targets: np.ndarray
    forces: np.ndarray  # NO_FORCE is 1
    counters: np.ndarray  # two rows that count its moves, or NO_COUNTER
    rates: np.ndarray
    strains: np.ndarray  # whose cases it makes or moves
    pressures: Sums  # forces, from rows
    mixing: Sums  # further forces, from those
    force_count: int
    strain_count: int
    contact_rate: float  # the most that one individual makes or receives, but for those with the immune for good

    @classmethod
    def none(cls) -> "Channels":
        rows, numbers = np.empty(0, np.int64), np.empty(0)
        sums = Sums(rows, rows, numbers)
        return cls(rows, rows, rows, rows.reshape(0, 2), numbers, rows, sums, sums, 1, 0, 0.0)


class Cohort(NamedTuple):
    channels: Channels
    members: np.ndarray | None = None  # all the runs


class Particles(ABC):
    """With no generator, it is one run of the equations. The last `spare` rows are the caller's."""

    def __init__(self, rows: int, spare: int, size: int, random: np.random.Generator | None) -> None:
        self.counts = np.zeros((rows + spare, size))
        self.used = np.arange(rows + spare) >= rows  # the other rows are empty in every run, and cost nothing
        self.random = random

    def add(self, row: int, amounts: np.ndarray | float) -> None:
        self.counts[row] += amounts
        self.used[row] = self.used[row] or self.counts[row].any()

    def by_chance(self, amounts: np.ndarray, chance: float) -> np.ndarray:
        if self.random is None or chance in (0, 1):
            return amounts * chance
        return self.random.binomial(amounts.astype(np.int64), chance).astype(float)

    @abstractmethod
    def rows_of(self, series: str) -> np.ndarray:
        """Those whose sum it is."""

    @abstractmethod
    def open(self, now: float) -> tuple[list[Cohort], float]:
        """Make the changes and take the actions that are due. Returns the channels in force, and until when."""
