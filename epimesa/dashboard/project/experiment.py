"""One model in one tab: the settings, the run on screen, and the work behind it.

A method that refuses its input raises before it changes anything.
"""

from dataclasses import replace
from typing import Any

from epimesa.core.errors import InputError
from epimesa.core.run import end_of
from epimesa.dashboard import limits
from epimesa.dashboard.project.address import SEED
from epimesa.dashboard.project.uploads import without_paths
from epimesa.dashboard.results.background import Task
from epimesa.dashboard.results.bands import Band, runs_for
from epimesa.dashboard.results.fit import PageFit
from epimesa.dashboard.results.sweep import PageSweep
from epimesa.dashboard.running.live import LiveRun
from epimesa.files.scenario import Scenario
from epimesa.reading.series.result import Observed

STEPS_OF_A_BOUNDED_RUN = 50_000  # a longer one is taken to last until the outbreak ends


class Experiment:
    def __init__(self, scenario: Scenario, seed: int, tab: object, name: str = "") -> None:
        self.tab = tab
        self.live: LiveRun
        self.band: Band
        self.fit: PageFit | None = None
        self.unfolded: list[str] = []
        self.pinned: Band | None = None
        self.sweep: PageSweep | None = None
        self.observed: Observed | None = None
        self.observed_name = ""
        self.wants_band, self.wants_draws = True, False
        self.load(scenario, seed, name)

    def load(self, scenario: Scenario, seed: int, name: str = "") -> None:
        limits.admit(scenario, self.tab)
        self._show(LiveRun(scenario, seed))
        self.wants_draws |= scenario._drawn
        self.next, self.next_seed, self.name = scenario, seed, name  # what Setup starts
        self.pending: set[str] = set()  # settings that wait for it
        self.refresh_band()

    def _show(self, live: LiveRun) -> None:
        """The place that was watched stays so, if the new run has it."""
        old, self.live = getattr(self, "live", None), live
        if old and old.watch and old.map and live.map and (name := old.map.ids[old.watch.index]) in live.map.ids:
            live.watch_place(name)

    def unfold_what_differs(self) -> None:
        """As a scenario opens, and not as sliders move: they would jump from under the hand."""
        values, defaults = _values(self.next), _defaults(self.next)
        dated = {name for change in self.next.dated for name in change.values}
        self.unfolded = [
            name for name in values if name in dated or (name in self.next.given and values[name] != defaults[name])
        ]

    def setup(self) -> None:
        self.load(self.next, self.next_seed, self.name)

    def replay(self) -> None:
        self.load(self.live.recorded, self.live.seed)

    def forget_changes(self) -> None:
        self.load(replace(self.next, changes=(), title=""), self.next_seed)

    def set_seed(self, given: Any) -> None:
        self.next_seed = SEED.read("seed", given)
        self._note_pending("seed", self.next_seed != self.live.seed)

    def set_value(self, name: str, value: Any) -> None:
        wanted = replace(self.next.with_values({name: value}), title="")
        limits.admit(wanted, self.tab)
        live, acts_now = self.live, wanted.params.declaration(name).live and not self.live.run.ended
        if acts_now and live.run.time == 0:
            start = replace(live.scenario.with_values({name: value}), title="")
            self._show(LiveRun(start, live.seed, live.layout))
        elif acts_now:
            change = {"time": live.run.time, name: value}
            limits.admit(replace(live.recorded, changes=(*live.recorded.changes, change)), self.tab)
            live.run.change({name: value})
        self.next, self.name = wanted, ""
        declared = wanted.params.declaration(name)
        in_use = live.scenario.parameters.get(name, declared.default)
        self._note_pending(name, not acts_now and (declared.live or wanted.parameters[name] != in_use))
        self.refresh_band()

    def _note_pending(self, name: str, waits: bool) -> None:
        self.pending = self.pending | {name} if waits else self.pending - {name}

    @property
    def band_matches_run(self) -> bool:
        return not self.pending - {"seed"}

    def refresh_band(self) -> None:
        """The band is of the run on screen, changes and all, unless the controls already ask for another."""
        scenario = self.live.recorded if self.band_matches_run else self.next
        runs, old = runs_for(scenario) if self.wants_band or self.pinned else 0, getattr(self, "band", None)
        scenario = replace(scenario, _drawn=bool(scenario._fit and self.wants_draws))
        if old and (_identity(old.scenario), old.asked, old.seed) == (_identity(scenario), runs, self.next_seed):
            return
        if old and old is not self.pinned:
            old.cancel()
        self.band = Band(scenario, runs, self.next_seed, self.tab)

    def pin(self, wanted: bool) -> None:
        if self.pinned and self.pinned is not self.band:
            self.pinned.cancel()
        self.pinned, self.wants_band = None, self.wants_band or wanted
        self.refresh_band()
        self.pinned = self.band if wanted else None

    @property
    def tasks(self) -> list[Task]:
        return [task for task in (self.band, self.pinned, self.sweep) if task]

    def close(self) -> None:
        for task in self.tasks:
            task.cancel()
        self.begin_fit(None)

    def begin_fit(self, fit: PageFit | None) -> None:
        if self.fit:
            self.fit.cancel()
        self.fit = fit

    @property
    def fitted(self) -> Scenario:
        if not (self.fit and self.fit.result):
            raise InputError("No fit has ended yet. Start one.")
        return self.fit.result.scenario

    @property
    def last_sweep(self) -> PageSweep:
        if not self.sweep:
            raise InputError("There is no sweep yet. Start one.")
        return self.sweep

    def state(self) -> dict[str, Any]:
        live, params = self.live, self.live.run.params
        now = {name: getattr(params, name) for name, declared in params.declarations().items() if declared.live}
        values = _values(self.next) | {name: value for name, value in now.items() if name not in self.pending}
        end = end_of(params, live.run.pending)
        steps = params.step_at(end)
        bounded = steps <= STEPS_OF_A_BOUNDED_RUN
        return {
            "values": values | {"seed": self.next_seed},
            "pending": sorted(self.pending),
            "scenario": self.name,
            "unfolded": self.unfolded,
            "defaults": _defaults(self.next),
            "changes": [change._asdict() for change in live.run.made + live.run.pending],
            "series": live.columns,
            "end": max(end, live.run.time) if bounded else None,
            "steps_per_second": min(max(steps / 20, 10), 150) if bounded else 60,
            "steps_per_row": params.steps_per_row,
            "wants_band": self.wants_band,
            "wants_draws": self.wants_draws,
            "pinned": self.pinned and _settings(self.pinned.scenario),
            "current": _settings(self.band.scenario),
            "observed_name": self.observed_name,
        }


def _identity(scenario: Scenario) -> tuple[Any, ...]:
    fit = scenario._fit
    return scenario.parameters, scenario.dated, scenario._drawn, fit and (fit.reported, list(fit.draws))


def _values(scenario: Scenario) -> dict[str, Any]:
    """As the controls show them: a population that a file set, but not a width that was left to the model."""
    values = {
        name: scenario.parameters.get(name) if declared.optional and not declared.keyword else scenario._value_of(name)
        for name, declared in scenario.params.declarations().items()
        if not declared.idle
    }
    return without_paths(scenario.model.parameters, values)


def _defaults(scenario: Scenario) -> dict[str, Any]:
    kind, model = scenario.model.parameters, scenario.model
    declared = {name: one.default for name, one in kind.declarations().items()}
    return without_paths(kind, declared | kind.read_each(model._files | model._own_defaults))


def _settings(scenario: Scenario) -> dict[str, Any]:
    return {"values": _values(scenario), "changes": len(scenario.changes)}
