"""Converting between a scenario and the `Inputs` that a project stores of it.

The page knows files by name alone, so nothing that it sends is ever a path. A scenario is *named* while its files
are only names, and *runnable* once they are paths on the server.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path

from epimesa.core.definition import definition_of
from epimesa.core.errors import InputError, clipped
from epimesa.core.model import EpidemicModel
from epimesa.core.notation import split_options
from epimesa.core.parameters import Parameters
from epimesa.dashboard.project.changes import Value
from epimesa.dashboard.project.contents import Contents
from epimesa.files.catalogue import example_files
from epimesa.files.model_files import model_of_text
from epimesa.files.project import Inputs, plain_name
from epimesa.files.scenario import Scenario, parse_scenario, with_files_at
from epimesa.files.shipped import shipped_paths
from epimesa.reading.toml import LARGEST_FILE

GRAPH = "graph"  # stands for a NetworkX graph that a notebook gave
MISSING_FILE = "It needs {name}. Upload that file."  # The editor knows this message by its template.


@cache
def shipped_files() -> dict[str, Path]:
    return {path.name: path for path in (*example_files().values(), *shipped_paths(".csv").values())}


def file_in(text: str) -> str:
    """The name in "cases.csv:kind=cumulative"."""
    return plain_name(split_options(text)[0])


def without_paths(kind: type[Parameters], values: Mapping[str, object]) -> dict[str, Value]:
    """The values as the page shows them: a file by its name alone, and a graph as "graph"."""
    shown = kind.with_files(values, {name: plain_name(path) for name, path in kind.files_in(values).items()})
    return {name: GRAPH if hasattr(value, "edges") else value for name, value in shown.items()}


def named(scenario: Scenario) -> Scenario:
    """The scenario with each file that it uses as a parameter of the form "./name".

    The "./" distinguishes a file from a network generator of the same name.
    """
    kind = scenario.model.parameters
    given = kind.read_each(definition_of(scenario.model).files) | scenario.given
    given |= {name: kind.declaration(name).default for name, value in given.items() if value == ""}
    given |= {name: GRAPH for name, value in given.items() if hasattr(value, "edges")}
    return with_files_at(replace(scenario, parameters=given), lambda path: f"./{plain_name(path)}")


def lacking(scenario: Scenario, files: Mapping[str, str]) -> list[str]:
    """The names of the files that the scenario needs, and that are neither among `files` nor shipped."""
    names = dict.fromkeys(path.name for path in named(scenario).files.values())
    return [name for name in names if name not in files and name not in shipped_files() and name != GRAPH]


def no_such_file(name: str) -> InputError:
    return InputError(
        "There is no generator or uploaded file {name!r}. Check the name, or upload the file under Files.",
        name=clipped(name),
    )


def inputs_of(scenario: Scenario, files: Mapping[str, str]) -> Inputs:
    """The scenario as a project stores it. `files` gives the digest of the content for each file's name."""
    for name in lacking(scenario, files):
        raise no_such_file(name)
    scenario = named(scenario)
    used = {path.name: files[path.name] for path in scenario.files.values() if path.name in files}
    subclass = scenario.model.__name__ if definition_of(scenario.model).is_subclass else ""
    return Inputs(scenario=scenario.to_toml(), files=used, subclass=subclass)


class Scenarios:
    """Turns stored inputs back into scenarios. Only `opened`, the owner's, can supply a Python class or a graph."""

    def __init__(self, contents: Contents, opened: Scenario | None) -> None:
        self._contents, self._opened = contents, opened

    @property
    def subclass(self) -> type[EpidemicModel] | None:
        return self._opened.model if self._opened and definition_of(self._opened.model).is_subclass else None

    def named(self, inputs: Inputs) -> Scenario:
        if inputs.subclass and inputs.subclass != getattr(self.subclass, "__name__", None):
            raise InputError(
                "This project is of the Python class {name}. Start the lab with that class, and open it there.",
                name=clipped(inputs.subclass),
            )
        return _parsed(inputs.scenario, self.subclass if inputs.subclass else None)  # type: ignore[arg-type]

    def runnable(self, inputs: Inputs) -> Scenario:
        scenario = self.named(inputs)
        given = self._opened.given if self._opened else {}
        graphs = {
            name: graph
            for name, graph in given.items()
            if hasattr(graph, "edges") and scenario.parameters.get(name) == f"./{GRAPH}"
        }
        scenario = replace(scenario, parameters=scenario.parameters | graphs)
        return with_files_at(scenario, lambda file: self.path(file.name, inputs.files))

    def path(self, name: str, files: Mapping[str, str]) -> Path:
        if name in files:
            return self._contents.path(name, files[name])
        if name in shipped_files():
            return shipped_files()[name]
        raise no_such_file(name)


@lru_cache(maxsize=128)  # Each move of a slider is compared with the inputs of every fit.
def _parsed(text: str, subclass: type[EpidemicModel] | None) -> Scenario:
    if len(content := text.encode(errors="replace")) > 3 * LARGEST_FILE:
        raise InputError("{file} is too large for a scenario file.", file="project")
    scenario = parse_scenario(content, "project", subclass=subclass)
    model = subclass or scenario.model
    model_text = definition_of(model).text
    if model_text and not subclass:  # Load it again, so that its messages give the file's name as the editor does.
        model = model_of_text(model_text, f"{model.name}.toml", None, model.name)
    return named(replace(scenario, model=model))
