"""Reloading the file that the lab was started with, each time that it is saved."""

from dataclasses import replace

from epimesa.core.definition import definition_of
from epimesa.core.errors import InputError, Text
from epimesa.dashboard.project import opened
from epimesa.dashboard.project.editing import with_settings_of
from epimesa.dashboard.project.opened import Opened
from epimesa.dashboard.requests.answer import Answer
from epimesa.dashboard.requests.waiting import Awaiting
from epimesa.files.project import Followed, Waiting
from epimesa.files.scenario import Scenario


class Following(Awaiting):
    _last_sent: tuple[int, int] | None = None  # The number of the project, and the file's revision.
    _problem_was_sent = False

    def on_follow_file(self) -> Answer:
        source, taken = self.source, self.project.followed
        if not (source and taken and self._experiment and self._followed_file()):
            return {}
        source.refresh()
        if (now := (self.projects_begun, source.revision)) == self._last_sent:
            return {}
        answer = self._of_problem(source) if source.problem else self._take_saved_file(source, taken)
        if "saved" in answer:
            answer["saved"]["before"] = definition_of(self.scenarios.named(taken.inputs).model).text
        self._last_sent = now
        self._problem_was_sent = bool(source.problem)
        return answer

    def _of_problem(self, source: Opened) -> Answer:
        assert source.problem
        text, file = source.saved_text(), source.model_path
        answer: Answer = {"error": self.say(Text("The last good model goes on. {problem}", problem=source.problem))}
        if file and text:
            answer |= self._errors_answer(source.problem, file.name, text)
            answer["saved"] = {"text": text}
        return answer

    def _take_saved_file(self, source: Opened, taken: Followed) -> Answer:
        latest = source.followed
        assert latest
        original, new = self.scenarios.named(taken.inputs), self.scenarios.named(latest.inputs)
        saved: Answer = {"errors": [], "saved": {"text": definition_of(new.model).text or ""}}
        if latest == taken:
            return saved if self._problem_was_sent else {}
        # A file that the user uploaded over the owner's stays, unless the owner's has changed since.
        files = self.project.files | dict(latest.inputs.files.items() - taken.inputs.files.items())
        project = self.project.updated(followed=latest, files=files, waiting=Waiting(is_edit=True))
        wanted = [
            scenario if _is_as_saved(scenario, new) else replace(scenario, title="")
            for scenario in with_settings_of(self.scenario, original, new)
        ]
        try:
            self._run_first_allowed(project, wanted)
        except InputError as error:
            return {"error": self.say(Text("The last good model goes on. {problem}", problem=error.text))}
        if _is_as_saved(self.scenario, new):
            self._take(self.project.updated(scenario_name=opened.NAME))
        return self._everything() | saved


def _is_as_saved(scenario: Scenario, saved: Scenario) -> bool:
    return (scenario.parameters, scenario.changes) == (saved.parameters, saved.changes)
