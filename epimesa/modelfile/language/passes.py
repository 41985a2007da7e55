"""A model file is read by a row of passes. Each notes its slips and goes on, and all are told at the end."""

from collections.abc import Callable
from dataclasses import replace

from epimesa.core.errors import InputError
from epimesa.core.formats import read_format
from epimesa.core.parameters import TIME_UNITS
from epimesa.core.sliders import with_slider
from epimesa.modelfile.language import actions as policy
from epimesa.modelfile.language import errors as slips
from epimesa.modelfile.language import groups_and_layers as society
from epimesa.modelfile.language import keys, places, settings
from epimesa.modelfile.language import transitions as course
from epimesa.modelfile.language.expressions import TIME, Expression
from epimesa.modelfile.language.lines import lines_of
from epimesa.modelfile.language.names import Names
from epimesa.modelfile.language.section import File, Section
from epimesa.modelfile.language.spec import FORMAT, Spec
from epimesa.reading.headings import DAYS_IN
from epimesa.reading.series.timeline import unit_name
from epimesa.reading.toml import read_toml


def read_heading(top: Section, spec: Spec, names: Names) -> None:
    with top.noting("format"):
        read_format(top.get("format", 1), FORMAT)
    top.file.raise_problems()
    misplaced = [key for key in top if key.lower() in settings.ALWAYS]
    for key in misplaced:
        top.refuse(key, "{name} belongs below a [parameters] line.", name=key)
    top.takes(*keys.TOP, *map(str.lower, misplaced))
    spec.title, spec.summary, spec.source = map(top.text, ("title", "summary", "source"))
    unit = top.text("time_unit") or TIME_UNITS
    spec.time_unit = str(unit_name(DAYS_IN[unit.lower()])) if unit.lower() in DAYS_IN else unit


def read_infectiousness(top: Section, spec: Spec, names: Names) -> None:
    spec.infectiousness = top.using(top.file.shaping).wait("infectiousness", TIME)


def settle_parameters(top: Section, spec: Spec, names: Names) -> None:
    """Which may change during a run, and their sliders."""
    file = top.file
    spec.follows_time = TIME in file.followed
    live = (file.followed | file.consulted) - file.shaping
    chances = {name for chance in _chances(spec) if chance and chance.terms <= 3 for name in chance.uses}
    own = [name for name, declared in spec.parameters.items() if name not in settings.ALWAYS and not declared.file]
    for name in own:
        spec.parameters[name] = with_slider(
            replace(spec.parameters[name], live=name in live, front=True), name in chances
        )
    spec.parameters["population"] = settings.population_slider(spec.parameters["population"], front=len(own) < 6)
    for action in spec.actions:
        for name, value in action.set.items():
            if (name in settings.ALWAYS or name not in live) and name not in file.doubtful and value.line:
                error = InputError("An action cannot set {name}: nothing follows it during a run.", name=name)
                file.problems.append((value.line.values["line"], error.within(value.line).text))  # type: ignore


def _chances(spec: Spec) -> list[Expression | None]:
    found: list[Expression | None] = [*spec.shares]
    found += [share for one in (*spec.starts, *spec.actions) for share in (one.who.share, one.who.share_of_places)]
    found += [chance for one in spec.transitions for chance in (*one.to.values(), *one.marks.values())]
    found += [layer.scale for layer in spec.layers if layer.scale.text.replace(" ", "").startswith("1-")]
    return found + [effect for mark in spec.marks for effect in (mark.infects, mark.catches, mark.moves)]


PASSES: tuple[Callable[[Section, Spec, Names], None], ...] = (
    read_heading,
    places.name_places,
    course.read_states,
    society.name_groups,
    settings.read_parameters,
    places.read_files,
    society.share_groups,
    places.read_ages,
    society.read_layers,
    read_infectiousness,
    course.read_marks,
    course.read_transitions,
    places.read_newcomers,
    course.read_infected,
    policy.read_starts,
    policy.read_actions,
    slips.find_unreached,
    slips.find_unused,
    settle_parameters,
    slips.try_defaults,
)


def read_spec(text: str, file_name: str) -> Spec:
    """No file that it names is opened."""
    content = read_toml(text, file_name)
    file, spec, names = File(file_name, lines_of(text)), Spec(text), Names()
    top = Section(file, (), content, file.followed)
    for read in PASSES:
        read(top, spec, names)
    file.raise_problems()
    return spec
