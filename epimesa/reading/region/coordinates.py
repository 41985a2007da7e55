"""Where places are: x and y, or latitude and longitude."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from epimesa.core.errors import Text
from epimesa.reading.numbers import numbers_of
from epimesa.reading.options import choice
from epimesa.reading.region import vocabulary as called
from epimesa.reading.table import Column

EARTH = 6371.0088  # its mean radius, in km
_FARTHEST = 20_100  # km; a larger x or y is in metres


class Coordinates(NamedTuple):
    """In km, with NaN for a place that has none."""

    flat: np.ndarray  # x and y on a map
    points: np.ndarray  # in space, for latitudes and longitudes
    curved: bool

    def straight(self, km: float) -> float:
        """How far apart two points are, if their places are so far apart over the ground."""
        return float(2 * EARTH * np.sin(min(km / (2 * EARTH), np.pi / 2))) if self.curved else km

    def of(self, rows: np.ndarray) -> "Coordinates":
        return Coordinates(self.flat[rows], self.points[rows], self.curved)


def read_coordinates(columns: Mapping[str, Column]) -> Coordinates | None:
    for one, other in (("latitude", "longitude"), ("x", "y")):
        if one in columns and other in columns:
            return (_on_a_plane if one == "x" else _on_the_globe)(columns[one], columns[other])
    return None


def _signed(column: Column, *, degrees: bool) -> np.ndarray:
    signs = [-1 if cell[:1] in ("-", "−") else 1 for cell in column.values]
    cells = [cell[1:] if sign < 0 else cell for cell, sign in zip(column.values, signs, strict=True)]
    if degrees:  # which have no thousands, so a further zero leaves no doubt of the mark
        cells = [f"{cell}0" if cell[-4:-3] in (".", ",") and cell[-3:].isdecimal() else cell for cell in cells]
    return column.each(np.multiply(numbers_of(column, cells), signs))


def _on_a_plane(x: Column, y: Column) -> Coordinates:
    flat, table = np.column_stack([_signed(column, degrees=False) for column in (x, y)]), x.table
    flat[np.isnan(flat).any(axis=1)] = np.nan
    unit = choice(table.options, "unit", ("km", "m"))
    if unit is None and not called.in_km(x.heading) and (called.in_metres(x.heading) or (abs(flat) > _FARTHEST).any()):
        table.account.note("Coordinates are read as metres; :unit=km changes that.")
        unit = "m"
    if (far := (abs(flat) > 1e9).any(axis=1)).any():
        raise table.account.refusal_at(x.lines[far][0], "the place lies beyond any map. Correct its coordinates.")
    flat /= 1000 if unit == "m" else 1
    return Coordinates(flat, flat, curved=False)


def _on_the_globe(latitude: Column, longitude: Column) -> Coordinates:
    north, east = (_signed(column, degrees=True) for column in (latitude, longitude))
    for column, degrees, most, what in (
        (latitude, north, 90, Text("latitude")),
        (longitude, east, 360, Text("longitude")),
    ):
        if (wrong := abs(degrees) > most).any():
            raise column.refusal_at(column.cell(wrong.argmax()), "{value!r} is not a {what} in degrees.", what=what)
    unknown = np.isnan(north + east) | ((north == 0) & (east == 0))  # registers write 0, 0 for none
    north, east = (np.radians(np.where(unknown, np.nan, degrees)) for degrees in (north, east))
    points = EARTH * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    x, y, z = points[~unknown].sum(axis=0)
    across = (east - np.arctan2(y, x) + np.pi) % (2 * np.pi) - np.pi
    return Coordinates(EARTH * np.column_stack([across * np.cos(np.arctan2(z, np.hypot(x, y))), north]), points, True)
