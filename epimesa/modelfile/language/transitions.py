"""The passes over the states, [marks] and [[transitions]]: the course of the disease."""

from epimesa.core.errors import Text
from epimesa.modelfile.language import keys
from epimesa.modelfile.language.expressions import Expression
from epimesa.modelfile.language.names import Names
from epimesa.modelfile.language.section import Section
from epimesa.modelfile.language.spec import CHANGE, EXIT, HOME, Mark, Spec, Transition, reached

STATE, GROUP, MARK, LAYER = Text("state"), Text("group"), Text("mark"), Text("layer")


def layers_in(section: Section, spec: Spec) -> tuple[int, ...]:
    """The layer of places may be called that, whatever its name."""
    names = spec.layer_names
    homes = [code for code, layer in enumerate(spec.layers) if layer.generator == HOME and HOME not in names]
    found = section.some_of("layers", LAYER, names + [HOME] * bool(homes), range(len(names)))
    return tuple(dict.fromkeys(code for one in found for code in ([one] if one < len(names) else homes)))


def lack_of_places(what: str) -> Text:
    return Text('{what} needs places. Add [places] with file = "places.csv"; one row will do.', what=what)


def needs_places(section: Section, spec: Spec, key: str, what: str = "") -> bool:
    """Whether the key is there, and may be."""
    if key in section and not spec.places:
        section.refuse(key, lack_of_places(what or key))
    return key in section and bool(spec.places)


def ways_to_go(section: Section, spec: Spec) -> tuple[str, ...]:
    """What `to` may name."""
    named = section.get("to", "")
    leaves = EXIT in [str(name).strip().lower() for name in (named if isinstance(named, dict) else [named])]
    if not leaves or EXIT in map(str.lower, spec.states):  # a state may be called Exit
        return spec.states
    needs_places(section, spec, "to", EXIT)
    return spec.destinations


def groups_in(section: Section, spec: Spec) -> tuple[int, ...]:
    return section.some_of("groups", GROUP, spec.groups, range(spec.group_count))


def series_name(section: Section, names: Names) -> str | None:
    if "name" not in section:
        return None
    if (name := section.text("name", "unnamed")) not in names.series:
        names.take(section, "name", name)
        names.series.add(name)
    return name


def read_states(top: Section, spec: Spec, names: Names) -> None:
    items = top.items("states")
    spec.states = tuple(items.text(place, f"state_{place}") for place in items)
    if not spec.states:
        top.refuse("states", 'A model needs its states, as in states = ["susceptible", "infectious", "recovered"].')
        top.file.raise_problems()
    for place, name in enumerate(spec.states):
        if name != "infected":  # which is checked once the infected states are known
            names.take(items, place, name)
        elif name in spec.states[:place]:
            items.refuse(place, "{key} is given twice. Keep one.", key=name)


def read_marks(top: Section, spec: Spec, names: Names) -> None:
    table = top.table("marks")
    for name in table:
        names.take(table, name, name)
        section = table.table(name)
        section.takes(*keys.MARK)
        needs_places(section, spec, "moves")
        effects = section.number("infects"), section.number("catches")
        lasts, layers = section.wait("lasts"), layers_in(section, spec)
        spec.marks += (Mark(name, *effects, lasts, layers, section.place(), section.number("moves")),)


def read_transitions(top: Section, spec: Spec, names: Names) -> None:
    for section in top.tables("transitions"):
        section.takes(*keys.TRANSITION)
        section.needs("from")
        section.needs("to")
        section.needs("caught_from", "after", "rate")
        section.only_with("caught_from", "layers")
        spec.transitions += (transition_in(section, spec, names, ways_to_go(section, spec)),)
        if spec.transitions[-1].newborn and len(spec.states) in spec.transitions[-1].to:
            section.refuse("newborn", "{one} and {other} cannot go together. Keep one.", one=EXIT, other="newborn")


def transition_in(section: Section, spec: Spec, names: Names, ends: tuple[str, ...]) -> Transition:
    return Transition(
        index=len(spec.transitions),
        name=series_name(section, names),
        sources=section.some_of("from", STATE, spec.states),
        to=destinations(section, "to", ends),
        caught_from=section.numbers_by("caught_from", STATE, spec.states),
        after=section.wait("after"),
        rate=section.optional("rate"),
        layers=layers_in(section, spec),
        groups=groups_in(section, spec),
        marks=section.numbers_by("marks", MARK, spec.mark_names),
        newborn=section.flag("newborn"),
        line=section.place(),
    )


def destinations(section: Section, key: str, ends: tuple[str, ...]) -> dict[int, Expression | None]:
    if not isinstance(section.get(key), dict):
        state = section.one_of(key, STATE, ends)
        return {} if state is None else {state: None}
    table, known = section.table(key), len(section.file.problems)
    table.refuse_twins()
    rests = [name for name in table if str(table.get(name)).strip().lower() == "rest"]
    if len(rests) > 1:
        table.refuse(rests[1], 'Only one state can take the "rest". Give the others chances.')
    section.refuse_empty(key, {})
    chances = [(table.find(name, name, STATE, ends), None if name in rests else table.number(name)) for name in table]
    sound = len(section.file.problems) == known  # or their sum would be a second slip
    return {state: chance if sound else None for state, chance in chances if state is not None}


def read_infected(top: Section, spec: Spec, names: Names) -> None:
    if "infected" not in top:
        spec.infected = _usual_infected(spec)
    elif top.get("infected") != []:
        spec.infected = top.some_of("infected", STATE, spec.states)
    if "infected" in spec.states and spec.infected != (spec.states.index("infected"),):
        top.refuse(
            "infected" if "infected" in top else "states",
            'The series "infected" is the sum of the infected states, so rename the state, as to "infectious".',
        )


def _usual_infected(spec: Spec) -> tuple[int, ...]:
    """Those who infect, and those who are on their way there from a contact."""
    contacts = [one for one in spec.transitions if one.caught_from]
    infecting, catching = (
        {state for one in contacts for state in getattr(one, part)} for part in ("caught_from", "sources")
    )
    steps = [
        (state, to) for state, ways in enumerate(spec.timed) for one in ways if one.kind == CHANGE for to in one.to
    ]
    steps = [step for step in steps if catching.isdisjoint(step)]
    after_contact = reached({state for one in contacts for state in one.to}, steps)
    return tuple(sorted(infecting | (after_contact & reached(infecting, [step[::-1] for step in steps]))))
