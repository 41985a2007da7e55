"""Where everyone mixes: amounts by group, stage and marks, and the flows between them.

A waiting time is the nearest Erlang chain. A state has a stage for each combination of its chains' links, and the
marks likewise. Arrays are indexed by g (group), p (stage), q (marks), t (transition) and w (a transition in a layer).
"""

import math
from itertools import product

import numpy as np

from epimesa.core.errors import Text
from epimesa.modelfile.language.spec import Action, Spec, Who
from epimesa.modelfile.population.layout import Layout
from epimesa.modelfile.schedule.rates import Rates

LONGEST_CHAINS = (40, 20, 10, 5, 3, 2, 1)  # the first that fits is taken
MOST_STAGES, MOST_MARKINGS, MOST_COMPARTMENTS = 250, 130, 4000
MOST_KINDS = 1500  # of contact: the side of the next-generation matrix


def why_none(spec: Spec, layout: Layout) -> Text | None:
    if spec.places:
        return Text("Equations hold only where everyone mixes, and here individuals live in places.")
    if layout.linked:
        return Text("Equations hold only where everyone mixes, and here contacts follow fixed links.")
    if any(action.who.ids for action in spec.actions):
        return Text("Equations cannot follow an action that names individuals.")
    if not _fits(spec, [1] * (len(spec.transitions) + len(spec.marks)), len(spec.marks)):
        return Text(
            "Groups, states and marks make over {most:,} compartments, the limit for equations.", most=MOST_COMPARTMENTS
        )
    if len(_kinds_of_contact(spec)) * spec.group_count > MOST_KINDS:
        return Text("Groups, layers and transitions make over {most:,} kinds of contact, the limit.", most=MOST_KINDS)
    return None


def _kinds_of_contact(spec: Spec) -> list[tuple[int, int]]:
    """Each transition and layer."""
    return list(dict.fromkeys((way.index, layer) for _, way, layer in spec.channels))


def _fits(spec: Spec, lengths: list[int], marks: int) -> bool:
    stages = sum(math.prod(lengths[way.index] for way in ways) for ways in spec.timed)
    markings = math.prod(1 + length for length in lengths[len(spec.transitions) :][:marks])
    return (
        stages <= MOST_STAGES
        and markings <= MOST_MARKINGS
        and spec.group_count * stages * markings <= MOST_COMPARTMENTS
    )


class Compartments:
    def __init__(self, rates: Rates, with_marks: bool = True) -> None:
        self.spec = spec = rates.spec
        self.marks = len(spec.marks) * with_marks
        mean, sd = rates.waits["mean"][:-1], rates.waits["sd"][:-1]
        with np.errstate(all="ignore"):
            shapes = np.where((mean > 0) & (mean < np.inf), np.rint((mean / sd) ** 2), 1)
        for most in LONGEST_CHAINS:
            self.lengths = shapes.clip(1, most).astype(int)  # by transition or mark, and by group
            if _fits(spec, longest := self.lengths.max(axis=1, initial=1).tolist(), self.marks):
                break
        stages = [
            (state, dict(zip((way.index for way in ways), links, strict=True)))
            for state, ways in enumerate(spec.timed)
            for links in product(*(range(longest[way.index]) for way in ways))
        ]
        self.states = np.array([state for state, _ in stages])
        self.first = np.searchsorted(self.states, range(len(spec.states)))
        self.links = np.array([[own.get(way.index, -1) for _, own in stages] for way in spec.transitions])
        self.strides = np.zeros((len(spec.transitions), len(stages)), int)  # from a stage to the chain's next
        for state, ways in enumerate(spec.timed):
            for place, way in enumerate(ways):
                self.strides[way.index, self.states == state] = math.prod(
                    longest[later.index] for later in ways[place + 1 :]
                )
        self.sizes = [1 + length for length in longest[len(spec.transitions) :][: self.marks]]
        self.ages = np.indices(self.sizes).reshape(self.marks, math.prod(self.sizes))  # 0 for those without the mark
        self.shape = spec.group_count, len(stages), self.ages.shape[1]

    def eligible(self, who: Who) -> np.ndarray:
        groups, states = np.zeros(self.shape[0], bool), np.zeros(len(self.spec.states), bool)
        groups[list(who.groups)] = states[list(who.states)] = True
        markings = (self.ages[list(who.marked)] > 0).all(axis=0) & (self.ages[list(who.unmarked)] == 0).all(axis=0)
        return groups[:, None, None] & states[self.states, None] & markings

    def aged(self, mark: int, ages: np.ndarray | int) -> np.ndarray:
        """The matrix that takes everyone's mark to these links of its chain."""
        stride = math.prod(self.sizes[mark + 1 :])
        return np.eye(self.shape[2])[np.arange(self.shape[2]) + (ages - self.ages[mark]) * stride]


def shares_taken(
    action: Action, counts: list[int] | None, shares: list[float] | None, eligible: np.ndarray
) -> np.ndarray:
    """Of the eligible amount in each group, by an action's quota."""
    if not counts:
        return np.array(shares or [1.0] * len(eligible))
    wanted = np.array(counts, float)
    if len(wanted) == 1 and action.who.order == "groups":
        order, wanted = list(action.who.groups), np.zeros(len(eligible))
        wanted[order] = counts[0] - (eligible[order].cumsum() - eligible[order])
    elif len(wanted) == 1:
        wanted = wanted * eligible / max(eligible.sum(), 1e-200)
    return (wanted / eligible.clip(1e-200)).clip(0, 1)


class Flows:
    def __init__(self, compartments: Compartments, rates: Rates) -> None:
        self.compartments, self.rates, spec = compartments, rates, rates.spec
        groups, stages, _ = compartments.shape
        self.exits, self.open_to, self.arrivals = np.zeros((3, groups, len(spec.transitions), stages))
        self.onwards = np.zeros((groups, stages, stages))  # to a stage, from a stage
        means = rates.waits["mean"][:-1]
        speeds = compartments.lengths / means.clip(1e-7 * rates.values["duration"])
        for way in spec.transitions:
            self._add(way.index, speeds[way.index])
            self.arrivals[:, way.index, compartments.first[list(way.to)]] = rates.chances[way.index, : len(way.to)].T
        self.fading = self._fading(speeds[len(spec.transitions) :])
        self.remarked = {
            way.index: self._remarked(way.index)
            for way in spec.transitions
            if compartments.marks and (way.marks or way.newborn)
        }
        self._add_contacts()

    def _add(self, index: int, speeds: np.ndarray) -> None:
        parts, way = self.compartments, self.rates.spec.transitions[index]
        if way.caught_from:
            self.open_to[list(way.groups), index] = np.isin(parts.states, way.sources)
            return
        stages = np.flatnonzero(parts.links[index] >= 0)
        speed = (speeds if way.after else self.rates.hazards[index])[:, None]
        goes_on = parts.links[index, stages] < parts.lengths[index, :, None] - 1
        self.exits[:, index, stages] = speed * ~goes_on
        self.onwards[:, stages, stages] -= speed
        self.onwards[:, (stages + parts.strides[index, stages]) % parts.shape[1], stages] += speed * goes_on

    def _fading(self, speeds: np.ndarray) -> np.ndarray:
        parts = self.compartments
        groups, _, markings = parts.shape
        fading = np.zeros((groups, markings, markings))
        for mark, group in product(range(parts.marks), range(groups)):
            ages, last = parts.ages[mark], parts.lengths[len(parts.spec.transitions) + mark, group]
            if speeds[mark, group]:
                later = parts.aged(mark, np.where((ages > 0) & (ages < last), ages + 1, 0))
                fading[group] += speeds[mark, group] * (later - np.eye(markings))
        return fading

    def _remarked(self, index: int) -> np.ndarray:
        parts, way = self.compartments, self.rates.spec.transitions[index]
        same = np.eye(parts.shape[2])
        result = np.array([same[[0] * len(same)] if way.newborn else same] * parts.shape[0])
        for mark in way.marks:
            chances = self.rates.marking[index, mark, :, None, None]
            result = result @ (chances * parts.aged(mark, 1) + (1 - chances) * same)
        return result

    def _add_contacts(self) -> None:
        parts, rates, spec = self.compartments, self.rates, self.rates.spec
        (groups, stages, markings), size = parts.shape, rates.layout.size
        pairs = _kinds_of_contact(spec)
        self.ways = np.array([way for way, _ in pairs], int)
        self.layers = [layer for _, layer in pairs]
        self.of_way = (np.arange(len(spec.transitions))[:, None] == self.ways).astype(float)
        self.strengths = np.zeros((groups, len(pairs), stages))
        own = rates.waits["mean"][-1] if spec.infectiousness else 1
        for channel, (state, way, layer) in enumerate(spec.channels):
            self.strengths[:, pairs.index((way.index, layer)), parts.states == state] = (rates.rates[channel] * own)[
                :, None
            ]
        self.infects, self.catches = np.ones((2, groups, len(pairs), markings))
        self.mixing = np.empty((len(pairs), groups, groups))  # on one member of a group, from one of another
        for place, (_, layer) in enumerate(pairs):
            matrix, evenly = rates.matrices[layer], (size - 1 if spec.layers[layer].per_link else 1) / size
            self.mixing[place] = evenly if matrix is None else matrix / np.clip(rates.layout.group_sizes, 1, None)
            for mark in (mark for mark in range(parts.marks) if layer in spec.marks[mark].layers):
                self.infects[:, place, parts.ages[mark] > 0] *= rates.infects[mark, :, None]
                self.catches[:, place, parts.ages[mark] > 0] *= rates.catches[mark, :, None]

    def hazards(self, amounts: np.ndarray) -> np.ndarray:
        """Of each transition by contact: g, t, q."""
        pressure = ((self.strengths @ amounts) * self.infects).sum(axis=2)
        return self.of_way @ (np.einsum("wij,jw->iw", self.mixing, pressure)[:, :, None] * self.catches)

    def arrived(self, taken: np.ndarray) -> np.ndarray:
        """From g, t, q, which it overwrites, to g, p, q."""
        for way, matrix in self.remarked.items():
            taken[:, way] = (taken[:, way, None] @ matrix)[:, 0]
        return self.arrivals.mT @ taken

    def slope(self, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """And the flow through each transition, by group."""
        hazards = self.hazards(amounts)
        taken = self.exits @ amounts + (self.open_to @ amounts) * hazards
        flows = taken.sum(axis=2)
        leaving = amounts * (self.open_to.mT @ hazards)
        return self.onwards @ amounts + amounts @ self.fading - leaving + self.arrived(taken), flows
