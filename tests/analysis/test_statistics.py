"""Intervals, against their exact coverage."""

import numpy as np
import pytest
from scipy.stats import multinomial

from epimesa.analysis.runs.statistics import paired_share_interval


@pytest.mark.parametrize("runs", [20, 100])
@pytest.mark.parametrize(("gain", "loss"), [(0.01, 0), (0.03, 0.01), (0.1, 0.02), (0.3, 0.3), (0.9, 0), (0, 0.99)])
def test_the_interval_of_a_change_in_a_share_covers_it(runs, gain, loss):
    covering = []
    run = np.arange(runs)
    for gained in range(runs + 1):
        for lost in range(runs + 1 - gained):
            change, low, high = paired_share_interval(run < lost, run >= runs - gained)
            assert change == (gained - lost) / runs
            if low <= gain - loss <= high:
                covering.append([gained, lost, runs - gained - lost])
    assert multinomial.pmf(covering, runs, [gain, loss, 1 - gain - loss]).sum() > 0.93
