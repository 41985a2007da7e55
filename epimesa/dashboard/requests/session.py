"""A tab's requests and their answers."""

from epimesa.dashboard import limits
from epimesa.dashboard.requests.answer import Answer
from epimesa.dashboard.requests.downloading import Downloading
from epimesa.dashboard.requests.following import Following
from epimesa.dashboard.requests.many_runs import ManyRuns
from epimesa.dashboard.requests.running import Running
from epimesa.dashboard.results.background import explained
from epimesa.dashboard.running.compiling import NotCompiledError, unit_of
from epimesa.dashboard.wording.descriptions import words_of
from epimesa.files.project import Project

_CHANGED_BY_THE_PAGE = {"name", "draft", "choices"}  # The server does not send these parts back.


class Session(Running, Following, Downloading, ManyRuns):
    def answer(self, action: str, language: str, **arguments: object) -> Answer:
        self.language = "pt" if language == "pt" else "en"
        before, begun = self.project, self.projects_begun
        try:
            answer = getattr(self, f"on_{action}")(**arguments)
            answer = self._completed(answer, self.project != before)
        except NotCompiledError as wait:  # The page asks again once the model is compiled.
            answer = {"compiling": words_of(wait.model, self.language, self.say) | {"unit": unit_of(wait.model)}}
        except Exception as error:
            answer = {"error": self.say(explained(error))}
        is_new = self.projects_begun != begun
        return answer | self._project_changes(None if is_new or action == "resume" else before, is_new)

    def _completed(self, answer: Answer, has_changed: bool) -> Answer:
        """Add the results to an answer that has settings, so that the page never shows one without the other."""
        if "state" in answer:
            answer = answer if "background" in answer else self.on_poll() | answer
            answer["state"] |= self._inputs_of_results()
        return answer | self._files() if has_changed or answer.keys() & {"state", "model"} else answer

    def _project_changes(self, before: Project | None, is_new: bool) -> Answer:
        """The parts of the project that differ from `before`, and any files not yet sent, for the browser to store."""
        project = self.project
        parts = set(Project.model_fields)
        if before:
            parts = {part for part in parts - _CHANGED_BY_THE_PAGE if getattr(project, part) != getattr(before, part)}
        if not parts:
            return {}
        files = project.all_files
        unsent = {digest: self.contents.path(name, digest) for name, digest in files if digest not in self.sent_files}
        self.sent_files |= unsent.keys()
        changes: dict[str, object] = {
            "is_new": is_new,
            "parts": project.model_dump(mode="json", include=parts),
            "digests": sorted({digest for _, digest in files}),
            # The owner's file may be larger than the page could send back.
            "contents": {
                digest: path.read_bytes() for digest, path in unsent.items() if path.stat().st_size <= limits.FILE_BYTES
            },
        }
        return {"project": changes}
