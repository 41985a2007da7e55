"""SIR in a few people, whose likelihood the forward algorithm gives exactly."""

import numpy as np
from scipy import stats
from scipy.linalg import expm

SIZE = 14
STATES = [(s, i) for s in range(SIZE) for i in range(SIZE + 1 - s)]
SUSCEPTIBLE, INFECTED = np.array(STATES).T
VALUES = {"population": SIZE, "initial_infected": 1 / SIZE, "gamma": 0.5, "duration": 20}


def chance_of(report, means, dispersion):
    return stats.nbinom.pmf(report, dispersion, dispersion / (dispersion + means))


def exact_log_likelihood(beta, rows, reporting, dispersion):
    """Each row has a time, the new cases since the last, and those infected. None is a gap."""
    rates = np.zeros((len(STATES), len(STATES)))
    for place, (s, i) in enumerate(STATES):
        for later, rate in (((s - 1, i + 1), beta * s * i / SIZE), ((s, i - 1), VALUES["gamma"] * i)):
            if rate:
                rates[place, STATES.index(later)], rates[place, place] = rate, rates[place, place] - rate
    chances, now = np.eye(len(STATES))[STATES.index((SIZE - 1, 1))], 0
    new_cases = (SUSCEPTIBLE[:, None] - SUSCEPTIBLE).clip(0)
    for time, cases, infected in rows:
        moves, now = expm(rates * (time - now)), time
        chances = chances @ (moves if cases is None else moves * chance_of(cases, reporting[0] * new_cases, dispersion))
        chances = chances if infected is None else chances * chance_of(infected, reporting[1] * INFECTED, dispersion)
    return np.log(chances.sum())
