"""What is believed of a parameter before the data: a range, or a named distribution."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from epimesa.core.errors import InputError, Text, clipped, unknown_name, warn_once
from epimesa.core.parameters import Declaration

LARGE_CUT = 0.1  # of a distribution, by the values that its parameter allows
Read = Callable[[Any], float]
_ANY = Declaration(0, "", "", low=-1e9)
_ARGUMENTS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "beta": ("mean", "sd"),
    "exponential": ("mean",),
}
_READ_ONE_WAY = ("uniform", "loguniform", "normal")  # elsewhere, bare numbers are a shape, a rate or a mean of logs


@dataclass(frozen=True)
class Prior:
    low: float
    high: float
    whole: bool = False
    law: Any = None  # SciPy's, cut to these bounds; None for a uniform one
    bounded: bool = True  # by the user, who may widen the bounds

    def at(self, shares: np.ndarray) -> np.ndarray:
        """Its quantiles."""
        if self.law is None:
            values = self.low + (self.high - self.low + self.whole) * shares
            return np.minimum(values.astype(int), int(self.high)) if self.whole else values
        first, last = _chances_below_and_up_to(self.law, self.low, self.high)
        values = self.law.ppf((first + (last - first) * shares).clip(1e-15, 1 - 1e-15)).clip(self.low, self.high)
        return np.rint(values).astype(int) if self.whole else values


def _chances_below_and_up_to(law: Any, low: float, high: float) -> np.ndarray:
    """A discrete distribution has weight on `low` itself."""
    on_low = law.pmf(low) if hasattr(law, "pmf") else 0
    return law.cdf([low, high]) - [on_low, 0]


def read_prior(name: str, given: Any, declared: Declaration, read_place: Read | None = None) -> Prior:
    """`read_place` reads a bound or a mean, if those may be more than numbers."""
    if declared.kind not in (int, float) or declared.choices:
        raise InputError("{name} is not a quantity, so it cannot be fitted.", name=name)
    read = read_place or (lambda value: declared.read(name, value))
    if hasattr(given, "ppf") and hasattr(given, "cdf"):
        return _cut(name, given, declared)
    if isinstance(given, str) and (call := re.fullmatch(r"\s*([\w -]+?)\s*\((.*)\)\s*", given)):
        try:
            return _named(name, re.sub(r"[\W_]", "", call[1].lower()), call[2], declared, read_place)
        except InputError as error:
            raise error.within(f"{name}={clipped(given)}") from None
    ends = [read(end) for end in (given.split(":") if isinstance(given, str) else np.atleast_1d(given))]
    if len(ends) != 2 or None in ends or ends[0] >= ends[1]:
        raise InputError("The bounds of {name} must be low:high, not {given}.", name=name, given=clipped(given))
    return Prior(ends[0], ends[1], declared.kind is int)


def _named(name: str, kind: str, text: str, declared: Declaration, read_place: Read | None) -> Prior:
    from scipy import stats

    if kind not in _ARGUMENTS:
        raise unknown_name(Text("distribution"), kind, _ARGUMENTS)
    given = _arguments(kind, text)
    if "low" in given:
        ends = read_prior(name, (given["low"], given["high"]), declared, read_place)
        if kind == "loguniform" and ends.low <= 0:
            raise InputError("low must be above 0.")
        return (
            ends if kind == "uniform" else Prior(ends.low, ends.high, ends.whole, stats.loguniform(ends.low, ends.high))
        )
    mean = read_place(given["mean"]) if read_place else _ANY.read("mean", given["mean"])
    sd = _ANY.read("sd", given["sd"]) if "sd" in given else mean
    if sd <= 0 or (kind != "normal" and mean <= 0):
        raise InputError("The sd must be above 0; and so must the mean, in all but a normal.")
    if kind == "beta" and sd**2 >= mean * (1 - mean):
        raise InputError("A beta has a mean below 1, and an sd below √(mean × (1 − mean)).")
    spread, size = math.log1p((sd / (mean or 1)) ** 2), mean * (1 - mean) / sd**2 - 1
    laws = {
        "normal": lambda: stats.norm(mean, sd),
        "lognormal": lambda: stats.lognorm(spread**0.5, scale=mean * math.exp(-spread / 2)),
        "gamma": lambda: stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
        "beta": lambda: stats.beta(mean * size, (1 - mean) * size),
        "exponential": lambda: stats.expon(scale=mean),
    }
    return _cut(name, laws[kind](), declared)


def _arguments(kind: str, text: str) -> dict[str, str]:
    names, parts = _ARGUMENTS[kind], re.split(r"[,;](?=\s*[a-zA-Z]+\s*=)" if "=" in text else r"[,;]", text)
    pairs = [(key.strip().lower(), value.strip()) for key, _, value in (part.rpartition("=") for part in parts)]
    if "=" not in text and kind in _READ_ONE_WAY and len(parts) == len(names):
        return {key: value for key, (_, value) in zip(names, pairs, strict=True)}
    if sorted(key for key, _ in pairs) != sorted(names):
        raise InputError("Write it as {kind}({form}).", kind=kind, form=", ".join(f"{key}=…" for key in names))
    return dict(pairs)


def _cut(name: str, law: Any, declared: Declaration) -> Prior:
    low = declared.low + 1e-12 * declared.positive
    if not (kept := float(np.diff(_chances_below_and_up_to(law, low, declared.high))[0])) > 1e-3:
        raise InputError("The prior of {name} lies outside its values: {allowed}.", name=name, allowed=declared.allowed)
    if kept < 1 - LARGE_CUT:
        warn_once(f"{name} is {declared.allowed}, which cuts off {1 - kept:.0%} of its prior.")
    return Prior(low, declared.high, declared.kind is int, law, bounded=False)
