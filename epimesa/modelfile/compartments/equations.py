"""A declared model's equations, driven by the same timeline as its individuals."""

from typing import Any

import numpy as np
import pandas as pd

from epimesa.core.errors import warn_once
from epimesa.core.ode import integrate
from epimesa.core.weak_links import WeakMethod
from epimesa.modelfile.compartments.structure import Compartments, Flows, shares_taken, why_none
from epimesa.modelfile.language.spec import Action
from epimesa.modelfile.schedule.rates import Rates
from epimesa.modelfile.schedule.timeline import Crowd, Quota, Timeline, rounded

MOST_SLOPES = 400_000  # for one solution
STIFF = 3000  # the fastest rate, times the span


class _TooSlowError(Exception):
    pass


class Amounts(Crowd):
    """`vector` holds the compartments, then each group's cases, then the named series."""

    def __init__(self, params: Any) -> None:
        self.spec = spec = params.spec
        self.layout, self.parts = params.layout, Compartments(params.numbers)
        self.flows, self.length, self.slopes = Flows(self.parts, params.numbers), int(np.prod(self.parts.shape)), 0
        self.vector = np.zeros(self.length + spec.group_count + len(spec.names))
        self.amounts[:, 0, 0] = self.layout.group_sizes
        self.infections = np.array([spec.is_infection(way) for way in spec.transitions], float)
        self.named = np.array([[way.name == name for name in spec.names] for way in spec.transitions], float)
        self.named = self.named.reshape(len(spec.transitions), len(spec.names))
        self.timeline = Timeline(params, self)
        self.timeline.start()

    @property
    def amounts(self) -> np.ndarray:
        return self.vector[: self.length].reshape(self.parts.shape)

    def table(self, vectors: np.ndarray) -> dict[str, np.ndarray]:
        spec, parts = self.spec, self.parts
        amounts = vectors[:, : self.length].reshape(-1, *parts.shape).clip(0)
        states = np.add.reduceat(amounts.sum(axis=3), parts.first, axis=2)
        cases, named = np.split(vectors[:, self.length :].T, [spec.group_count])
        marked = (parts.ages > 0) @ amounts.sum(axis=(1, 2)).T
        columns = dict(zip([*spec.states, *spec.mark_names], [*states.sum(axis=1).T, *marked], strict=True))
        columns |= {"infected": states[:, :, spec.infected].sum(axis=(1, 2)), "cases": cases.sum(axis=0)}
        columns |= zip(spec.names, named, strict=True)
        for name, by_group in zip([*spec.states, "cases"], [*states.T, cases], strict=True):
            columns |= zip(spec.by_group(name), by_group, strict=False)
        return columns

    def series(self, name: str) -> float:
        return self.table(self.vector[None])[name].item()

    def count(self, name: str, amount: float) -> None:
        self.vector[self.length + self.spec.group_count + self.spec.names.index(name)] += amount

    def follow(self, rates: Rates, now: float) -> None:
        self.flows = Flows(self.parts, rates)

    def act(self, action: Action, quota: Quota, turn: int, now: float) -> None:
        who, parts = action.who, self.parts
        eligible = self.amounts.clip(0) * parts.eligible(who)
        if who.ids:
            quota = Quota([len(self.layout.named[action.index])])
        taken = eligible * shares_taken(action, quota.counts, quota.shares, eligible.sum(axis=(1, 2)))[:, None, None]
        self.amounts[:] -= taken
        for mark, age in [*((mark, 0) for mark in action.unmark), *((mark, 1) for mark in action.mark)]:
            taken = taken @ parts.aged(mark, age)
        if action.to is None:
            self.amounts[:] += taken
        else:
            self.amounts[:, parts.first[action.to]] += taken.sum(axis=1)
        if action.name:
            self.count(action.name, taken.sum())

    def _slope(self, time: float, vector: np.ndarray) -> np.ndarray:
        self.slopes += 1
        if self.slopes > MOST_SLOPES:
            raise _TooSlowError
        slope, flows = self.flows.slope(vector[: self.length].reshape(self.parts.shape))
        return np.concatenate([slope.ravel(), flows @ self.infections, flows.sum(axis=0) @ self.named])

    def run_to(self, stop: float, times: np.ndarray) -> np.ndarray:
        """The vector at each of these times, which are on the way."""
        now, fastest = self.timeline.now, -min(self.flows.onwards.min(), self.flows.fading.min())
        method = "LSODA" if fastest * (stop - now) > STIFF else "RK45"
        looks = np.union1d(times, [stop])
        slope = WeakMethod(self._slope)  # SciPy's solver refers to itself, so it outlives the call
        solution = integrate(slope, (now, stop), self.vector, method, t_eval=looks, rtol=1e-7, atol=1e-12)
        if not solution.success:
            raise _TooSlowError
        self.vector = solution.y[:, -1].copy()
        self.timeline.reach(stop)
        return solution.y.T[np.searchsorted(looks, times)]


def solve(stages: list[tuple[float, Any]], times: np.ndarray) -> pd.DataFrame | None:
    (_, params), *changes = stages
    if why_none(params.spec, params.layout):
        return None
    crowd, wanted = Amounts(params), np.array([rounded(time) for time in times])
    timeline, pieces = crowd.timeline, [crowd.table(np.tile(crowd.vector, ((wanted == 0).sum(), 1)))]
    try:
        while (now := timeline.now) < wanted[-1]:
            while changes and rounded(changes[0][0]) <= now:
                timeline.follow(changes.pop(0)[1])
            stop = min(timeline.open(), wanted[-1], *(rounded(time) for time, _ in changes[:1]))
            first, last = np.searchsorted(wanted, [now, stop], "right")
            if len(vectors := crowd.run_to(stop, wanted[first:last])):
                pieces.append(crowd.table(vectors))
    except _TooSlowError:
        warn_once(
            "The equations were left out, since they would take minutes. A longer dt or a shorter run is quicker."
        )
        return None
    return pd.DataFrame(
        {"time": times} | {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    )
