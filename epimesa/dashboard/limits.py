"""What one tab, and all tabs together, may ask of the server."""

import threading
from weakref import WeakKeyDictionary

from epimesa.core.definition import definition_of
from epimesa.core.errors import InputError
from epimesa.core.machine import usable_memory
from epimesa.files.scenario import Scenario

INDIVIDUALS = 1_000_000
IN_PLACES = 3_000_000  # The most individuals in a model with places, where they are not drawn one by one.
PLACES = 100_000
LINKS = 6_000_000
STEPS = 250_000
CHANGES = 2500
SERIES = 1000
ROWS_IN_BANDS = 2 * 100 * 1000  # Two bands, each of 100 runs that are thinned to about 1000 rows.
FILE_BYTES = 5_000_000
UPLOADED_BYTES = 50_000_000  # by one tab
MESSAGE_BYTES = UPLOADED_BYTES + 10_000_000  # One message must be able to hold a whole project.
TABS = 100
FITS = 2  # The most that run at once. Others wait their turn.
CONNECTIONS = 800  # a browser opens about six, and a WebSocket
SECONDS_TO_ASK = 10  # A connection that sends no request in this time is closed.
ENGINES_IN_A_TAB = 4  # the live run, its band, the pinned band and a sweep
TABLES_IN_A_TAB = 40_000_000  # bytes

# The editor knows these messages by their templates, and shows each at the line that caused it.
TOO_MANY_PLACES = "The lab takes up to {most:,} places. For more, use the command line."
TOO_MANY_INDIVIDUALS = "The lab takes up to {most:,} individuals. For more, use the command line."
TOO_MANY_LINKS = "The lab takes up to {most:,} links. For more, use the command line."
TOO_MANY_SERIES = "The lab takes up to {most:,} series. For more, use the command line."
NO_MEMORY_TO_SPARE = "The server has no memory to spare for this. Use a smaller population, or close other tabs."

_reserved: WeakKeyDictionary[object, float] = WeakKeyDictionary()
_lock = threading.Lock()


def require_within(scenario: Scenario) -> None:
    """Refuse a scenario that is invalid or too large, before anything is built."""
    if "run_model" in definition_of(scenario.model).overrides().rules:
        raise InputError(
            "The lab takes one step at a time, and would ignore {model}'s own run_model. Move its work into step.",
            model=scenario.model.__name__,
        )
    params = scenario.params
    places = definition_of(scenario.model).place_ids(params)
    series = scenario.model.report.blank_tally.dtype.descr
    if len(places) > PLACES:
        raise InputError(TOO_MANY_PLACES, most=PLACES)
    most_individuals = IN_PLACES if places else INDIVIDUALS
    if params.size > most_individuals:
        raise InputError(TOO_MANY_INDIVIDUALS, most=most_individuals)
    if params.links > LINKS:
        raise InputError(TOO_MANY_LINKS, most=LINKS)
    if len(series) > SERIES:
        raise InputError(TOO_MANY_SERIES, most=SERIES)
    if len(scenario.changes) > CHANGES:
        raise InputError("The lab takes up to {most:,} dated changes. Delete some, or press Clear.", most=CHANGES)
    scenario.model.check_engine(definition_of(scenario.model).fastest_engine(), params)


def admit(scenario: Scenario, tab: object) -> None:
    """Refuse a scenario that is over the limits, and otherwise reserve memory for it."""
    require_within(scenario)
    tables = max(TABLES_IN_A_TAB, ROWS_IN_BANDS * scenario.model.report.blank_tally.itemsize)
    needed = ENGINES_IN_A_TAB * scenario.params.memory(definition_of(scenario.model).fastest_engine()) + tables
    if not set_aside(needed, tab):
        raise InputError(NO_MEMORY_TO_SPARE)


def set_aside(needed: float, holder: object) -> bool:
    """Reserve `needed` bytes in all for `holder`, and return whether that many could be spared.

    They stay reserved until the holder is released or freed.
    """
    with _lock:
        held = _reserved.get(holder, 0)
        if needed > held and sum(_reserved.values()) - held + needed > usable_memory() / 2:
            return False
        _reserved[holder] = max(held, needed)
        return True


def release(tab: object) -> None:
    with _lock:
        _reserved.pop(tab, None)
