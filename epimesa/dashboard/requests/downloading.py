"""Downloads."""

from collections.abc import Sequence

from epimesa.core.errors import InputError
from epimesa.dashboard.requests.answer import Answer
from epimesa.dashboard.requests.opening import Opening
from epimesa.dashboard.results import downloads
from epimesa.files import archive
from epimesa.files.project import plain_name
from epimesa.files.scenario import PROJECT_SUFFIX


class Downloading(Opening):
    def on_archive(self, project: object, name: str, contents: Sequence[bytes] = ()) -> Answer:
        """Pack any project that the browser stores, even one that this server cannot run."""
        kept = self._received(project, contents)
        if self.source and kept.inputs == self.project.inputs and self._experiment:
            downloads.scenario_toml(self.experiment.scenario)  # This raises if the scenario has a notebook's graph.
        content = archive.packed(kept.updated(followed=None), lambda *file: self.contents.path(*file).read_bytes())
        return file_answer(plain_name(str(name).replace("/", "-")) + PROJECT_SUFFIX, content)

    def on_download(self, form: str) -> Answer:
        experiment, live = self.experiment, self.experiment.live
        model = live.scenario.model.name
        if form == "toml":
            return file_answer(f"{model}-seed-{experiment.seed}.toml", downloads.scenario_toml(experiment.scenario))
        if form == "sweep":
            return file_answer(f"{model}-sweep.csv", downloads.sweep_csv(experiment.last_sweep))
        if form == "infections":
            return file_answer(f"{model}-seed-{live.seed}-infections.csv", downloads.infections_csv(live))
        if form == "csv":
            return file_answer(f"{model}-seed-{live.seed}.csv", downloads.series_csv(live))
        if form not in ("png", "svg"):
            raise InputError("There is no such download. Reload the page.")
        band = experiment.band if experiment.band_matches_run else None
        figure = downloads.figure(live, band, experiment.observed, form, self.say)
        return file_answer(f"{model}-seed-{live.seed}.{form}", figure)


def file_answer(name: str, content: bytes) -> Answer:
    return {"file": {"name": name, "content": content}}
