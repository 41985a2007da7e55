"""The columns that a series is read from."""

from dataclasses import dataclass

from epimesa.reading.table import Table


@dataclass(frozen=True)
class SeriesColumns:
    """The position of each column in the table."""

    time: int
    value: int | None  # None in a line list
    year: int | None = None  # only if `time` holds a week, a month or a day without its year
    month: int | None = None

    @property
    def used(self) -> list[int]:
        """The columns of the time, and then the column of counts if there is one."""
        return [position for position in (self.year, self.month, self.time, self.value) if position is not None]

    def unused(self, table: Table) -> list[int]:
        used = self.used
        return [position for position in table.positions if position not in used]


def epimesa_columns(table: Table) -> list[int]:
    """The columns time, covers, value and kind, if epimesa itself wrote the table."""
    ours = table.header[-4:] == ["time", "covers", "value", "kind"]
    return list(range(table.width - 4, table.width)) if ours else []
