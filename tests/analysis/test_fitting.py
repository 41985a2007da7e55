import numpy as np
import pytest
from scipy import integrate, optimize, stats

from epimesa import InputError, ensemble, fit, load_scenario
from epimesa.analysis.inference import abc_smc

QUICK = {"simulations": 5000}


def test_abc_finds_a_posterior_that_is_known():
    random, data = np.random.default_rng(1), np.array([0.42, 0.35, 0.47, 0.40])

    def simulate(points):
        return points + random.normal(0, 0.1, (len(points), 4))

    population = abc_smc.approach(simulate, data, 1, 60_000, random)
    drawn = random.choice(abc_smc.adjusted(population)[:, 0], 5000, p=population.weights)
    exact = stats.norm(data.mean(), 0.1 / 2).ppf([0.05, 0.5, 0.95])
    assert np.percentile(drawn, (5, 50, 95)) == pytest.approx(exact, abs=0.015)


def test_the_boarding_school_agrees_with_least_squares_on_the_equations(cli):
    def in_bed(days, beta, gamma):
        def slope(y, _):
            return [-beta * y[0] * y[1] / 763, beta * y[0] * y[1] / 763 - gamma * y[1]]

        return np.sqrt(integrate.odeint(slope, [760, 3], days)[:, 1])  # the scale on which the fit compares

    counts = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
    (beta, gamma), _ = optimize.curve_fit(in_bed, np.arange(14), np.sqrt(counts), [2, 0.5])
    free = ["--free", "beta=0.5:4", "--free", "gamma=0.1:1"]
    result = cli("fit", "boarding-school", "boarding-school", *free, "--simulations", 12_000)
    fitted = load_scenario("fit/fitted.toml").params
    assert (result.code, "Warning" in result.err, "r0" in result.out) == (0, False, True)
    assert (fitted.beta, fitted.gamma) == pytest.approx((beta, gamma), rel=0.15)


def test_new_cases_with_gaps_and_under_reporting(tmp_path):
    values = {"population": 3000, "mu": 0, "gamma": 0.3, "duration": 30}
    series = ensemble("mbi2", seed=77, series=True, beta=0.8, **values).series
    new = np.random.default_rng(1).binomial(-series["susceptible"].diff().fillna(-30).astype(int), 0.4)
    series.assign(new_cases=new).drop([7, 8, 15])[["time", "new_cases"]].to_csv(tmp_path / "seen.csv", index=False)
    found = fit("mbi2", tmp_path / "seen.csv", {"beta": (0.2, 2), "reporting": (0.05, 1)}, **QUICK, **values)
    assert list(found.estimates["median"][:2]) == pytest.approx([0.8, 0.4], rel=0.15)
    assert found.warnings == []


def test_a_poor_fit_and_a_bound_are_warned_of():
    warnings = " ".join(fit("boarding-school", "boarding-school", {"beta": (0.1, 0.8)}, **QUICK).warnings)
    assert "The fit is poor" in warnings
    assert "beta sits on its upper bound" in warnings


@pytest.mark.parametrize(
    ("free", "values", "message"),
    [
        ({"beta": "3:1"}, {}, "must be low:high"),
        ({"network": "1:2"}, {}, "not a quantity"),
        ({"beta": "1:3"}, {"duration": 5}, "Make it run longer"),
    ],
)
def test_a_bad_request_is_explained(free, values, message):
    with pytest.raises(InputError, match=message):
        fit("boarding-school", "boarding-school", free, **values)


def test_a_late_report_is_compared_with_all_the_days_that_it_covers(write):
    """Taken as the shortest gap, 4 days, every count would seem to need 7/4 of the reporting."""
    values = {"population": 20_000, "mu": 0, "gamma": 0.2, "beta": 0.35, "duration": 56, "initial_infected": 0.02}
    cases = ensemble("gillespie", seed=3, series=True, dt=1, **values).series.set_index("time")["cases"]
    days = [0, 7, 14, 21, 31, 35, 42, 49, 56]
    rows = zip(days[1:], np.diff(cases[days]) * 0.4, strict=True)
    data = write("late.csv", "day,new cases\n" + "".join(f"{day},{count:.0f}\n" for day, count in rows))
    found = fit("gillespie", data, {"reporting": (0.05, 1)}, simulations=3000, dt=1, **values)
    assert found.estimates["median"]["reporting"] == pytest.approx(0.4, rel=0.05)
