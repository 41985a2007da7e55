"""What a series' numbers are: prevalence, new cases or a running total; counts, or shares of the population."""

from dataclasses import replace

import numpy as np

from epimesa.core.errors import InputError, Text, clipped
from epimesa.reading.dates import DAY
from epimesa.reading.numbers import read_numbers
from epimesa.reading.options import choice, number
from epimesa.reading.series import vocabulary
from epimesa.reading.series.columns import SeriesColumns
from epimesa.reading.series.time_axis import TimeAxis
from epimesa.reading.series.vocabulary import CUMULATIVE, KINDS, NEW_CASES, PREVALENCE
from epimesa.reading.table import Table, refuse_uncalculated

FEW_COUNTS = 5


def _heading(table: Table, columns: SeriesColumns) -> str:
    return table.heading(columns.used[-1])


def kind_of(table: Table, columns: SeriesColumns) -> str:
    """The kind of the counts, from the option, the heading, the label that `where` chose, or a column named kind."""
    stated = set(table.column(table.header.index("kind")).values) if "kind" in table.header else set()
    labels = [label for label in table.options.get("where", "").split("+") if vocabulary.is_any_value(label)]
    kind = (
        choice(table.options, "kind", KINDS)
        or vocabulary.kind_in(_heading(table, columns))
        or vocabulary.kind_in(" ".join(labels))
        or (stated.pop() if len(stated) == 1 else None)
    )
    if kind not in KINDS:
        if not (kind := table.options.get("usual_kind")):
            raise _unclear(table, columns)
        table.account.note(
            "The heading does not say whether these are new cases or prevalence, so they are taken to be of the same "
            "kind as the model's series; :kind= sets it."
        )
    return kind


def _unclear(table: Table, columns: SeriesColumns) -> InputError:
    return table.account.refusal(
        "it is not clear whether {numbers} are those infected at each time, new cases or a running total. "
        "Add :kind=prevalence or :kind=new-cases or :kind=cumulative to the file's name.",
        numbers=Text("the numbers under {name!r}", name=clipped(name))
        if (name := _heading(table, columns))
        else Text("the numbers"),
    )


def check_kind(table: Table, columns: SeriesColumns, values: np.ndarray, kind: str) -> None:
    """Warn if the numbers do not behave like their kind, as when new cases never fall."""
    heading = _heading(table, columns)
    steps = np.diff(values)
    stated = "kind" in table.options
    total_fall = -steps[steps < 0].sum()
    never_falls = total_fall <= 0.02 * values.max() and (steps > 0).sum() >= 2  # a small fall may be a correction
    if kind == CUMULATIVE:
        if not stated and total_fall > 0.25 * values.max() and vocabulary.only_says_total(heading):
            raise _unclear(table, columns)
    elif never_falls and _may_be_a_total(heading, len(values), kind, stated=stated):
        table.account.warn("the counts never fall. If they are a running total, add :kind=cumulative.")
    elif vocabulary.kind_in(heading) == CUMULATIVE and values[-1] >= 0.9 * values.max():
        table.account.warn(
            "{name!r} sounds like a running total. If it is, add :kind=cumulative.", name=clipped(heading)
        )


def _may_be_a_total(heading: str, count: int, kind: str, *, stated: bool) -> bool:
    """Whether counts that never fall may be a running total. A short series may just be an outbreak's rise."""
    is_long = count > FEW_COUNTS
    if kind == PREVALENCE:
        return is_long and not stated and "%" not in heading
    if vocabulary.kind_in(heading) == NEW_CASES:
        return is_long and not stated
    return is_long or vocabulary.kind_in(heading) == CUMULATIVE


def warn_of_rolling_sum(table: Table, columns: SeriesColumns, time_axis: TimeAxis, kind: str) -> None:
    """A dashboard's "cases in the last 7 days" counts each case on seven rows."""
    heading = _heading(table, columns)
    window = vocabulary.days_summed(heading)
    steps = np.diff(np.unique(time_axis.times))
    if time_axis.dated and kind != PREVALENCE and window * DAY >= 2 * np.median(steps):
        table.account.warn(
            "{name!r} sounds like a sum over {days} days, but the rows are closer, so cases may count more than once. "
            "If so, name a column of each row's own cases with :value=COLUMN.",
            name=clipped(heading),
            days=window,
        )


def read_values(table: Table, columns: SeriesColumns, wanted: np.ndarray, add_up: bool) -> tuple[np.ndarray, float]:
    """The numbers in the `wanted` rows, with NaN in the others.

    The second result is what the file's numbers are out of, such as 100, or 0 if they are counts.
    """
    column = replace(table, rows=table.rows[wanted]).column(columns.used[-1])
    refuse_uncalculated(column)
    heading = column.heading
    are_counts = table.options.get("per", "").lower() == "none"
    out_of = None if are_counts else number(table.options, "per") or vocabulary.out_of(heading)
    numbers = read_numbers(column, counts=True)
    has_percent_sign = column.where(lambda cell: cell.endswith("%"))
    if (
        has_percent_sign.any()
        and not out_of
        and (bare := ~has_percent_sign & (numbers > 0)).any()
        and numbers[bare].max() > 1
    ):
        raise column.refusal_at(
            column.cell(np.argmax(bare)), "{value!r} has no % sign, and others have. Add it, or add :per=100."
        )
    fractions = bool((np.nan_to_num(numbers) % 1).any())
    shares = bool(has_percent_sign.any() or out_of or (fractions and np.nanmax(numbers) <= 1 and not are_counts))
    if out_of:
        if (
            out_of == 100
            and not has_percent_sign.any()
            and 0 < np.nanmax(numbers, initial=0) <= 1
            and "per" not in table.options
        ):
            table.account.warn("no value is above 1%. If 0.25 means 25%, add :per=1.")
        numbers = np.where(has_percent_sign, numbers, numbers / out_of)
    if shares:
        if add_up:
            raise table.account.refusal("shares cannot be added up. Choose one series with :where=NAME.")
        table.account.note(
            "The values are shares of the population, up to {most:.3g}%.", most=100 * np.nanmax(numbers, initial=0)
        )
    elif not are_counts and (
        vocabulary.sounds_like_a_rate(heading) or (fractions and vocabulary.may_be_a_rate(heading))
    ):
        table.account.warn(
            "{name!r} sounds like a rate, but is read as counts. "
            "Say what it is out of, as in :per=100 or :per=100000, or add :per=none.",
            name=clipped(heading),
        )
    elif fractions and not are_counts:
        table.account.note(
            "Some counts are not whole numbers. If they are rates, say what they are out of, as in :per=100000."
        )
    values = np.full(len(table), np.nan)
    values[wanted] = numbers
    if not shares:
        return values, 0.0
    return values, 100.0 if has_percent_sign.any() else float(out_of or 1)
