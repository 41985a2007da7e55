"""A run's map of places, and the curves of the one that was clicked."""

from typing import cast

import numpy as np

from epimesa.core.engine import PlaceMap, PlacesPicture
from epimesa.core.errors import InputError, Text, clipped
from epimesa.dashboard.running.stepping import LabRun
from epimesa.reading.ids import with_nearest
from epimesa.reading.region.columns import NONE, rows_of

MOVES_DRAWN = 400
POINTS = 400  # A place's curves are thinned to so many points when they reach twice that.


def picture_of(run: LabRun) -> PlacesPicture:
    return cast(PlacesPicture, run.engine.picture().places)


def map_for_page(place_map: PlaceMap) -> dict[str, object]:
    """The places' positions and ids, which the page is sent once for each run."""
    extent = place_map.points.max(axis=0)
    width, height = extent.clip(0.01)  # places may stand in a line
    x, y = (((place_map.points - extent / 2) / (width, height) + 0.5) * 65535).T.astype("<u2")
    return {
        "x": x,
        "y": 65535 - y,
        "width": width,
        "height": height,
        "ids": place_map.ids,
        "by_trade": place_map.by_trade,
    }


def frame_of(picture: PlacesPicture) -> dict[str, object]:
    """The places as one frame draws them.

    `radii` are in thousandths of the mean place's radius. `shades` go from 0 to 255 with the square root of the
    prevalence.
    """
    sizes, moves = picture.counts.sum(axis=1), picture.moves
    radii = 1000 * np.sqrt(sizes / max(sizes.mean(), 1))
    shades = np.ceil(255 * np.sqrt(picture.infected / sizes.clip(1)))
    infected_first = np.argsort(-moves[:, 2], kind="stable")[:MOVES_DRAWN]
    return {
        "kind": "places",
        "radii": radii.clip(0, 65535).astype("<u2"),
        "shades": shades.astype(np.uint8),
        "moves": moves[infected_first[::-1]].ravel(),
        "more_moves": len(moves) > MOVES_DRAWN,
    }


def index_of(place_map: PlaceMap, name: str) -> int:
    if (index := rows_of([name], place_map.ids).item()) == NONE:
        raise InputError(with_nearest(Text("No place has the id {name!r}.", name=clipped(name)), name, place_map.ids))
    return index


class WatchedPlace:
    """One place's counts over time. No run keeps every place's past, so it comes from a replay with the same seed."""

    def __init__(self, index: int, replay: LabRun, until: int) -> None:
        self.index = index
        self.points: list[tuple[float, ...]] = []  # Each has a time, and then the count of each state.
        self.stride = max(1, until // POINTS)  # steps between points
        self.note(replay)
        while replay.step < until and not replay.ended:
            replay.advance(min(self.stride, until - replay.step))
            self.note(replay)

    def note(self, run: LabRun) -> None:
        if self.points and run.time == self.points[-1][0]:
            return
        if len(self.points) > 1:
            last_gap = self.points[-1][0] - self.points[-2][0]
            if last_gap < (self.stride - 0.5) * run.params.step_length:
                self.points.pop()  # It was kept only because it was the latest.
        self.points.append((run.time, *picture_of(run).counts[self.index].tolist()))
        if len(self.points) > 2 * POINTS:
            self.points = self.points[::2]
            self.stride *= 2

    def curves(self, states: list[str]) -> dict[str, object]:
        return {"index": self.index, "rows": dict(zip(["time", *states], np.array(self.points).T, strict=True))}
