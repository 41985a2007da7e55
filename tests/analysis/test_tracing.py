import datetime
import os
import threading

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa import InputError, trace
from epimesa.analysis.measures import tracing
from tests.region.random_regions import saved

PLACES = st.sampled_from("abcdefg")
CHAIN = "date,from,to\n2024-01-01,a,b\n2024-01-11 23:00,b,c\n2024-01-11 08:00,c,=d\n2024-01-05,c,e\n2024-01-12,e,a\n"


def reached(records, place, since=0, visited=()):
    """Along every path whose days never decrease."""
    steps = [(day, to) for day, origin, to in records if origin == place and day >= since and to not in visited]
    return {to for _, to in steps}.union(*(reached(records, to, day, (*visited, place)) for day, to in steps))


@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.integers(0, 5), PLACES, PLACES), min_size=1, max_size=16),
    st.integers(0, 5),
    st.integers(0, 5),
)
def test_chains_are_those_of_a_search_of_every_path(records, end, days):
    table = trace(saved(pd.DataFrame(records, columns=["time", "from", "to"])), end=end, days=days)
    inside = {(day, origin, to) for day, origin, to in records if end - days <= day <= end and origin != to}
    places = {place for record in records for place in record[1:]}
    reach = {place: reached(inside, place) - {place} for place in places}
    assert {place: counts for place, *counts in table.to_numpy()} == {
        place: [
            len({origin for _, origin, to in inside if to == place}),
            len({to for _, origin, to in inside if origin == place}),
            sum(place in others for others in reach.values()),
            len(reach[place]),
        ]
        for place in places
    }


def test_sources_may_be_followed_a_few_at_a_time(monkeypatch):
    monkeypatch.setattr(tracing, "BITS_AT_ONCE", 1)
    table = trace(saved("time,from,to\n" + "".join(f"0,{n},{n + 1}\n" for n in range(199, -1, -1))))
    assert (table["ingoing_chain"] == table["place"].astype(int)).all()
    assert (table["ingoing_chain"] + table["outgoing_chain"] == 200).all()


def test_the_window_has_both_its_ends_and_goes_by_whole_days():
    chains = [trace(saved(CHAIN), end=datetime.date(2024, 1, 11), days=days, place="A") for days in (10, 9)]
    assert [table["outgoing_chain"].item() for table in chains] == [3, 0]
    with pytest.raises(InputError, match="no record names the place 'z'"):
        trace(saved(CHAIN), place="z")


def test_the_command_writes_every_place(cli, write):
    path = write("moves.csv", CHAIN)
    assert cli("trace", path, "--end", "2024-01-11", "--days", 10, "--out", "chains.csv").code == 0
    table = pd.read_csv("chains.csv", index_col="place")
    assert list(table) == ["in_degree", "out_degree", "ingoing_chain", "outgoing_chain"]
    assert table.loc["'=d"].tolist() == [1, 0, 3, 0]
    assert "no record is in the window" in cli("trace", path, "--end", "2020-01-01").err
    for slip, words in [
        (["--end", "soon"], "not a date"),
        (["--days", "-1"], "days must be"),
        (["--out", path], "same name"),
    ]:
        assert words in (result := cli("trace", path, *slip)).err
        assert result.code == 2


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_movements_may_come_through_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "moves")
    text = "date,source,destination\n2024-01-01,A,B\n2024-01-02,B,C\n"
    threading.Thread(target=pipe.write_text, args=[text], daemon=True).start()
    assert trace(pipe).set_index("place")["outgoing_chain"].to_dict() == {"A": 2, "B": 1, "C": 0}
