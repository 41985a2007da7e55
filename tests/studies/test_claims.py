import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa import load_scenario
from epimesa.studies import martin
from epimesa.studies.alvarenga.whole_clocks import run_with_whole_clocks
from epimesa.studies.bench import Sample
from epimesa.studies.claims import MATCH, MISMATCH, UNDECIDED, VERDICTS, Estimate, paper, straightness

AT = paper("Table 1")


def test_verdicts_go_by_three_standard_errors():
    assert [AT.equals("", 10, Estimate(value, 3), 4).verdict for value in (24.9, 25.1, math.nan)] == [
        MATCH,
        MISMATCH,
        MISMATCH,
    ]
    assert [AT.above("", 0, Estimate(value, 1)).verdict for value in (4, 2, -2, -4)] == [
        MATCH,
        UNDECIDED,
        UNDECIDED,
        MISMATCH,
    ]
    assert AT.below("", 0, Estimate(4, 1)).verdict == MISMATCH
    runs = [dict(enumerate(map(Estimate, values))) for values in ([1, 2, 3], [1, 3, 2])]
    assert [AT.rises("", steps).verdict for steps in runs] == [MATCH, MISMATCH]
    shapes = [straightness([1, 2, 3, 4], list(map(Estimate, values))) for values in ([2, 4, 6, 8], [1, 10, 100, 1000])]
    assert [AT.linear("", shape).verdict for shape in shapes] == [MATCH, MISMATCH]


def test_a_little_difference_keeps_its_sign():
    claim = AT.little("", Estimate(70).over(Estimate(100)))
    assert (claim.measured, claim.verdict) == (pytest.approx(-0.3), MISMATCH)


@given(st.lists(st.builds(Estimate, st.floats(-9, 9), st.floats(0, 2)), min_size=1, max_size=6))
def test_a_claim_about_a_range_has_the_verdict_of_its_worst_case(estimates):
    cases = {f"case {index}": estimate for index, estimate in enumerate(estimates)}
    claim = AT.between("", -5, 5, cases)
    assert claim.verdict == max((AT.between("", -5, 5, one).verdict for one in estimates), key=VERDICTS.index)
    assert claim.measured == cases[claim.note.split(": ")[1]].value


def test_the_gap_is_the_area_between_two_curves_over_that_under_the_second():
    ours = Sample(pd.DataFrame(), np.arange(3), {"x": np.array([[1, 5, 0], [3, 5, 0]])})
    gap = ours.gaps(pd.DataFrame({"x": [4, 4, 2]}), ["x"])["x"]
    assert (gap.value, gap.error) == pytest.approx((0.5, 0.1))


def test_the_mean_maximum_of_a_brownian_motion_under_a_parabola():
    """A walk misses 0.5826 √dt of the maximum between its steps."""
    dt, random = 0.01, np.random.default_rng(1)
    times = np.arange(1, 500) * dt
    halves = random.normal(0, dt**0.5, (2, 10_000, len(times))).cumsum(axis=2) - times**2 / 2
    assert halves.max(axis=(0, 2)).clip(0).mean() + 0.5826 * dt**0.5 == pytest.approx(martin.PARABOLA, abs=0.018)


def test_whole_clocks_last_as_long_as_a_rounded_down_exponential():
    """With no contacts, a first case lasts ⌊X⌋ less its head start of 0.75; so k + 1 ≤ X if it is there at time k."""
    params = load_scenario(
        "mbi", clocks="study", beta=0, mu=0, initial_infected=1, population=20_000, duration=3
    ).params
    infected = run_with_whole_clocks(params, seed=1)["infected"] / 20_000
    assert infected[[1, 10, 20]] == pytest.approx(np.exp(-np.array([1, 2, 3]) / 3), abs=0.01)
    assert infected[5] == infected[11] > infected[13]
