import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epimesa import InputError
from epimesa.analysis.inference.priors import read_prior
from epimesa.core.parameters import Declaration

RATE, SHARE, COUNT = Declaration(1, "", ""), Declaration(1, "", "", high=1), Declaration(1, "", "", low=1, kind=int)
SHARES = (np.arange(100_000) + 0.5) / 100_000


@pytest.mark.parametrize(
    ("text", "mean", "sd"),
    [
        ("lognormal(mean=2, sd=1)", 2, 1),
        ("Gamma( sd = 0,5; mean = 3 )", 3, 0.5),
        ("beta(mean=20%, sd=5%)", 0.2, 0.05),
        ("normal(5, 0.5)", 5, 0.5),
        ("exponential(mean=1/4)", 0.25, 0.25),
        ("uniform(low=1, high=4)", 2.5, 3 / 12**0.5),
        ("log-uniform(1, 100)", 99 / np.log(100), (9999 / 2 / np.log(100) - (99 / np.log(100)) ** 2) ** 0.5),
        (stats.gamma(9), 9, 3),
    ],
)
def test_a_distribution_has_the_mean_and_deviation_that_it_is_given(text, mean, sd):
    values = read_prior("x", text, RATE).at(SHARES)
    assert [values.mean(), values.std()] == pytest.approx([mean, sd], rel=2e-3)


def test_it_is_cut_to_the_parameters_values_with_a_warning(caplog):
    values = read_prior("x", "normal(mean=0.9, sd=0.2)", SHARE).at(SHARES)
    assert values.mean() == pytest.approx(stats.truncnorm.mean(-4.5, 0.5, 0.9, 0.2), rel=1e-4)
    assert "cuts off 31% of its prior" in caplog.text


@given(st.sampled_from(["3:9", "gamma(mean=5, sd=4)", "loguniform(2, 50)"]), st.lists(st.floats(0, 1), min_size=2))
def test_quantiles_of_a_count_are_whole_allowed_and_in_order(text, shares):
    values = read_prior("x", text, COUNT).at(np.sort(shares))
    assert values.dtype.kind == "i" and values.min() >= 1 and (np.diff(values) >= 0).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lognormal(0, 1)", r"Write it as lognormal\(mean=…, sd=…\)"),
        ("gamma(shape=2, rate=1)", "Write it as gamma"),
        ("normal(mean=1, sd=0)", "sd must be above 0"),
        ("beta(mean=0.5, sd=0.6)", "A beta distribution must have"),
        ("loguniform(0, 1)", "low must be above 0"),
        ("gama(mean=1, sd=1)", "Did you mean 'gamma'"),
        ("normal(50, 1)", "lies outside its values"),
    ],
)
def test_a_bad_one_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        read_prior("x", text, SHARE)


@pytest.mark.parametrize("law", [stats.randint(1, 5), stats.poisson(1.5, loc=1), stats.geom(0.6)])
def test_a_discrete_prior_keeps_its_lowest_value(law, caplog):
    prior = read_prior("herds", law, Declaration(1, "", "", low=1, kind=int))
    values = prior.at((np.arange(10_000) + 0.5) / 10_000)
    assert np.bincount(values)[:5] / 10_000 == pytest.approx(law.pmf(range(5)), abs=2e-4)
    assert not caplog.text
