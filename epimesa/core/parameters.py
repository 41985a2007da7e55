"""Parameters are declared once. Validation, scenario files, --set, sliders and docs come from that."""

import math
import os
import re
import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pydantic

from epimesa.core.errors import InputError, Text, clipped, joined, unknown_name, worded_twice
from epimesa.core.notation import as_typed, join_options, parse_number, split_options

MOST_INDIVIDUALS = 2_000_000_000  # indices are 32-bit
MOST_STEPS = 100_000_000
LARGEST = 1e12  # of a user's own parameter
TIME_UNITS = "time units"  # of a model whose user chooses them


@dataclass(frozen=True)
class Declaration:
    default: Any
    label: str
    help: str
    low: float = 0
    high: float = 1e9
    positive: bool = False  # `low` itself is out of range
    unit: str = ""
    share: bool = False  # a fraction, shown as percent
    slider: tuple[float, float, float] | None = None  # from, to, step
    live: bool = False  # may change during a run
    front: bool = False  # the lab shows it unfolded
    idle: bool = False  # has no effect in this model, and is not shown
    file: bool = False  # may name a file
    listing: bool = False  # text that may also be given as a list, or as one number
    keyword: bool = False  # of a subclass's `__init__`, which keeps it: the settings never hold it
    examples: tuple[str, ...] = ()
    # Filled in from the annotation:
    kind: type = float
    choices: tuple[Any, ...] = ()
    optional: bool = False

    @property
    def allowed(self) -> Text:
        if self.choices:
            return Text("one of {choices}", choices=", ".join(map(str, self.choices)))
        if self.kind is bool:
            return Text("true or false")
        if self.kind is str:
            return Text("text")
        low, high = self.low, self.high
        if self.share and low >= 0 and high <= 1:
            ends = {"low": low, "high": high, "least": 100 * low, "most": 100 * high}
            if self.positive:
                return Text("a share above {low:g} and up to {high:g} ({most:g}%)", **ends)
            return Text("a share from {low:g} to {high:g} ({least:g}% to {most:g}%)", **ends)
        if self.kind is int:
            return Text("a whole number from {low:,.10g} to {high:,.10g}", low=low, high=high)
        if self.positive:
            return Text("a number above {low:,.10g} and up to {high:,.10g}", low=low, high=high)
        return Text("a number from {low:,.10g} to {high:,.10g}", low=low, high=high)

    def read(self, name: str, given: Any) -> Any:
        """The value that `given` stands for, if it is allowed."""
        try:
            return self._converted(given)
        except InputError as error:
            raise error.within(name) from None
        except (ValueError, TypeError, KeyError, OverflowError):
            value = worded_twice(clipped(repr(given)), as_typed(given, self.share))
            raise InputError(
                "{name} must be {allowed}, not {value}.", name=name, allowed=self.allowed, value=value
            ) from None

    def _converted(self, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        value = _as_listing(value) if self.listing else value
        word = value.strip().lower() if isinstance(value, str) else None
        if self.optional and (value is None or word in ("", "none", "auto")):
            return None
        if self.file and hasattr(value, "number_of_nodes"):  # a NetworkX graph
            return value
        if self.kind is str:
            if not isinstance(value, str | os.PathLike) or (self.choices and word not in self.choices):
                raise ValueError
            return word if self.choices else str(value).strip()
        if self.kind is bool:
            return {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}[str(value).lower()]
        if isinstance(value, bool):
            raise TypeError
        number = parse_number(value) if isinstance(value, str) else float(value)
        in_range = (self.low < number if self.positive else self.low <= number) and number <= self.high
        if not in_range or (self.kind is int and number % 1) or (self.choices and number not in self.choices):
            raise ValueError
        return self.kind(number)


def _as_listing(value: Any) -> Any:
    if isinstance(value, str | bool | Mapping) or value is None:
        return value
    items = [str(item) for item in (value if isinstance(value, Iterable) else [value])]
    return ", ".join(f'"{item}"' if re.search(r"[\s,;]", item) else item for item in items)


def declare(default: Any, label: str, help: str, **details: Any) -> Any:
    """A field of `Parameters`. See `Declaration` for the details that it takes."""
    return field_for(Declaration(default, label, help, **details))


def field_for(declared: Declaration) -> Any:
    extra: Any = {"declaration": declared}
    return pydantic.Field(declared.default, title=declared.label, description=declared.help, json_schema_extra=extra)


def share(default: float, label: str, help: str, **details: Any) -> Any:
    return declare(default, label, help, **{"high": 1, "share": True, "slider": (0, 1, 0.01), **details})


def population_size(default: int, help: str, most: int = MOST_INDIVIDUALS) -> Any:
    return declare(default, "Population", help, low=1, high=most, slider=(100, 20_000, 100))


class Parameters(pydantic.BaseModel):
    """A model's settings: checked, complete and frozen. Build them with `read`."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", defer_build=True)
    time_unit: ClassVar[str] = TIME_UNITS
    lasts: ClassVar[str] = "duration"  # the parameter that sets the end
    continuous: ClassVar[bool] = False  # events have their own times, and a step only reports
    revision: ClassVar[int] = 1  # of the rules: raised whenever a correction changes some seed's result
    former_values: ClassVar[dict[str, Any]] = {}  # of later parameters: those that keep the rules before them
    bytes_each: ClassVar[int]  # what the fast engine holds for one individual
    _own: ClassVar[dict[str, Declaration]] = {}  # those that a user's subclass adds

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return _declarations(cls)

    @classmethod
    def spelt(cls, name: str) -> str:
        """A parameter's name as it was declared."""
        if name not in cls.declarations():
            raise unknown_name(Text("parameter"), name, cls.declarations())
        return name

    @classmethod
    def _has(cls, name: str) -> bool:
        return any(name.lower() == known.lower() for known in cls.declarations())

    @classmethod
    def declaration(cls, name: str) -> Declaration:
        return cls.declarations()[cls.spelt(name)]

    @classmethod
    def read_each(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check each value on its own, and open no file."""
        return {cls.spelt(name): cls.declaration(name).read(name, value) for name, value in given.items()}

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        params = cls._defaults().model_copy(update=cls.read_each(given))
        if derived := params.derive():
            params = params.model_copy(update=derived)
        return params._checked()

    @classmethod
    def _defaults(cls) -> Self:
        return _defaults(cls)

    def _checked(self) -> Self:
        self.check()
        self._require_few_steps()
        return self

    def _require_few_steps(self) -> None:
        if self.steps > MOST_STEPS:
            raise InputError(
                "The run would take {steps:,} steps, and the limit is {most:,}. Shorten it or use a longer step.",
                steps=self.steps,
                most=MOST_STEPS,
            )

    def changed(self, given: Mapping[str, Any]) -> Self:
        """These settings with new values for some that may change during a run."""
        for name in given:
            if not self.declaration(name).live:
                live = names_of(key for key, declared in self.declarations().items() if declared.live)
                raise InputError("{name} cannot change during a run. These can: {live}.", name=name, live=live)
        return self.model_copy(update=self.read_each(given))._checked()

    def rules_differ(self, other: Self) -> bool:
        """Whether a change was of more than the end."""
        live = (name for name, declared in self.declarations().items() if declared.live and name != self.lasts)
        return any(getattr(self, name) != getattr(other, name) for name in live)

    @classmethod
    def names_file(cls, name: str, value: Any) -> bool:
        return cls.declaration(name).file and isinstance(value, str)

    @classmethod
    def files_in(cls, given: Mapping[str, Any]) -> dict[str, Path]:
        return {name: Path(split_options(value)[0]) for name, value in given.items() if cls.names_file(name, value)}

    @classmethod
    def with_files(cls, given: Mapping[str, Any], paths: Mapping[str, object]) -> dict[str, Any]:
        """`given`, with its files at other paths and their options kept."""
        return {**given, **{name: join_options(path, split_options(given[name])[1]) for name, path in paths.items()}}

    def derive(self) -> dict[str, Any]:
        """Values that follow from others, such as a population set by a file."""
        return {}

    @property
    def named_cases(self) -> tuple[int, ...]:
        """Whom `first_cases` names: rows of the user's file, if there is one, and otherwise individuals."""
        return self.__dict__["_named_cases"]

    def check(self) -> None:
        """Refuse values that are fine alone but not together."""

    @property
    def size(self) -> int:
        return self.__dict__["population"]

    @property
    def links(self) -> float:
        """About how many links the contact structure stores."""
        return 0

    @property
    def step_length(self) -> float:
        raise NotImplementedError

    @property
    def end_time(self) -> float:
        return getattr(self, self.lasts)

    @property
    def open_ended(self) -> bool:
        """Whether the run is to last as long as the outbreak, so that `end_time` is only a limit."""
        return False

    @property
    def steps_per_row(self) -> int:
        """Steps between two rows of the series."""
        return 1

    @property
    def parts(self) -> int:
        """Steps that one call of the Mesa model's `step` takes."""
        return 1

    def correction(self, since: int, times: list[float]) -> str | None:
        """What gives these settings, with changes at these times, other results than an earlier revision did."""
        return None

    def warnings(self) -> list[Text]:
        """What the user should know about values that are allowed."""
        return []

    def _warnings_with(self, later: Sequence[Self]) -> list[Text]:
        """Those that also depend on the settings that dated changes bring."""
        return []

    @property
    def steps(self) -> int:
        return self.step_at(self.end_time)

    def step_at(self, time: float) -> int:
        """How many steps it takes to reach `time`."""
        whole, within = self.place_of(time)
        return whole + bool(within)

    def place_of(self, time: float) -> tuple[int, float]:
        """The whole steps that lead to `time`; and `time` itself, if it is kept to though inside the next step."""
        steps = min(time / self.step_length, 1e18)
        if not self.continuous:
            return math.ceil(steps - 1e-6), 0.0
        on_a_row = abs(round(steps) * self.step_length - time) <= 1e-9 * max(1, time / 1e6)  # rows have nine decimals
        return (round(steps), 0.0) if on_a_row else (math.floor(steps), time)

    def time_at(self, time: float) -> float:
        """When something that is asked for at `time` comes."""
        whole, within = self.place_of(time)
        return within or whole * self.step_length

    def memory(self, engine: str) -> float:
        if engine == "fast":
            return self.size * self.bytes_each + self.links * 30
        return self.size * 2000 + self.links * 600


@cache
def _defaults(cls: Any) -> Any:
    return cls.model_construct(**{name: value.read(name, value.default) for name, value in cls.declarations().items()})


@cache
def _declarations(cls: type[Parameters]) -> dict[str, Declaration]:
    declarations = {}
    for name, field in cls.model_fields.items():
        options = typing.get_args(field.annotation)
        literal = typing.get_origin(field.annotation) is typing.Literal
        declarations[name] = replace(
            typing.cast(dict[str, Declaration], field.json_schema_extra)["declaration"],
            kind=type(options[0]) if literal else typing.cast(type, options[0] if options else field.annotation),
            choices=options if literal else (),
            optional=type(None) in options,
        )
    return declarations


def names_of(parameters: Iterable[str]) -> Text:
    """A list in which the lab can still put each one's label."""
    return joined((Text("{name}", name=name) for name in parameters), ", ")


def headcount(share: float, population: int) -> int:
    return math.floor(share * population + 0.5)


def cases_from_share(share: float, population: int) -> int:
    """Rounded, but a share above zero is at least one case."""
    return max(headcount(share, population), int(share > 0))
