"""What the server's owner, or the notebook, opened. Its files are trusted, and are read again when they are saved."""

import os
import threading
from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from epimesa.core.definition import definition_of
from epimesa.core.errors import InputError
from epimesa.core.model import EpidemicModel
from epimesa.dashboard import limits
from epimesa.dashboard.project.contents import Contents
from epimesa.dashboard.project.inputs import Scenarios, inputs_of, shipped_files
from epimesa.files.archive import read_archive
from epimesa.files.catalogue import EXAMPLES, MODELS, names_model
from epimesa.files.project import Followed, Inputs, Project, digest_of, plain_name
from epimesa.files.scenario import Scenario, load_scenario, names_project, with_files_at
from epimesa.files.shipped import shipped_paths
from epimesa.modelfile.definition import file_definition_of
from epimesa.reading.content import read_bytes
from epimesa.reading.text import text_of
from epimesa.reading.toml import LARGEST_FILE

NAME = "opened"  # Its name in the list of its model's scenarios.
Target = str | os.PathLike[str] | type[EpidemicModel] | Scenario


def page_of(model: type[EpidemicModel]) -> str:
    """The model's name in a URL. A subclass has its own, so that a link never opens the model that it is built on."""
    if not definition_of(model).is_subclass:
        return model.name
    name = model.__name__.encode("ascii", "ignore").decode()
    return name if name and name.lower() not in (*MODELS, *EXAMPLES) else f"my-{name}"


class Opened:
    """The scenario that the lab was started with.

    `revision` goes up each time a saved file changes it. If the saved file cannot be read, `problem` says why, and
    `scenario` and `inputs` stay as they last were.
    """

    def __init__(self, target: Target, parameters: Mapping[str, Any] | None = None) -> None:
        self._target, self._parameters = target, parameters or {}
        self.path: Path | None = None
        if (
            isinstance(target, str | os.PathLike)
            and not names_model(target)
            and str(target).lower() not in shipped_paths()
        ):
            self.path = Path(target).absolute()
        self.contents = Contents()
        self.project = Project()  # If an archive was opened, this is the whole project in it.
        self.problem: str | None = None
        self.revision = 0
        self._data_files: list[Path] = []  # Those that the last saved version names, even if they could not be read.
        self.scenario, self.inputs = self._read()
        if self.path and names_project(self.path.name):
            self._take_archive(self.path)
        self._stamps, self._lock = self._file_stamps(), threading.Lock()

    def _read(self) -> tuple[Scenario, Inputs]:
        scenario = load_scenario(self._target, **self._parameters)
        self._data_files = list(scenario.files.values())
        inputs = self._with_copies(scenario)
        limits.require_within(Scenarios(self.contents, scenario).runnable(inputs))
        return scenario, inputs

    def _with_copies(self, scenario: Scenario) -> Inputs:
        """The scenario's inputs, with copies of its files. A pin or a fit may need one after it is overwritten."""
        names: dict[Path, str] = {}
        for path in dict.fromkeys(self._data_files):
            name = plain_name(path)
            names[path] = f"{len(names) + 1}-{name[-70:]}" if name in names.values() else name
        own = {name: path for path, name in names.items() if path != shipped_files().get(name)}
        files = {name: self.contents.add(name, read_bytes(path)) for name, path in own.items()}
        whole = replace(scenario, parameters=scenario.given)
        return inputs_of(with_files_at(whole, lambda path: f"./{names[path]}"), files)

    def _take_archive(self, path: Path) -> None:
        """Load an archive. It is not watched for changes, since downloading over it would bring back older work."""
        self.project, contents = read_archive(path)
        for name, digest in self.project.all_files:
            self.contents.add(name, contents[digest])
        self.path = None

    @property
    def followed(self) -> Followed | None:
        return Followed(source=digest_of(os.fsencode(self.path)), inputs=self.inputs) if self.path else None

    @property
    def model_path(self) -> Path | None:
        """The path of the model's text, if that is in a file of its own."""
        definition = file_definition_of(self.scenario.model)
        return definition.path if self.path and definition else None

    def saved_text(self) -> str | None:
        """The model's text as it is on disk, even if it has errors."""
        try:
            return text_of(read_bytes(path, LARGEST_FILE), path.name) if (path := self.model_path) else None
        except InputError:
            return None

    def _file_stamps(self) -> list[Hashable]:
        if not self.path:
            return []
        stamps = [_stamp(path) for path in (self.path, self.model_path, *self._data_files) if path]
        if self.problem:  # a scenario may name a model file that is not there yet
            stamps += [_stamp(path) for path in sorted(self.path.parent.glob("*.toml"))]
        return stamps

    def refresh(self) -> None:
        with self._lock:
            if (stamps := self._file_stamps()) == self._stamps:
                return
            # If this reading names other files, the stamps differ again, and it is read once more.
            self._stamps = stamps
            self._target = self.path or self._target
            before = (self.inputs, self.problem)
            try:
                self.scenario, self.inputs = self._read()
                self.problem = None
            except InputError as error:
                self.problem = error.text
            if (self.inputs, self.problem) != before:
                self.revision += 1


def _stamp(path: Path) -> Hashable:
    """What changes when a file is saved. A pipe gets None, since it cannot be read twice."""
    try:
        if not path.is_file():
            return None
        status = path.stat()
        return status.st_mtime_ns, status.st_size, status.st_ino
    except OSError:
        return None
