"""The engine and the run of a model that has been built, for the code that drives it.

These are functions because the model's plain names belong to its user: see `definition.py`.
"""

from typing import TYPE_CHECKING

import numpy as np

from epimesa.core.engine import Engine
from epimesa.core.parameters import P
from epimesa.core.run import Run

if TYPE_CHECKING:
    from epimesa.core.model import EpidemicModel


def engine_of(model: "EpidemicModel[P]") -> Engine[P]:
    return model._engine


def run_of(model: "EpidemicModel[P]") -> Run[P]:
    return model._run


def has_run(model: "EpidemicModel[P]") -> bool:
    """A model has none while its `__init__` is still making its agents."""
    return "_run" in vars(model)


def replace_run(model: "EpidemicModel[P]", run: Run[P]) -> None:
    model._run = run


def rows_of(model: "EpidemicModel[P]") -> list[np.ndarray]:
    """The tally at the start and after each step so far, in pieces."""
    return model._rows


def take_in_edits(model: "EpidemicModel[P]") -> None:
    """Count what the user's code has done to the agents since the last step."""
    model._take_in_edits()


def goes_on(model: "EpidemicModel[P]") -> bool:
    """Whether `run_model` would take another step."""
    return model._goes_on()
