"""A model file once it is read. States, groups, marks and layers are known by their places in their lists."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from epimesa.core.parameters import Declaration
from epimesa.modelfile.language.expressions import Expression, constant

FORMAT = 1
LIMITS = {"states": 64, "groups": 100, "marks": 16, "layers": 8, "transitions": 200, "start": 100, "actions": 100}
LIMITS |= {"parameters": 200, "around": 16, "births": 50}
WAITS = {
    "exponential": ("mean",),
    "gamma": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "uniform": ("low", "high"),
    "fixed": ("x",),
}
OUTCOMES = ("peak_infected", "peak_time", "eradication_time")
ONE = constant(1)
EXIT, HOME, NEARBY = "exit", "places", "nearby"  # a way out of the region, and its two kinds of layer
CHANGE, BIRTH, ENTRY = range(3)  # kinds of transition
OF_PLACES = ("population", "infected_places", "ever_infected_places", "shortfall", "blocked")
FLOWS = ("births", "entries", "exits", "moves")  # a file may take these names for its own use


@dataclass(frozen=True)
class Wait:
    kind: str
    values: tuple[Expression, ...]  # in the order of WAITS
    text: str


@dataclass(frozen=True)
class Mark:
    name: str
    infects: Expression
    catches: Expression
    lasts: Wait | None
    layers: tuple[int, ...]
    line: str  # in the file, for messages
    moves: Expression = ONE


@dataclass(frozen=True)
class Places:
    start_date: float | None  # in seconds since 1970
    repeat: bool
    line: str  # in the file, for messages


@dataclass(frozen=True)
class Layer:
    name: str
    contacts: str | None = "network"  # the parameter that gives them, unless `generator` does
    generator: str = ""
    options: dict[str, list[Expression]] = field(default_factory=dict)  # the generator's
    matrix: tuple[tuple[Expression, ...], ...] | str | None = None  # or the parameter that names its file
    scale: Expression = ONE
    per_link: bool = False
    line: str = ""  # in the file, for messages


@dataclass(frozen=True)
class Transition:
    index: int
    name: str | None
    sources: tuple[int, ...]
    to: dict[int, Expression | None]  # chances; None for the rest
    caught_from: dict[int, Expression]
    after: Wait | None
    rate: Expression | None
    layers: tuple[int, ...]
    groups: tuple[int, ...]
    marks: dict[int, Expression]
    newborn: bool
    line: str  # in the file, for messages
    kind: int = CHANGE


@dataclass(frozen=True)
class Who:
    states: tuple[int, ...]
    groups: tuple[int, ...]
    marked: tuple[int, ...] = ()  # with all of these
    unmarked: tuple[int, ...] = ()  # and none of these
    count: Expression | None = None
    share: Expression | None = None
    ids: tuple[str, ...] = ()
    order: str = "random"
    layers: tuple[int, ...] = ()  # whose links make a hub or a neighbour
    share_of_places: Expression | None = None
    place_ids: tuple[str, ...] = ()
    listed_at: dict[str, tuple[str, ...]] = field(default_factory=dict, compare=False)  # each id's line, by its key


@dataclass(frozen=True)
class When:
    at: tuple[Expression, ...] = ()
    every: Expression | None = None
    start: Expression | None = None
    end: Expression | None = None
    condition: Expression | None = None
    around: str | None = None
    on_movement: bool = False
    purposes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Action:
    """Or a start, which has no `when`."""

    index: int  # starts count down from -1
    who: Who
    line: str  # in the file, for messages
    when: When = When()
    name: str | None = None
    to: int | None = None
    mark: tuple[int, ...] = ()
    unmark: tuple[int, ...] = ()
    set: dict[str, Expression] = field(default_factory=dict)
    until: Expression | None = None

    @property
    def numbers(self) -> list[Expression]:
        """All its expressions but the conditions."""
        who, when = self.who, self.when
        given = [who.count, who.share, who.share_of_places, *when.at, when.every, when.start, when.end]
        return [*filter(None, given), *self.set.values()]


@dataclass(eq=False)
class Spec:
    """Each pass fills in its part."""

    text: str
    loaded_from: Any = None  # what it is pickled as
    title: str = ""
    summary: str = ""
    source: str = ""
    time_unit: str = ""
    states: tuple[str, ...] = ()
    infected: tuple[int, ...] = ()
    groups: tuple[str, ...] = ()  # none, unless the file has them
    shares: tuple[Expression, ...] = (ONE,)
    parameters: dict[str, Declaration] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)  # those that it names, by the parameter that each becomes
    written_at: dict[str, str] = field(default_factory=dict)  # the lines that give files, and the four usual parameters
    infectiousness: Wait | None = None
    layers: tuple[Layer, ...] = (Layer("network"),)
    marks: tuple[Mark, ...] = ()
    transitions: tuple[Transition, ...] = ()
    starts: tuple[Action, ...] = ()
    actions: tuple[Action, ...] = ()
    follows_time: bool = False  # in a rate, a chance or a wait
    places: Places | None = None
    ages: tuple[Expression, ...] = ()  # at which each group begins
    of_places: tuple[str, ...] = ()  # the series that they add

    @property
    def destinations(self) -> tuple[str, ...]:
        """The states, and then the way out."""
        return (*self.states, EXIT)

    @property
    def group_count(self) -> int:
        return len(self.groups) or 1

    @cached_property
    def mark_names(self) -> list[str]:
        return [mark.name for mark in self.marks]

    @cached_property
    def layer_names(self) -> list[str]:
        return [layer.name for layer in self.layers]

    @cached_property
    def names(self) -> list[str]:
        """Of the cumulative series. Transitions and actions may share one."""
        named: list[Transition | Action] = [*self.transitions, *self.actions]
        return list(dict.fromkeys(one.name for one in named if one.name))

    def series(self, names: list[str]) -> list[str]:
        """All of them, in the tables' order."""
        by_group = [name for series in (*self.states, "cases") for name in self.by_group(series)]
        totals = ["infected", "cases", *names, *self.of_places]
        return list(dict.fromkeys([*self.states, *self.mark_names, *totals, *by_group]))

    @property
    def checks(self) -> list[Action]:
        """What is done before a move."""
        return [action for action in self.actions if action.when.on_movement]

    @property
    def watchers(self) -> list[Action]:
        return [action for action in self.actions if action.when.around]

    @cached_property
    def followed(self) -> list[Expression]:
        """The rates, chances and waits, which a run keeps up to date."""
        found: list[Expression | None] = []
        for way in self.transitions:
            found += [way.rate, *way.caught_from.values(), *way.to.values(), *way.marks.values()]
            found += way.after.values if way.after else ()
        for mark in self.marks:
            found += [mark.infects, mark.catches, mark.moves, *(mark.lasts.values if mark.lasts else ())]
        for layer in self.layers:
            found.append(layer.scale)
            found += [cell for row in layer.matrix for cell in row] if isinstance(layer.matrix, tuple) else []
        for check in self.checks:
            found += [check.who.share, check.who.share_of_places]
        return list(filter(None, found))

    @property
    def conditions(self) -> list[Expression]:
        return [one for action in self.actions for one in (action.when.condition, action.until) if one]

    @cached_property
    def built_on(self) -> set[int]:
        """The actions that may be lifted, and that set a value from which another action sets one."""
        uses = {one.index: {name for value in one.set.values() for name in value.uses} for one in self.actions}
        return {
            action.index
            for action in self.actions
            if action.until and any(action.set.keys() & used for other, used in uses.items() if other != action.index)
        }

    def by_group(self, series: str) -> list[str]:
        return [f"{series}_{group}" for group in self.groups]

    @cached_property
    def timed(self) -> list[list[Transition]]:
        """Those out of each state that need no contact."""
        unaided = [one for one in self.transitions if not one.caught_from]
        return [[one for one in unaided if state in one.sources] for state in range(len(self.states))]

    @cached_property
    def channels(self) -> list[tuple[int, Transition, int]]:
        """Each way in which contacts are made: by a state, for a transition, in a layer."""
        return [
            (state, one, layer)
            for state in range(len(self.states))
            for one in self.transitions
            if state in one.caught_from
            for layer in one.layers
        ]

    def is_infection(self, transition: Transition) -> bool:
        """An antidote or a habit may pass by contact too."""
        return bool(transition.caught_from) and not {*transition.caught_from, *transition.to}.isdisjoint(self.infected)

    @property
    def infecting(self) -> set[int]:
        """The states from which the infection is caught."""
        return {state for way in self.transitions if self.is_infection(way) for state in way.caught_from}

    @cached_property
    def catching(self) -> set[int]:
        """The states in which the infection can be caught."""
        return {state for way in self.transitions if self.is_infection(way) for state in way.sources}

    @cached_property
    def carriers(self) -> set[int]:
        """The states through which a case is followed: until it cannot infect again, but by being infected again."""
        cleared = self.catching - self.infecting - set(self.infected)
        others = [way for way in self.transitions if not self.is_infection(way) and not way.newborn]
        back = [(to, state) for way in others for state in way.sources for to in way.to if state not in cleared]
        return reached(self.infecting, back)

    @cached_property
    def strains(self) -> list[int]:
        """For each state, the strain that it carries, numbered from 1; or 0. A strain's states lead to one another."""
        steps = [
            (state, to)
            for way in self.transitions
            for state in (way.caught_from if self.is_infection(way) else way.sources)
            for to in way.to
            if not way.newborn and {state, to} <= self.carriers
        ]
        found = [0] * len(self.states)
        for first in sorted(self.carriers):
            if not found[first]:
                number = max(found) + 1
                for state in reached([first], steps + [step[::-1] for step in steps]):
                    found[state] = number
        return found

    def moves(self) -> Iterator[tuple[int, int]]:
        """Each pair of states that a transition, a start or an action joins."""
        yield from ((state, to) for one in self.transitions for state in one.sources for to in one.to)
        for one in (*self.starts, *self.actions):
            yield from ((state, one.to) for state in one.who.states if one.to is not None)


def reached(start: Iterable[int], steps: Collection[tuple[int, int]]) -> set[int]:
    found = set(start)
    while further := {to for state, to in steps if state in found} - found:
        found |= further
    return found
