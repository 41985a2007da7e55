"""Scenarios and files that wait for another file, or for an option. They may come in any order."""

from collections.abc import Iterator
from dataclasses import replace

from epimesa.core.definition import definition_of
from epimesa.core.errors import InputError, Text
from epimesa.dashboard.project.changes import changes_of
from epimesa.dashboard.project.editing import with_settings_of
from epimesa.dashboard.project.inputs import MISSING_FILE, lacking, named
from epimesa.dashboard.project.opened import page_of
from epimesa.dashboard.requests.answer import Answer
from epimesa.dashboard.requests.checking import Checking
from epimesa.files.model_files import model_of_text
from epimesa.files.project import Project, Waiting
from epimesa.files.scenario import Scenario, fit_of, parse_scenario


class Awaiting(Checking):
    def _asked_for(self, waiting: Waiting) -> Iterator[Scenario]:
        """Yield the scenario that is waiting. After an edit, also yield fallbacks with fewer of the user's settings."""
        if waiting.is_edit:
            old, new = self.scenario, named(Scenario(model_of_text(waiting.text, waiting.name, None)))
            own = named(Scenario(old.model))
            scenarios = list(with_settings_of(old, own, new)) if definition_of(old.model).text else [new]
        elif waiting.text:
            content = waiting.text.encode(errors="replace")
            scenario = parse_scenario(content, waiting.name, subclass=self._subclass_in_use())
            scenarios = [replace(scenario, title=scenario.title[:200] or waiting.name)]
        else:
            scenarios = [replace(self.scenario, title="")]
        for scenario in scenarios:
            kind = scenario.model.parameters
            yield named(scenario.with_values({name: text for name, text in waiting.settings.items() if kind.has(name)}))

    def _subclass_in_use(self) -> type | None:
        return self.scenarios.subclass if self.project.inputs and self.project.inputs.subclass else None

    def _try(self, project: Project) -> Answer:
        """Run the project's waiting scenario. If it cannot run, it keeps waiting, and the last good run goes on."""
        if not project.waiting:
            self._take(project)
            return self._state()
        scenarios = list(self._asked_for(project.waiting))
        before = self.scenario if self._experiment else None
        try:
            self._run_first_allowed(project, scenarios)
        except InputError as error:
            self._take(project)
            self.files_problem = error.text
            return self._state()
        self.files_problem = None
        answer = self._everything()
        if before and project.waiting.is_edit:
            answer |= self._lost_in_edit(before)
        return answer

    def _run_first_allowed(self, project: Project, scenarios: list[Scenario]) -> None:
        for name in lacking(scenarios[0], self._usable_files(project)):
            raise InputError(MISSING_FILE, name=name)
        *others, last = scenarios
        for scenario in others:
            try:
                return self._run_wanted(project, scenario)
            except InputError:
                continue
        self._run_wanted(project, last)

    def _run_wanted(self, project: Project, scenario: Scenario) -> None:
        """Run the scenario. If it is of another model, and not an edit of this one, it begins a new project."""
        assert project.waiting
        is_edit = project.waiting.is_edit
        over_draws = project.over_draws and bool(fit_of(scenario))
        if self._experiment and (is_edit or page_of(scenario.model) == page_of(self.scenario.model)):
            self._load(self._with_scenario(project.updated(waiting=None, over_draws=over_draws), scenario))
        elif self._experiment:
            self._begin(self._with_scenario(Project(), scenario, self._usable_files(project)))
        else:
            self._begin(self._with_scenario(project.updated(waiting=None), scenario))

    def _lost_in_edit(self, old: Scenario) -> Answer:
        if len(changes_of(self.scenario)) >= len(changes_of(old)) and not fit_of(old):
            return {}
        if fit_of(old):
            lost = Text("The fit's data and draws do not go with the new text. Undo brings them back.")
        else:
            lost = Text("Some dated changes do not suit the new text, and were dropped. Undo brings them back.")
        return {"notice": self.say(lost)}

    def _not_waiting(self) -> Project:
        """The project with nothing waiting, and with the files in use restored over any newer uploads."""
        in_use = self.project.inputs.files if self.project.inputs else {}
        return self.project.updated(waiting=None, files=self.project.files | in_use)

    def on_stop_waiting(self) -> Answer:
        return self._try(self._not_waiting())
