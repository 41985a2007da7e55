"""Dated records of movements: permits such as Brazil's GTA, SimInf's events, EpiContactTrace's and movenet's tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError, Text
from epimesa.reading.account import Account, listed
from epimesa.reading.dates import is_date, is_excel_day, read_dates
from epimesa.reading.headings import DATE_WORDS, DAYS_IN, mentions, named, unit_in
from epimesa.reading.ids import id_key, read_ids
from epimesa.reading.long_tables import Roles, read_columns
from epimesa.reading.numbers import is_number, read_numbers
from epimesa.reading.options import OF_ANY_TABLE, Options, check_options, choice
from epimesa.reading.region import vocabulary as called
from epimesa.reading.region.columns import (
    NONE,
    keep_data,
    name_among,
    read_counts,
    read_groups,
    take_header,
    take_role,
    tell_columns,
)
from epimesa.reading.region.vocabulary import BIRTH, ENTRY, INTERNAL, MOVE
from epimesa.reading.table import Column, Table, is_missing

_NEEDED = ("time", "origin", "destination")
_OF_CONTACTS = (*_NEEDED, "event", "status")
_UNITS = ("hour", "day", "week", "month", "year")
MOST_PURPOSES = 1000


class Labels(NamedTuple):
    """Record r has names[codes[r]], or none if its code is NONE."""

    names: list[str]
    codes: np.ndarray


@dataclass(frozen=True, eq=False)
class Movements:
    """In the file's order. What the file has no column for is None."""

    ids: list[str]
    origins: np.ndarray  # among the ids, or NONE
    destinations: np.ndarray
    moments: np.ndarray  # seconds since 1970 if they are dates, or else the file's own numbers
    dated: bool
    unit: float | None  # the days in one of those numbers, where the file says
    kinds: np.ndarray  # MOVE, unless the record says otherwise
    counts: np.ndarray | None
    shares: np.ndarray | None
    groups: np.ndarray | None
    purposes: Labels | None
    animals: Labels | None
    animals_guessed: bool  # from a column named id, which may number the records instead
    account: Account


def read_movements(path: Path, options: Options, groups: Sequence[str] | None = None) -> Movements:
    """With no `groups`, not even an empty list, only who traded with whom and when."""
    check_options(options, [*called.MOVEMENTS, "unit", *OF_ANY_TABLE])
    table, roles = read_columns(path, options, partial(_find_roles, groups=groups))
    keep_data(table, roles, _NEEDED)
    _skip_idle(table, roles)
    columns = {role: table.column(position) for role, position in roles.items()}
    moments, dated, unit = _moments(columns["time"], "event" in roles)
    ids, origins, destinations = _ends(columns.pop("origin"), columns.pop("destination"))
    kinds = _kinds(columns, len(table))
    arriving = (kinds == ENTRY) | (kinds == BIRTH)
    if named("node")(table.heading(roles["origin"])):  # SimInf has an entry's place there, and 0 for no destination
        destinations = np.where(arriving, origins, np.where(kinds == MOVE, destinations, NONE))
    destinations = np.where((kinds == BIRTH) & (destinations == NONE), origins, destinations)
    origins[arriving] = NONE
    counts, shares = _amounts(columns)
    return Movements(
        ids,
        origins,
        destinations,
        moments,
        dated,
        unit,
        kinds,
        counts,
        shares,
        read_groups(columns["group"], groups) if groups and "group" in columns else None,
        _purposes(columns["purpose"]) if "purpose" in columns else None,
        _labels(columns["animal"]) if "animal" in columns else None,
        "animal" in roles and "animal" not in options and called.is_an_id(table.heading(roles["animal"])),
        table.account,
    )


def _find_roles(table: Table, groups: Sequence[str] | None) -> Roles:
    take_header(table, [test for tests in called.MOVEMENTS.values() for test in tests], 2)
    roles: Roles = {}
    for role in dict.fromkeys([*_OF_CONTACTS, *(called.MOVEMENTS if groups is not None else ())]):
        take_role(table, roles, role, role, *called.MOVEMENTS[role])
    if lacking := [role for role in _NEEDED if role not in roles]:
        raise InputError(
            "{file} needs a header that names a date or a time, an origin and a destination. It has no {role}, "
            "of: {columns}. Add :{role}=COLUMN to the file's name.",
            file=table.account.file,
            role=lacking[0],
            columns=listed(table.header or table.rows.row(0), 30),
        )
    table.require_rows()
    if len(set(roles.values())) < len(roles):
        raise table.account.refusal("one column is given two roles. Check the options after the file's name.")
    if groups is not None:
        _guess_further(table, roles, groups)
    tell_columns(table, roles)
    return roles


def _guess_further(table: Table, roles: Roles, groups: Sequence[str]) -> None:
    """Roles that no heading makes sure of."""
    options, account = table.options, table.account
    if not groups:
        roles.pop("group", None)
    for position in (position for position in table.positions if position not in roles.values()):
        heading, name, cells = table.heading(position), table.name(position), set(table.sample(position))
        uncounted = not {"count", "animal"} & {*roles, *options} and table.holds(position, is_number)
        if called.is_an_id(heading) and not {"animal"} & {*roles, *options}:
            roles["animal"] = position
        elif called.is_a_category(heading) and "group" not in {*roles, *options} and cells and groups:
            roles |= {"group": position} if all(name_among(cell, groups) is not None for cell in cells) else {}
        elif named("weight")(heading) and uncounted:  # movenet's word
            roles["count"] = position
            account.warn("{name!r} is taken as the number moved. If it is not, add :count=none.", name=name)
        elif uncounted and not called.links.is_label(heading):
            account.warn("each record moves one individual. If {name!r} says how many, add :count={name}.", name=name)
        elif called.is_a_species(heading) and len(cells) > 1 and "where" not in options:
            account.warn("it has several species, and every row is read. To keep one, add :where=SPECIES.")
        elif named("select")(heading) and len(cells) > 2:
            account.warn("select is not used: those who move are drawn from the whole place, or from their group.")


def _skip_idle(table: Table, roles: Roles) -> None:
    if "status" in roles:
        table.skip(table.column(roles["status"]).where(called.is_cancelled), Text("cancelled records"))
    if "event" in roles:
        internal = table.column(roles["event"]).where(lambda cell: called.kind_of_event(cell) == INTERNAL)
        if internal.any():
            table.account.warn(
                "internal transfers are left out ({count:,}). To age individuals, give the model's groups ages.",
                count=int(internal.sum()),
            )
            table.rows = table.rows[~internal]
    if (undated := table.column(roles["time"]).where(is_missing)).any():
        table.account.warn(
            "records with no date are left out ({count:,}). The first is on line {line}.",
            count=int(undated.sum()),
            line=int(table.rows.lines[undated][0]),
        )
        table.rows = table.rows[~undated]
    table.require_rows()


def _moments(column: Column, of_siminf: bool) -> tuple[np.ndarray, bool, float | None]:
    some, stated = column.values[:200], choice(column.table.options, "unit", [*_UNITS, *(f"{one}s" for one in _UNITS)])
    in_excel = mentions(DATE_WORDS)(column.heading) and all(map(is_excel_day, some))
    dated = not stated and (in_excel or 2 * sum(map(is_date, some)) >= len(some) or not any(map(is_number, some)))
    moments = read_dates(column) if dated else read_numbers(column)
    if np.isnan(moments).any():
        raise column.refusal_at(
            column.cell(np.isnan(moments).argmax()), "{value!r} is not a date. Write it as 2024-03-31."
        )
    return moments, dated, DAYS_IN[stated] if stated else unit_in(column.heading) or (1.0 if of_siminf else None)


def _ends(origin: Column, destination: Column) -> tuple[list[str], np.ndarray, np.ndarray]:
    ids, codes = _distinct(read_ids(origin) + read_ids(destination))
    return ids, codes[origin.codes], codes[len(origin.values) :][destination.codes]


def _distinct(ids: list[str]) -> Labels:
    """Each as it was first spelt."""
    codes = pd.factorize(np.array([id_key(name) or None for name in ids], object))[0].astype(np.int32)
    known, firsts = np.unique(codes, return_index=True)
    return Labels([ids[first] for first in firsts[known != NONE].tolist()], codes)


def _labels(column: Column) -> Labels:
    names, codes = _distinct(read_ids(column))
    return Labels(names, codes[column.codes])


def _kinds(columns: dict[str, Column], count: int) -> np.ndarray:
    kinds = np.full(count, MOVE, np.uint8)
    if purpose := columns.get("purpose"):
        kinds = purpose.each(map(called.kind_of_purpose, purpose.values), np.uint8)
    if event := columns.get("event"):
        for cell in (cell for cell in event.values if called.kind_of_event(cell) is None):
            raise event.refusal_at(
                cell, "{value!r} is not a kind of event. Write exit, enter or move; or add :event=none."
            )
        stated = event.each(map(called.kind_of_event, event.values), np.uint8)
        kinds = np.where((stated == MOVE) | (kinds == BIRTH), kinds, stated)
    return kinds


def _amounts(columns: dict[str, Column]) -> tuple[np.ndarray | None, np.ndarray | None]:
    """As in SimInf, a proportion holds where the count is 0."""
    if "count" not in columns and "proportion" not in columns:
        return None, None
    column, shares = columns.get("count") or columns["proportion"], None
    counts = read_counts(column) if "count" in columns else np.full(len(column.codes), np.nan)
    if proportion := columns.get("proportion"):
        shares = read_numbers(proportion)
        if (shares > 1).any():
            raise proportion.refusal_at(proportion.cell((shares > 1).argmax()), "{value!r} is not a share from 0 to 1.")
        counts[np.isnan(counts) & (shares >= 0)] = 0
        shares = np.where(counts == 0, np.nan_to_num(shares), 0).astype(np.float32)
    if (gaps := int(np.isnan(counts).sum())) and "animal" not in columns:
        column.table.account.note("Records with no count move one individual ({count:,}).", count=gaps)
    return np.nan_to_num(counts, nan=1).astype(np.int32), shares


def _purposes(column: Column) -> Labels:
    if len(column.values) > MOST_PURPOSES:
        raise column.table.account.refusal(
            "it has over {most:,} different purposes. Name their column with :purpose=COLUMN, or add :purpose=none.",
            most=MOST_PURPOSES,
        )
    return Labels(column.values, column.codes.astype(np.int16))
