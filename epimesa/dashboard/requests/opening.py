"""Opening a model: by a link, a name, its text, or a saving of the owner's file."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from epimesa.core.errors import InputError, Text, unknown_name
from epimesa.core.model import EpidemicModel
from epimesa.dashboard import limits
from epimesa.dashboard.project import editing, opened
from epimesa.dashboard.project.address import read_query, unpacked
from epimesa.dashboard.project.opened import page_of
from epimesa.dashboard.project.uploads import plain_name
from epimesa.dashboard.requests.checking import Checking
from epimesa.dashboard.requests.tab import Answer
from epimesa.dashboard.running.compiling import UNITS, compiler
from epimesa.files.model_files import model_of_text
from epimesa.files.scenario import Scenario, load_scenario
from epimesa.files.shipped import FULLY_REPORTED
from epimesa.models.catalogue import EXAMPLES, MODELS, model_class
from epimesa.reading.toml import LARGEST_FILE


class Opening(Checking):
    def on_describe(self) -> Answer:
        return self._description()

    def on_is_compiled(self, unit: str) -> Answer:
        return {"is_compiled": unit not in UNITS or compiler.is_ready(unit)}

    def on_resume(self) -> Answer:
        """A notebook shows the lab, perhaps not for the first time."""
        if self._experiment is None and self.start:
            self._load(self.start, name=opened.NAME)
        return self._everything()

    def on_open(self, model: str, query: str = "") -> Answer:
        if not model:
            self._end_experiment()
            return self._description()
        own = self.start if self.start and page_of(self.start.model) == model and model not in MODELS else None
        return self._follow_link(_at_defaults(own) if own else Scenario(model_class(model)), query)

    def on_open_text(self, name: str, text: str = "", packed: str = "", query: str = "") -> Answer:
        """From a link, or from the browser's storage. A text that cannot run goes to the editor, over an example."""
        try:
            text = unpacked(packed) if packed else text
            return self._follow_link(self._of_text(name, text), query)
        except InputError as error:
            answer = self.on_open(EXAMPLES[0])
            if not text:
                return answer | {"error": self.say(Text("The link was not followed: {problem}", problem=error.text))}
            return answer | self._slips(error.text, _file_name(name), text) | {"draft": {"name": name, "text": text}}

    def _follow_link(self, plain: Scenario, query: str) -> Answer:
        try:
            name, seed, values, changes = read_query(query, plain.model.parameters.declarations())
            base = self._named(plain.model, name) if name else plain
            values = self.uploads.with_paths(base.model.parameters, values)
            scenario = base.with_values(
                {key: one for key, one in values.items() if one != base.parameters.get(key, ())}
            )
            scenario = scenario if changes is None else replace(scenario, changes=tuple(changes))
            if scenario.parameters != base.parameters or scenario.dated != base.dated:
                scenario, name = replace(scenario, title=""), None
            self._load_named(scenario, seed, name or "")
        except InputError as error:
            self._load(plain)
            problem = Text("The link was not followed: {problem}", problem=error.text)
            return self._everything() | {"error": self.say(problem)}
        return self._everything()

    def on_scenario(self, name: str) -> Answer:
        current = self.experiment.next
        self._load_named(self._named(current.model, name) if name else _at_defaults(current), None, name)
        return self._whole_run()

    def _load_named(self, scenario: Scenario, seed: int | None, name: str) -> None:
        """With its data, if they can be drawn over a run; and without another's."""
        self._load(scenario, seed, name)
        if name in FULLY_REPORTED:
            self._observe(f"{name}.csv")
        elif self.experiment.observed_name.removesuffix(".csv") in FULLY_REPORTED:
            self._observe("")

    def _named(self, model: type[EpidemicModel], name: str) -> Scenario:
        if name == opened.NAME and self.start and self._is_owners(model):
            return self.start
        if name not in (titles := self._scenario_titles(model)):
            raise unknown_name(Text("scenario"), name, titles)
        return replace(load_scenario(name), model=model)

    # Editing.

    def on_apply(self, name: str, text: str) -> Answer:
        try:
            old = self.experiment.next
            self._load_edited(old, Scenario(old.model, self._paths_of(old.model)), self._of_text(name, text))
        except InputError as error:
            return self._slips(error.text, _file_name(name), text)
        return self._everything() | {"slips": []}

    def _of_text(self, name: str, text: str) -> Scenario:
        if len(content := str(text).encode(errors="replace")) > LARGEST_FILE:
            raise InputError("{file} is too large for a model file.", file=_file_name(name))
        model = model_of_text(content.decode(), _file_name(name), None)
        if lacking := self._await_files(_file_name(name), Scenario(model, dict(model._files))):
            raise InputError("The model names {name}, which this tab does not have. Upload that file.", name=lacking[0])
        return Scenario(model, self._paths_of(model))

    def _paths_of(self, model: type[EpidemicModel]) -> dict[str, str]:
        with suppress(InputError):  # a scenario may have named others in their stead
            return self.uploads.with_paths(model.parameters, model._files)
        return {}

    def _load_edited(self, old: Scenario, own: Scenario, new: Scenario, name: str = "") -> None:
        """With the user's settings and data, as far as they still suit."""
        observed = self.experiment.observed_name
        scenario = _first_allowed(editing.with_settings_of(old, own, new)) if old.model._text or name else new
        if (scenario.parameters, scenario.changes) != (new.parameters, new.changes):
            scenario, name = replace(scenario, title=""), ""
        self._load(scenario, self.experiment.next_seed, name)
        with suppress(InputError):
            self._observe(observed)

    def on_follow_file(self) -> Answer:
        source, own = self.source, self.start
        if not (source and own and self._followed_file()):
            return {}
        source.refresh()
        if (revision := source.revision) == self.revision:
            return {}
        problem, scenario = source.problem, source.scenario
        if not problem:
            compiler.require(scenario.model)
        self.revision = revision
        if problem:
            text, file = source.saved_text(), source.model_path
            shown = self._slips(problem, file.name, text) | {"saved_text": text} if file and text else {}
            return shown | {"error": self.say(Text("The last good model goes on. {problem}", problem=problem))}
        self._take_start(scenario)
        self._load_edited(self.experiment.next, own, scenario, opened.NAME)
        return self._everything() | {"slips": [], "saved_text": scenario.model._text or ""}


def _first_allowed(scenarios: Iterable[Scenario]) -> Scenario:
    """Or else the last, whose loading says what is wrong."""
    *others, last = scenarios
    for scenario in others:
        with suppress(InputError):
            limits.require_within(scenario)
            return scenario
    return last


def _file_name(name: str) -> str:
    return plain_name(name) + ".toml"


def _at_defaults(scenario: Scenario) -> Scenario:
    """But for the files that its model cannot do without."""
    model = scenario.model
    needed = scenario.files if model._has_places else model._files
    return Scenario(model, {name: value for name, value in scenario.parameters.items() if name in needed})
