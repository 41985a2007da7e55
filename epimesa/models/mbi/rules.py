"""The clocks of MBI, for both engines. A clock is held as the time at which it runs out."""

import math

from epimesa.core.draws import exponential
from epimesa.core.jit import rule


@rule
def head_start(rate: float) -> float:
    """The study starts ages and times infected at a quarter of their means."""
    return 0.25 / rate if rate > 0 else 0.0


@rule
def runs_out(started: float, rate: float, key: int, who: int, step: int) -> float:
    return started + exponential(key, who, step, 0) / rate if rate > 0 else math.inf
