"""Where a flow diagram's states and arrows go, for the figure and for the lab. The unit is an inch, and y is up."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from epimesa.core.errors import Text
from epimesa.core.report import Flow

LETTER, MARGIN, HALF_HEIGHT = 0.085, 0.13, 0.17
_BENDS = (0, 0.22, -0.22, 0.4, -0.4, 0.6, -0.6, 0.85, -0.85)


class Arrow(NamedTuple):
    points: np.ndarray  # along it, from edge to edge
    badge: np.ndarray
    number: int
    kind: str


class Diagram(NamedTuple):
    places: dict[str, np.ndarray]
    half_box: np.ndarray
    arrows: list[Arrow]
    ways: list[tuple[str, str]]  # for each number: how it is taken, and its kind

    @property
    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        places = np.array([*self.places.values()])
        points = np.vstack([places - self.half_box, places + self.half_box, *(arrow.points for arrow in self.arrows)])
        return points.min(axis=0) - 0.15, points.max(axis=0) + 0.15


def arrange(states: list[str], flows: list[Flow], *, downward: bool = False) -> Diagram:
    """It is laid out from left to right; a downward one is then turned."""
    half_box = np.array([LETTER * max(map(len, states)) / 2 + MARGIN, HALF_HEIGHT])
    half = half_box[::-1] if downward else half_box
    pitch = 2 * half + ((0.5, 0.35) if downward else (1.1, 0.96))
    inner = [flow for flow in flows if flow.source and flow.target]
    places = {name: pitch * (x, -y) for name, (x, y) in _cells(states, inner).items()}
    flows = [flow if flow.target else flow._replace(how=Text("exit {how}", how=flow.how)) for flow in flows]
    ways = list(dict.fromkeys((flow.how, flow.kind) for flow in flows))
    arrows: list[Arrow] = []
    for flow in sorted(flows, key=inner.__contains__):
        badges = [arrow.badge for arrow in arrows]
        line = _link(flow, places, half, badges) if flow in inner else _stub(flow, flows, places, half)
        arrows.append(Arrow(*line, ways.index((flow.how, flow.kind)) + 1, flow.kind))
    turn = np.array([[0, -1], [-1, 0]]) if downward else np.eye(2)
    arrows = [arrow._replace(points=arrow.points @ turn, badge=arrow.badge @ turn) for arrow in arrows]
    return Diagram({name: place @ turn for name, place in places.items()}, half_box, arrows, ways)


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


def _link(
    flow: Flow, places: dict[str, np.ndarray], half: np.ndarray, badges: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Bent as little as keeps it clear of the states and of the other arrows' numbers."""
    start, end = places[flow.source], places[flow.target]
    if flow.source == flow.target:
        loops = sum(np.isclose(point[0], start[0]) and 0 < point[1] - start[1] < 1 + half[1] for point in badges)
        foot = np.array([min(0.2, 0.7 * half[0]), half[1]])
        curve = _curve(start + foot * (-1, 1), start + foot, (-0.36 - 0.28 * loops) / foot[0])
        return curve, _middle(curve)
    others = np.array([place for name, place in places.items() if name not in (flow.source, flow.target)]).reshape(
        -1, 2
    )
    taken = np.array(badges).reshape(-1, 2)

    def collisions(curve: np.ndarray) -> int:
        through = (np.abs(curve[:, None] - others) < half + 0.13).all(axis=2).any(axis=0)
        return int(through.sum() + (np.hypot(*(_middle(curve) - taken).T) < 0.22).sum())

    curve = min((_curve(start, end, bend) for bend in _BENDS), key=collisions)
    clear = (np.abs(curve[:, None] - [start, end]) > half).any(axis=2).all(axis=1)
    return curve[clear], _middle(curve)


def _stub(
    flow: Flow, flows: list[Flow], places: dict[str, np.ndarray], half: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Births come down into a state, and exits go down from it."""
    alike = [other for other in flows if other[:2] == flow[:2]]
    across, side = min(0.26, 1.3 * half[0]) * (alike.index(flow) - (len(alike) - 1) / 2), -1 if flow.source else 1
    state = places[flow.source or flow.target]
    near, middle, far = (state + np.array([across, side * (half[1] + away)]) for away in (0, 0.2, 0.5))
    return (np.array([near, far]), middle) if flow.source else (np.array([far, near]), far)


def _curve(start: np.ndarray, end: np.ndarray, bend: float) -> np.ndarray:
    (dx, dy), t = end - start, np.linspace(0, 1, 101)[:, None]
    return (1 - t) ** 2 * start + 2 * t * (1 - t) * ((start + end) / 2 + bend * np.array([dy, -dx])) + t**2 * end


def _middle(curve: np.ndarray) -> np.ndarray:
    return curve[len(curve) // 2]
