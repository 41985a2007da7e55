"""Uploads, and what each file is used as."""

import re
from collections.abc import Sequence

from epimesa.core.errors import InputError
from epimesa.core.notation import join_options, split_options
from epimesa.dashboard.project.inputs import file_in, named
from epimesa.dashboard.requests.answer import Answer
from epimesa.dashboard.requests.opening import Opening
from epimesa.dashboard.wording.file_accounts import with_choice
from epimesa.dashboard.wording.file_rows import OBSERVED, FileList
from epimesa.files import archive
from epimesa.files.project import MOST_FILES, Project, Waiting, plain_name
from epimesa.files.scenario import Scenario, is_scenario, names_project
from epimesa.reading.text import text_of
from epimesa.reading.toml import LARGEST_FILE

ANY_FILE, FOR_EDITOR = "any file", "model text"  # Two more roles for an upload. No parameter's name has a space.


class Files(Opening):
    def on_upload(self, role: str, names: Sequence[str], contents: Sequence[bytes]) -> Answer:
        """Store uploads. If `role` is a parameter, it gets the file. Otherwise each file's kind decides its use."""
        uploads = _by_name(names, contents)
        if role not in (ANY_FILE, FOR_EDITOR):
            return self._use(self._with_uploads(uploads), role, f"./{next(iter(uploads))}")
        to_open = [name for name, content in uploads.items() if names_project(name) or _is_toml(name, content)]
        if len(to_open) > 1:
            raise InputError(
                "{one} and {other} cannot be opened together. Choose one.", one=to_open[0], other=to_open[1]
            )
        if not to_open:
            return self._try(self._with_uploads(uploads))
        name = to_open[0]
        content = uploads.pop(name)
        if names_project(name):
            if uploads:
                raise InputError("{file} is a whole project. Open it alone, and then add the other files.", file=name)
            project, held = archive.unpacked(content, name)
            self._keep_contents(project, held)
            return self._open_project(project)
        if len(content) > LARGEST_FILE:
            raise InputError("{file} is too large for a model or scenario file.", file=name)
        text = text_of(content, name)
        project = self._with_uploads(uploads)
        if role == FOR_EDITOR and not is_scenario(text):
            return self._try(project) | {"draft": {"name": name.rpartition(".")[0] or name, "text": text}}
        return self._open_text(project, Waiting(text=text, name=name))

    def _open_text(self, project: Project, waiting: Waiting) -> Answer:
        """Open a model or a scenario. If it cannot run, it is kept waiting only when more files might mend it."""
        before = self.project
        names_files = bool(next(self._asked_for(waiting)).files)
        answer = self._try(project.updated(waiting=waiting))
        if self.project.waiting and (problem := self.files_problem) and not names_files:
            self._try(before)
            raise InputError(problem)
        return answer

    def _with_uploads(self, uploads: dict[str, bytes]) -> Project:
        """The project with these files added. Each replaces any earlier file of its name, wherever that is used."""
        project = self.project
        if len(project.files | dict.fromkeys(uploads, "")) > MOST_FILES:
            raise InputError("A project takes {most} files. Remove some that are not in use.", most=MOST_FILES)
        new = {name: self.contents.add(name, content) for name, content in uploads.items()}
        in_use = {path.name for path in self.scenario.files.values()} if self._experiment else set()
        replaces = any(name in in_use and project.files.get(name) != digest for name, digest in new.items())
        return project.updated(files=project.files | new, waiting=project.waiting or (Waiting() if replaces else None))

    def _wanted(self, project: Project) -> Scenario | None:
        """The scenario whose files the page lists."""
        if project.waiting:
            return next(self._asked_for(project.waiting))
        return self.scenario if self._experiment else None

    def on_use_file(self, role: str, text: str) -> Answer:
        """`text` is a file's name with its options, a generator, or nothing."""
        return self._use(self.project, role, str(text).strip())

    def on_choose_option(self, role: str, text: str, name: str, choice: str) -> Answer:
        file, options = split_options(text)
        return self._use(self.project, role, join_options(f"./{file}", with_choice(options, name, str(choice))))

    def _use(self, project: Project, role: str, text: str) -> Answer:
        if role == OBSERVED:
            return self._observe(project, text)
        if not (wanted := self._wanted(project)):
            raise InputError("No model is open. Reload the page.")
        kind = wanted.model.parameters
        if not kind.declaration(role).file:
            raise InputError("{name} does not take a file.", name=role)
        text = "none" if (role, text) == ("movements", "") else text  # A link cannot hold an empty value.
        chosen = named(Scenario(wanted.model, kind.read_each({role: text})))
        if role in chosen.files:
            self.scenarios.path(chosen.files[role].name, self._usable_files(project))
        before = self.project
        waiting = project.waiting or Waiting()
        answer = self._try(project.updated(waiting=waiting.updated(settings=waiting.settings | {role: text})))
        if self.project.waiting and (problem := self.files_problem) and role not in chosen.files and not before.waiting:
            self._try(before)
            raise InputError(problem)
        return answer

    def _observe(self, project: Project, text: str) -> Answer:
        """Set the observed series. Unreadable data still replace the old, so that the old are not fitted by mistake."""
        if text:
            name = file_in(text)
            self.scenarios.path(name, self._usable_files(project))
            files = {key: digest for key, digest in self._usable_files(project).items() if key == name}
            project = project.updated(files=project.files | files)
            text = join_options(name, split_options(text)[1])
        return self._try(project.updated(observed=text))

    def on_remove_file(self, name: str) -> Answer:
        files = {key: digest for key, digest in self.project.files.items() if key != name}
        if self.project.inputs and name in self.project.inputs.files:
            raise InputError("{file} is in use. Choose another in its place first.", file=name)
        return self._try(self.project.updated(files=files))

    def _files(self) -> Answer:
        project, experiment = self.project, self._experiment
        problem = self.files_problem if project.waiting else None
        files = FileList(project, self.scenarios, self._usable_files(project), self.say)
        return {"files": files.for_page(self._wanted(project), problem, experiment)}


def _by_name(names: Sequence[str], contents: Sequence[bytes]) -> dict[str, bytes]:
    uploads: dict[str, bytes] = {}
    for name, content in zip(map(plain_name, names), contents, strict=True):
        if uploads.setdefault(name, content) != content:
            raise InputError("Two of these files would be kept as {file}. Rename one of them.", file=name)
    return uploads


def _is_toml(name: str, content: bytes) -> bool:
    """Whether it is a model or a scenario. The content is checked too, since an editor may have added .txt."""
    lines = content[:LARGEST_FILE].replace(b"\0", b"").splitlines()  # without the zeros of UTF-16
    has_keys = any(re.match(rb"(?i)[^\w#%]{0,12}(states|model)\W{0,12}=", line) for line in lines)
    return name.lower().endswith(".toml") or has_keys
