"""The arithmetic of MBI-2, for both engines. One draw, an individual's fate, settles death and what follows."""

from epimesa.core.jit import rule


@rule
def fate_limit(chance: float, mu: float) -> float:
    """A fate below μ is death; from there up to this limit, it is the event that survivors have with `chance`."""
    return mu + (1 - mu) * chance if chance < 1 else 1.0
