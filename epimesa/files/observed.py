"""An observed series: times or dates, with prevalence or new cases."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from epimesa.core.errors import InputError, Text, clipped
from epimesa.core.parameters import Declaration
from epimesa.tables.reading import Table, check_options, read_table
from epimesa.tables.text import folded
from epimesa.tables.values import MISSING, is_date, is_number, read_date, read_dates, read_numbers

OPTIONS = ("time", "value", "kind", "start", "dates", "decimal", "sheet")
PREVALENCE, NEW_CASES = "prevalence", "new-cases"
_DATES = {"date", "data"}
_TIMES = {"time", "t", "day", "days", "week", "year", "step", "tempo", "dia", "dias", "semana", "ano"}
_KINDS = {
    PREVALENCE: "prevalence infected infectious ill sick in_bed active active_cases seropositive positive "
    "prevalencia infectados doentes acamados soropositivos soropositivas casos_ativos",
    NEW_CASES: "new_cases new incidence new_infections daily_cases casos_novos novos_casos incidencia",
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in names.split()}
_VALUES = {*_KIND_OF, "cases", "casos", "count", "value", "observed"}
_DAYS_IN = {
    "days": 1,
    "dias": 1,
    "day": 1,
    "dia": 1,
    "week": 7,
    "semana": 7,
    "years": 365.25,
    "year": 365.25,
    "ano": 365.25,
}


@dataclass(frozen=True, eq=False)
class Observed:
    times: np.ndarray  # in the model's unit, rising, without the gaps
    values: np.ndarray  # counts
    kind: str
    interval: float  # that each count of new cases covers
    report: Text


def read_observed(path: Path, options: Mapping[str, str], time_unit: str, population: int) -> Observed:
    check_options(options, OPTIONS)
    table = read_table(path, sheet=options.get("sheet"))
    time, value = _columns(table, options)
    heading = table.header.cell(value) if table.header else ""
    kind = options.get("kind") or _KIND_OF.get(folded(heading.partition("(")[0]))
    if kind not in _KINDS:
        raise InputError(
            "{file}: it is not clear whether the numbers are those infected at each time or new cases. "
            "Add :kind=prevalence or :kind=new-cases to the file's name.",
            file=table.name,
        )
    times, values = _times(table, time, options, time_unit), np.array(read_numbers(table, value, options, counts=True))
    cells = [row.cell(value) for row in table.rows]
    percent = any(cell.endswith("%") for cell in cells)
    if percent or "%" in heading or (np.nanmax(values, initial=0) <= 1 and (np.nan_to_num(values) % 1).any()):
        values = values * population / (100 if "%" in heading and not percent else 1)  # shares, not counts
    known = ~np.isnan(values)
    if known.sum() < 2:
        raise InputError("{file} needs at least two observations.", file=table.name)
    if values[known].max() > population and kind == PREVALENCE:
        raise table.error(
            table.rows[int(np.nanargmax(values))],
            "it counts more than the population, {size:,}. Set population.",
            size=population,
        )
    order = np.argsort(times[known])
    report = Text(
        "{file}: {count:,} observations of {kind}, from time {first:g} to {last:g}; gaps: {gaps:,}.",
        file=table.name,
        count=int(known.sum()),
        kind=Text("prevalence") if kind == PREVALENCE else Text("new cases"),
        first=times[known].min(),
        last=times[known].max(),
        gaps=int((~known).sum()),
    )
    return Observed(times[known][order], values[known][order], str(kind), float(np.diff(np.sort(times)).min()), report)


def _columns(table: Table, options: Mapping[str, str]) -> tuple[int, int]:
    chosen = {folded(options[role]) for role in ("time", "value") if not options.get(role, "0").isdecimal()}
    first = next((n for n, row in enumerate(table.rows) if is_number(row.cells[0]) or is_date(row.cells[0])), 0)
    if table.separator == " " or not table.find_header(_DATES | _TIMES | _VALUES | chosen, needed=2):
        headed = first > 0 and len(table.rows[first - 1].cells) == max(len(row.cells) for row in table.rows[first:])
        (table.take_header if headed else table.drop)(first - headed)
    table.require_rows()
    time = table.column("time", _DATES, options)
    time = table.column("time", _TIMES, options) if time is None else time
    time = 0 if time is None else time
    value = table.column("value", _VALUES, options)
    others = [column for column in range(max(len(row.cells) for row in table.rows)) if column != time]
    if value is None and len(others) != 1:
        raise InputError(
            "{file}: it is not clear which columns hold the times and the counts. "
            "Add :time=COLUMN,value=COLUMN to the file's name.",
            file=table.name,
        )
    return time, others[0] if value is None else value


def _times(table: Table, column: int, options: Mapping[str, str], time_unit: str) -> np.ndarray:
    for row in table.rows:
        if row.cell(column).lower() in MISSING:
            raise table.error(row, "the time is missing. Fill it in or remove the row.")
    heading = folded(table.header.cell(column)) if table.header else ""
    if is_date(table.rows[0].cell(column)):
        dates = [date for date in read_dates(table, column, options) if date]
        start = read_date(options["start"]) if "start" in options else min(dates)
        times = np.array([(date - start).total_seconds() / 86400 for date in dates]) / _DAYS_IN.get(time_unit, 1)
    else:
        times = np.array(read_numbers(table, column, options))
        times -= Declaration(0, "", "").read("start", options.get("start", 0))
        if len(times) > 1 and (heading in _DATES or times.min() > 20 * np.ptp(times)) and "start" not in options:
            raise InputError(
                "{file}: its times start at {first:g}, far from the model's time 0. "
                "Add :start={first:g} to the file's name, or :start=0 to keep them.",
                file=table.name,
                first=times.min(),
            )
        if heading in _DAYS_IN and time_unit in _DAYS_IN:
            times *= _DAYS_IN[heading] / _DAYS_IN[time_unit]
    lines: dict[float, int] = {}
    for row, time in zip(table.rows, times, strict=True):
        if time < 0:
            raise table.error(
                row, "{value!r} is before the start. Give an earlier start.", value=clipped(row.cell(column))
            )
        if lines.setdefault(time, row.line) != row.line:
            raise table.error(row, "this time is on line {line} too. Keep one of them.", line=lines[time])
    return times
