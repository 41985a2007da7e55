"""The passes that catch what would run, but is surely not what was meant."""

from collections.abc import Collection
from contextlib import suppress

from epimesa.core.errors import InputError
from epimesa.modelfile.language.expressions import names_in
from epimesa.modelfile.language.names import Names
from epimesa.modelfile.language.numbers import problems_with
from epimesa.modelfile.language.section import Section
from epimesa.modelfile.language.settings import ALWAYS
from epimesa.modelfile.language.spec import Spec, reached


def find_unused(top: Section, spec: Spec, names: Names) -> None:
    file, doubtful = top.file, set(top.file.doubtful)
    parameters, marks, layers = (
        top.table(key) if isinstance(top.get(key), dict) else top for key in ("parameters", "marks", "layers")
    )
    used = (
        file.followed
        | file.consulted
        | file.started_by
        | file.shaping
        | {*ALWAYS, *spec.files, "places", "movements"}
        | doubtful
    )
    words = [word.lower() for word in names_in(spec.text)]
    derived = [name for name in file.scope.names if name not in spec.parameters and words.count(name.lower()) < 2]
    for name in [*(name for name in spec.parameters if name not in used), *derived]:
        parameters.refuse(name, "Nothing uses the parameter {name!r}. Use it in an expression, or drop it.", name=name)
    for name in set(() if spec.places else never_given(spec)) - doubtful:  # the places file may give them
        marks.refuse(name, "Nothing gives the mark {name!r}. Name it in a start, a transition or an action.", name=name)
    in_use = {layer for *_, layer in spec.channels}
    in_use |= {layer for one in spec.actions if one.when.around or one.who.order == "hubs" for layer in one.who.layers}
    for place, layer in enumerate(spec.layers):
        if layer.line and place not in in_use and not doubtful:
            layers.refuse(
                layer.name, "Nothing uses the layer {name!r}. List it in a transition, or drop it.", name=layer.name
            )


def never_given(spec: Spec, given: Collection[int] = ()) -> list[str]:
    marks = {*given, *(mark for one in spec.transitions for mark in one.marks)}
    marks |= {mark for one in (*spec.starts, *spec.actions) for mark in one.mark}
    return [name for code, name in enumerate(spec.mark_names) if code not in marks]


def never_reached(spec: Spec, given: Collection[int]) -> list[str]:
    found = {0, *given, *(start.to for start in spec.starts if start.to is not None)}
    found |= {to for one in spec.transitions if not one.sources for to in one.to}  # by entries, or past a slip
    by_actions = [(state, one.to) for one in spec.actions if one.to is not None for state in one.who.states]
    for _ in spec.states:  # a contact needs someone who makes it
        possible = [one for one in spec.transitions if not one.caught_from or found & one.caught_from.keys()]
        found = reached(found, by_actions + [(state, to) for one in possible for state in one.sources for to in one.to])
    return [name for place, name in enumerate(spec.states) if place not in found]


def find_unreached(top: Section, spec: Spec, names: Names) -> None:
    """With [places] it waits for their file, which may count any state."""
    lost = never_reached(spec, [place for place, name in enumerate(spec.states) if name in top.file.doubtful])
    if lost and not spec.places:
        top.items("states").refuse(
            spec.states.index(lost[0]),
            "Nothing reaches {states}. Add a transition that leads there, or a [[start]] with the first cases.",
            states=", ".join(map(repr, lost)),
        )


def try_defaults(top: Section, spec: Spec, names: Names) -> None:
    defaults = {name: declared.default for name, declared in spec.parameters.items() if not declared.file}
    for problem in problems_with(spec, defaults):
        with suppress(KeyError, AttributeError):  # a stand-in for what could not be read has no line
            top.file.problems.append((problem.values["place"].values["line"], InputError(problem).text))
