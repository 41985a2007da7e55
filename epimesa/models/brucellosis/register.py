"""A herd register: one row an animal, in English or Portuguese."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from epimesa.core.errors import InputError, Text, clipped
from epimesa.models.brucellosis.states import I1, I2, L1, L2, SUSCEPTIBLE, VACCINATED, State
from epimesa.networks.structure import Structure
from epimesa.tables.reading import TOTALS, Table, check_options, read_table
from epimesa.tables.remembered import remembered
from epimesa.tables.text import folded
from epimesa.tables.values import MISSING, id_key, read_date, read_dates, read_numbers

MULTIPAROUS_FROM = 3  # years: a positive cow of this age, or of unknown age, starts multiparous
OLDEST = 40
COLUMNS = {
    "id": "id animal animal_id cow cow_id tag ear_tag brinco identificacao id_animal codigo vaca",
    "age": "age age_years age_months idade idade_anos idade_meses",
    "birth": "birth birth_date birthdate born date_of_birth dob nascimento data_de_nascimento data_nascimento",
    "status": "status state serology serostatus result estado situacao sorologia resultado",
    "vaccinated": "vaccinated vaccine vacinada vacinado vacina",
    "beta": "beta beta_multiplier β β_multiplier multiplier multiplicador multiplicador_beta multiplicador_de_beta "
    "multiplicador_β fator_beta",
}
_POSITIVE, _INFECTIOUS = -1, -2  # the stage then follows from the age
_STATUS_WORDS = {
    SUSCEPTIBLE: "s susceptible negative neg healthy seronegative suscetivel susceptivel negativo negativa "
    "soronegativa soronegativo sadia saudavel nao_reagente 0",
    VACCINATED: "v vacinada vacinado",
    _POSITIVE: "positive pos seropositive infected latent positivo positiva soropositiva soropositivo "
    "infectada infectado latente reagente 1",
    _INFECTIOUS: "infectious infecciosa",
    L1: "l1 latente_primipara primipara_latente",
    I1: "i1 infecciosa_primipara primipara_infecciosa",
    L2: "l2 latente_multipara multipara_latente",
    I2: "i2 infecciosa_multipara multipara_infecciosa",
}
_STATUS = {word: code for code, words in _STATUS_WORDS.items() for word in words.split()}
_STATUS |= {state.name.lower(): int(state) for state in State} | {"+": _POSITIVE}
_YES_NO = dict.fromkeys(("yes", "y", "true", "1", "x", "sim", "s", "verdadeiro"), 1)
_YES_NO |= dict.fromkeys(("no", "n", "false", "0", "nao", "falso"), 0)


@dataclass(frozen=True, eq=False)
class Register:
    name: str
    ids: tuple[str, ...]
    states: np.ndarray
    has_status: bool
    ages: np.ndarray  # NaN where unknown
    multipliers: np.ndarray
    report: str


@remembered
def read_register(path: Path, options: Mapping[str, str]) -> Register:
    check_options(options, [*COLUMNS, "on", "dates", "decimal", "sheet"])
    table = read_table(path, sheet=options.get("sheet"), spaces=False)
    table.find_header(
        {*" ".join(COLUMNS.values()).split(), *(folded(options[role]) for role in COLUMNS if role in options)}
    )
    columns = {
        role: None if options.get(role) == "none" else table.column(role, names.split(), options)
        for role, names in COLUMNS.items()
    }
    if columns["id"] is None:
        raise InputError(
            "{file} has no column named id. Add one, or add :id=COLUMN to the file's name.", file=path.name
        )
    table.require_rows()
    ids, ages = _ids(table, columns["id"]), _ages(table, columns["age"], columns["birth"], options)
    states = _words(table, columns["status"], _STATUS, Text("negative, positive, vaccinated, L1, I1, L2 or I2"))
    young = ages < MULTIPAROUS_FROM
    states = np.select(
        [states == _POSITIVE, states == _INFECTIOUS], [np.where(young, L1, L2), np.where(young, I1, I2)], states
    )
    states[(states == SUSCEPTIBLE) & (_words(table, columns["vaccinated"], _YES_NO, Text("yes or no")) == 1)] = (
        VACCINATED
    )
    multipliers = (
        np.ones(len(ids)) if columns["beta"] is None else np.array(read_numbers(table, columns["beta"], options))
    )
    headings = enumerate(table.header.cells if table.header else ())
    report = Text(
        "{file}: {count:,} animals, {positive:,} seropositive and {vaccinated:,} vaccinated. "
        "Rows skipped: {skipped:,}; columns not used: {unused}.",
        file=path.name,
        count=len(ids),
        positive=int((states >= L1).sum()),
        vaccinated=int((states == VACCINATED).sum()),
        skipped=table.skipped,
        unused=clipped(", ".join(name for column, name in headings if name and column not in columns.values())) or "–",
    )
    has_status = columns["status"] is not None
    return Register(
        path.name, ids, states.astype(np.uint8), has_status, ages, np.nan_to_num(multipliers, nan=1), report
    )


def _ids(table: Table, column: int) -> tuple[str, ...]:
    lines: dict[str, int] = {}
    for row in table.rows:
        name = row.cell(column)
        if not name:
            raise table.error(row, "the id is missing. Give every animal one.")
        if folded(name) in TOTALS:
            raise table.error(row, "this looks like a row of totals. Remove it.")
        if (line := lines.setdefault(id_key(name), row.line)) != row.line:
            raise table.error(
                row, "the id {name!r} is on line {line} too. Keep one of them.", name=clipped(name), line=line
            )
    return tuple(row.cell(column) for row in table.rows)


def _ages(table: Table, age: int | None, birth: int | None, options: Mapping[str, str]) -> np.ndarray:
    ages = np.full(len(table.rows), np.nan)
    if birth is not None:
        today = read_date(options["on"]) if "on" in options else datetime.datetime.now()
        ages[:] = [(today - born).days / 365.25 if born else np.nan for born in read_dates(table, birth, options)]
    if age is not None:
        heading = folded(table.header.cell(age)).split("_") if table.header else []
        stated = np.array(read_numbers(table, age, options)) / (12 if {"months", "meses"} & set(heading) else 1)
        ages = np.where(np.isnan(stated), ages, stated)
    for row, years in zip(table.rows, ages, strict=True):
        if years < 0 or years > OLDEST:
            raise table.error(
                row,
                "the age is {age:.1f} years, and must be from 0 to {oldest}. Check it or the birth date.",
                age=years,
                oldest=OLDEST,
            )
    return ages


def _words(table: Table, column: int | None, meanings: Mapping[str, int], allowed: Text) -> np.ndarray:
    """An empty cell means negative, or no."""
    codes = []
    for row in table.rows:
        cell = row.cell(column)
        word = "0" if cell.lower() in MISSING else folded(id_key(cell)) or cell
        if word not in meanings:
            raise table.error(
                row, "{value!r} is not understood. Write {allowed}.", value=clipped(cell), allowed=allowed
            )
        codes.append(meanings[word])
    return np.array(codes)


def matched_to(structure: Structure, register: Register) -> Structure:
    """The user's network with a node for each row of the register. Animals that it lacks have no links."""
    links = structure.own
    if links is None:
        return structure
    rows = {id_key(name): row for row, name in enumerate(register.ids)}
    if strangers := [name for name in links.ids if id_key(name) not in rows]:
        raise InputError(
            "The network has {count:,} ids that are not in {file}, such as {name!r}. Use the same ids in both.",
            count=len(strangers),
            file=register.name,
            name=clipped(strangers[0]),
        )
    row_of = np.array([rows[id_key(name)] for name in links.ids], np.int32)
    if len(set(row_of)) < len(row_of):
        raise InputError("Some ids in the network differ only by letter case. Use the same ids as the register.")
    report = Text("{report} Animals not in it: {count:,}.", report=links.report, count=len(rows) - links.size)
    ends = {"sources": row_of[links.sources], "targets": row_of[links.targets]}
    return Structure("own", len(rows), own=replace(links, size=len(rows), ids=register.ids, report=report, **ends))  # type: ignore[arg-type]
