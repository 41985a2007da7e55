"""Freeing a Mesa model that epimesa built for one run, without waiting for Python's collector."""

import gc
import weakref
from typing import Protocol, TypeGuard

import mesa
from mesa.discrete_space import DiscreteSpace

from epimesa.core import mesa_tools
from epimesa.core.model import EpidemicModel
from epimesa.core.running import engine_of
from epimesa.core.weak_links import weak_link

MOST_BYTES_LEFT = 30e6  # The collector is called once the models that were left to it hold this much.


class _Dependant(Protocol):
    model: EpidemicModel


class ModelOwner:
    """Frees its model when `free` is called or the owner is dropped. A model that other code holds is left intact."""

    bytes_left = 0.0

    def __init__(self, model: EpidemicModel) -> None:
        self.model = model

    def __del__(self) -> None:
        if "model" in vars(self):
            self.free()

    def free(self) -> None:
        model = vars(self).pop("model")
        size = model.params.memory(model.engine)
        space = _own_space(model)
        parts = model._parts_in_cycles()
        mesa_tools.weaken_links(model)
        dependants = _dependants(model, parts)
        _point_at(weak_link(model), dependants)
        reference = weakref.ref(model)
        del model
        held = reference()  # Anything that still holds the model is the user's.
        if held is None:
            _take_apart(parts, space)
            return
        _point_at(held, dependants)
        del held, dependants, parts, space
        _leave_to_collector(size)


def _own_space(model: EpidemicModel) -> DiscreteSpace | None:
    """A subclass may share one space among its runs. One that was made for this run has its random generator."""
    space = getattr(model, "space", None)
    return space if isinstance(space, DiscreteSpace) and space.random is model.random else None


def _dependants(model: EpidemicModel, parts: list[object]) -> list[_Dependant]:
    """The objects whose `model` attribute refers to this model."""
    agents = [] if model.engine == "fast" else model.agents
    candidates = (engine_of(model), *agents, *parts)
    return [one for one in candidates if _depends_on(one, model)]


def _depends_on(candidate: object, model: EpidemicModel) -> TypeGuard[_Dependant]:
    return getattr(candidate, "model", None) is model


def _point_at(model: EpidemicModel, dependants: list[_Dependant]) -> None:
    for dependant in dependants:
        dependant.model = model


def _take_apart(parts: list[object], space: DiscreteSpace | None) -> None:
    for part in parts:
        if not isinstance(part, mesa.Agent):
            vars(part).clear()
    if space is not None:
        mesa_tools.take_apart(space)


def _leave_to_collector(size: float) -> None:
    """A subclass may have made a cycle of its own, which only the collector can free."""
    ModelOwner.bytes_left += size
    if ModelOwner.bytes_left > MOST_BYTES_LEFT:
        ModelOwner.bytes_left = 0.0
        gc.collect()
