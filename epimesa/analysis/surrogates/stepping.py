"""Imitations in which each drawn state is the start of the equations' next step. All states are shares."""

import math
from typing import NamedTuple

import numpy as np

from epimesa.core.jit import inlined, kernel
from epimesa.models.sir.parameters import SIRParameters


class SIRRates(NamedTuple):
    """The rates of the SIR equations in s and i alone, which are enough when there is no incubation."""

    transmission: float
    recovery: float
    replacement: float
    vaccination: float
    immunity: float
    waning: float

    @classmethod
    def of(cls, params: SIRParameters) -> "SIRRates":
        _, immunity, waning = params.course
        return cls(
            transmission=float(params.beta * (1 - params.quarantine)),
            recovery=float(params.gamma),
            replacement=float(params.mu),
            vaccination=float(params.vaccination),
            immunity=float(immunity),
            waning=float(waning),
        )


class StepNetwork(NamedTuple):
    """A perceptron from √s and √i to the moments of a step's residual, per unit of time.

    Its five outputs are the mean and the variance for s, the mean and the variance for i, and their covariance. The
    last three are divided by i, so that they vanish with the disease. The variances and the covariance are multiplied
    by the population, so that they do not depend on it.
    """

    hidden_weights: np.ndarray
    hidden_bias: np.ndarray
    weights: np.ndarray
    bias: np.ndarray


STEP_OUTPUTS = 5


@inlined
def slope(rates: SIRRates, s: float, i: float) -> tuple[float, float]:
    infections = rates.transmission * s * i
    recoveries = rates.recovery * i
    returning = rates.waning * (1 - s - i) + (1 - rates.immunity) * recoveries
    return (
        rates.replacement * (1 - s) - infections - rates.vaccination * s + returning,
        infections - recoveries - rates.replacement * i,
    )


@inlined
def solve_step(rates: SIRRates, s: float, i: float, length: float) -> tuple[float, float]:
    """One step of the equations, by Runge–Kutta, in parts that are short beside the fastest rate."""
    fastest = rates.transmission + rates.recovery + rates.replacement + rates.vaccination + rates.waning
    parts = max(1, math.ceil(2 * fastest * length))
    h = length / parts
    for _ in range(parts):
        s1, i1 = slope(rates, s, i)
        s2, i2 = slope(rates, s + h / 2 * s1, i + h / 2 * i1)
        s3, i3 = slope(rates, s + h / 2 * s2, i + h / 2 * i2)
        s4, i4 = slope(rates, s + h * s3, i + h * i3)
        s, i = s + h / 6 * (s1 + 2 * s2 + 2 * s3 + s4), i + h / 6 * (i1 + 2 * i2 + 2 * i3 + i4)
    return s, i


@inlined
def clamped(s: float, i: float) -> tuple[float, float]:
    i = min(max(i, 0.0), 1.0)
    return min(max(s, 0.0), 1 - i), i


@kernel
def solve_steps(states: np.ndarray, lengths: np.ndarray, rates: SIRRates) -> None:
    """Move each state on by its length of time."""
    for row in range(len(states)):
        states[row, 0], states[row, 1] = solve_step(rates, states[row, 0], states[row, 1], lengths[row])


@kernel
def add_to_each_step(path: np.ndarray, times: np.ndarray, rates: SIRRates) -> None:
    """`path` has the first state, then a residual for each step. The states overwrite them."""
    for row in range(1, len(path)):
        s, i = solve_step(rates, path[row - 1, 0], path[row - 1, 1], times[row] - times[row - 1])
        path[row, 0], path[row, 1] = clamped(s + path[row, 0], i + path[row, 1])


@inlined
def step_moments(network: StepNetwork, s: float, i: float, moments: np.ndarray) -> None:
    for output in range(STEP_OUTPUTS):
        moments[output] = network.bias[output]
    for unit in range(len(network.hidden_bias)):
        drive = math.sqrt(s) * network.hidden_weights[0, unit] + math.sqrt(i) * network.hidden_weights[1, unit]
        activity = math.tanh(drive + network.hidden_bias[unit])
        for output in range(STEP_OUTPUTS):
            moments[output] += activity * network.weights[unit, output]


@kernel
def draw_each_step(
    path: np.ndarray,
    times: np.ndarray,
    rates: SIRRates,
    network: StepNetwork,
    size: int,
    stops: bool,
    moments: np.ndarray,
) -> None:
    """`path` has the first state, then normal draws. The states overwrite them."""
    for row in range(1, len(path)):
        s, i = path[row - 1, 0], path[row - 1, 1]
        length = times[row] - times[row - 1]
        if i or not stops:
            step_moments(network, s, i, moments)
            share = length / size
            s_variance = max(moments[1] * share, 0.0)
            i_spread = math.sqrt(max(moments[3] * i * share, 0.0))
            # The noise of s has a part that it shares with i, and a part of its own.
            shared = moments[4] * i * share / i_spread if i_spread else 0.0
            shared = math.copysign(min(abs(shared), math.sqrt(s_variance)), shared)
            own = math.sqrt(max(s_variance - shared**2, 0.0))
            next_s, next_i = solve_step(rates, s, i, length)
            next_s += moments[0] * length + shared * path[row, 1] + own * path[row, 0]
            next_i += moments[2] * i * length + i_spread * path[row, 1]
            s, i = clamped(next_s, next_i)
        path[row, 0], path[row, 1] = s, i
