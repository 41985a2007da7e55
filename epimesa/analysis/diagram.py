"""The flow between a model's states, as a figure."""

import textwrap
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from epimesa.analysis.plots import plain
from epimesa.core.report import BLACK, BLUE, GREY, VERMILION, Flow, Report

_STYLES = {"contact": (VERMILION, "-"), "time": (BLACK, "-"), "birth": (GREY, ":"), "action": (BLUE, "--")}
_LETTER, _GAP, _ROW, _LINE = 0.085, 1.1, 1.3, 0.2  # inches, which are also the axes' units
_BENDS = (0, 0.22, -0.22, 0.4, -0.4, 0.6, -0.6, 0.85, -0.85)


def flow_figure(report: Report, flows: list[Flow], title: str) -> Figure:
    """Each arrow has a number, and the key below says how it is taken."""
    states = {state.name: state for state in report.states}
    inner = [flow for flow in flows if flow.source and flow.target]
    pitch = _LETTER * max(map(len, states)) + 0.3 + _GAP
    places = {name: np.array([pitch * x, -_ROW * y]) for name, (x, y) in _cells(list(states), inner).items()}
    figure = Figure(dpi=110)
    panel: Any = figure.add_axes((0, 0, 1, 1), frame_on=False, xticks=[], yticks=[])
    boxes = {}
    for name, place in places.items():
        box = {"boxstyle": "round,pad=0.5", "facecolor": "white", "edgecolor": states[name].colour, "linewidth": 2.5}
        boxes[name] = panel.text(*place, name, ha="center", va="center", bbox=box, zorder=3).get_bbox_patch()
    flows = [flow if flow.target else flow._replace(how=f"exit {flow.how}") for flow in flows]
    ways = list(dict.fromkeys((flow.how, flow.kind) for flow in flows))
    badges: list[np.ndarray] = []
    for flow in sorted(flows, key=inner.__contains__):
        badges.append(
            _arrow(panel, flow, places, boxes, badges) if flow in inner else _stub(panel, flow, flows, places)
        )
        _badge(panel, badges[-1], ways.index((flow.how, flow.kind)) + 1, flow.kind)
    points = np.array([*places.values(), *badges])
    (left, bottom), (right, top) = (
        points.min(axis=0) - (pitch / 2, 0.6),
        points.max(axis=0) + np.array([pitch / 2, 0.8]),
    )
    right = max(right, left + 6)
    panel.text((left + right) / 2, top - 0.3, plain(title), ha="center", fontweight="bold", fontsize="large")
    for number, (how, kind) in enumerate(ways, 1):
        lines = textwrap.wrap(how, int((right - left - 0.8) / 0.075), max_lines=4)
        _badge(panel, np.array([left + 0.35, bottom - 0.07]), number, kind)
        panel.text(left + 0.55, bottom, "\n".join(lines), va="top", fontsize="small", parse_math=False)
        bottom -= _LINE * len(lines) + 0.07
    panel.set(xlim=(left, right), ylim=(bottom - 0.1, top))
    figure.set_size_inches(right - left, top - bottom + 0.1)
    return figure


def _cells(states: list[str], flows: list[Flow]) -> dict[str, tuple[int, float]]:
    """A state stands to the right of all that lead to it, but for the ways that close a cycle."""
    graph = nx.DiGraph()
    graph.add_nodes_from(states)
    for flow in sorted(
        flows, key=lambda flow: (flow.kind == "birth", flow.target == states[0], flow.kind != "contact")
    ):
        if not nx.has_path(graph, flow.target, flow.source):
            graph.add_edge(flow.source, flow.target)
    columns = [sorted(column, key=states.index) for column in nx.topological_generations(graph)]
    return {name: (x, y - (len(column) - 1) / 2) for x, column in enumerate(columns) for y, name in enumerate(column)}


def _arrow(panel: Any, flow: Flow, places: dict[str, np.ndarray], boxes: dict[str, Any], taken: list[Any]) -> Any:
    """Bent as little as keeps it clear of the states and the other arrows' numbers. Returns its middle."""
    start, end, ends = places[flow.source], places[flow.target], {}
    if flow.source == flow.target:
        loops = sum(np.isclose(point[0], start[0]) and 0 < point[1] - start[1] < 1 for point in taken)
        start, end, bend = start + np.array([-0.2, 0.17]), start + np.array([0.2, 0.17]), -1.8 - 1.4 * loops
    else:
        ends = {"patchA": boxes[flow.source], "patchB": boxes[flow.target]}
        others = [place for name, place in places.items() if name not in (flow.source, flow.target)]
        bend = min(_BENDS, key=lambda bend: _collisions(_curve(start, end, bend), others, taken))
    panel.add_patch(FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bend}", **ends, **_style(flow)))  # type: ignore
    return _curve(start, end, bend)[10]


def _stub(panel: Any, flow: Flow, flows: list[Flow], places: dict[str, np.ndarray]) -> np.ndarray:
    """Births come down into a state, and exits go down from it. Returns where its number goes."""
    alike = [other for other in flows if other[:2] == flow[:2]]
    across, side = 0.26 * (alike.index(flow) - (len(alike) - 1) / 2), -1 if flow.source else 1
    near, middle, far = (places[flow.source or flow.target] + (across, side * away) for away in (0.15, 0.38, 0.68))
    panel.add_patch(FancyArrowPatch(*((near, far) if flow.source else (far, near)), **_style(flow)))  # type: ignore
    return middle if flow.source else far


def _style(flow: Flow) -> dict[str, Any]:
    colour, line = _STYLES[flow.kind]
    return {"arrowstyle": "-|>", "mutation_scale": 14, "color": colour, "linestyle": line, "zorder": 4}


def _curve(start: np.ndarray, end: np.ndarray, bend: float) -> np.ndarray:
    """Points along matplotlib's arc3."""
    (dx, dy), t = end - start, np.linspace(0, 1, 21)[:, None]
    return (1 - t) ** 2 * start + 2 * t * (1 - t) * ((start + end) / 2 + bend * np.array([dy, -dx])) + t**2 * end


def _collisions(curve: np.ndarray, states: list[np.ndarray], badges: list[np.ndarray]) -> int:
    through = sum((np.abs(curve - place) < (0.75, 0.3)).all(axis=1).any() for place in states)
    return through + sum(np.hypot(*(curve[10] - place)) < 0.22 for place in badges)


def _badge(panel: Any, place: np.ndarray, number: int, kind: str) -> None:
    circle = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": _STYLES[kind][0]}
    panel.text(*place, str(number), ha="center", va="center", fontsize="x-small", bbox=circle, zorder=5)
