import pandas as pd
import pytest

from epimesa.studies import alvarenga, araujo, bitencourt, martin, santos_filho
from epimesa.studies.claims import MATCH, MISMATCH, UNDECIDED, Claim, Estimate, above, below, equals, linear, rises
from epimesa.studies.study import Bench


def test_verdicts_go_by_three_standard_errors():
    assert [equals("", 10, Estimate(value, 3), 4).verdict for value in (24.9, 25.1, float("nan"))] == [
        MATCH,
        MISMATCH,
        MISMATCH,
    ]
    assert [above("", 0, Estimate(value, 1)).verdict for value in (4, 2, -2, -4)] == [
        MATCH,
        UNDECIDED,
        UNDECIDED,
        MISMATCH,
    ]
    assert below("", 0, Estimate(4, 1)).verdict == MISMATCH
    assert [rises("", list(map(Estimate, values))).verdict for values in ([1, 2, 3], [1, 3, 2])] == [MATCH, MISMATCH]
    shapes = ([2, 4, 6, 8], [1, 10, 100, 1000])
    assert [linear("", [1, 2, 3, 4], list(map(Estimate, values))).verdict for values in shapes] == [MATCH, MISMATCH]


@pytest.mark.parametrize(
    ("experiment", "wrong"),
    [
        (bitencourt.table_8, {"radius": 0.12}),
        (martin.pairs, {"population": 9000}),
        (araujo.vaccination, {"beta": 0.07}),
        (santos_filho.reference_figures, {"beta": 0.065}),
        (alvarenga.phase_planes, {"gamma": 0.3}),
    ],
)
def test_a_wrong_parameter_turns_a_verdict(experiment, wrong):
    right, turned = (
        next(
            found
            for found in experiment(Bench(quick=True, wrong=values))
            if isinstance(found, Claim) and "0.175" not in found.claim
        )
        for values in ({}, wrong)
    )
    assert (right.verdict, turned.verdict) == (MATCH, MISMATCH)


@pytest.mark.slow
def test_every_study_is_reported_in_one_file(cli, tmp_path):
    assert cli("reproduce", "--quick", "--out", "out").code == 0
    claims, page = pd.read_csv("out/claims.csv"), (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert list(claims.columns) == ["study", "claim", "published", "measured", "uncertainty", "verdict"]
    assert set(claims["study"]) == {"alvarenga", "martin", "araujo", "santos-filho", "bitencourt"}
    assert claims.notna().all(axis=None)
    assert page.count("Likely cause") == (claims["verdict"] == MISMATCH).sum() > 0
    assert page.count("src=") == page.count('src="data:image/png') > 10
    assert claims.query("claim == 'mbi residual of susceptible: mean'")["verdict"].item() == MISMATCH
