"""Uploads and downloads."""

from dataclasses import replace

from epimesa.core.errors import InputError, Text
from epimesa.dashboard.project.uploads import plain_name
from epimesa.dashboard.requests.tab import Answer, Tab
from epimesa.dashboard.results import downloads
from epimesa.dashboard.running.compiling import compiler
from epimesa.files.scenario import parse_scenario
from epimesa.reading.account import joined
from epimesa.reading.text import text_of
from epimesa.reading.toml import LARGEST_FILE


class Files(Tab):
    def on_upload(self, role: str, name: str, content: bytes) -> Answer:
        """`role` is "scenario", "text" for the editor, "observed" or a parameter that takes a file."""
        if role == "scenario":
            return self._open_scenario(plain_name(name), content)
        if role == "text":
            return self._read_for_editor(plain_name(name), content)
        name = self.uploads.add(name, content)
        try:
            if role == "observed":
                return self.on_observe(name)
            self._take_file(role, name)
        except InputError as error:
            advice = [Text("If it goes with another file of yours, upload that next.")] * (role in self.refused)
            problem = self.say(joined([error.text, *advice]))
            return {"error": problem, "kept_as": name}  # options after its name may yet make it readable
        return self._whole_run()

    def _read_for_editor(self, name: str, content: bytes) -> Answer:
        """A model's text, slips and all; or a file that such a text names."""
        if self._awaits(name) or not name.lower().endswith((".toml", ".txt")):
            return {"kept_as": self.uploads.add(name, content)}
        if len(content) > LARGEST_FILE:
            raise InputError("{file} is too large for a model file.", file=name)
        return {"draft": {"name": name.rpartition(".")[0], "text": text_of(content, name)}}

    def _take_file(self, role: str, name: str) -> None:
        """Places and movements must match, but come one at a time."""
        experiment = self.experiment
        files = self.uploads.with_paths(experiment.next.model.parameters, {role: f"./{name}"})
        if experiment.next.model._has_places:
            self.refused = files = self.refused | files
        self._load(replace(experiment.next.with_values(files), title=""), experiment.next_seed)

    def _open_scenario(self, name: str, content: bytes) -> Answer:
        if self.incomplete and self._awaits(name):
            self.uploads.add(name, content)
            name, scenario = self.incomplete
        elif len(content) > LARGEST_FILE:
            raise InputError("{file} is too large for a scenario file.", file=name)
        else:
            model = self._experiment and self._experiment.next.model
            scenario = parse_scenario(content, name, subclass=model if model and model._is_subclass() else None)
        compiler.require(scenario.model)
        if lacking := self._await_files(name, scenario):
            raise InputError("{file} needs {name}. Upload that next, with the same button.", file=name, name=lacking[0])
        values = self.uploads.with_paths(scenario.model.parameters, scenario.parameters)
        self._load(replace(scenario, parameters=values, title=scenario.title[:200] or name))
        return self._everything()

    def on_observe(self, name: str) -> Answer:
        self._observe(name)
        return self._state()

    def on_download(self, form: str) -> Answer:
        experiment, live = self.experiment, self.experiment.live
        name = f"{live.scenario.model.name}-seed-{live.seed}.{form}"
        if form == "fitted":
            name, content = "fitted.toml", downloads.scenario_toml(experiment.fitted)
        elif form in ("png", "svg"):
            band = experiment.band if experiment.band_matches_run else None
            content = downloads.figure(live, band, experiment.observed, form, self.say)
        elif form == "sweep":
            name, content = f"{live.scenario.model.name}-sweep.csv", downloads.sweep_csv(experiment.last_sweep)
        else:
            content = downloads.series_csv(live) if form == "csv" else downloads.scenario_toml(live.recorded)
        return {"file": {"name": name, "content": content}}
