"""Building a user's subclass through its own `__init__`, from settings whose files were read elsewhere."""

import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from epimesa.core.errors import InputError, clipped
from epimesa.core.parameters import P
from epimesa.core.run import Change

if TYPE_CHECKING:
    from epimesa.core.model import EpidemicModel

REQUEST = "_request"  # the attribute in which a request gets past a subclass's `__init__` to the base model's


class Settings(NamedTuple, Generic[P]):
    """What reaches the base model's `__init__`, once a subclass's has had its say."""

    params: P
    changes: list[Change]
    arrived: dict[str, Any]  # from which `params` was read


class BuildRequest(NamedTuple):
    """What an analysis asks of a model's class."""

    parameters: Mapping[str, Any]
    changes: tuple[Mapping[str, Any], ...] = ()
    settings: Settings | None = None  # that these come to; None to find that out, and build nothing
    engine: str = "agents"
    seed: int = 0
    threads: int = 1


class Found(BaseException):  # which a subclass's `except Exception` lets pass
    def __init__(self, settings: Settings) -> None:
        self.settings = settings


def settings_of(
    cls: "type[EpidemicModel[P]]", parameters: Mapping[str, Any], changes: tuple[Mapping[str, Any], ...]
) -> Settings[P]:
    try:
        build(cls, BuildRequest(parameters, changes))
    except Found as found:
        return found.settings
    raise InputError("{model}.__init__ must call super().__init__(**kwargs).", model=cls.__name__)


def build(cls: "type[EpidemicModel[P]]", request: BuildRequest) -> "EpidemicModel[P]":
    signature = inspect.signature(cls.__init__)
    offered = {"engine": request.engine, "seed" if "seed" in signature.parameters else "rng": request.seed}
    keywords: dict[str, Any] = {name: value for name, value in offered.items() if takes(signature, name)}
    if request.changes:
        keywords["changes"] = request.changes
    model = cls.__new__(cls)
    setattr(model, REQUEST, request)
    try:
        cls.__init__(model, **keywords, **request.parameters)
    except TypeError as error:
        if request.settings is not None:
            raise
        raise InputError(
            "{model} cannot be built with these settings ({reason}). Its __init__ should take **kwargs and pass "
            "them on; give its own values with kwargs.setdefault, or as class attributes.",
            model=cls.__name__,
            reason=clipped(error, 160),
        ) from None
    if request.settings is not None and model.seed != request.seed:
        raise InputError(
            "{model} sets its own seed, so its runs would not be those that the rows name. Pass rng on unchanged.",
            model=cls.__name__,
        )
    return model


def takes(signature: inspect.Signature, keyword: str) -> bool:
    return keyword in signature.parameters or any(one.kind is one.VAR_KEYWORD for one in signature.parameters.values())


def same_values(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """A graph is the same only as itself."""
    return one.keys() == other.keys() and all(one[name] is other[name] or one[name] == other[name] for name in one)
