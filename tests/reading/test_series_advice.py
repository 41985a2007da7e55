"""Each option that a message advises is taken as it is written, and that message does not come again."""

import re

import pytest

from epimesa import InputError
from epimesa.core.notation import join_options, split_options

_ADVISED = re.compile(r"(?<= ):(\w+=[^ ].*?)(?=[.;,]? (?:or|to|if|instead|changes|keeps|says|that|and)\b|[.;,](?: |$))")
DAYS = [f"2024-01-{day:02}" for day in range(1, 30)]


def counts(header, times, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(times, *columns, strict=False))


def cases(heading, cells):
    return counts(f"onset,case id,sex,{heading}", sorted(DAYS[:3] * 2), range(6), "ffmmff", cells)


THREE = DAYS[:3] * 3
TOWNS = ["a"] * 3 + ["b"] * 3
MESSAGES = [
    ("far from the model's time 0", counts("day,new", [1234567, 1234568, 1234569], [3, 9, 2]), ""),
    ("all Mondays", counts("date,new", DAYS[::7], [3, 9, 2]), ""),
    ("all Sundays", counts("date,new", DAYS[6::7], [3, 9, 2]), ""),
    ("begins its period", counts("week start,new", DAYS[::7], [3, 9, 2]), ""),
    ("whole weeks or months apart", counts("onset", DAYS[::7] * 2), ""),
    ("may be a week or a month", counts("period,infected", [202301, 202302], [3, 9]), ""),
    ("only a sample", counts("year,positive,tested", [5, 10], [3, 4], [20, 25]), ""),
    ("surer than it is", counts("year,positive,tested", [5, 10], ["15%", "16%"], [20, 25]), ""),
    ("If it is the number tested", counts("year,positive,bled", [5, 10], [3, 4], [20, 25]), ""),
    ("is not used. Choose", counts("week start,report date,new", DAYS[::7], DAYS[9::7], [3, 9, 2]), ""),
    ("more testing", counts("date,new,tests", DAYS, [3, 9, 2], [50] * 3), ""),
    ("Set population", counts("date,new,population", DAYS, [3, 9, 2], [50] * 3), ""),
    ("sounds like a rate", counts("date,prevalence", DAYS, [3.5, 9, 2]), ""),
    ("count as cases", cases("lab result", ["probable", "negative", "confirmed"] * 2), ""),
    ("count as cases", cases("result", ["positive", "negative"] * 3), ":where=f"),
    ("whatever is under", cases("animals affected", [12, 1, 3, 4, 1, 1]), ""),
    ("whatever is under", cases("animals affected", [12, 1, 3, 4, 1, 1]), ":where=f"),
    ("the first total", counts("date,cumulative", DAYS, range(900, 929)), ":every=week"),
    (
        "the first total",
        counts("date,cumulative", [f"2024-01-01 {hour}:00" for hour in range(10, 16)], range(900, 906)),
        "",
    ),
    ("never fall", counts("date,new", DAYS, [3, 9, 20, 22]), ""),
    ("uneven times", counts("start date,new", [DAYS[n] for n in (0, 2, 7, 9, 14, 16)], [3, 9, 2, 4, 1, 1]), ""),
    ("Their cases are unknown", counts("date,new", DAYS, [3, "", 9, 2]), ""),
    ("too. Keep one", counts("date,town,new", THREE, "a" * 6 + "b" * 3, [3, 9, 2] * 3), ":where=a"),
    ("is not the sum", counts("date,town,new", THREE, [*TOWNS, *["Soma"] * 3], [3, 9, 2] * 3), ":where=all"),
    (
        "as large as all the others",
        counts("date,state,town,new", THREE, ["Rio"] * 9, [*TOWNS, *["Rio"] * 3], [3, 9, 2, 3, 9, 2, 6, 18, 4]),
        ":where=all",
    ),
]


@pytest.mark.parametrize(("marker", "content", "options"), MESSAGES, ids=[row[0] for row in MESSAGES])
def test_advice_gets_past_its_message(read, marker, content, options):
    def said(options):
        series = read(content, options)
        series.for_model("days", 1000)
        return series.account.sentences + series.account.warnings

    try:
        messages = said(options)
    except InputError as error:
        messages = [str(error)]
    (message,) = (message for message in messages if marker in message)
    advised = _ADVISED.findall(message)
    assert advised
    for advice in advised:
        followed = split_options(f"seen.csv{options}")[1] | split_options(f"seen.csv:{advice}")[1]
        assert marker not in " ".join(said(join_options("", followed))), advice
