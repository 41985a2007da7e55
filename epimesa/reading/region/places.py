"""The places file: a row for each place, with its counts; or a register, with a row for each individual."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, Text, clipped
from epimesa.core.parameters import MOST_INDIVIDUALS
from epimesa.reading.account import Account, listed
from epimesa.reading.headings import Test, mentions, plain
from epimesa.reading.ids import id_key, read_ids
from epimesa.reading.long_tables import Roles, read_columns
from epimesa.reading.numbers import is_number
from epimesa.reading.options import OF_ANY_TABLE, Options, check_options
from epimesa.reading.region import vocabulary as called
from epimesa.reading.region.columns import keep_data, read_counts, take_header, take_role, tell_columns
from epimesa.reading.region.coordinates import Coordinates, read_coordinates
from epimesa.reading.region.individuals import ROLES as OF_INDIVIDUALS
from epimesa.reading.region.individuals import Individuals, Terms, read_individuals
from epimesa.reading.table import Column, Table
from epimesa.reading.text import folded

_OWN = ("place", "id", "size", "animal", *called.COORDINATES, *OF_INDIVIDUALS, "unit", "on")
_hints_at_cases = mentions("infected infectious positive positives cases infectados positivos casos doentes")


class Counts(NamedTuple):
    """A row for each place, and a column for each of the model's groups, states or marks."""

    groups: np.ndarray | None
    states: np.ndarray | None
    marks: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Places:
    ids: tuple[str, ...]
    sizes: np.ndarray
    coordinates: Coordinates | None
    counts: Counts
    individuals: Individuals | None  # of a register
    account: Account


def read_places(path: Path, options: Options, terms: Terms, start: float | None) -> Places:
    """`start` is the date of time 0, if there is one."""
    check_options(options, [*_OWN, *(name.lower() for name in terms.names), *OF_ANY_TABLE])
    table, roles = read_columns(path, options, partial(_find_roles, terms=terms))
    keep_data(table, roles, ["place", "animal"])
    columns = {role: table.column(position) for role, position in roles.items()}
    own = {role.removeprefix("="): columns.pop(role) for role in list(columns) if role.startswith("=")}
    coordinates, names = read_coordinates(columns), _names(columns.get("place"), table)
    homes, _ = pd.factorize(np.array(list(map(id_key, names)), object))
    firsts = np.unique(homes, return_index=True)[1]
    if "animal" in columns:
        individuals, counts = read_individuals(columns, own, homes, terms, start), Counts(None, None, None)
        sizes = np.bincount(individuals.homes, minlength=len(firsts))
    else:
        _refuse_repeats(table, names, homes, firsts)
        individuals, (sizes, counts) = None, _counts(table, columns.get("size"), own, terms)
    if sizes.sum() > MOST_INDIVIDUALS // 2:
        raise table.account.refusal("it has over {most:,} individuals, the limit.", most=MOST_INDIVIDUALS // 2)
    table.account.lead(
        Text(
            "{file}: places {places:,}, individuals {size:,}, empty places {empty:,}.",
            file=path.name,
            places=len(sizes),
            size=int(sizes.sum()),
            empty=int((sizes == 0).sum()),
        )
    )
    ids = tuple(names[firsts].tolist())
    return Places(ids, sizes, coordinates and coordinates.of(firsts), counts, individuals, table.account)


def _named(name: str) -> tuple[Test, ...]:
    """As it is; in any case; or as the plural or the number of them."""
    forms = {f"{before}{folded(name)}{after}" for before in ("", "n_") for after in ("", "s", "_count")}
    return name.__eq__, lambda heading: folded(heading) == folded(name), lambda heading: plain(heading) in forms


def _find_roles(table: Table, terms: Terms) -> Roles:
    """The columns of the model's own groups, states and marks have "=" before their names."""
    tests = {f"={name}": _named(name) for name in terms.names}
    initials = [state[0].upper() for state in terms.states]
    for state, letter in zip(terms.states, initials, strict=True):  # S, I and R
        tests[f"={state}"] += (letter.__eq__,) * (initials.count(letter) == 1 and letter not in "NXY")
    known = [called.is_an_id, *called.PLACE, *called.SIZE, *called.COORDINATES.values()]
    take_header(table, [*known, *(test for some in (tests | OF_INDIVIDUALS).values() for test in some)], 1)
    if called.are_movements(table.header):
        raise table.account.refusal("it has origins and destinations, so it is the movements. Name it as those.")
    roles: Roles = {}
    take = partial(take_role, table, roles)
    for role, own in tests.items():
        take(role, role[1:].lower() + "_" * (role[1:].lower() in _OWN), *own)
    counted = any(f"={name}" in roles for name in (*terms.groups, terms.states[0]))
    if "animal" not in table.options:
        take("size", "size", *called.SIZE)
    if counted or "size" in roles:
        take("place", "id" if "id" in table.options else "place", called.is_an_id, *called.PLACE)
    else:
        for state in terms.states:  # such as infected, which is then a test's result
            roles.pop(f"={state}", None)
        take("place", "place", *called.PLACE)
        take("animal", "id" if "id" in table.options else "animal", *called.OF_REGISTERS["id"], called.is_an_id)
        for role, own in OF_INDIVIDUALS.items():
            take(role, role, *own)
        if not {"place", "animal"} <= roles.keys():
            raise _not_places(table)
    for role, test in called.COORDINATES.items():
        take(role, role, test)
    table.require_rows()
    _doubt_unused(table, roles)
    tell_columns(table, {role.removeprefix("="): position for role, position in roles.items()})
    return roles


def _not_places(table: Table) -> InputError:
    return InputError(
        "{file} needs a row for each place, with its id and its size; or one for each individual, with an id and a "
        "place. Its columns are: {columns}. Name one by adding :size=COLUMN or :place=COLUMN to the file's name.",
        file=table.account.file,
        columns=listed(table.header or table.rows.row(0), 30),
    )


def _doubt_unused(table: Table, roles: Roles) -> None:
    for position in (position for position in table.positions if position not in roles.values()):
        name = table.name(position)
        if "place" not in roles and not table.holds(position, is_number):
            raise table.account.refusal(
                "no column is named id. Add :id=COLUMN to the file's name, as in :id={name}.", name=name
            )
        if "animal" not in roles and any(
            test(table.heading(position)) for role in ("age", "birth") for test in OF_INDIVIDUALS[role]
        ):
            table.account.warn(
                "each row is read as a place. If it is an individual, add :animal=COLUMN to the file's name."
            )
        if _hints_at_cases(table.heading(position)):
            table.account.warn(
                "the column {name!r} is not used. If it counts a state, add :STATE={name} to the file's name.",
                name=name,
            )
    if "place" not in roles:
        table.account.note("No column is named id, so the places are numbered from 1.")


def _names(column: Column | None, table: Table) -> np.ndarray:
    if column is None:
        return np.arange(1, len(table) + 1).astype(str).astype(object)
    names = column.each(read_ids(column), object)
    if (names == "").any():
        raise table.account.refusal_at(column.lines[names == ""][0], "the place has no id. Give it one.")
    return names


def _refuse_repeats(table: Table, names: np.ndarray, homes: np.ndarray, firsts: np.ndarray) -> None:
    if len(firsts) < len(homes):
        row = np.argmax(firsts[homes] != np.arange(len(homes)))
        raise table.account.refusal_at(
            table.rows.lines[row],
            "the place {name!r} is on line {line} too. Keep one; or, for one species or year, add :where=VALUE.",
            name=clipped(names[row]),
            line=int(table.rows.lines[firsts[homes[row]]]),
        )


def _counts(table: Table, size: Column | None, own: Mapping[str, Column], terms: Terms) -> tuple[np.ndarray, Counts]:
    def by(names: Sequence[str]) -> np.ndarray | None:
        if own.keys().isdisjoint(names):
            return None
        none = np.zeros(len(table))
        return np.nan_to_num([read_counts(own[name]) if name in own else none for name in names]).T.astype(np.int64)

    groups, states, marks = by(terms.groups), by(terms.states), by(terms.marks)
    totals = [(Text("the groups"), groups.sum(axis=1))] if groups is not None else []
    if states is not None and terms.states[0] in own:
        totals.append((Text("the states"), states.sum(axis=1)))
    if size is None and not totals:
        raise _not_places(table)
    sizes = _sizes(size, totals[0][1] if totals else None) if size else totals[0][1]
    for what, total in totals:
        _refuse_where(table, total != sizes, what, total, sizes)
    if states is not None:
        _refuse_where(table, states.sum(axis=1) > sizes, Text("the states"), states.sum(axis=1), sizes)
        states[:, 0] = sizes - states[:, 1:].sum(axis=1)
    for name, marked in zip(terms.marks, () if marks is None else marks.T, strict=False):
        _refuse_where(table, marked > sizes, name, marked, sizes)
    if groups is not None and size is None and (lacking := [name for name in terms.groups if name not in own]):
        table.account.warn("no column counts {groups}, so there are none at the start.", groups=listed(lacking))
    return sizes, Counts(groups, states, marks)


def _sizes(column: Column, totals: np.ndarray | None) -> np.ndarray:
    sizes = read_counts(column)
    if totals is None and (gaps := np.isnan(sizes)).any():
        column.table.account.warn(
            "places with no size start empty ({count:,}). The first is on line {line}.",
            count=int(gaps.sum()),
            line=int(column.lines[gaps][0]),
        )
    return np.where(np.isnan(sizes), 0 if totals is None else totals, sizes).astype(np.int64)


def _refuse_where(table: Table, wrong: np.ndarray, what: str, counts: np.ndarray, sizes: np.ndarray) -> None:
    if wrong.any():
        raise table.account.refusal_at(
            table.rows.lines[wrong][0],
            "the count of {what} is {count:,}, and the place's size is {size:,}. Correct one of them.",
            what=what,
            count=int(counts[wrong][0]),
            size=int(sizes[wrong][0]),
        )
