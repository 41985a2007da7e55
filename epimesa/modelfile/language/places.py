"""The passes over [places], [[births]] and the groups' ages."""

from dataclasses import replace

from epimesa.core.parameters import Declaration
from epimesa.core.sliders import label_of
from epimesa.modelfile.language import keys
from epimesa.modelfile.language import transitions as course
from epimesa.modelfile.language.expressions import TIME
from epimesa.modelfile.language.groups_and_layers import one_for_each_group
from epimesa.modelfile.language.names import Names
from epimesa.modelfile.language.section import Section, written
from epimesa.modelfile.language.spec import BIRTH, ENTRY, HOME, Layer, Places, Spec, Transition
from epimesa.reading.dates import read_date


def name_places(top: Section, spec: Spec, names: Names) -> None:
    if "places" not in top:
        return
    table, start = top.table("places"), None
    table.takes(*keys.PLACES)
    if "start_date" in table:
        with table.noting("start_date"):
            start = read_date(written(table.get("start_date")))
    spec.places, spec.layers = Places(start, table.flag("repeat"), table.place()), (Layer(HOME, None, HOME),)
    names.reserved |= {"by_place"}


def read_files(top: Section, spec: Spec, names: Names) -> None:
    if not spec.places:
        return
    table = top.table("places")
    for name, key in (("places", "file"), ("movements", "movements")):
        spec.parameters[name] = Declaration("", label_of(name), str(keys.PLACES[key].help), file=True, kind=str)
        spec.written_at[name] = table.place(key)
        spec.files |= {name: table.file_name(key)} if table.text(key) else {}
    for name in ("population", "network"):
        spec.parameters[name] = replace(spec.parameters[name], idle=True)


def read_ages(top: Section, spec: Spec, names: Names) -> None:
    table = top.table("groups").using(top.file.shaping) if spec.groups else None
    if table and course.needs_places(table, spec, "ages"):
        spec.ages = one_for_each_group(table, "ages", spec, TIME) or ()


def read_newcomers(top: Section, spec: Spec, names: Names) -> None:
    """Births and entries are transitions too: they have chances, marks and names, but move nobody who is there."""
    if not spec.places:
        course.needs_places(top, spec, "births")
        return
    for section in top.tables("births"):
        section.takes(*keys.BIRTH)
        section.needs("rate")
        birth = course.transition_in(section, spec, names, spec.states)
        sources = birth.sources if "from" in section else tuple(range(len(spec.states)))
        spec.transitions += (replace(birth, sources=sources, to=birth.to or {0: None}, layers=(), kind=BIRTH),)
    table = top.table("places")
    chances = course.destinations(table, "entering", spec.states)
    chances |= {} if None in chances.values() or 0 in chances else {0: None}
    everyone = tuple(range(spec.group_count))
    entry = Transition(len(spec.transitions), None, (), chances, {}, None, None, (), everyone, {}, False, table.place())
    spec.transitions += (replace(entry, kind=ENTRY),)
