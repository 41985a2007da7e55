"""What an experiment hands to the report. Only a claim has a verdict."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from epimesa.core.notation import show_number
from epimesa.studies.bench import Bench
from epimesa.studies.claims import Claim, show_tolerance


class Illustration(NamedTuple):
    where: str  # in the study
    caption: str
    figure: Figure


class ResultTable(NamedTuple):
    where: str
    caption: str
    rows: Mapping[str, Mapping[str, object]]  # by their labels, then by column


class Remark(NamedTuple):
    text: str


Finding = Claim | Illustration | ResultTable | Remark
Findings = Iterator[Finding]


class Study(NamedTuple):
    citation: str
    experiments: Mapping[str, Callable[[Bench], Findings]]  # by title


def both_readings(where: str, caption: str, readings: Mapping[str, Sequence[Claim]]) -> ResultTable:
    """The same claims under each reading of an ambiguous text. Only the first reading's are counted."""
    cells = {
        name: {
            claim.claim: f"{show_number(claim.measured)} ± {show_tolerance(claim.uncertainty)}: {claim.verdict}"
            for claim in claims
        }
        for name, claims in readings.items()
    }
    return ResultTable(where, caption, pd.DataFrame(cells).to_dict("index"))
