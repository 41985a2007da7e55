"""What the figure, the command and the lab need of a fit, beyond what its user is given."""

from dataclasses import dataclass

import numpy as np

from epimesa.analysis.inference.forecast import Forecast
from epimesa.analysis.inference.posterior import Stop
from epimesa.analysis.inference.problem import Problem


@dataclass(frozen=True, eq=False)
class FitDetails:
    problem: Problem
    forecasts: list[Forecast]  # one for each series, or none if the fit has no forecast
    stop: Stop
    followed: np.ndarray | None  # the mean reports of the runs that follow the data
    all_warnings: tuple[str, ...]  # the fit's own, and then those that were given as its inputs were read
