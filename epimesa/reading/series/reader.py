"""From a file to a series: find the columns, choose the rows, and give every count its time."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from epimesa.core.errors import InputError
from epimesa.reading.account import Account
from epimesa.reading.content import read_bytes
from epimesa.reading.dates import DAY
from epimesa.reading.options import OF_ANY_TABLE, Options, check_options, choice
from epimesa.reading.rows import keep_where
from epimesa.reading.series import vocabulary as called
from epimesa.reading.series import wide
from epimesa.reading.series.counts import count_cases, read_counts
from epimesa.reading.series.layout import Layout, find_layout, skip_totals
from epimesa.reading.series.result import Series
from epimesa.reading.series.summary import summarise
from epimesa.reading.series.timeline import Timeline, read_timeline
from epimesa.reading.series.vocabulary import CUMULATIVE, NEW_CASES, PREVALENCE
from epimesa.reading.table import Table, read_table
from epimesa.reading.weeks import stated_system

OPTIONS = ("time", "value", "kind", "start", "from", "to", "every", "gaps", "weeks", "per", *OF_ANY_TABLE)


def read_series(path: Path, options: Options, usual_value: str = "", usual_kind: str = "") -> Series:
    """The column named `usual_value` is taken if there is one, and `usual_kind` if the file leaves that open."""
    check_options(options, OPTIONS)
    options = {**options, "usual_value": usual_value, "usual_kind": usual_kind}
    table = read_table(read_bytes(path), Account(path.name), options)
    if across := wide.find_times_across(table):
        table, layout, add_up = wide.turned(table, across)
    else:
        layout = find_layout(table)
        skip_totals(table, layout)
        add_up = keep_where(table, layout.used)
    line = read_timeline(table, layout)
    line = line if line.period == "week" else replace(line, system=stated_system(table) or line.system)
    every = choice(options, "every", ("day", "week", "month"))
    if layout.value is None:
        counts, kind, shares = count_cases(table, layout, line, every), NEW_CASES, False
    else:
        counts, kind, shares = read_counts(table, layout, line, add_up, every)
    if not counts["value"].notna().any():
        raise InputError("{file} needs at least two observations.", file=path.name)
    series = _series(table, counts.dropna(), line, _start(table, layout, line, counts), kind, shares)
    summarise(series, table, None if across else layout, line, kind, counts.dropna())
    return series


def _start(table: Table, layout: Layout, line: Timeline, counts: pd.DataFrame) -> float:
    options, times = table.options, counts["time"].to_numpy()
    if "start" not in options:
        if line.dated or "from" in options:
            return times[0]
        if len(times) > 1 and (called.is_the_date(table.heading(layout.time)) or times[0] > 20 * np.ptp(times)):
            raise InputError(
                "{file}: its times start at {first:g}, far from the model's time 0. "
                "Add :start={first:g} to the file's name, or :start=0 to keep them.",
                file=table.account.file,
                first=times[0],
            )
        return 0
    if (start := line.at("start", options["start"])) > times[0]:
        raise table.account.refusal(
            "{first} is before the start. Give an earlier start, or leave it out with :from=.",
            first=line.shown(times[0]),
        )
    if line.dated and called.is_beginning(table.heading(layout.time)) and counts["covers"].min() > DAY:
        table.account.warn(
            "each count is taken to end at its {name!r}. If it begins there, move start= back by what a count covers.",
            name=table.name(layout.time),
        )
    return start


def _series(table: Table, counts: pd.DataFrame, line: Timeline, start: float, kind: str, shares: bool) -> Series:
    moments, values, covers = (counts[name].to_numpy(float, copy=True) for name in ("time", "value", "covers"))
    if kind == CUMULATIVE and "from" not in table.options:
        covers[0] = max(covers[0], moments[0] - start)  # the first total holds all that came before
        if len(values) > 3 and values[0] > 2 * values[1:4].max() and values[0] > 0.1 * values.sum():
            table.account.warn(
                "the first total, {total:,.10g}, counts as new cases. If they are older, add :from={second}.",
                total=values[0],
                second=line.shown(moments[1]).split()[0],
            )
    scale = DAY if line.dated else 1
    return Series(
        times=(moments - start) / scale,
        values=values,
        covers=covers / scale,
        kind=PREVALENCE if kind == PREVALENCE else NEW_CASES,
        shares=shares,
        unit=1.0 if line.dated else line.unit,
        moments=moments if line.dated else None,
        start=float(start),
        lines=counts["line"].to_numpy(),
        account=table.account,
    )
