from pathlib import Path

import pytest

from epimesa import InputError, ensemble, load_surrogate

FORMAT_1 = Path(__file__).parents[1] / "stored/surrogate-format-1.json"


def assert_imitates_mbi2(surrogate):
    real = (
        ensemble("mbi2", runs=300, seed=99, series=True).series.groupby("run").filter(lambda run: run["infected"].all())
    )
    for name in ("susceptible", "infected"):
        ours, theirs = (table.query("time > 50")[name] for table in (surrogate.run(runs=300, seed=1), real))
        assert ours.mean() == pytest.approx(theirs.mean(), abs=1.5)
        assert ours.std() == pytest.approx(theirs.std(), rel=0.1)


def test_a_trained_surrogate_imitates_runs_that_it_has_not_seen(cli):
    assert "error on new runs" in cli("surrogate", "train", "--runs", 500, "--out", "net.json").out
    assert_imitates_mbi2(load_surrogate("net.json"))
    result = cli("surrogate", "run", "net.json", "--set", "beta=1", "--runs", 3, "--series", "s.csv", "--plot", "s.png")
    assert result.code == 0
    assert "Warning: The surrogate was trained with beta = 3.5" in result.err


def test_a_surrogate_of_format_1_opens():
    assert_imitates_mbi2(load_surrogate(FORMAT_1))


@pytest.mark.parametrize(("content", "message"), [("[]", "not a surrogate"), ('{"format": 2}', "Upgrade epimesa")])
def test_a_bad_file_is_explained(write, content, message):
    with pytest.raises(InputError, match=message):
        load_surrogate(write("net.json", content))
