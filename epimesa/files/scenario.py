"""Scenarios: a model, its parameters and dated changes, in memory and as TOML."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from epimesa.core.errors import InputError, Text, clipped, unknown_name, warn_once
from epimesa.core.formats import read_format
from epimesa.core.handover import Settings, settings_of
from epimesa.core.model import EpidemicModel
from epimesa.core.parameters import Declaration
from epimesa.core.run import Change, end_of, stages
from epimesa.core.seeds import as_seed
from epimesa.files.shipped import in_its_folder, shipped_paths
from epimesa.files.writing import check_output, write_bytes
from epimesa.models.catalogue import MODELS, model_class
from epimesa.reading.content import read_bytes
from epimesa.reading.text import text_of

FORMAT = 1
LARGEST_FILE = 1_000_000
RUNS = Declaration(1, "Runs", "", low=1, high=1e9, kind=int)
_KEYS = ("format", "model", "title", "runs", "seed", "parameters", "changes")


@dataclass(frozen=True)
class Scenario:
    model: type[EpidemicModel]
    parameters: dict[str, Any] = field(default_factory=dict)  # only those that were given
    changes: tuple[dict[str, Any], ...] = ()
    title: str = ""
    runs: int = 1
    seed: int | None = None

    @cached_property
    def settings(self) -> Settings:
        if self.model.__init__ is EpidemicModel.__init__:
            return self.model._read(self.parameters, self.changes, None)
        return settings_of(self.model, self.parameters, self.changes)

    @property
    def params(self) -> Any:
        return self.settings.params

    @property
    def dated(self) -> list[Change]:
        return self.settings.changes

    @property
    def stages(self) -> list[tuple[float, Any]]:
        return stages(self.params, self.dated)

    @property
    def end_time(self) -> float:
        return end_of(self.params, self.dated)

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        if not values:
            return self
        return replace(self, parameters=self.parameters | self.model.parameters.read_each(values))

    def build(self, *, engine: str = "agents", rng: Any = None) -> Any:
        """The Mesa model, ready to step."""
        return self.model(engine=engine, rng=self.seed if rng is None else rng, changes=self.changes, **self.parameters)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a scenario file. Paths in it are made relative to it."""
        path, kind = Path(path), self.model.parameters
        check_output(path, [".toml"])
        moved = {name: _relative(file, path.parent) for name, file in kind.files_in(self.parameters).items()}
        write_bytes(path, replace(self, parameters=kind.with_files(self.parameters, moved)).to_toml().encode())

    def to_toml(self) -> str:
        if any(hasattr(value, "edges") for value in self.parameters.values()):
            raise InputError("A graph object cannot go in a scenario file. Save the graph to a file and name that.")
        if own := self.model._overrides().rules:
            warn_once(f"A scenario file names {self.model.name}, and leaves out {self.model.__name__}'s own {own[0]}.")
        given = self.model.parameters.read_each(self.model._own_defaults) | self.parameters
        top = {"format": FORMAT, "model": self.model.name, "title": self.title, "runs": self.runs, "seed": self.seed}
        parts = [
            tomli_w.dumps({key: value for key, value in top.items() if value not in (None, "")}),
            tomli_w.dumps({"parameters": {name: value for name, value in given.items() if value is not None}}),
            *("[[changes]]\n" + tomli_w.dumps(_with_no_nones(change)) for change in self.changes),
        ]
        return "\n".join(parts)


def _with_no_nones(change: Mapping[str, Any]) -> dict[str, Any]:
    return {name: "none" if value is None else value for name, value in change.items()}


def _relative(file: Path, folder: Path) -> str:
    try:
        return "./" + Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def load_scenario(target: Any, /, **parameters: Any) -> Scenario:
    """From a model's name or class, a shipped scenario's name or a scenario file, with any parameters overridden."""
    return _found(target).with_values(parameters)


def _found(target: Any) -> Scenario:
    if isinstance(target, Scenario):
        return target
    if isinstance(target, type) and issubclass(target, EpidemicModel):
        return Scenario(target)
    name = str(target).lower()
    if name in MODELS:
        return Scenario(model_class(name))
    path = shipped_paths().get(name) or in_its_folder(Path(target))
    if not os.path.isfile(path) and path.suffix.lower() != ".toml" and len(path.parts) <= 1:  # noqa: PTH113
        raise unknown_name(Text("model or scenario"), target, [*MODELS, *shipped_paths()])
    scenario = parse_scenario(read_bytes(path, LARGEST_FILE), path.name)
    kind = scenario.model.parameters
    files = kind.files_in(scenario.parameters)
    beside = {name: path.parent / str(file).replace("\\", "/") for name, file in files.items()}
    return replace(scenario, parameters=kind.with_files(scenario.parameters, beside))


def parse_scenario(content: bytes, name: str) -> Scenario:
    """Check a scenario file's content. No file that it names is opened."""
    text = text_of(content, name)
    try:
        return _from_mapping(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            '{file} is not valid TOML: {reason}. Numbers take a point (0.25), text takes straight quotes ("25%"), '
            "and paths take / rather than \\.",
            file=name,
            reason=clipped(error),
        ) from None
    except InputError as error:
        raise error.within(name) from None


def _lowered(table: Any, what: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError("{what} must be a table of name = value lines.", what=what)
    return {key.lower(): value for key, value in table.items()}


def _from_mapping(raw: dict[str, Any]) -> Scenario:
    raw = _lowered(raw, "")
    read_format(raw.get("format", FORMAT), FORMAT)
    if "model" not in raw:
        raise InputError('it names no model. Add a line such as model = "h1n1" at the top.')
    model = model_class(str(raw["model"]).strip().lower())
    for key in raw.keys() - _KEYS:
        if key in model.parameters.declarations():
            raise InputError("{name} belongs below a [parameters] line.", name=key)
        raise unknown_name(Text("setting"), key, _KEYS)
    given, changes = _lowered(raw.get("parameters", {}), "[parameters]"), raw.get("changes", [])
    for key in given.keys() & _KEYS:
        raise InputError("{name} belongs above the [parameters] line.", name=key)
    return Scenario(
        model,
        model.parameters.read_each(given),
        tuple(_lowered(change, "[[changes]]") for change in (changes if isinstance(changes, list) else [changes])),
        str(raw.get("title", "")),
        RUNS.read("runs", raw.get("runs", 1)),
        as_seed(raw["seed"]) if "seed" in raw else None,
    )
