"""The passes over [[start]] and [[actions]]."""

from dataclasses import replace

from epimesa.core.errors import Text
from epimesa.modelfile.language import keys
from epimesa.modelfile.language.expressions import BY_GROUP, TIME, Expression
from epimesa.modelfile.language.names import Names
from epimesa.modelfile.language.section import Section
from epimesa.modelfile.language.spec import FLOWS, LIMITS, OF_PLACES, Action, Spec, When, Who
from epimesa.modelfile.language.transitions import (
    MARK,
    STATE,
    groups_in,
    layers_in,
    needs_places,
    series_name,
    ways_to_go,
)

ORDERS = ("random", "hubs", "groups")
OCCASIONS = ("movement",)


def read_starts(top: Section, spec: Spec, names: Names) -> None:
    for section in top.using(top.file.started_by).tables("start"):
        section.takes(*keys.START)
        section.needs("to", "mark", only_one=False)
        section.needs("count", "share", "ids")
        start = Action(-1 - len(spec.starts), _who(section, spec), section.place())
        start = _with_effects(start, section, spec, spec.states)
        if not start.who.ids:
            unmarked = start.mark if start.to is None else ()  # or fewer than were asked for would gain it
            start = replace(start, who=replace(start.who, states=(0,), unmarked=unmarked))
        spec.starts += (start,)


def read_actions(top: Section, spec: Spec, names: Names) -> None:
    sections = top.using(top.file.consulted).tables("actions")
    own_names = [series_name(section, names) for section in sections]
    named = list(dict.fromkeys(name for name in [*(one.name for one in spec.transitions), *own_names] if name))
    spec.of_places = (*OF_PLACES, *(name for name in FLOWS if name not in names.lines)) if spec.places else ()
    series = spec.series(named)
    for section, name in zip(sections, own_names, strict=True):
        timing, effects = ("at", "every", "when", "around"), ("to", "mark", "unmark", "set")
        section.takes(*keys.ACTION)
        section.needs(*timing, *["on"] * bool(spec.places or "on" in section))
        section = _before_moves(section, spec)
        section.needs(*effects, only_one=False)
        section.at_most_one("count", "share", "ids")
        section.only_with("set", "until")
        for key in ("start", "end"):
            section.at_most_one("at", key)
        for key in ("around", "to", "mark", "unmark", *keys.WHO, "from", "with", "without"):
            section.at_most_one("set", key)
        section.only_with("count", "order")
        action = Action(
            index=len(spec.actions),
            who=_who(section, spec),
            line=section.place(),
            when=_when(section, series, named),
            name=name,
            set=_settings(section, spec),
            until=section.condition("until", series),
        )
        spec.actions += (_with_effects(action, section, spec, ways_to_go(section, spec)),)
        if action.when.around and len(spec.watchers) > LIMITS["around"]:
            section.refuse("around", "Up to {most} actions may have around. Use fewer.", most=LIMITS["around"])


def _before_moves(section: Section, spec: Spec) -> Section:
    """A run follows the numbers of such an action as it does a transition's."""
    section.only_with("on", "purposes")
    section.refuse_empty("purposes", [])
    if not needs_places(section, spec, "on"):
        return section
    section.one_of("on", Text("occasion"), OCCASIONS)
    for key in ("count", "ids", "set"):
        section.at_most_one("on", key)
    return section.using(section.file.followed)


def _ids(section: Section, key: str) -> tuple[str, ...]:
    ids = section.items(key)
    if key in section and (not len(ids) or any(type(ids.get(place)) not in (int, str) for place in ids)):
        section.refuse(key, '{key} must list whole numbers or names, as in [0, 7] or ["A12"].', key=key)
    return tuple(str(ids.get(place)) for place in ids)


def _lines_of_ids(section: Section, key: str) -> tuple[str, ...]:
    ids = section.items(key)
    return tuple(map(ids.place, ids))


def _who(section: Section, spec: Spec) -> Who:
    marks, listed = spec.mark_names, isinstance(section.get("places"), list)
    needs_places(section, spec, "places")
    order = ORDERS[section.one_of("order", Text("order"), ORDERS) or 0]
    if order == "groups" and not spec.groups:
        section.refuse(
            "order", "{key} has no effect without {partner}. Add that, or drop it.", key="order", partner="[groups]"
        )
    if "layers" in section and order != "hubs":
        section.only_with("around", "layers")
    section.at_most_one("ids", "order")
    return Who(
        states=section.some_of("from", STATE, spec.states, range(len(spec.states))),
        groups=groups_in(section, spec),
        marked=section.some_of("with", MARK, marks),
        unmarked=section.some_of("without", MARK, marks),
        count=section.optional("count"),
        share=section.optional("share"),
        ids=_ids(section, "ids"),
        order=order,
        layers=layers_in(section, spec),
        share_of_places=None if listed else section.optional("places", BY_GROUP),
        place_ids=_ids(section, "places") if listed else (),
        listed_at={key: _lines_of_ids(section, key) for key in ("ids", "places")},
    )


def _with_effects(action: Action, section: Section, spec: Spec, ends: tuple[str, ...]) -> Action:
    marks = spec.mark_names
    put, taken = (section.some_of(key, MARK, marks) for key in ("mark", "unmark"))
    for pair, one, other in [
        (("mark", "unmark"), put, taken),
        (("with", "without"), action.who.marked, action.who.unmarked),
    ]:
        if set(one) & set(other):
            section.at_most_one(*pair)
    return replace(action, to=section.one_of("to", STATE, ends), mark=put, unmark=taken)


def _when(section: Section, series: list[str], named: list[str]) -> When:
    times = section.items("at")
    section.refuse_empty("at", [])
    around = section.one_of("around", Text("named transition or action"), named)
    at = tuple(times.number(place, TIME, BY_GROUP) for place in times)
    every, start, end = (section.optional(key, TIME, BY_GROUP) for key in ("every", "start", "end"))
    when = When(at, every, start, end, section.condition("when", series), None if around is None else named[around])
    purposes = section.items("purposes")
    return replace(when, on_movement="on" in section, purposes=tuple(map(purposes.text, purposes)))


def _settings(section: Section, spec: Spec) -> dict[str, Expression]:
    table, known, values = section.table("set"), list(spec.parameters), {}
    section.refuse_empty("set", {})
    for name in table:
        if name in section.file.scope.names and name not in known:
            table.refuse(name, "{name} follows from other parameters. Set one of those.", name=name)
        elif (place := table.find(name, name, Text("parameter"), known)) is not None:
            values[known[place]] = table.number(name, BY_GROUP)
    return values
