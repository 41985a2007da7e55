"""What the kernel holds of a region, and the tables that drive it there."""

from typing import NamedTuple

import numpy as np

from epimesa.modelfile.arrays.calendar import Calendar
from epimesa.modelfile.arrays.tables import Plan, Tuning, record_of
from epimesa.modelfile.arrays.world import World
from epimesa.modelfile.language.spec import FLOWS, LIMITS, OF_PLACES
from epimesa.modelfile.population.members import Keys
from epimesa.modelfile.population.residents import Settlement
from epimesa.modelfile.population.rules import Draws, pairs_at_home
from epimesa.modelfile.schedule.choosing import mask_of, watchers_of
from epimesa.modelfile.schedule.rates import Rates

# `used` slots have held someone, and `free` is the last that was left. `needs_…` say why the kernel came back.
PROGRESS = record_of("used free serial seated lap batch record needs_slots needs_seats trips", "due stopped_at")
# Its members are seats[start:], in the order of their states. `reminded` is its earliest time in the calendar.
PLACE = record_of("start room infected contacts", "rate next_time reminded left strongest first_infected")
# In a free slot, `seat` is the next free one.
RESIDENT = np.dtype([(name, "i4") for name in ("place", "seat", "serial", "tag")])
TRIP = record_of("origin destination infected", "time")
CHECK = record_of("marked unmarked to mark unmark series watchers first_draw", "start end places")
COUNTERS = record_of(" ".join([*OF_PLACES, *FLOWS]))  # where each stands in a row; 0 if it is not counted
TRIPS_KEPT = 4096


class Land(NamedTuple):
    progress: np.ndarray
    places: np.ndarray
    ends: np.ndarray  # by place and state
    seats: np.ndarray
    residents: np.ndarray  # this and the next three by slot
    born: np.ndarray
    aboard: np.ndarray
    truck: np.ndarray
    bearers: np.ndarray
    trips: np.ndarray  # the latest moves, for the map
    totals: np.ndarray  # of one place's pairs


class Trade(NamedTuple):
    """What no parameter changes during a run."""

    counters: np.ndarray
    records: np.ndarray
    starts: np.ndarray
    times: np.ndarray
    period: float
    pace: float
    ages: np.ndarray
    make_up: np.ndarray
    purposes: np.ndarray  # by check and purpose
    origins: np.ndarray  # by check and place


class Policy(NamedTuple):
    pairs: np.ndarray
    at_home: np.ndarray
    moves: np.ndarray
    checks: np.ndarray
    checked: np.ndarray  # shares by check, state and group


class RegionRun(NamedTuple):
    world: World
    plan: Plan
    tuning: Tuning
    calendar: Calendar
    keys: Keys
    land: Land
    trade: Trade
    policy: Policy
    draws: Draws


def trade_for(settlement: Settlement, slots: dict[str, int]) -> Trade:
    spec, layout = settlement.spec, settlement.layout
    counters = tuple(slots[name] if name in spec.of_places else 0 for name in (*OF_PLACES, *FLOWS))
    origins = np.zeros((len(spec.checks), len(settlement.sizes)), bool)
    for row, check in zip(origins, spec.checks, strict=True):
        row[layout.named_places.get(check.index, slice(None))] = True
    purposes = np.array(layout.purposes or [[True]], bool)
    timing = (*layout.records[:3], layout.period, layout.pace)
    return Trade(np.array([counters], COUNTERS), *timing, layout.ages, settlement.make_up, purposes, origins)


def policy_for(rates: Rates, slots: dict[str, int]) -> Policy:
    spec = rates.spec
    checks = np.zeros(len(spec.checks), CHECK)
    checked = np.zeros((len(spec.checks), len(spec.states) + 1, rates.groups))
    for code, one in enumerate(spec.checks):
        who = mask_of(one.who.marked), mask_of(one.who.unmarked)
        what = -1 if one.to is None else one.to, mask_of(one.mark), mask_of(one.unmark)
        told = slots[one.name] if one.name else 0, watchers_of(spec, one.name), one.index * LIMITS["marks"]
        checks[code] = *who, *what, *told, *rates.seasons[code], rates.checked_places[code]
        checked[code][np.ix_(one.who.states, one.who.groups)] = rates.checked_shares[code, list(one.who.groups)]
    return Policy(pairs_at_home(rates), rates.at_home, rates.moves, checks, checked)
