"""What the kernel holds of a run. In each named tuple the arrays change, and the tuples within it do not."""

from typing import NamedTuple

import numpy as np

from epimesa.modelfile.arrays.calendar import Calendar
from epimesa.modelfile.arrays.tables import LayerTables, ModelTables, RateTables, record_of
from epimesa.modelfile.population.members import Keys
from epimesa.modelfile.population.rules import PlaceKeys

# Someone's next transition and next contact, in 32 bytes. `stay` and `nth` count their stays and this stay's contacts.
CLOCKS = np.dtype(
    [
        ("leaving", "f8"),
        ("contact", "f8"),
        ("stay", "u4"),
        ("nth", "u4"),
        ("target", "i4"),
        ("route", "u2"),
        ("transition", "u2"),
    ]
)
# `work` is how many more events the kernel may take before it hands control back to Python.
STATUS = record_of("infected work logged")


class World(NamedTuple):
    """An array that the model has no use for is empty."""

    status: np.ndarray
    counts: np.ndarray  # a row of the series, as whole words
    infections: np.ndarray
    ring_centres: np.ndarray
    route_totals: np.ndarray  # the running totals of one individual's rates
    # These have an entry for each individual.
    clocks: np.ndarray
    states: np.ndarray
    groups: np.ndarray
    marks: np.ndarray
    mark_ends: np.ndarray
    due_times: np.ndarray  # one for each transition with `after` out of their state
    infectiousness: np.ndarray


class Simulation(NamedTuple):
    world: World
    calendar: Calendar
    model: ModelTables
    layers: LayerTables
    rates: RateTables
    keys: Keys


# `used` indices have held someone. `needed` is set when the kernel stops for longer arrays, at the time `stopped_at`.
TURNOVER_STATUS = record_of("used free_count next_serial needed", "stopped_at")
IDENTITY = np.dtype([("serial", "i4"), ("tag", "i4")])  # A tag is an id by which the records name someone.


class Turnover(NamedTuple):
    """Individuals who come and go, and their ages."""

    status: np.ndarray
    ages: np.ndarray  # at which each group begins
    bearers: np.ndarray  # the index of the individual with each tag
    # These have an entry for each individual.
    identities: np.ndarray
    born: np.ndarray
    free: np.ndarray  # a stack of the indices of those who have left


# `repeat` counts how often the records have begun again. `needed` is set when the kernel stops for a longer `members`.
PLACES_STATUS = record_of("members_used needed repeat batch record moves", "batch_time")
# Its members are members[start:], in the order of their states. `queued` is its earliest time in the calendar.
PLACE = record_of("start room infected contacts", "rate next_time queued wait_left strongest first_infected")
RESIDENT = np.dtype([("place", "i4"), ("position", "i4")])
MOVE = record_of("origin destination infected", "time")
CHECK = record_of("marked unmarked to mark unmark column ring_bits first_draw", "start end share_of_places")


class RecordTables(NamedTuple):
    """The movement records. See `Geography`."""

    table: np.ndarray
    starts: np.ndarray
    times: np.ndarray
    period: float
    pace: float
    entering_groups: np.ndarray
    purposes: np.ndarray  # by check and purpose
    origins: np.ndarray  # by check and place


class PlaceRates(NamedTuple):
    """See `Rates`."""

    pairs: np.ndarray
    contacts: np.ndarray
    moves: np.ndarray
    checks: np.ndarray
    checked_shares: np.ndarray  # by check, state and group


class PlaceArrays(NamedTuple):
    """Who lives in which place, and the moves between places."""

    status: np.ndarray
    each: np.ndarray
    ends: np.ndarray  # by place and state: the position after the state's last member
    members: np.ndarray
    pair_totals: np.ndarray  # the running totals of one place's rates
    latest_moves: np.ndarray  # for the map
    # These have an entry for each individual.
    residents: np.ndarray
    drawn: np.ndarray  # those whom the present record takes
    is_drawn: np.ndarray
    records: RecordTables
    rates: PlaceRates
    keys: PlaceKeys
