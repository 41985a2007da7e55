"""The passes over [groups] and [layers]."""

from dataclasses import replace

from epimesa.core.errors import Text, unknown_name
from epimesa.core.notation import split_options
from epimesa.core.parameters import Declaration
from epimesa.core.sliders import label_of
from epimesa.modelfile.language import keys
from epimesa.modelfile.language.expressions import BY_GROUP, TIME, Expression, constant
from epimesa.modelfile.language.names import Names, check_form
from epimesa.modelfile.language.section import Section
from epimesa.modelfile.language.spec import HOME, NEARBY, Layer, Spec
from epimesa.modelfile.language.transitions import needs_places
from epimesa.networks.structure import GENERATORS, names_generator, split_generator

_LONGEST_NAME = 40


def name_groups(top: Section, spec: Spec, names: Names) -> None:
    if "groups" not in top:
        return
    table = top.table("groups")
    table.takes(*keys.GROUPS)
    table.needs("names")
    items = table.items("names")
    spec.groups = tuple(items.text(place, str(place)) for place in items)
    top.file.scope.groups = len(spec.groups)
    for place, name in enumerate(spec.groups):
        if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
            items.refuse(place, "A group's name has from 1 to {most} characters.", most=_LONGEST_NAME)
        elif name.lower() in (earlier.lower() for earlier in spec.groups[:place]):
            items.refuse(place, "{key} is given twice. Keep one.", key=name)
        else:
            for series in dict.fromkeys([*spec.states, "cases"]):
                names.take_column(items, place, f"{series}_{name}")


def share_groups(top: Section, spec: Spec, names: Names) -> None:
    if not spec.groups:
        return
    table = top.table("groups").using(top.file.shaping)
    if spec.places and "shares" not in table:  # the places file may count them
        spec.shares = ()
        return
    table.needs("shares")
    if (shares := one_for_each_group(table, "shares", spec, TIME)) is not None:
        spec.shares = shares
    else:
        spec.shares = (constant(1 / len(spec.groups)),) * len(spec.groups)


def one_for_each_group(section: Section, key: str | int, spec: Spec, *barred: str) -> tuple[Expression, ...] | None:
    if key not in section:
        return None
    items = section.items(key)
    values = tuple(items.number(place, BY_GROUP, *barred) for place in items)
    if len(values) == len(spec.groups):
        return values
    section.refuse(
        key,
        "This list needs a value for each of {groups} groups, and has {count}.",
        groups=len(spec.groups),
        count=len(values),
    )
    return None


def read_layers(top: Section, spec: Spec, names: Names) -> None:
    table = top.table("layers")
    table.refuse_twins()
    layers = []
    for name in table:
        check_form(table, name, name)
        section = table.table(name)
        section.takes(*keys.LAYER)
        layer = Layer(name, scale=section.number("scale"), per_link=section.flag("per_link"), line=section.place())
        if spec.places:
            layers.append(_among_places(layer, section.using(top.file.shaping)))
            continue
        layer = _with_contacts(layer, section.using(top.file.shaping), spec, names)
        layers.append(replace(layer, matrix=_matrix(layer, section, spec, names)))
    spec.layers = tuple(layers) or spec.layers


def _among_places(layer: Layer, section: Section) -> Layer:
    kind, options = HOME, dict[str, str]()
    with section.noting("contacts"):
        kind, options = split_options(section.text("contacts", HOME))
    kind, parts = kind.lower(), Section(section.file, (*section.path, "contacts"), [*options.values()], section.used)
    if (kind, *options) not in ((HOME,), ("mixed",), (NEARBY, "km")):
        section.refuse("contacts", 'With [places], contacts are "places", "nearby:km=2" or "mixed".')
        return replace(layer, contacts=None, generator=HOME)
    if "matrix" in section:
        section.refuse("matrix", "With [places] there is no contact matrix. Give the rates by_group(…) instead.")
    if layer.per_link and kind != HOME:
        section.refuse("per_link", 'With [places], per_link needs contacts = "places".')
    return replace(
        layer, contacts=None, generator=kind, options={"km": [parts.number(0, TIME, BY_GROUP)]} if options else {}
    )


def _with_contacts(layer: Layer, section: Section, spec: Spec, names: Names) -> Layer:
    text = section.text("contacts", "network")
    if text.lower() == "network":
        return layer
    with section.noting("contacts"):
        if not names_generator(text):
            if (head := split_options(text)[0]).lower() in (HOME, NEARBY):
                needs_places(section, spec, "contacts", head)
                return replace(layer, contacts=None, generator="mixed")
            if head.isalpha():
                raise unknown_name(Text("network"), head, [name for name in GENERATORS if name != "pasture"])
            return replace(layer, contacts=_file_parameter(layer, "contacts", section, spec, names))
        kind, options = split_generator(text)
        values = {}
        for option, given in options.items():
            if option not in (known := [*GENERATORS[kind].options, "seed"]):
                raise unknown_name(Text("option"), option, known)
            parts = Section(section.file, (*section.path, "contacts"), _parts(option, given), section.used)
            values[option] = [parts.number(place, TIME, BY_GROUP) for place in parts]
        return replace(layer, contacts=None, generator=kind, options=values)
    return replace(layer, contacts=None, generator="mixed")


def _parts(option: str, text: str) -> list[str]:
    return text.split("/") if option == "sizes" else [text]


def _matrix(
    layer: Layer, section: Section, spec: Spec, names: Names
) -> tuple[tuple[Expression, ...], ...] | str | None:
    if "matrix" not in section:
        return None
    if not spec.groups:
        section.refuse(
            "matrix", "{key} has no effect without {partner}. Add that, or drop it.", key="matrix", partner="[groups]"
        )
        return None
    if layer.per_link:
        section.at_most_one("matrix", "per_link")
    if isinstance(section.get("matrix"), str):
        return _file_parameter(layer, "matrix", section, spec, names)
    rows = section.items("matrix")
    if len(rows) != len(spec.groups):
        section.refuse(
            "matrix",
            "The matrix needs a row for each of {groups} groups, and has {count}.",
            groups=len(spec.groups),
            count=len(rows),
        )
        return None
    read = [row for place in rows if (row := one_for_each_group(rows, place, spec))]
    return tuple(read) if len(read) == len(rows) else None


def _file_parameter(layer: Layer, key: str, section: Section, spec: Spec, names: Names) -> str:
    """So that it is found, hashed, uploaded and sent to workers as any other file is."""
    name = f"{layer.name}_{key}"
    if name.lower() in (other.lower() for other in spec.parameters if other != name):
        section.refuse(key, "{key} is given twice. Keep one.", key=name)
    names.take_column(section, key, name)
    spec.files[name], spec.written_at[name] = section.file_name(key), section.place(key)
    help = "A network file, or a generator." if key == "contacts" else "A contact matrix: a CSV or Excel file."
    spec.parameters[name] = Declaration("", label_of(name), help, file=True, kind=str)
    return name
