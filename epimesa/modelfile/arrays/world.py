"""What the kernel holds of a run."""

from typing import NamedTuple

import numpy as np

from epimesa.modelfile.arrays.calendar import Calendar
from epimesa.modelfile.arrays.tables import Plan, Tuning
from epimesa.modelfile.population.members import Keys
from epimesa.networks.links import Contacts

# 32 bytes. `way`, `target` and `channel` belong to the next transition and the next contact.
CLOCKS = np.dtype(
    [
        ("leaving", "f8"),
        ("contact", "f8"),
        ("stay", "u4"),
        ("nth", "u4"),
        ("target", "i4"),
        ("channel", "u2"),
        ("way", "u2"),
    ]
)
INFECTION = np.dtype([("time", "f8"), ("source", "i4"), ("target", "i4"), ("layer", "i8")])
STATUS = np.dtype([("infected", "i8"), ("work", "i8"), ("logged", "i8")])


class World(NamedTuple):
    """An array that the model has no use for is empty."""

    status: np.ndarray
    counts: np.ndarray  # a row, as whole words
    clocks: np.ndarray
    states: np.ndarray
    groups: np.ndarray
    marks: np.ndarray
    mark_ends: np.ndarray
    dues: np.ndarray  # a time for each `after` out of the state, where they may be needed again
    infectiousness: np.ndarray
    seen: np.ndarray
    members: np.ndarray
    group_starts: np.ndarray
    contacts: Contacts
    infections: np.ndarray
    totals: np.ndarray  # of one individual's channels


class Run(NamedTuple):
    world: World
    plan: Plan
    tuning: Tuning
    calendar: Calendar
    keys: Keys
