"""A model's parameters and counts, as its attributes: `model.beta`, `model.cases`."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING

from epimesa.core.errors import InputError
from epimesa.core.running import engine_of

if TYPE_CHECKING:
    from epimesa.core.model import EpidemicModel


def add_to(cls: "type[EpidemicModel]") -> None:
    for name in cls.parameters.declarations().keys() - vars(cls).keys():
        setattr(cls, name, _parameter(name))
    for name in cls.report.columns:
        setattr(cls, name, _count(name))


def take_defaults(subclass: "type[EpidemicModel]", original: Mapping[str, object]) -> dict[str, object]:
    """Take a line such as `beta = 0` in a subclass's body as a default, and restore the property that it replaced."""
    defaults = {}
    for name in subclass.parameters.declarations():
        is_inherited = name in original and name not in subclass.parameters.own_declarations
        if is_inherited and not hasattr(value := inspect.getattr_static(subclass, name), "__get__"):
            defaults[name] = value
            setattr(subclass, name, original[name])
    return defaults


class _Parameter(property):
    name: str

    def __reduce__(self) -> tuple[Callable[[str], property], tuple[str]]:
        """Pickle it by name, so that a class that is sent to a worker does not seem to override it."""
        return _parameter, (self.name,)


@cache
def _parameter(name: str) -> property:
    attribute = _Parameter(lambda model: model.params.values[name], lambda model, new: model.change(**{name: new}))
    attribute.name = name
    return attribute


def _count(name: str) -> property:
    def assign(model: "EpidemicModel", value: float) -> None:
        if not engine_of(model).acting and name in (state.name for state in model.report.states):
            raise InputError(
                "{name} is only a count of individuals, so it cannot be set. Set an agent's state, or set first_cases.",
                name=name,
            )
        model.tally[name] = value

    return property(lambda model: model.tally[name].item(), assign)
