"""The work behind the run: bands, comparisons, sweeps and fits."""

from dataclasses import replace
from typing import Any

from epimesa.analysis.inference.problem import pose
from epimesa.core.errors import InputError, Text
from epimesa.core.notation import join_options
from epimesa.core.seeds import replicate_seed
from epimesa.dashboard.requests.charting import Charting
from epimesa.dashboard.requests.tab import Answer
from epimesa.dashboard.results import bands
from epimesa.dashboard.results.comparison import compared
from epimesa.dashboard.results.fit import PageFit
from epimesa.dashboard.results.sweep import PageSweep


class Behind(Charting):
    def on_band(self, wanted: bool) -> Answer:
        self.experiment.wants_band = bool(wanted)
        self.experiment.refresh_band()
        return self._state()

    def on_draws(self, wanted: bool) -> Answer:
        self.experiment.wants_draws = bool(wanted)
        self.experiment.refresh_band()
        return self._state()

    def on_pin(self, wanted: bool) -> Answer:
        self.experiment.pin(bool(wanted))
        return self._state()

    def on_sweep(self, axes: list[dict[str, Any]], outcome: str, runs: Any) -> Answer:
        sweep = PageSweep(self.experiment.next, axes, outcome, runs, self)
        self.on_cancel_sweep()
        self.experiment.sweep = sweep
        return self.on_poll()

    def on_cancel_sweep(self) -> Answer:
        if self.experiment.sweep:
            self.experiment.sweep.cancel()
        return self.on_poll()

    def on_watch(self, point: int, replicate: int) -> Answer:
        scenario = replace(self.experiment.last_sweep.at(int(point)), title="")
        self._load(scenario, replicate_seed(bands.SEED, abs(int(replicate))))
        return self._whole_run()

    def on_fit(self, free: dict[str, list[str]], observe: str, reporting: str, method: str) -> Answer:
        experiment = self.experiment
        if not experiment.observed_name:
            raise InputError("There are no data to fit. Upload a series first.")
        if not free:
            raise InputError("Nothing is free to fit. Free a parameter, and give its range.")
        data = join_options(*self.uploads.find(experiment.observed_name))
        ranges = {name: tuple(map(str, ends)) for name, ends in free.items()}
        problem = pose(experiment.next, data, ranges, str(observe) or None, str(reporting), None)
        experiment.begin_fit(PageFit(problem, data, str(method), experiment.next_seed, self))
        return self.on_poll()

    def on_stop_fit(self) -> Answer:
        if self.experiment.fit:
            self.experiment.fit.stop()
        return self.on_poll()

    def on_use_fit(self) -> Answer:
        """Pinned, so that the next move of a slider is compared with it."""
        scenario = self.experiment.fitted.over_draws()
        self._load(replace(scenario, title=Text("Fitted")), self.experiment.next_seed)
        self.experiment.pin(True)
        return self._whole_run()

    def on_poll(self) -> Answer:
        if (experiment := self._experiment) is None:
            return {}
        band, pinned, sweep, fit = experiment.band, experiment.pinned, experiment.sweep, experiment.fit
        # First, so that the last results are never missed.
        busy = any(task.busy for task in experiment.tasks) or bool(fit and fit.busy)
        for task in experiment.tasks:
            task.keep_going()
        facts = [
            [self.say(fact.label), self.say(fact.value) if isinstance(fact.value, str) else fact.value]
            for fact in band.facts or ()
        ]
        behind = {
            "busy": busy,
            "facts": None if band.facts is None else facts,
            "runs": [len(band.finals), band.runs],
            "is_range": band.is_range,
            "cut_short": band.cut_short,
            **self._curves(),
            "comparison": pinned and compared(pinned, band),
            "sweep": sweep and sweep.progress(),
            "fit": fit and fit.progress(self.say) | {"in_use": fit.gave(experiment.next)},
        }
        problems = [self.say(task.problem) for task in experiment.tasks if task.problem]
        return {"behind": behind} | ({"error": problems[0]} if problems else {})
