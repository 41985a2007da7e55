"""Columns of places and movements whose headings are ambiguous: each is worked out, or the user is warned."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa import InputError, trace
from epimesa.reading import long_tables
from epimesa.reading.region.reader import read_region
from tests.reading.advice import SIR, SLAT, SNI, SXR, XYZ
from tests.region.random_regions import saved

HERDS = "id,size\nA,50\nB,50\nC,50\n"
NUMBERED = "id,size\n1,50\n2,50\n"
DEGREES = "id,X,Y,size\nA,-51.2301,-30.0331,5\nB,-51.2301,-31.0331,5\n"
ONE_DEGREE = 6371.0088 * math.pi / 180


def read(places=HERDS, movements=None, options="", terms=SIR):
    """The options are those of the movements, if there are any."""
    suffix = f":{options}" if options else ""
    if movements:
        return read_region(str(saved(places)), f"{saved(movements)}{suffix}", terms, None)
    return read_region(f"{saved(places)}{suffix}", "", terms, None)


def warnings_of(region):
    return " ".join(warning for account in region.accounts for warning in account.warnings)


def records(region):
    return region.records.table[["origin", "destination", "count"]].tolist()


def test_event_numbers_are_siminfs_only_in_its_tables_or_on_request():
    one_code = read(movements="time,event_type,from,to,n\n0,1,A,B,7\n2,1,B,C,3\n")
    assert records(one_code) == [(0, 1, 7), (1, 2, 3)]
    assert one_code.records.unit is None
    coded = "day,event,from,to,n\n0,1,,B,7\n2,2,B,C,3\n"
    with pytest.raises(InputError, match=":event=none"):
        read(movements=coded)
    assert records(read(movements=coded, options="event=none")) == [(-1, 1, 7), (1, 2, 3)]
    asked = read(movements=coded, options="event=event")
    assert records(asked) == [(-1, 1, 7)]
    assert "read as SimInf's" in warnings_of(asked)


@pytest.mark.parametrize(
    ("movements", "days"),
    [
        ("event,time,node,dest,n\n3,1,1,2,5\n", 1),
        ("event,time,from,to,n\nextTrans,1,1,2,5\n", 1),
        ("event,time,from,to,n\nmove,1,1,2,5\n", None),
    ],
)
def test_only_siminfs_times_are_taken_for_days(movements, days):
    assert read(NUMBERED, movements).records.unit == days


@pytest.mark.parametrize("heading", ["num_of_items_moved", "NumberShipped", "total moved", "animais transportados"])
def test_shipments_with_an_id_move_their_numbers(heading):
    region = read(movements=f"id,day,from,to,{heading}\n1,0,A,B,20\n2,1,B,C,15\n")
    assert (records(region), warnings_of(region)) == ([(0, 1, 20), (1, 2, 15)], "")


def test_rows_numbers_are_not_the_registers_animals_by_chance():
    register = "id,herd\n1,A\n2,A\n3,B\n4,B\n"
    by_chance = read(register, "id,day,from,to\n1,0,B,A\n2,1,B,A\n3,2,A,B\n")
    truly = read(register, "id,day,from,to\n1,0,A,B\n2,1,A,B\n3,2,B,A\n")
    assert [region.records.table["tag"].tolist() for region in (by_chance, truly)] == [[-1, -1, -1], [0, 1, 2]]


@pytest.mark.parametrize(
    ("latitude", "longitude", "north", "east"),
    [
        ("20.51 S", "44.1 W", -20.51, -44.1),
        ("S 20.51", "O 44.1", -20.51, -44.1),
        ("20,51n", "44,1L", 20.51, 44.1),
        ("-20.510°", "+44°", -20.51, 44),
        ("20°30'36\"S", "44º 06′ 00″ E", -20.51, 44.1),
        ("-0 30 36", "44:06.0", -0.51, 44.1),
    ],
)
def test_degrees_are_read_as_they_are_written(latitude, longitude, north, east):
    (x, y, z), *_ = read(f"id\tsize\tlat\tlon\nA\t1\t{latitude}\t{longitude}\n").places.coordinates.points
    assert np.degrees([math.atan2(z, math.hypot(x, y)), math.atan2(y, x)]) == pytest.approx([north, east])


@pytest.mark.parametrize("latitude", ["20.5 W", "-20.5 N", "20°75'", "20.5°30'", "91 S", "south"])
def test_what_is_no_latitude_is_refused(latitude):
    with pytest.raises(InputError, match=r"line 2: .* is not a latitude"):
        read(f"id,size,lat,lon\nA,1,{latitude},3\n")


def test_the_unit_of_coordinates_is_named_and_degrees_can_be_asked_for():
    assert "read as kilometres" in read(DEGREES).places.account.report
    on_the_globe = read(DEGREES, options="latitude=Y,longitude=X").places
    assert "read as degrees" in on_the_globe.account.report
    assert math.dist(*on_the_globe.coordinates.flat) == pytest.approx(ONE_DEGREE)
    both = read("id,size,lat,lon,e,n2\nA,1,1,1,0,0\nB,1,2,1,3,4\n", options="x=e,y=n2").places
    assert math.dist(*both.coordinates.flat) == 5


@pytest.mark.parametrize(
    ("places", "sizes", "warned"),
    [
        ("id,x,y,size\nSoma,0,0,9\nB,1,0,2\nC,2,0,3\n", [9, 2, 3], False),
        ("id,x,y,size\nB,1,0,2\nC,2,0,3\nSoma,0,0,5\n", [2, 3, 5], True),
        ("id,x,y,size\nB,1,0,2\nC,2,0,3\nSoma,,,5\n", [2, 3], False),
        ("id,x,y,size\nSoma,1,0,9\nB,1,1,2\nTotal,2,1,11\n", [9, 2], False),
        ("id,size\nA,1\nB,2\nTotal North,3\nTotal Dairy Ltd,8\n", [1, 2, 8], True),
        ("id,size\nB,2\nSoma,9\nC,3\n", [2, 9, 3], True),
        ("id,size\nTotal,1 203\nB,1 200\nC,3\n", [1200, 3], False),
        ("id,size\nA,1\nB,2\nSubtotal,3\nC,4\nSubtotal,4\nTotal,7\n", [1, 2, 4], False),
        ("id,size\nB,2\nC,3\nTotal,9\n", [2, 3, 9], True),
        ("name,id,size\nAraçá,B,2\nIpê,C,3\nSoma,,9\n", [2, 3], False),
        ("id,herd,status\nB1,A,negative\nSoma,A,positive\nB2,Soma,negative\nTotal,3,\n", [2, 1], False),
    ],
)
def test_a_row_is_a_total_only_if_it_adds_up_or_is_incomplete(places, sizes, warned):
    region = read(places)
    assert (region.places.sizes.tolist(), "not as a total" in warnings_of(region)) == (sizes, warned)


def test_records_of_soma_are_kept_and_their_totals_are_not():
    moves = "day,from,to,n\n0,B,Soma,4\n0,Soma,B,4\n1,Soma,,2\n1,Total,,10\nTotal,,,10\n"
    region = read("id,size,x,y\nSoma,9,0,0\nB,20,1,1\n", moves)
    assert (records(region), warnings_of(region)) == ([(1, 0, 4), (0, 1, 4), (0, -1, 2)], "")


SPELLINGS = [("7", "007", "7.0"), ("100000", "1e+05", "0100000"), ("12000000", "1.2e+07", "12000000")]
SPELT = st.tuples(st.integers(0, 2), st.integers(0, 2))


@given(st.lists(st.tuples(SPELT, SPELT).filter(lambda ends: ends[0][0] != ends[1][0]), min_size=1, max_size=6))
def test_however_a_number_is_spelt_it_is_one_place(moves):
    def file(spell):
        return "day,from,to\n" + "".join(f"{day},{spell(*a)},{spell(*b)}\n" for day, (a, b) in enumerate(moves))

    spelt, plain = file(lambda place, spelling: SPELLINGS[place][spelling]), file(lambda place, _: "abc"[place])
    assert trace(saved(spelt)).iloc[:, 1:].equals(trace(saved(plain)).iloc[:, 1:])
    assert records(read("id,size\n07,5\n1e+05,5\n12000000,5\n", spelt)) == [(a, b, 1) for (a, _), (b, _) in moves]


def test_ids_that_a_file_tells_apart_stay_apart_and_animals_ids_are_numbers_too():
    assert records(read("id,size\n007,5\n7,5\n", "day,from,to\n0,7,007\n")) == [(1, 0, 1)]
    moves = "day,from,to,tag\n0,A,B,007\n1,B,A,7\n"
    assert read(movements=moves).records.tags == ("007",)
    assert read("id,herd\n7,B\n007,A\n", moves).records.table["tag"].tolist() == [1, 0]


def test_places_can_be_numbered_and_a_header_needs_only_what_an_option_names():
    assert read("county,size\nEast,5\nEast,6\n", options="id=none").places.ids == ("1", "2")
    unknown = "Report of May\nquando,vendeu,comprou,k\n2024-03-01,A,B,4\n"
    for options in ("time=quando,origin=2,destination=3,count=4", "time=1,origin=2,destination=3,count=4"):
        assert records(read(movements=unknown, options=options)) == [(0, 1, 4)]
    with pytest.raises(InputError, match="no origin, destination, of: quando, vendeu"):
        read(movements=unknown, options="time=quando")
    assert read("k,2019,2020\nA,4,5\n", options="id=k,size=2020").places.sizes.tolist() == [5]


@pytest.mark.parametrize(
    ("terms", "places", "states", "located", "warned"),
    [
        (SXR, "id,size,x,y\nA,9,1,2\n", None, True, False),
        (SXR, "id,size,X,Y\nA,9,1,2\n", None, True, True),
        (SXR, "id,size,X,Y\nA,9,0.5,0\n", None, True, False),
        (SXR, "id,size,X\nA,9,1\n", [8, 1, 0], False, False),
        (SXR, "id,size,x,y,X\nA,9,5,5,1\n", [8, 1, 0], True, False),
        (XYZ, "id,X,Y,Z\nA,6,1,2\n", [6, 1, 2], False, False),
        (XYZ, "id,size,X,Y\nA,9,8,1\n", [8, 1, 0], False, True),
        (XYZ, "id,size,x,y\nA,9,3,1\n", None, True, True),
        (SLAT, "id,size,lat,lon\nA,90,30,50\n", None, True, False),
        (SNI, "id,N\nA,9\n", None, False, True),
    ],
)
def test_a_state_does_not_take_another_column_in_silence(terms, places, states, located, warned):
    region = read(places, terms=terms)
    counts = region.places.counts.states
    assert (None if counts is None else counts[0].tolist()) == states
    assert (region.places.coordinates is not None, bool(warnings_of(region))) == (located, warned)


def test_a_status_or_a_group_is_given_to_a_whole_place():
    places = "id,size,status,group\nA,5,Infectious,cow\nB,7,,calf\nTotal,12\n"
    counts = read(places).places.counts
    assert (counts.states.tolist(), counts.groups.tolist()) == ([[0, 5, 0], [7, 0, 0]], [[0, 5], [7, 0]])
    assert read(places, options="status=none,group=none").places.counts == (None, None, None)


def test_a_registers_ages_follow_its_column_of_units():
    ages = read("id,herd,age,age_unit\n1,A,6,months\n2,A,2,years\n").places.individuals.ages
    assert ages.tolist() == pytest.approx([182.625, 730.5])


@pytest.mark.parametrize(
    ("places", "movements"),
    [
        ("id,size,state,type,area\nA,5,TX,dairy,3.5\nB,6,OK,beef,2\n", None),
        ("id,size,x,y\nA,5,0.412,31.733\nB,6,48.125,1.002\n", None),
        ("id,size,cow_price\nA,5,900\n", None),
        ("id,herd,pregnancy test\n1,A,positive\n2,A,negative\n", None),
        ("id,size,status\nA,5,active\nB,6,Active\n", None),
        ("town,population\nIzmir,400\nSoma,100\nManisa,200\n", None),
        ("id,size\nA,10\nB,20\nC,30\n", None),
        (HERDS, "date,from,to,distance_km\n2024-03-01,A,B,12\n"),
        (HERDS, "date,from,to,head,calves,cancelled\n2024-03-01,A,B,4,1,false\n"),
        (HERDS, "date,from,to,tag,n\n2024-03-01,A,B,k,\n2024-03-01,A,B,,4\n"),
        ("id,herd,parity\n1,A,2\n2,A,3\n", None),
        ("id,size,x_km,y_km\nA,5,-51.23,-30.03\nB,5,-51.44,-30.12\n", None),
        (HERDS, "date,from,to,head,status,shift,price\n2024-03-01,A,B,4,issued,2,300\n"),
        (HERDS, "date,from,to,tag,weight\n2024-03-01,A,B,k,450\n"),
        (HERDS, "date,from,to,purpose\n2024-03-01,A,B,slaughter\n2024-03-01,A,A,birth\n"),
    ],
)
def test_ordinary_files_draw_no_warning(places, movements):
    assert warnings_of(read(places, movements)) == ""


@pytest.mark.parametrize(
    ("places", "movements", "words"),
    [
        (HERDS, "day,from,to,n,status\n0,A,B,1,infectious\n", "'status' sets nobody's state"),
        (HERDS, "day,from,to,n,status\n0,A,B,1,I\n", "'status' sets nobody's state"),
        (HERDS, "day,from,to,n,disease_status\n0,A,B,1,0\n", "'disease_status' sets nobody's state"),
        (HERDS, "day,from,to,n,lab\n0,A,B,1,Positivo\n", "'lab' sets nobody's state"),
        (HERDS, "day,from,to,n,n_infected\n0,A,B,4,1\n", "'n_infected' sets nobody's state"),
        (HERDS, "day,from,to,cancelled\n0,A,B,yes\n", "not carried out"),
        (HERDS, "day,from,to,status\n0,A,B,rejected\n", "not carried out"),
        (HERDS, "day,from,to,n,compartment\n0,A,B,1,I\n", "'compartment' sets nobody's state"),
        (
            HERDS,
            "day,from,to,n\n0,A,B,4\n1,A,B,\n",
            "one individual each (1). Fill in their counts; the first is on line 3",
        ),
        (HERDS, "day,from,to,tag,Anzahl\n0,A,B,k,4\n", "If 'Anzahl' says how many"),
        (HERDS, "n,day,from,to\n1,0,A,B\n2,0,A,B\n3,0,A,B\n", "'n' is taken as the number moved"),
        (NUMBERED, "event,time,node,dest,n,select_col\nexit,1,1,0,5,2\n", "select is not used"),
        ("id,size,health\nA,5,I\nB,5,S\n", None, "'health' is not used"),
        ("id,size,disease\nA,5,1\nB,5,0\n", None, "'disease' is not used"),
        ("town,size\nA,4\nB,2\nAll,6\n", None, "'All', on line 4, is read as a name"),
        ("town,size\nBrasil,7\nA,4\nB,2\nC,1\n", None, "'Brasil', on line 2, is read as a name"),
        ("id,herd,recovered\n1,A,yes\n", None, "'recovered' is not used"),
        ("id,size,x (ft),y (ft)\nA,1,500,600\n", None, "Convert the coordinates"),
    ],
)
def test_a_column_that_may_matter_is_not_passed_over(places, movements, words):
    assert words in warnings_of(read(places, movements))


def test_a_tag_does_not_hide_the_number_moved():
    assert records(read(movements="day,from,to,tag,number moved\n0,A,B,k,12\n")) == [(0, 1, 12)]


def test_records_of_a_proportion_are_not_said_to_move_nobody():
    report = read(movements="day,from,to,n,proportion\n0,A,B,4,0\n1,A,,0,0.5\n").accounts[1].report
    assert "moves 1 (individuals 4), entries 0 (0), exits 0 (0)." in report
    assert "a proportion, and no count: moves 0, entries 0, exits 1." in report


def test_a_long_file_advises_the_number_that_a_column_has_in_the_file(monkeypatch):
    monkeypatch.setattr(long_tables, "TOP", 300)
    rows = "".join(f"k,{n},5,-51.2{n}1,-30.1{n}1\n" for n in range(60))
    assert ":latitude=5,longitude=4 " in warnings_of(read("remark,id,size,x (GPS),y (GPS)\n" + rows))
