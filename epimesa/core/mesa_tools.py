"""Working with Mesa's own tools, which differ from release to release: `batch_run`, `Scenario` and the clock.

| release | `batch_run` reports | and seeds a run |
|---|---|---|
| 3.3 | row `steps − 1` of the collector, by position | not at all |
| 3.4.0 | the same | by overwriting `seed` if the signature has it, or else `rng` |
| 3.4.1, 3.4.2 | the row of time `steps − 1` | the same |
| 3.5 | the last row | the same |

`batch_run` tells a model nothing of itself, so what it was asked is read from its frame.
"""

import inspect
import itertools
import re
import sys
import weakref
from collections.abc import Collection
from difflib import get_close_matches
from types import FrameType, MethodType
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from epimesa.core.errors import InputError, Text, clipped, unknown_name, warn_once
from epimesa.core.handover import takes
from epimesa.core.weak_links import WeakMethod, weak_link

RELEASE = tuple(int(part) for part in re.findall(r"\d+", mesa.__version__)[:3])
REPORTS_A_STEP_LATE = RELEASE < (3, 5)  # so a run takes one idle step at its end
REPORTS_BY_POSITION = RELEASE < (3, 4, 1)


def _batch_run_locals(function: str) -> dict[str, Any] | None:
    """The local variables of that function of Mesa's, if it is the caller.

    A model that another model builds or steps gets None, since `batch_run` is not running it.
    """
    frame: FrameType | None = sys._getframe(1)
    model = None
    while frame is not None:
        if frame.f_code.co_name == function and frame.f_globals.get("__name__") == "mesa.batchrunner":
            return dict(frame.f_locals)
        if frame.f_code.co_name in ("__init__", "step") and isinstance(owner := frame.f_locals.get("self"), mesa.Model):
            if model is not None and owner is not model:
                return None
            model = owner
        frame = frame.f_back
    return None


class SeedKeepingSignature:
    """A class's `__signature__`, which keeps `batch_run` from overwriting the seeds in the user's grid.

    It offers `batch_run` whichever of `seed` and `rng` the grid does not use.
    """

    def __get__(self, model: mesa.Model | None, cls: type[mesa.Model]) -> inspect.Signature | None:
        grid = (_batch_run_locals("batch_run") or {}).get("parameters", ()) if model is None else ()
        if ("seed" in grid) == ("rng" in grid):
            return None  # Python then works out the usual signature.
        spare = "rng" if "seed" in grid else "seed"
        if not takes(inspect.signature(cls.__init__), spare):
            return None
        return inspect.Signature([inspect.Parameter(spare, inspect.Parameter.KEYWORD_ONLY, default=None)])


def batch_limit() -> int | None:
    """The step at which `batch_run` will stop the model that it is building; None if it is building none."""
    caller = _batch_run_locals("_model_run_func")
    return None if caller is None else caller["max_steps"] + REPORTS_A_STEP_LATE


def prepare_batch_row(model: mesa.Model) -> None:
    """Before a step under `batch_run`, make sure that the collector, which may be the user's, has the right rows."""
    collector = model.datacollector
    row_count = max(map(len, collector.model_vars.values()), default=0)
    if "seed" not in collector.model_reporters:
        collector.model_reporters["seed"] = "seed"
        collector.model_vars["seed"] = [model.seed] * row_count
    if REPORTS_BY_POSITION and not row_count:
        _collect_as_start(model)
    elif REPORTS_BY_POSITION:  # a subclass that collects too leaves two rows a step
        for values in collector.model_vars.values():
            del values[model.steps - 1 : -1]


def _collect_as_start(model: mesa.Model) -> None:
    """Collect the first row at time 0, although Mesa has already counted the step that is about to be taken."""
    counted = {name: getattr(model, name) for name in ("steps", "time") if hasattr(model, name)}
    vars(model).update(dict.fromkeys(counted, 0))
    model.datacollector.collect(model)
    vars(model).update(counted)


def has_usual_step(model: mesa.Model) -> bool:
    """Whether `model.step` is still what Mesa made it."""
    return getattr(model.step, "__func__", None) is type(model)._wrapped_step


def nothing_is_scheduled(model: mesa.Model) -> bool:
    """Whether no event is scheduled apart from the model's own step, which Mesa 3.5 keeps as an event."""
    return len(getattr(model, "_event_list", ())) <= 1


def count_steps(model: mesa.Model, taken: int) -> None:
    """Bring Mesa's clock and collector up to date with steps that were taken in one go."""
    model.steps += taken
    if hasattr(model.datacollector, "_collection_steps"):
        model.datacollector._collection_steps += (model.time + np.arange(1, taken + 1)).tolist()
    if RELEASE >= (3, 4):
        model.time += taken
    if RELEASE >= (3, 5):  # its next step is now in the past
        _cancel_steps(model)
        every_step = mesa.time.Schedule(interval=1.0)
        model._default_schedule = model.schedule_recurring(model._do_step, every_step, mesa.time.Priority.HIGH)


def _cancel_steps(model: mesa.Model) -> None:
    """Cancel the recurring event that steps the model. Mesa 3.5.4 adds `cancel`, and warns of `stop`."""
    if hasattr(model._default_schedule, "cancel"):
        model._default_schedule.cancel()
    else:
        model._default_schedule.stop()


def scenario_values(scenario: object, known: Collection[str], others_are_read: bool) -> dict[str, Any]:
    """The values that a Mesa `Scenario` has for these names. It may hold others, for a subclass or a host model."""
    if not hasattr(scenario, "rng"):
        raise InputError("scenario takes one of Mesa's Scenario objects. For one of epimesa's, call its build().")
    unused = set() if others_are_read else vars(scenario).keys() - {*known, "rng"}
    for name in unused:
        if get_close_matches(name, known, cutoff=0.8):
            raise unknown_name(Text("parameter"), name, known)
        warn_once(f"The scenario's {clipped(name)} is not a parameter of this model, and has no effect on it.")
    return {name: getattr(scenario, name) for name in known if hasattr(scenario, name)}


# Mesa's references to a model, which would keep it from being freed.


def weaken_links(model: mesa.Model) -> None:
    """Make Mesa's references from a model to itself weak. The model can still be stepped, copied and pickled."""

    def weaken_method(holder: object, name: str) -> None:
        method = vars(holder).get(name)
        if isinstance(method, MethodType) and method.__self__ is model:
            setattr(holder, name, WeakMethod(method))

    weaken_method(model, "step")
    weaken_method(model, "_user_step")
    own_steps = [model._default_schedule] if RELEASE >= (3, 5) else []  # Mesa 3.5.0 does not list it with the others
    for generator in (*own_steps, *getattr(model, "_event_generators", ())):
        generator.model = weak_link(model)
        weaken_method(generator, "function")
    scenario = getattr(model, "_scenario", None)
    if scenario is not None and not model._scenario_was_given:  # the user's own may be how they reach the model
        object.__setattr__(scenario, "model", weak_link(model))  # a scenario refuses changes during a run


class _WeakKey(weakref.ref[mesa.Model]):
    """A weak reference that a dictionary treats as the same key as the model itself."""

    __hash__ = weakref.ref.__hash__

    def __eq__(self, other: object) -> bool:
        return other is self or other is self()


def number_agents_weakly(model: mesa.Model) -> None:
    """Mesa 3.3 numbers agents from a dictionary of all models that it never empties."""
    counters = getattr(mesa.Agent, "_ids", None)
    if counters is not None:
        counters[_WeakKey(model, counters.pop)] = itertools.count(1)


def forget_neighbourhoods() -> None:
    """Mesa has one cache for the neighbourhoods of all cells, which keeps their agents and models alive."""
    for method in (Cell.get_neighborhood, Cell._neighborhood):
        if hasattr(method, "cache_clear"):  # Mesa 3.5.4 caches only the first.
            method.cache_clear()


def take_apart(space: DiscreteSpace) -> None:
    """Break the cycles of references among a space's cells, and between the cells and their agents."""
    forget_neighbourhoods()
    for cell in space._cells.values():
        cell.connections.clear()
        cell._agents.clear()
        getattr(cell, "__dict__", {}).pop("neighborhood", None)
    if graph := getattr(space, "G", None):
        for view in ("edges", "out_edges", "in_edges", "degree", "out_degree", "in_degree"):
            vars(graph).pop(view, None)  # NetworkX caches these, and they refer to the graph
