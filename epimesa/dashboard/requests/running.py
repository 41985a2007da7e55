"""The run on screen, and its controls."""

from typing import Any

from epimesa.core.errors import InputError
from epimesa.dashboard.requests.tab import Answer, Tab
from epimesa.dashboard.running import transmission


class Running(Tab):
    def on_frame(self, steps: int) -> Answer:
        live = self.experiment.live
        made = len(live.run.made)
        frame = live.frame(live.advance(int(steps)))
        return {"frame": frame} | (self._state() if len(live.run.made) > made else {})

    def on_set(self, name: str, value: Any) -> Answer:
        experiment, live = self.experiment, self.experiment.live
        if name == "seed":
            experiment.set_seed(value)
        else:
            value = "none" if (name, value) == ("movements", "") else value  # which a link can hold
            experiment.set_value(name, self.uploads.with_paths(live.scenario.model.parameters, {name: value})[name])
        return self._state() if experiment.live is live else self._whole_run()

    def on_place(self, name: str) -> Answer:
        live = self.experiment.live
        live.watch_place(str(name))
        return {"frame": live.frame(live.rows[:0])}

    def on_setup(self) -> Answer:
        self.experiment.setup()
        return self._whole_run()

    def on_replay(self) -> Answer:
        self.experiment.replay()
        return self._whole_run()

    def on_forget_changes(self) -> Answer:
        self.experiment.forget_changes()
        return self._whole_run()

    def on_transmission(self) -> Answer:
        live = self.experiment.live
        if not live.scenario.model._text:
            raise InputError("Only a model file records who infected whom.")
        return {"transmission": transmission.for_page(live)}
