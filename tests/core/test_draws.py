import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epimesa.core import draws
from epimesa.core.seeds import replicate_seed

KEY = draws.key_for(1, 2)


@pytest.mark.parametrize(
    ("counter", "expected"),
    [(0, 0xD39A5FB4A86ED3E8), (1, 0x633EBBC7CD3C4580), (2, 0x0A42C3CFF851DA98), (2**40 + 5, 0x0FB1F191B539568A)],
)
def test_squares_gives_the_answers_of_randomgen(counter, expected):
    key = np.uint64(0x9D3C7A15E4B82F61)
    assert draws.squares64(counter, key) == expected
    assert draws.squares32(counter, key) == expected >> 32


@given(st.integers(0, 2**63 - 1), st.integers(0, 2**32))
def test_keys_are_as_squares_asks(seed, purpose):
    digits = f"{draws.key_for(seed, purpose) % 2**64:016x}"
    assert len(set(digits[:8])) == len(set(digits[8:])) == 8
    assert "0" not in digits
    assert int(digits[-1], 16) % 2


@given(st.floats(1e-300, 1e300))
def test_log_agrees_with_libm(x):
    assert draws.log(x) == pytest.approx(math.log(x), rel=1e-14, abs=1e-15)


@pytest.mark.parametrize("along", ["individuals", "steps"])
def test_draws_have_their_distributions(along):
    counters = [(n, 7) if along == "individuals" else (7, n) for n in range(20_000)]
    assert stats.kstest([draws.uniform(KEY, *counter, 0) for counter in counters], "uniform").pvalue > 1e-3
    assert stats.kstest([draws.exponential(KEY, *counter, 0) for counter in counters], "expon").pvalue > 1e-3
    assert stats.chisquare(np.bincount([draws.below(7, KEY, *counter, 0) for counter in counters])).pvalue > 1e-3


@numba.njit
def outcomes(chance, key, count):
    return np.array([draws.happens(chance, key, who, 3) for who in range(count)])


@pytest.mark.parametrize("chance", [1e-4, 1 / 600, 1 / 256, 0.3, 0.999])
def test_things_happen_as_often_as_they_should(chance):
    happened = outcomes(chance, KEY, 4_000_000)
    assert stats.binomtest(int(happened.sum()), len(happened), chance).pvalue > 1e-3
    both = happened[::2] & happened[1::2]  # these share a word
    assert stats.binomtest(int(both.sum()), len(both), chance**2).pvalue > 1e-3


@numba.njit
def among(mask, chance, key, block):
    return draws.happens_among(mask, chance, key, block, 5, 1)


@given(st.integers(0, 2**64 - 1), st.floats(0, 1), st.integers(0, 10**6))
def test_a_block_of_draws_equals_its_members(mask, chance, block):
    members = [bit for bit in range(64) if mask >> bit & 1]
    expected = sum(draws.happens_again(chance, KEY, 64 * block + bit, 5, 1) << bit for bit in members)
    assert among(np.uint64(mask), chance, KEY, 64 * block) == expected


@given(st.integers(0, 10**11 - 1))
def test_replicates_have_distinct_seeds_that_a_spreadsheet_keeps(seed):
    seeds = [replicate_seed(seed, run) for run in range(300)]
    assert seeds[0] == seed
    assert len(set(seeds)) == 300
    assert max(seeds) < 10**11
