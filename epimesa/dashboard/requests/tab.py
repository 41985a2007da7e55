"""What one tab holds, and the answers that describe it."""

from typing import Any

from epimesa.core.errors import InputError
from epimesa.core.model import EpidemicModel
from epimesa.dashboard import limits
from epimesa.dashboard.project import opened
from epimesa.dashboard.project.address import SEED, link_to
from epimesa.dashboard.project.experiment import Experiment
from epimesa.dashboard.project.opened import Opened, page_of
from epimesa.dashboard.project.uploads import Uploads
from epimesa.dashboard.results.reports import reported_for_page
from epimesa.dashboard.running.compiling import compiler
from epimesa.dashboard.wording.descriptions import cards, description, examples
from epimesa.dashboard.wording.language import phrases, translated
from epimesa.files.scenario import Scenario
from epimesa.files.shipped import shipped_paths, shipped_scenarios
from epimesa.models.catalogue import EXAMPLES, MODELS, example_files
from epimesa.reading.series.reader import read_series

Answer = dict[str, Any]


class Tab:
    def __init__(self, source: Opened | None = None) -> None:
        self.source, self.language, self.uploads = source, "en", Uploads()
        self.start: Scenario | None = None  # the source's, as this tab last took it
        self.revision = 0  # of the source, that the page was last told of
        self.incomplete: tuple[str, Scenario] | None = None  # an uploaded file that waits for those that it names
        self.refused: dict[str, str] = {}  # places or movements that may suit the other file, once that comes
        self._experiment: Experiment | None = None
        for path in (*example_files().values(), *shipped_paths(".csv").values()):
            self.uploads.trust(path)
        if source:
            source.refresh()
            self.revision = source.revision - bool(source.problem)
            self._take_start(source.scenario)

    @property
    def experiment(self) -> Experiment:
        if self._experiment is None:
            raise InputError("No model is open. Reload the page.")
        return self._experiment

    def say(self, text: str) -> str:
        return translated(text, self.language)

    def close(self) -> None:
        self._end_experiment()
        self.uploads.close()

    def _end_experiment(self) -> None:
        if self._experiment:
            self._experiment.close()
        self._experiment = None
        limits.release(self)

    def _take_start(self, scenario: Scenario) -> None:
        self.start = scenario
        for path in scenario.files.values():
            self.uploads.trust(path)

    def _is_owners(self, model: type[EpidemicModel]) -> bool:
        own = self.start and self.start.model
        return bool(own and (page_of(own), own._text) == (page_of(model), model._text))

    def _page_of(self, model: type[EpidemicModel]) -> str | None:
        """None for a model that came as text: its link must hold that."""
        return page_of(model) if page_of(model) in (*MODELS, *EXAMPLES) or self._is_owners(model) else None

    def _scenario_titles(self, model: type[EpidemicModel]) -> dict[str, str]:
        titles = {name: one["title"] for name, one in shipped_scenarios().items() if one["model"] == model.name}
        if self.start and self._is_owners(model) and (self.start.given or self.start.changes):
            return {opened.NAME: self.start.title or "As opened"} | titles
        return titles

    def _load(self, scenario: Scenario, seed: int | None = None, name: str = "") -> None:
        compiler.require(scenario.model)
        old = self._experiment
        seeds = (seed, scenario.seed, old.next_seed if old else 1)
        seed = SEED.read("seed", next(given for given in seeds if given is not None))
        if old and old.next.model is scenario.model:
            old.load(scenario, seed, name)
        else:
            self._experiment = Experiment(scenario, seed, self, name)
            if old:
                old.close()
        self.experiment.unfold_what_differs()
        self.refused = {}

    def _await_files(self, name: str, scenario: Scenario) -> list[str]:
        """The files that it names and this tab lacks. It is kept until they come."""
        lacking = self.uploads.lacking(scenario.files.values())
        self.incomplete = (name, scenario) if lacking else None
        return lacking

    def _awaits(self, name: str) -> bool:
        return bool(self.incomplete and name in self.uploads.lacking(self.incomplete[1].files.values()))

    def _observe(self, name: str) -> None:
        experiment, params = self.experiment, self.experiment.next.params
        series = read_series(*self.uploads.find(name)) if name.strip() else None
        observed = series.for_model(params.time_unit, params.size) if series else None
        experiment.observed, experiment.observed_name = observed, name.strip()

    def _description(self) -> Answer:
        words = {"phrases": phrases(self.language), "largest_file": limits.FILE_BYTES, "examples": examples(self.say)}
        if self._experiment is None:
            return words | {"cards": cards(self.language), "model": None}
        model = self.experiment.next.model
        described = description(model, self._scenario_titles(model), self.language, self.say)
        followed = self._followed_file()
        return words | {"model": described | {"page": self._page_of(model), "follows": followed}}

    def _followed_file(self) -> str | None:
        """The name of the owner's, if the model on screen came from it."""
        if not (self.source and self.source.path and self.start and self._experiment):
            return None
        model = self.experiment.next.model
        is_its = self._is_owners(model) or (bool(model._text) and model.name == self.start.model.name)
        return self.source.path.name if is_its else None

    def _state(self) -> Answer:
        experiment = self.experiment
        live, seen = experiment.live, experiment.observed
        observed = seen and vars(seen) | {"report": self.say(seen.report), "interval": seen.interval}
        clock, unit = live.scenario._clock or seen, live.scenario.params.time_unit
        words = {
            "title": experiment.next.title,
            "time_unit": clock.unit_for(unit) if clock else unit,
            "time_label": clock.time_label(unit) if clock else unit,
        }
        state = experiment.state() | {name: self.say(text) for name, text in words.items()}
        link = link_to(live.recorded, live.seed, experiment.name, self._page_of(live.scenario.model))
        return {"state": state | {"observed": observed, "reported": reported_for_page(live.scenario), "link": link}}

    def _whole_run(self) -> Answer:
        live = self.experiment.live
        return self._state() | {"restart": True, "network": live.network(), "frame": live.frame(live.rows)}

    def _everything(self) -> Answer:
        return self._description() | (self._whole_run() if self._experiment else {})
