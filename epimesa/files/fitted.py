"""What a fitted scenario keeps of its fit: the data, how they were reported, and draws from the posterior."""

import hashlib
import math
import textwrap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import tomli_w

from epimesa.core.errors import InputError, Text, clipped, unknown_name
from epimesa.core.model import EpidemicModel
from epimesa.core.parameters import Declaration
from epimesa.reading import dates
from epimesa.reading.series.result import Observed
from epimesa.reading.series.vocabulary import NEW_CASES, PREVALENCE

REPORTING = Declaration(1, "Reporting", "Share of cases that are observed.", high=1, positive=True, share=True)
DISPERSION = Declaration(None, "Dispersion", "Variance = mean + mean²/K.", low=1e-3, optional=True)
OF_REPORTS = {"reporting": REPORTING, "dispersion": DISPERSION}
INTRODUCTION = Declaration(0, "Introduction", "When the outbreak began.", low=-1e9)
MOST_SERIES = 100
MOST_WARNINGS = 500
LONGEST_WARNING = 2000  # letters
TAKE_OFF_SHARE = 0.1  # a run whose mean reports add up to less than this share of the data's has not taken off


def took_off(means: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Whether each run took off. Its mean reports are along the last axis."""
    return means.sum(axis=-1) >= TAKE_OFF_SHARE * data.sum()


def draw_number(seed: int, count: int) -> int:
    """Which draw a seed takes. It is hashed, since replicates' seeds are evenly spaced and would miss most draws."""
    return int.from_bytes(hashlib.sha256(b"%d" % seed).digest()) % count


@dataclass(frozen=True, eq=False)
class Reported:
    """Data, as reports of one of a model's series."""

    series: str
    observed: Observed
    reporting: float = 1.0
    dispersion: float = math.inf
    draws: dict[str, list[float]] = field(default_factory=dict)  # of the reporting and the dispersion, if free

    def for_seed(self, seed: int) -> "Reported":
        drawn = {name: values[draw_number(seed, len(values))] for name, values in self.draws.items()}
        reporting = drawn.get("reporting", self.reporting)
        dispersion = drawn.get("dispersion", self.dispersion)
        return replace(self, reporting=reporting, dispersion=dispersion)

    def draw_reports(self, means: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Negative binomial reports about these means."""
        if self.dispersion < math.inf:
            means = means * random.gamma(self.dispersion, 1 / self.dispersion, means.shape)
        return random.poisson(means.clip(0, 1e18)).astype(float)


@dataclass(frozen=True, eq=False)
class Fitted:
    reported: tuple[Reported, ...]  # on the data's clock
    introduction: float  # the scenario's time 0, on that clock
    draws: dict[str, list[float]]  # of the model's parameters
    introductions: list[float]  # one for each draw
    warnings: tuple[str, ...] = ()

    def without(self, names: Collection[str]) -> "Fitted":
        """Without the draws of these parameters: a value that the user sets afterwards holds in every run."""
        return replace(self, draws={name: values for name, values in self.draws.items() if name not in names})

    def draw_for(self, seed: int) -> tuple[dict[str, float], float]:
        """The parameters and the introduction of the run with this seed."""
        index = draw_number(seed, len(self.introductions))
        return {name: values[index] for name, values in self.draws.items()}, self.introductions[index]

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.draws, self.introductions, self.introduction)).encode()).hexdigest()[:16]

    def to_toml(self) -> str:
        first = self.reported[0].observed
        top = {
            "warnings": tuple(map(str, self.warnings)) or None,
            "introduction": self.introduction,
            "days_per_unit": first.unit,
            "date_of_time_0": None if first.origin is None else first.shown(0),
            "introductions": self.introductions,
        }
        parts = [_table("[fit]", top)]
        for one in self.reported:
            observed = one.observed
            words = {"series": one.series, "kind": observed.kind, "reporting": one.reporting}
            words |= {"dispersion": one.dispersion if one.dispersion < math.inf else None}
            numbers = {
                "times": observed.times.tolist(),
                "covers": observed.covers.tolist(),
                "values": observed.values.tolist(),
            }
            parts.append(
                _table("[[fit.reports]]", words | numbers | {f"{name}s": values for name, values in one.draws.items()})
            )
        return "\n".join([*parts, _table("[fit.draws]", self.draws)])


def _table(head: str, content: Mapping[str, object]) -> str:
    """A TOML table whose lists have many numbers to a line. A value of None is left out."""
    lines = [f"{head}\n"]
    for name, value in content.items():
        if isinstance(value, list):
            numbers = ", ".join(f"{number:.12g}" for number in value)
            lines += [tomli_w.dumps({name: []}).replace("[]", "["), textwrap.fill(numbers, 120), "\n]\n"]
        elif value is not None:
            lines.append(tomli_w.dumps({name: value}))
    return "".join(lines)


def read_fitted(raw: Mapping[str, Any], model: type[EpidemicModel]) -> Fitted:
    try:
        return _fitted(raw, model)
    except InputError as error:
        raise error.within("[fit]") from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(
            "[fit] is not as `epimesa fit` wrote it. Fit again, or delete all from that line on."
        ) from None


def _fitted(raw: Mapping[str, Any], model: type[EpidemicModel]) -> Fitted:
    unit = float(raw["days_per_unit"]) if "days_per_unit" in raw else None
    origin = dates.read_date(str(raw["date_of_time_0"])) if "date_of_time_0" in raw else None
    kind = model.parameters
    introductions = [INTRODUCTION.read("introductions", one) for one in raw["introductions"]]
    draws = {
        kind.spelt(name): [kind.declaration(name).read(name, value) for value in values]
        for name, values in raw["draws"].items()
    }
    reported = tuple(_reported(one, model, unit, origin) for one in raw["reports"])
    quantities = all(kind.declaration(name).kind in (int, float) and None not in draws[name] for name in draws)
    lists = [*draws.values(), *(values for one in reported for values in one.draws.values())]
    as_many = all(len(values) == len(introductions) for values in lists)
    sound_unit = unit is None or 0 < unit < 1e6
    if not (0 < len(reported) <= MOST_SERIES and introductions and quantities and as_many and sound_unit):
        raise ValueError
    introduction = INTRODUCTION.read("introduction", raw["introduction"])
    reported[0].observed.shown(introduction)  # this raises OverflowError if it is beyond the calendar
    return Fitted(reported, introduction, draws, introductions, _warnings(raw.get("warnings", [])))


def _warnings(raw: object) -> tuple[str, ...]:
    """The warnings are printed, so we drop the control characters that a terminal would obey."""
    if not isinstance(raw, list):
        raise TypeError
    printable = ("".join(letter if letter.isprintable() else " " for letter in text) for text in raw[:MOST_WARNINGS])
    return tuple(clipped(text, LONGEST_WARNING) for text in printable)


def _reported(raw: Mapping[str, Any], model: type[EpidemicModel], unit: float | None, origin: float | None) -> Reported:
    if raw["series"] not in model.report.every_series:
        raise unknown_name(Text("series"), raw["series"], model.report.every_series)
    times, covers, values = table = np.array([raw["times"], raw["covers"], raw["values"]], float)
    sound = table.ndim == 2 and table.size and ((table >= 0) & (table < 1e15)).all() and (np.diff(times) > 0).all()
    if not sound or raw["kind"] not in (PREVALENCE, NEW_CASES):
        raise ValueError
    observed = Observed(times, values, covers, raw["kind"], Text("The data of the fit."), unit, origin)
    dispersion = DISPERSION.read("dispersion", raw.get("dispersion")) or math.inf
    draws = {
        name: [float(declared.read(name, value)) for value in raw[f"{name}s"]]
        for name, declared in OF_REPORTS.items()
        if f"{name}s" in raw
    }
    return Reported(raw["series"], observed, REPORTING.read("reporting", raw["reporting"]), dispersion, draws)
