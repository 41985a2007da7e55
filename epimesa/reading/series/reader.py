"""From a file to a series: find the columns, choose the rows, and give every count its time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from epimesa.core.errors import InputError
from epimesa.reading.account import Account
from epimesa.reading.content import read_bytes
from epimesa.reading.dates import DAY
from epimesa.reading.numbers import is_number
from epimesa.reading.options import OF_ANY_TABLE, Options, check_options, choice
from epimesa.reading.rows import keep_where
from epimesa.reading.series import denominators, wide
from epimesa.reading.series import vocabulary as called
from epimesa.reading.series.columns import Layout
from epimesa.reading.series.counts import Counts, read_counts
from epimesa.reading.series.groups import location_of
from epimesa.reading.series.layout import find_layout, skip_totals_over_time
from epimesa.reading.series.line_list import count_cases
from epimesa.reading.series.result import Series
from epimesa.reading.series.summary import summarise
from epimesa.reading.series.timeline import read_timeline
from epimesa.reading.series.vocabulary import CUMULATIVE, NEW_CASES, PREVALENCE
from epimesa.reading.table import Table, read_table
from epimesa.reading.weeks import stated_system

OPTIONS = ("time", "value", "kind", "start", "from", "to", "every", "period", "gaps", "weeks", "per", "of")


def read_series(path: Path, options: Options, usual_value: str = "", usual_kind: str = "") -> Series:
    """The column named `usual_value` is taken if there is one, and `usual_kind` if the file leaves that open."""
    check_options(options, (*OPTIONS, *OF_ANY_TABLE))
    options = {**options, "usual_value": usual_value, "usual_kind": usual_kind}
    table = read_table(read_bytes(path), Account(path.name), options)
    across = wide.find_times_across(table)
    if not across:
        layout = find_layout(table)
        skip_totals_over_time(table, layout)
    labels = _label_columns(table, across or layout.used)
    whole = replace(table)  # since `where` drops rows
    chosen = keep_where(table, set(table.positions) - set(labels))
    if across:
        table, layout = wide.turned(table, across)
    line = read_timeline(table, layout)
    line = line if line.period == "week" else replace(line, system=stated_system(table) or line.system)
    every = choice(options, "every", ("day", "week", "month"))
    population = None
    if layout.value is None:
        counts = count_cases(table, layout, line, chosen, every)
    else:
        counts = read_counts(table, layout, line, chosen, every)
        tested = denominators.tested_rows(whole, chosen, labels)
        denominators.refuse_sample(table, layout, tested, counts.kind, shares=counts.per > 0)
        population = None if counts.per or chosen.add_up else denominators.population_in(table, layout)
    if not counts.rows["value"].notna().any():
        raise InputError("{file} needs at least two observations.", file=path.name)
    series = _series(table, counts, _start(table, layout, counts))
    summarise(series, table, None if across else layout, counts.line, counts.kind, counts.rows.dropna())
    return replace(series, location=location_of(whole, chosen), population=population)


def _label_columns(table: Table, used: list[int]) -> list[int]:
    """Those that may tell rows apart. A bare `where=6` does not ask for the days with six deaths."""
    spared = set(used)
    return [
        position
        for position in table.positions
        if position not in spared
        and not (called.is_measure(table.heading(position)) and table.holds(position, is_number))
    ]


def _start(table: Table, layout: Layout, counts: Counts) -> float:
    """The model's time 0. By default the first count's period begins there, so that a run can give its cases."""
    options, line, times = table.options, counts.line, counts.rows["time"].to_numpy()
    if "start" in options:
        if (start := line.at("start", options["start"])) > times[0]:
            raise table.account.refusal(
                "{first} is before the start. Give an earlier start, or leave it out with :from=.",
                first=line.shown(times[0]),
            )
        return start
    beginning = times[0] - counts.rows["covers"].iloc[0]
    if line.dated or "from" in options:
        if counts.kind != PREVALENCE:
            table.account.note(
                "Time 0 is {start}, just before the first count's period; :start= sets another.",
                start=line.shown(beginning),
            )
        return beginning
    if len(times) > 1 and (called.is_the_date(table.heading(layout.time)) or times[0] > 20 * np.ptp(times)):
        raise InputError(
            "{file}: its times start at {first}, far from the model's time 0. "
            "Add :start={start} to the file's name, or :start=0 to keep them.",
            file=table.account.file,
            first=line.shown(times[0]),
            start=line.shown(beginning),
        )
    return 0


def _series(table: Table, counts: Counts, start: float) -> Series:
    rows, line = counts.rows.dropna(), counts.line
    moments, values, covers = (rows[name].to_numpy(float, copy=True) for name in ("time", "value", "covers"))
    if counts.kind == CUMULATIVE and "from" not in table.options:
        covers[0] = max(covers[0], moments[0] - start)  # the first total holds all that came before
    scale = DAY if line.dated else 1
    return Series(
        times=(moments - start) / scale,
        values=values,
        covers=covers / scale,
        kind=PREVALENCE if counts.kind == PREVALENCE else NEW_CASES,
        unit=1.0 if line.dated else line.unit,
        moments=moments if line.dated else None,
        start=float(start),
        lines=rows["line"].to_numpy(),
        account=table.account,
        per=counts.per,
        every=counts.every,
        start_given="start" in table.options,
    )
