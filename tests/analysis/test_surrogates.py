import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa import InputError, ensemble, equations, load_scenario, load_surrogate
from epimesa.analysis.surrogates import stepping
from epimesa.analysis.surrogates.perceptron import predict, train_weighted
from epimesa.analysis.surrogates.training import traits

STORED = Path(__file__).parents[1] / "stored"
FORMAT_1, FORMAT_2 = STORED / "surrogate-format-1.json", STORED / "surrogate-format-2.json"


def settled(table, name):
    """Runs by times, after the first waves, of the runs that kept the disease."""
    wide = table.query("time > 50").pivot(index="run", columns="time")
    return wide[name][wide["infected"].iloc[:, -1] > 0].to_numpy()


def memory(counts):
    return np.corrcoef(counts[:, :-1].ravel(), counts[:, 1:].ravel())[0, 1]


@cache
def real_runs():
    return ensemble("mbi2", runs=300, seed=99, series=True).series


def assert_imitates_mbi2(table, remembers=True):
    for name in ("susceptible", "infected"):
        ours, theirs = settled(table, name), settled(real_runs(), name)
        assert ours.mean() == pytest.approx(theirs.mean(), abs=1.5)
        assert ours.std() == pytest.approx(theirs.std(), rel=0.1)
        assert memory(ours) == pytest.approx(memory(theirs) if remembers else 0, abs=0.03)


def test_a_trained_surrogate_imitates_runs_that_it_has_not_seen(cli):
    printed = cli("surrogate", "train", "--runs", 500, "--out", "net.json").out
    assert "error on new runs" in printed
    assert "susceptible_autocorrelation" in printed
    assert_imitates_mbi2(load_surrogate("net.json").run(runs=300, seed=1))
    assert_imitates_mbi2(load_surrogate("net.json").run(runs=300, seed=1, scheme="independent"), remembers=False)
    result = cli("surrogate", "run", "net.json", "--set", "beta=1", "--runs", 3, "--series", "s.csv", "--plot", "s.png")
    assert (result.code, "stepwise scheme" in result.out) == (0, True)
    assert "Warning: The surrogate was trained with beta = 3.5" in result.err


def test_a_surrogate_of_format_1_runs_as_it_did(tmp_path):
    surrogate = load_surrogate(FORMAT_1)
    assert_imitates_mbi2(surrogate.run(runs=300, seed=1), remembers=False)
    assert surrogate.run(runs=2, seed=7)[["susceptible", "infected"]].sum().tolist() == [63638, 25633]  # 1.0.0
    surrogate.save(tmp_path / "again.json")
    assert load_surrogate(tmp_path / "again.json").run(seed=7).equals(surrogate.run(seed=7))
    with pytest.raises(InputError, match="Train it again"):
        surrogate.run(scheme="stepwise")


def test_a_surrogate_of_format_2_opens():
    assert_imitates_mbi2(load_surrogate(FORMAT_2).run(runs=300, seed=1))


@settings(max_examples=20)
@given(st.integers(0, 2**31), st.sampled_from(["stepwise", "study", "independent"]), st.integers(10, 10**7))
@pytest.mark.filterwarnings("ignore:The s")
def test_imitations_are_possible_counts_and_a_seed_replays_them(seed, scheme, population):
    surrogate, options = load_surrogate(FORMAT_2), {"seed": seed, "scheme": scheme, "population": population}
    table = surrogate.run(runs=3, **options)
    assert (table >= 0).all(axis=None)
    assert table.query("run == 0").equals(surrogate.run(**options))
    if scheme == "stepwise":
        assert table["infected"].eq(0).groupby(table["run"]).is_monotonic_increasing.all()


def test_the_studys_scheme_feeds_each_drawn_state_to_the_equations():
    """With a perceptron that always says: 20 more susceptibles, and no spread."""
    surrogate = load_surrogate(FORMAT_1)
    surrogate.network["weights"][:], surrogate.network["bias"][:] = 0, [0.02, 0, 0, 0]
    with pytest.warns(UserWarning, match="overstates"):
        rows = surrogate.run(scheme="study")
    for before, after in zip(rows[:8].itertuples(), rows[1:9].itertuples(), strict=True):
        start = {"initial_infected": before.infected / 1000, "initial_immune": before.recovered / 1000}
        step = equations("mbi2", times=[1], **start).iloc[0]
        assert after.susceptible == pytest.approx(step["susceptible"] + 20, abs=1.5)
        assert after.infected == pytest.approx(step["infected"], abs=2)


@settings(max_examples=25)
@given(
    st.fixed_dictionaries(
        {name: st.floats(0, 5) for name in ("beta", "gamma", "mu", "vaccination", "waning")}
        | {name: st.floats(0, 1) for name in ("quarantine", "immunity")}
    )
)
def test_a_step_is_that_of_the_models_equations(rates):
    scenario = load_scenario("gillespie", initial_infected=0.1, initial_immune=0.2, **rates)
    state = np.array([[0.7, 0.1]])
    stepping.solve_steps(state, np.array([0.8]), stepping.SIRRates.of(scenario.params))
    expected = equations(scenario, times=[0.8])[["susceptible", "infected"]].to_numpy() / 10_000
    assert state == pytest.approx(expected, abs=2e-4)


def test_weighted_training_follows_what_is_well_known():
    inputs = np.random.default_rng(1).random((200, 2))
    truth = np.column_stack([inputs.prod(axis=1), 100 * np.sin(3 * inputs[:, 0])])
    wild = np.arange(200)[:, None] % 2
    network = train_weighted(inputs, truth + 500 * wild, np.where(wild, 1e-4, [1000, 10]), seed=1)
    assert (np.abs(predict(network, inputs) - truth).mean(axis=0) < [0.01, 1]).all()


def test_the_traits_of_an_autoregression_are_its_own():
    noise, values = np.random.default_rng(1).standard_normal((2000, 50)), np.zeros((2000, 50))
    values[:, 0] = noise[:, 0]
    for time in range(1, 50):
        values[:, time] = 0.6 * values[:, time - 1] + 0.8 * noise[:, time]
    assert traits(2 * values + np.arange(50)) == pytest.approx([24.5, 2, 0.6], abs=0.04)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda content: [], "not a surrogate"),
        (lambda content: content | {"format": 2}, "not a surrogate"),
        (lambda content: content | {"format": 3}, "Upgrade epimesa"),
    ],
)
def test_a_bad_file_is_explained(write, edit, message):
    with pytest.raises(InputError, match=message):
        load_surrogate(write("net.json", json.dumps(edit(json.loads(FORMAT_1.read_text())))))


def test_an_unknown_scheme_is_refused(cli):
    result = cli("surrogate", "run", FORMAT_1, "--scheme", "studdy")
    assert (result.code, "study" in result.err) == (2, True)
