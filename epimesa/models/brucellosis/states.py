from enum import IntEnum


class State(IntEnum):
    SUSCEPTIBLE = 0
    VACCINATED = 1
    LATENT_PRIMIPAROUS = 2
    INFECTIOUS_PRIMIPAROUS = 3
    LATENT_MULTIPAROUS = 4
    INFECTIOUS_MULTIPAROUS = 5


SUSCEPTIBLE, VACCINATED, L1, I1, L2, I2 = map(int, State)
VACANT = 6  # in the fast engine: the state at the index of a cow that was sent away
