"""What the server's owner, or the notebook, opened. Its files are trusted, and are read again when they are saved."""

import os
import threading
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

from epimesa.core.errors import InputError
from epimesa.core.model import EpidemicModel
from epimesa.dashboard import limits
from epimesa.files.scenario import Scenario, load_scenario
from epimesa.files.shipped import shipped_paths
from epimesa.models.catalogue import EXAMPLES, MODELS, names_model
from epimesa.reading.content import read_bytes
from epimesa.reading.text import text_of
from epimesa.reading.toml import LARGEST_FILE

NAME = "opened"  # among its model's scenarios


def page_of(model: type[EpidemicModel]) -> str:
    """Its name in an address. A subclass's is its own, so that a link never opens the model that it is built on."""
    if not model._is_subclass():
        return model.name
    name = model.__name__.encode("ascii", "ignore").decode()
    return name if name and name.lower() not in (*MODELS, *EXAMPLES) else f"my-{name}"


class Opened:
    """`revision` counts the savings. After one that cannot be read, `scenario` is still the last good one."""

    def __init__(self, target: Any, parameters: Mapping[str, Any] | None = None) -> None:
        self._target, self._parameters = target, parameters or {}
        is_file = (
            isinstance(target, str | os.PathLike)
            and not names_model(target)
            and str(target).lower() not in shipped_paths()
        )
        self.path = Path(target).absolute() if is_file else None
        self.scenario = self._read()
        self.problem: str | None = None
        self.revision = 0
        self._stamps, self._lock = self._look(), threading.Lock()

    def _read(self) -> Scenario:
        scenario = load_scenario(self._target, **self._parameters)
        limits.require_within(scenario)
        return scenario

    @property
    def model_path(self) -> Path | None:
        """Of its model's text, if that is a file of its own."""
        if not (self.path and self.scenario.model._text):
            return None
        source = self.scenario.model.parameters.spec.loaded_from  # type: ignore[attr-defined]
        return source.folder and source.folder / source.file_name

    def saved_text(self) -> str | None:
        """Whatever its slips."""
        try:
            return text_of(read_bytes(path, LARGEST_FILE), path.name) if (path := self.model_path) else None
        except InputError:
            return None

    def _look(self) -> list[Hashable]:
        paths = [self.path, self.model_path, *self.scenario.files.values()] if self.path else []
        return [_stamp(path) for path in paths if path]

    def refresh(self) -> None:
        with self._lock:
            if (stamps := self._look()) == self._stamps:
                return
            self._stamps, self._target = stamps, self.path
            try:
                self.scenario, self.problem = self._read(), None
            except InputError as error:
                self.problem = error.text
            self.revision += 1


def _stamp(path: Path) -> Hashable:
    """A pipe's time changes as it is read, and it cannot be read twice."""
    try:
        return ((status := path.stat()).st_mtime_ns, status.st_size, status.st_ino) if path.is_file() else None
    except OSError:
        return None
