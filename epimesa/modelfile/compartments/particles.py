"""A declared model as counts, driven by the same timeline as its individuals.

A condition may hold in some runs and not in others. So the runs fall into cohorts, each with a timeline of its own.
"""

import copy
import math
from typing import Any

import numpy as np

from epimesa.core.errors import Text
from epimesa.core.weak_links import weak_link
from epimesa.modelfile.compartments.reactions import channels_of
from epimesa.modelfile.compartments.structure import Compartments, Flows, shares_taken, why_none
from epimesa.modelfile.language.expressions import TIME, Expression
from epimesa.modelfile.language.numbers import rounded
from epimesa.modelfile.language.spec import Action
from epimesa.modelfile.schedule.rates import Rates
from epimesa.modelfile.schedule.timeline import Crowd, Quota, Timeline
from epimesa.models.counts.particles import Channels, Cohort, Particles

LARGEST_URN = 10**9 - 1  # NumPy's limit for hypergeometric draws


def why_no_counts(params: Any, whole: bool) -> Text | None:
    if params.spec.places or params.layout.linked:
        return Text("Counts do only where everyone mixes, and here contacts follow places or fixed links.")
    if whole and params.spec.infectiousness and params.numbers.waits["sd"][-1].any():
        return Text("Counts cannot hold each individual's own infectiousness.")
    return why_none(params.spec, params.layout)


class ModelFileParticles(Particles):
    def __init__(
        self, stages: list[tuple[float, Any]], spare: int, size: int, random: np.random.Generator | None
    ) -> None:
        (_, params), *self.changes = stages
        self.spec, self.layout, self.parts = params.spec, params.layout, Compartments(params.numbers)
        self.rows = np.arange(math.prod(self.parts.shape)).reshape(self.parts.shape)
        self.first_name = self.rows.size + self.spec.group_count
        self.label = self.first_name + len(self.spec.names)  # a row, so that resampling keeps each run's cohort
        super().__init__(self.label + 1, spare, size, random)
        self.used[self.rows.size :] = True
        for row, count in zip(self.rows[:, 0, 0], self.layout.group_sizes, strict=True):
            self.add(row, count)
        self.known: dict[tuple[Any, ...], Channels] = {}
        self.cohorts = [_Cohort(self, params)]
        self.cohorts[0].timeline.start()
        self.concerned = self._share_concerned()
        self.cohorts[0].follow(params.numbers, 0)

    def _share_concerned(self) -> float:
        """Who may yet catch or pass on anything, in the group that has most. The fewer, the longer a step can be."""
        spec = self.spec
        active = {state for way in spec.transitions for state in (*way.sources, *way.caught_from)}
        active |= {state for action in spec.actions if action.to is not None for state in action.who.states}
        concerned = np.array([state in active for state in self.parts.states])[:, None] & self.used[self.rows]
        counts = [self.counts[rows[own]].sum(axis=0).max() for rows, own in zip(self.rows, concerned, strict=True)]
        return max(count / max(size, 1) for count, size in zip(counts, self.layout.group_sizes, strict=True))

    def rows_of(self, series: str) -> np.ndarray:
        spec, parts = self.spec, self.parts
        if series in spec.mark_names:
            return self.rows[:, :, parts.ages[spec.mark_names.index(series)] > 0].ravel()
        if series in spec.names:
            return np.array([self.first_name + spec.names.index(series)])
        for name in (*spec.states, "cases"):
            if series in (name, *spec.by_group(name)):
                cases = np.arange(self.rows.size, self.first_name)
                rows = cases if name == "cases" else self.rows[:, parts.states == spec.states.index(name)]
                return np.ravel(rows if series == name else rows[spec.by_group(name).index(series)])
        return self.rows[:, np.isin(parts.states, spec.infected)].ravel()

    def channels_for(self, rates: Rates) -> Channels:
        key = tuple(value for value in rates.values.values() if isinstance(value, int | float))
        if key not in self.known:
            self.known = dict(list(self.known.items())[-16:])
            channels = channels_of(Flows(self.parts, rates), self.random is not None)
            self.known[key] = channels._replace(contact_rate=channels.contact_rate * self.concerned)
        return self.known[key]

    def open(self, now: float) -> tuple[list[Cohort], float]:
        due = [params for time, params in self.changes if rounded(time) <= now]
        self.changes = self.changes[len(due) :]
        for label, cohort in enumerate(self.cohorts if len(self.cohorts) > 1 else ()):
            cohort.members = np.flatnonzero(self.counts[self.label] == label)
        self.cohorts = [cohort for cohort in self.cohorts if cohort.size]
        for cohort in self.cohorts:
            cohort.timeline.reach(now)
            for params in due:
                cohort.timeline.follow(params)
        stops = [cohort.timeline.open() for cohort in self.cohorts]  # a cohort that splits joins the list
        self._merge_cohorts()
        alone = len(self.cohorts) == 1
        cohorts = [Cohort(one.channels, None if alone else one.members) for one in self.cohorts]
        return cohorts, min([*stops, *(rounded(time) for time, _ in self.changes[:1])])

    def _merge_cohorts(self) -> None:
        if len(self.cohorts) == 1:
            self.cohorts[0].members = slice(None)
            return
        alike: dict[str, _Cohort] = {}
        for cohort in self.cohorts:
            if (first := alike.setdefault(cohort.timeline.position, cohort)) is not cohort:
                first.members = np.concatenate([first.members, cohort.members])
        self.cohorts = list(alike.values())
        for label, cohort in enumerate(self.cohorts):
            self.counts[self.label, cohort.members] = label


class _Cohort(Crowd):
    """Runs in which the same conditions have held."""

    def __init__(self, swarm: ModelFileParticles, params: Any) -> None:
        self.swarm = weak_link(swarm)
        self.channels: Channels
        self.members: Any = slice(None)
        self.timeline = _ForkingTimeline(params, self)

    @property
    def size(self) -> int:
        return len(self.swarm.counts[0, self.members])

    def part_with(self, leaving: np.ndarray) -> None:
        runs, twin = np.arange(self.swarm.counts.shape[1])[self.members], copy.copy(self)
        self.members, twin.members, twin.timeline = runs[~leaving], runs[leaving], self.timeline.fork(twin)
        self.swarm.cohorts.append(twin)

    def series(self, name: str) -> Any:
        rows = self.swarm.rows_of(name)
        return self.swarm.counts[rows[self.swarm.used[rows]]][:, self.members].sum(axis=0)

    def count(self, name: str, amount: Any) -> None:
        self.swarm.counts[self.swarm.rows_of(name)[0], self.members] += amount

    def follow(self, rates: Rates, now: float) -> None:
        self.channels = self.swarm.channels_for(rates)

    def act(self, action: Action, quota: Quota, turn: int, now: float) -> None:
        swarm, parts = self.swarm, self.swarm.parts
        if action.who.ids:
            quota = Quota([len(swarm.layout.named[action.index])])
        if not any(quota.counts or quota.shares or [1]):
            return
        g, p, q = (parts.eligible(action.who) & swarm.used[swarm.rows]).nonzero()
        rows = swarm.rows[g, p, q]
        taken = self._taken(action, quota, g, swarm.counts[rows][:, self.members])
        for mark, age in [*((mark, 0) for mark in action.unmark), *((mark, 1) for mark in action.mark)]:
            q = parts.aged(mark, age).argmax(axis=1)[q]
        targets = swarm.rows[g, p if action.to is None else parts.first[action.to], q]
        for row, target, amounts in zip(rows, targets, taken, strict=True):
            swarm.counts[row, self.members] -= amounts
            swarm.counts[target, self.members] += amounts
            swarm.used[target] |= amounts.any()
        if action.name:
            self.count(action.name, taken.sum(axis=0))

    def _taken(self, action: Action, quota: Quota, groups: np.ndarray, eligible: np.ndarray) -> np.ndarray:
        """From each row in each run. `groups` are the rows'."""
        swarm, taken = self.swarm, np.zeros_like(eligible)
        if swarm.random is None:
            totals = np.bincount(groups, eligible[:, 0], swarm.spec.group_count)
            return eligible * shares_taken(action, quota.counts, quota.shares, totals)[groups, None]
        if not quota.counts:
            for place, group in enumerate(groups):
                taken[place] = swarm.by_chance(eligible[place], quota.shares[group] if quota.shares else 1)
            return taken
        in_turn = len(quota.counts) > 1 or action.who.order == "groups"
        wanted = np.full(eligible.shape[1], float(quota.counts[0]))
        for group in action.who.groups if in_turn else [0]:
            wanted = np.full_like(wanted, quota.counts[group]) if len(quota.counts) > 1 else wanted
            places = np.flatnonzero(groups == group) if in_turn else np.arange(len(groups))
            others = eligible[places].sum(axis=0)
            for row in places:
                others = others - eligible[row]
                taken[row] = _drawn_from(eligible[row], others, wanted, swarm.random)
                wanted = wanted - taken[row]
        return taken


def _drawn_from(own: np.ndarray, others: np.ndarray, wanted: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """How many of those wanted, from among all, are `own`."""
    wanted = np.minimum(wanted, own + others)
    if not others.any():
        return wanted
    if max(own.max(), others.max()) > LARGEST_URN:
        return np.rint(wanted * own / (own + others))
    return random.hypergeometric(*(amounts.astype(np.int64) for amounts in (own, others, wanted)))


class _ForkingTimeline(Timeline):
    crowd: _Cohort
    considering = resumes_at = 0  # actions, by their index

    @property
    def position(self) -> str:
        """All that its future hangs on, beside what every cohort shares."""
        return repr((self.set_values, sorted(self.held), self.owed))

    def fork(self, crowd: _Cohort) -> "_ForkingTimeline":
        """It takes this instant up again at the action in hand."""
        twin = copy.copy(self)
        twin.set_values = self.set_values.copy()
        twin.owed, twin.held, twin.turns = copy.deepcopy((self.owed, self.held, self.turns))
        twin.crowd, twin.opened, twin.resumes_at = weak_link(crowd), False, self.considering
        return twin

    def _consider(self, action: Action, looking: bool) -> None:
        if action.index >= self.resumes_at:
            self.considering, self.resumes_at = action.index, 0
            super()._consider(action, looking)

    def _holds(self, condition: Expression) -> bool:
        names, values = sorted(condition.uses - {*self.values, TIME}), self.values | {TIME: self.now}
        levels = list(zip(*(self.crowd.series(name).tolist() for name in names), strict=True)) or [()]
        holds = {level: bool(condition(values | dict(zip(names, level, strict=True)))) for level in set(levels)}
        if len(set(holds.values())) > 1:
            self.crowd.part_with(np.array([holds[level] != holds[levels[0]] for level in levels]))
        return holds[levels[0]]
