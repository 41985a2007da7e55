"""A model's text in the page: its diagram, its slips by line, and the settings that outlast an edit."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from epimesa.analysis.flow_layout import arrange
from epimesa.core.errors import InputError
from epimesa.core.model import EpidemicModel
from epimesa.files.scenario import Scenario

MOST_ARROWS = 150
PIXELS = 90  # in an inch of the layout


def diagram(model: type[EpidemicModel], say: Callable[[str], str]) -> dict[str, Any] | None:
    """In the page's pixels, with y downwards. None if it is too large to draw."""
    if len(flows := model._flows()) > MOST_ARROWS:
        return None
    found = arrange([state.name for state in model.report.states], flows, downward=True)
    (left, bottom), (right, top) = found.corners

    def placed(points: Any) -> Any:
        return ((points - (left, top)) * (PIXELS, -PIXELS)).round(1).tolist()

    return {
        "size": [PIXELS * (right - left), PIXELS * (top - bottom)],
        "box": (2 * PIXELS * found.half_box).tolist(),
        "states": [{"name": name, "at": placed(place)} for name, place in found.places.items()],
        "arrows": [
            arrow._asdict() | {"points": placed(arrow.points), "badge": placed(arrow.badge)} for arrow in found.arrows
        ],
        "ways": [{"how": say(how), "kind": kind} for how, kind in found.ways],
    }


def slips(problem: str, file: str, text: str, say: Callable[[str], str]) -> list[dict[str, Any]]:
    """Each of a message's problems, with its line of `text` if it has one."""
    found = []
    for english, said in zip(problem.split("\n"), say(problem).split("\n"), strict=False):
        place = re.match(
            rf"{re.escape(file)}(?:, line (\d+): | is not valid TOML: .*\(at (?:line (\d+)|end of doc))", english
        )
        line = place and int(place[1] or place[2] or text.rstrip().count("\n") + 1)
        found.append({"line": line, "text": said.partition(": ")[2] if place and place[1] else said})
    return found


def with_settings_of(old: Scenario, own: Scenario, new: Scenario) -> Iterator[Scenario]:
    """`new`, with what the user changed in `old` from its `own` values; then with less of that, in case it is refused.

    A value that the edit changed holds over the user's.
    """
    kept: dict[str, Any] = {}
    for name, value in old.parameters.items():
        with suppress(InputError):
            if value != own.parameters.get(name, ()) and _written(own, name) == _written(new, name):
                kept |= new.model.parameters.read_each({name: value})
    changed = new.with_values(kept)
    if old.changes != own.changes and new.changes == own.changes:
        yield replace(changed, changes=old.changes)
    yield changed
    if kept:
        yield new


def _written(scenario: Scenario, name: str) -> tuple[Any, ...]:
    model = scenario.model
    return model._files.get(name) or scenario.parameters.get(name), model.parameters.declaration(name).default
