"""A sweep's manifest: what made its runs, and whether more may be added to them."""

import hashlib
import json
import logging
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import mesa
import numba
import numpy as np

from epimesa import __version__
from epimesa.analysis.runs.batches import Job
from epimesa.analysis.sweeping.class_rules import rules_digest
from epimesa.core.definition import definition_of
from epimesa.core.errors import InputError
from epimesa.core.formats import read_format
from epimesa.core.notation import join_options, split_options
from epimesa.core.parameters import Parameters
from epimesa.core.seeds import SEEDS, replicate_seed
from epimesa.files.scenario import Scenario, fit_of, uses_draws
from epimesa.files.writing import write_bytes
from epimesa.reading.networks.reader import network_of_graph

log = logging.getLogger("epimesa")
FORMAT = 2  # 1 has no `revision`, `class_defaults` or `libraries`
MANIFEST = "manifest.json"
_IDENTITY = ("model", "class", "class_defaults", "parameters", "vary", "changes", "seed", "draws")


def manifest_for(
    scenario: Scenario, axes: Mapping[str, list[Any]], runs: int, seed: int, series: bool
) -> dict[str, Any]:
    model, kind = scenario.model, scenario.model.parameters
    definition = definition_of(model)
    fit = fit_of(scenario)
    inputs: dict[str, str] = {}
    given = {name: declared.default for name, declared in kind.declarations().items()}
    given |= scenario.parameters
    return {
        "format": FORMAT,
        "model": model.name,
        **({"model_text": definition.text} if definition.text else {}),
        "revision": kind.revision,
        "class": definition.class_name,
        "class_rules": rules_digest(model),
        "class_defaults": {
            name: _by_content(kind, name, value, inputs)
            for name, value in kind.read_each(definition.own_defaults).items()
        },
        "parameters": {
            name: _by_content(kind, name, value, inputs) for name, value in given.items() if name not in axes
        },
        "vary": [[name, [_by_content(kind, name, value, inputs) for value in values]] for name, values in axes.items()],
        "changes": [
            kind.read_each({k: v for k, v in change.items() if k != "time"}) | {"time": change["time"]}
            for change in scenario.changes
        ],
        "seed": seed,
        "draws": fit.digest if fit and uses_draws(scenario) else None,
        "seeds": f"run 0 has the seed; run k has (seed + {replicate_seed(0, 1)} k) mod {SEEDS}, at every point",
        "runs": runs,
        "series": series,
        "inputs": inputs,
        "versions": [__version__],
        "libraries": [{library.__name__: library.__version__ for library in (np, numba, mesa)}],
        "outcome_columns": list(model.report.columns),
        "series_columns": ["time", *model.report.every_series],
        "complete": False,
    }


def _by_content(kind: type[Parameters], name: str, value: Any, inputs: dict[str, str]) -> Any:
    """A file or a graph is known by its hash, so that it may move but not change."""
    if hasattr(value, "edges"):
        return _graph_hash(value)
    if not kind.names_file(name, value):
        return value
    path, options = split_options(value)
    try:
        with Path(path).open("rb") as file:
            inputs[path] = "sha256-" + hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        kind.read({name: value})  # which says what is wrong with it
        raise
    return join_options(inputs[path], options)


def _graph_hash(graph: Any, *, multiplicities: bool = True) -> str:
    network = network_of_graph(graph, "graph")
    own_weights = any(data.keys() & {"weight", "Weight", "value"} for _, _, data in graph.edges(data=True))
    weights: Any = network.weights if network.weights is not None and (multiplicities or own_weights) else []
    parts: tuple[Any, ...] = (network.sources, network.targets, [len(network.ids), network.directed], weights)
    return "sha256-" + hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in parts)).hexdigest()


def _former_hashes(scenario: Scenario, axes: Mapping[str, list[Any]]) -> dict[str, str]:
    """Before 1.2, a multigraph was known by its pairs alone."""
    values = [
        *scenario.parameters.values(),
        *definition_of(scenario.model).own_defaults.values(),
        *chain(*axes.values()),
    ]
    graphs = [value for value in values if hasattr(value, "edges") and value.is_multigraph()]
    return {_graph_hash(graph): _graph_hash(graph, multiplicities=False) for graph in graphs}


def write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    write_bytes(folder / MANIFEST, json.dumps(manifest, indent=2).encode())


def resumed(
    folder: Path,
    wanted: dict[str, Any],
    scenario: Scenario,
    axes: Mapping[str, list[Any]],
    jobs: Mapping[int, Job],
    refusals: Sequence[str],
    reads_otherwise: Callable[[Path, Mapping[str, Any], Mapping[int, Job]], bool],
) -> tuple[dict[str, Any], bool]:
    """The manifest to go on with; and whether its runs are of other rules, so that none may be added."""
    held = _held(folder, wanted, scenario.model.parameters, _former_hashes(scenario, axes))
    if wanted["runs"] < held["runs"]:
        raise InputError(
            "{folder} holds this sweep with {runs:,} runs. Ask for as many or more.", folder=folder, runs=held["runs"]
        )
    correction = _correction(held, scenario, jobs.values(), all_can_run=not refusals)
    has_inputs = "sha256-" in json.dumps([held[key] for key in _IDENTITY])
    if not correction and has_inputs and __version__ not in held["versions"] and reads_otherwise(folder, held, jobs):
        correction = "it read the network, the register, the places or the movements otherwise"
    if correction:
        told = f"{folder} was made by epimesa {held['versions'][0]}, whose results differ: {correction}."
        if not held["complete"] or wanted["runs"] > held["runs"] or wanted["series"] > held["series"]:
            raise InputError(
                "{told} Its runs are kept, but new ones cannot join them. Choose another folder.", told=told
            )
        log.warning("Warning: %s These are its runs. For new ones, choose another folder.", told)
        return held, True
    if not jobs:
        raise InputError(refusals[0])
    if __version__ not in held["versions"]:
        log.warning("This sweep was begun by epimesa %s, whose rules for it were the same.", held["versions"][0])
    if held["libraries"] and wanted["libraries"][0] not in held["libraries"]:
        log.warning("This sweep was begun with %s.", ", ".join(map(" ".join, held["libraries"][0].items())))
    return held | {
        **{key: wanted[key] for key in ("format", "revision", "runs", "complete")},
        **{key: held[key] + [one for one in wanted[key] if one not in held[key]] for key in ("versions", "libraries")},
        **{key: (held if held["series"] else wanted)[key] for key in ("series", "series_columns")},
    }, False


def _held(folder: Path, wanted: dict[str, Any], kind: type[Parameters], former: Mapping[str, str]) -> dict[str, Any]:
    """The folder's manifest, in today's form, if it is of the same sweep."""
    try:
        held = json.loads((folder / MANIFEST).read_bytes())
        held["format"] = read_format(held["format"], FORMAT)
        held = {"revision": 1, "libraries": [], "draws": None, "class_defaults": wanted["class_defaults"]} | held
        for today, before in former.items() if held["versions"][0].startswith(("1.0.", "1.1.")) else ():
            held = json.loads(json.dumps(held).replace(before, today))
        same_rules = _rules_in(held.get("model_text", "")) == _rules_in(wanted.get("model_text", ""))
        for name in wanted["parameters"].keys() - held["parameters"].keys():  # added since, and so without effect
            as_before = name in kind.former_values and wanted["parameters"][name] == kind.former_values[name]
            held["parameters"][name] = kind.former_values[name] if as_before else kind.declaration(name).default
        differences = [key for key in _IDENTITY if held[key] != wanted[key]]
        differences = differences if same_rules or "model" in differences else ["the model file's rules"]
        if not differences and len({held.get("class_rules"), wanted["class_rules"]} - {None}) > 1:
            differences = [f"the Python of {wanted['class']}"]
        held |= {key: int(held[key]) for key in ("runs", "revision")} | {
            key: bool(held[key]) for key in ("series", "complete")
        }
        held |= {
            "versions": [held["versions"][0], *held["versions"][1:]],
            "libraries": list(map(dict, held["libraries"])),
        }
    except InputError as error:
        raise error.within(folder / MANIFEST) from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError("{path} is not a sweep's manifest. Choose another folder.", path=folder / MANIFEST) from None
    if differences == ["parameters"]:
        differences = [name for name, value in wanted["parameters"].items() if held["parameters"][name] != value]
    if differences:
        raise InputError(
            "{folder} holds a different sweep (it differs in: {what}). Choose another folder.",
            folder=folder,
            what=", ".join(differences),
        )
    return held


def _rules_in(model_text: str) -> str:
    """Without comments, layout and words; the order counts. Defaults are compared among the parameters."""
    content = {key.lower(): value for key, value in tomllib.loads(model_text).items()}
    content["parameters"] = {
        name: None if isinstance(value, dict) else value for name, value in content.get("parameters", {}).items()
    }
    return repr([item for item in content.items() if item[0] not in ("title", "summary", "source")])


def _correction(held: Mapping[str, Any], scenario: Scenario, jobs: Collection[Job], all_can_run: bool) -> str | None:
    model, since = scenario.model, held["revision"]
    if since > model.parameters.revision:
        return f"it has a later revision of {model.name}'s rules"
    if held["format"] == 1 and (own := [*definition_of(model).overrides().rules, *definition_of(model).own_defaults]):
        return f"it could ignore a subclass's own {own[0]}"
    for job in jobs:
        if correction := job.params.correction(since, [change.time for change in job.changes]):
            return correction
    return "it ran settings that are now refused" if since < model.parameters.revision and not all_can_run else None
