import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from epimesa import MBI2Model, ensemble, eradication_times, residuals_over
from epimesa.analysis.runs.statistics import percentiles


def test_results_do_not_depend_on_workers_or_engine():
    values = {"runs": 7, "seed": 5, "series": True, "population": 90, "duration": 10}
    first, *others = (
        ensemble("mbi2", engine=engine, workers=workers, **values)
        for engine, workers in [("fast", 1), ("fast", 3), ("agents", 2)]
    )
    for other in others:
        assert_frame_equal(first.runs, other.runs)
        assert_frame_equal(first.series, other.series)


@settings(max_examples=25)
@given(st.integers(1, 200), st.floats(0, 1), st.floats(0, 0.5), st.booleans(), st.integers(0, 10**6))
def test_whole_runs_in_one_kernel_equal_single_models(population, quarantine, immune, until_eradicated, seed):
    values = {
        "population": population,
        "quarantine": quarantine,
        "initial_immune": immune,
        "until_eradicated": until_eradicated,
    }
    runs = ensemble("mbi2", runs=60, seed=seed, workers=1, duration=30, **values).runs
    for row in runs[::7].to_dict("records"):
        model = MBI2Model(engine="fast", rng=row["seed"], duration=30, **values)
        model.run_model()
        assert {name: row[name] for name in model.outcomes()} == pytest.approx(model.outcomes(), nan_ok=True)


def test_runs_that_outlast_one_call_of_the_kernel_go_on():
    values = {"runs": 30, "seed": 1, "workers": 1, "population": 50_000, "duration": 450, "beta": 0.5}
    assert_frame_equal(ensemble("mbi2", **values).runs, ensemble("mbi2", series=True, **values).runs)


def test_eradication_of_one_case_is_geometric():
    row = eradication_times("mbi2", runs=4000, beta=0, gamma=0.1, mu=0, population=100, duration=500).iloc[0]
    assert row["mean"] == pytest.approx(10, abs=4 * row["mean_error"])
    assert (row["p0"], row["p50"], row["censored"]) == (1, 7, 0)


def test_censored_runs_are_never_averaged_in():
    row = eradication_times("mbi2", runs=2000, beta=0, gamma=0.1, mu=0, population=100, duration=10).iloc[0]
    assert row["censored"] / 2000 == pytest.approx(0.9**10, abs=0.04)
    assert np.isnan([row["mean"], row["p80"], row["p100"]]).all()
    assert row["mean_at_least"] == pytest.approx((1 - 0.9**10) / 0.1, abs=0.3)


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=30))
def test_percentiles_are_numpys(values):
    assert percentiles(np.array(values), (0, 5, 50, 100)) == pytest.approx(np.percentile(values, (0, 5, 50, 100)))


def test_the_residual_of_an_exact_process_grows_as_the_root_of_the_population():
    values = {"immunity": 0, "duration": 5, "dt": 0.05, "initial_infected": 0.6}  # SIS, at its equilibrium
    table = residuals_over("gillespie", {"population": [500, 2000]}, runs=100, **values).query("series == 'infected'")
    assert list(table["deviation"]) == pytest.approx([(500 / 2.5) ** 0.5, (2000 / 2.5) ** 0.5], rel=0.07)
