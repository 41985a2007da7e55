"""The columns that a series is read from."""

from dataclasses import dataclass

from epimesa.reading.table import Table


@dataclass(frozen=True)
class SeriesColumns:
    time: int
    value: int | None  # none in a line list
    year: int | None = None  # if `time` is a week, a month or a day of it
    month: int | None = None

    @property
    def used(self) -> list[int]:
        return [position for position in (self.year, self.month, self.time, self.value) if position is not None]


def epimesa_columns(table: Table) -> list[int]:
    """Those of a series that we wrote."""
    ours = table.header[-4:] == ["time", "covers", "value", "kind"]
    return list(range(table.width - 4, table.width)) if ours else []
