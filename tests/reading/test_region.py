"""Places and movements, as services and other programs write them."""

import gzip
import math

import numpy as np
import pandas as pd
import pytest

from epimesa import InputError
from epimesa.reading import long_tables
from epimesa.reading.content import read_bytes
from epimesa.reading.region.individuals import Terms
from epimesa.reading.region.reader import read_region

TERMS = Terms(("susceptible", "infectious", "recovered"), ("calf", "cow"), ("vaccinated",), 1)
PLACES = "id,size\n1,10\n2,20\n3,0\n"
# On day 0, two move from 1 to 2. On day 13, one leaves 2 and three enter 3.
EXPECTED = [(0, 0, 1, 2), (13, 1, -1, 1), (13, -1, 2, 3)]
GTA = """\
Relatório de GTAs
SERIE;NUMERO;FINALIDADE;DATA_EMISSAO;HORA_EMISSAO;UF_ORIGEM;PROP_RURAL_ORIGEM;COD_PROPRIEDADE_ORIGEM;\
COD_MUN_IBGE_ORIGEM;PROPRIEDADE_DESTINO;COD_PROPRIEDADE_DESTINO;BOVINO_0_12_M;BOVINO_TOT;SITUACAO
A;7;Reprodução;14/03/2024;09:00;SC;São João;77;4200;Boa Vista;0003;0;3;Emitida
A;8;Abate San.;14/03/2024;10:00;RS;Três Rios;0002;4300;Frigorífico;0001;0;1;Emitida
A;9;Engorda;01/03/2024;11:00;RS;Araçá;0001;4300;Três Rios;0002;1;2;Emitida
A;10;Engorda;02/03/2024;11:00;RS;Araçá;0001;4300;Três Rios;0002;1;9;Cancelada
"""


@pytest.fixture
def read(write):
    def region(places=PLACES, movements=None, options=("", ""), encoding="utf-8"):
        moved = f"{write('moves.csv', movements, encoding)}{options[1]}" if movements else ""
        return read_region(f"{write('places.csv', places, encoding)}{options[0]}", moved, TERMS, None)

    return region


def rows(region):
    table, starts, times = region.records[:3]
    ends = table[["origin", "destination", "count"]].tolist()
    return [(time, *row) for time, row in zip(np.repeat(times, np.diff(starts)), ends, strict=True)]


@pytest.mark.parametrize(
    "content",
    [
        "date,origin,destination,count\n2024-03-01,1,2,2\n2024-03-14,,3,3\n2024-03-14,2,,1\n",
        GTA,
        '"","event","time","node","dest","n","proportion","select","shift"\n"1","extTrans",0,1,2,2,0,4,0\n'
        '"2","enter",13,3,0,3,0,1,0\n"3","intTrans",13,1,0,5,0,4,1\n"4","exit",13,2,0,1,0,4,0\n',
        "event,time,node,dest,n,proportion\n3,0,1,2,2,0\n1,13,3,0,3,0\n0,13,2,0,1,0\n",
        "source,destination,id,t,n,category\n1,2,M1,2024-03-01,2,Cattle\n"
        "NA,3,M2,2024-03-14,3,Cattle\n"
        "2,9,M3,2024-03-14,1,Cattle\n",
        "movement_reference,lot_date,departure_date,arrival_date,qty_pigs,qty_doa,dep_name,departure_cph,dest_name,dest_cph\n"
        "7,18/12/2018,20240301,20240302,2,0,A,1,B,2\n8,18/12/2018,20240314,20240315,3,0,X,9,C,3\n"
        "9,18/12/2018,20240314,20240316,1,0,B,2,X,9\n",
        "from,to,date,weight\n1,2,2024-03-01,2\n9,3,2024-03-14,3\n2,9,2024-03-14,1\n",
        "Data\tOrigem\tDestino\tCabeças\n\n45352\t1.0\t2.0\t2\n45365\t\t3\t3\n"
        "45365\t2\t-\t1\nTotal\t\t\t6\nFonte: o serviço\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_movements_read_as_their_tools_write_them(content, encoding, read):
    assert rows(read(movements=content, encoding=encoding)) == EXPECTED


def test_it_says_what_was_read(read):
    places, movements = (account.report for account in read(movements=GTA).accounts)
    assert places.startswith("places.csv: places 3, individuals 30, empty places 1.")
    assert "2024-03-01 to 2024-03-14: moves 1 (individuals 2), entries 1 (3), exits 1 (1)" in movements
    assert "cancelled records (1)" in movements
    assert "ids that match no place (1) count as outside the region, in 1 cells: 77." in movements


@pytest.mark.parametrize("form", ["plain", "gzip", "ragged", "margin"])
def test_a_long_file_reads_as_a_short_one_does(form, read, monkeypatch):
    title, header, *lines = GTA.splitlines(keepends=True)
    text = title + header + "".join([*lines, "\n"]) * 40 + header + lines[2].replace("Engorda", '"Leilão; à noite"')
    text = {"ragged": text + "Fonte: o serviço\n", "margin": ";" + text.replace("\n", "\n;")}.get(form, text)
    content = gzip.compress(text.encode("cp1252")) if form == "gzip" else text.encode("cp1252")
    whole = read(movements=content)
    monkeypatch.setattr(long_tables, "TOP", 1500)
    monkeypatch.setattr(long_tables, "read_bytes", lambda path: read_whole.append(path.name) or read_bytes(path))
    read_whole = []
    streamed = read(PLACES + "\n", content)
    assert ("moves.csv" in read_whole) == (form in ("ragged", "margin"))
    assert len(rows(streamed)) == 121
    assert (rows(streamed), streamed.records.purposes) == (rows(whole), whole.records.purposes)
    assert set(streamed.accounts[1].notes) == set(whole.accounts[1].notes)
    with pytest.raises(InputError, match="line 205: 'x' is not a number"):
        read(
            movements=text.replace("Fonte: o serviço\n", "").rstrip(";")
            + ";" * (form == "margin")
            + lines[2].replace(";2;E", ";x;E")
        )


@pytest.mark.parametrize(
    "content",
    [
        "id,size,infectious\n,-,-\nA,10,2\nB,1200,0\n",
        "Herd ID;Calves;calf;COW;Infectious\nA;;4;6;2\nB;;200;1 000;\nTotal;;204;1006;2\n",
        "town,population,n_infectious\nA,10,2\nB,1200,0\n",
        "COD_PROPRIEDADE_RURAL,PROPRIEDADE_RURAL,QTD_DECLARADA,I\nA,Araçá,10,2\nB,Ipê,1200,0\n",
        '"","cph","S","I","R"\n"1","A",8,2,0\n"2","B",1200,0,0\n',
    ],
)
def test_places_read_with_their_counts(content, read):
    places = read(content).places
    assert (places.ids, places.sizes.tolist()) == (("A", "B"), [10, 1200])
    assert places.counts.states.tolist() == [[8, 2, 0], [1200, 0, 0]]


def test_siminfs_places_are_numbered_and_a_workbook_reads_too(read, tmp_path):
    assert read("S,I,R\n5,1,0\n7,0,0\n").places.ids == ("1", "2")
    pd.DataFrame({"farm": ["A"], "vacas": [7]}).to_excel(tmp_path / "farms.xlsx", index=False)
    assert read_region(f"{tmp_path}/farms.xlsx:cow=vacas", "", TERMS, None).places.counts.groups.tolist() == [[0, 7]]


def test_a_register_has_a_row_for_each_animal(read):
    text = (
        "Brinco;Propriedade;Idade;Resultado;vaccinated\n1;A;7m;Positivo;sim\n2;B;3 anos;negativo;\n3;A;;recovered;não\n"
    )
    places = read(text).places
    animals = places.individuals
    assert (places.ids, places.sizes.tolist(), animals.homes.tolist()) == (("A", "B"), [2, 1], [0, 1, 0])
    assert (animals.states.tolist(), animals.marks[0].tolist()) == ([1, 0, 2], [True, False, False])
    np.testing.assert_allclose(animals.ages, [7 * 365.25 / 12, 3 * 365.25, np.nan])


@pytest.mark.parametrize(
    ("content", "km"),
    [
        ("id,size,x,y\nA,1,-1,0\nB,1,2,4\n", 5),
        ("id,size,easting,northing\nA,1,1000,0\nB,1,4000,4000\n", 5),
        ("id,size,x,y\nA,1,500000,7000000\nB,1,503000,7004000\n", 5),
        ("id;size;lat;lon\nA;1;-30,000;-51,500\nB;1;-31,000;-51,500\n", 6371.0088 * math.pi / 180),
        ("id,size,latitude,longitude\nA,1,0.000,179.500\nB,1,0.000,-179.500\n", 6371.0088 * math.pi / 180),
    ],
)
def test_coordinates_give_distances_in_km(content, km, read):
    coordinates = read(content).places.coordinates
    assert math.dist(*coordinates.points) == pytest.approx(coordinates.straight(km))
    assert math.dist(*coordinates.flat) == pytest.approx(km)


@pytest.mark.parametrize(
    ("ids", "followed"), [("k k m", True), ("1 2 3", False), ("p q q", False)], ids=["animals", "records", "permits"]
)
def test_a_column_named_id_is_the_animals_only_if_they_come_again(ids, followed, read):
    lines = [f"{name},{day},1,2\n" for name, day in zip(ids.split(), (0, 1, 1), strict=True)]
    assert bool(read(movements="id,time,from,to\n" + "".join(lines)).records.tags) == followed


@pytest.mark.parametrize(
    ("places", "movements", "words"),
    [
        ("id,size\nA,1\na,2\n", None, "line 3: the place 'a' is on line 2 too"),
        ("id,size,infectious\nA,1,2\n", None, "line 2: the count of the states is 2, and the place's size is 1"),
        ("id,size,calf,cow\nA,9,2,3\n", None, "the count of the groups is 5"),
        ("id,size\nA,1.5\n", None, "'1.5' is not a count"),
        ("id,area\nA,3\n", None, "needs a row for each place"),
        ("owner,size\nAna,3\n", None, ":id=owner"),
        ("id,size,lat,lon\nA,1,95,3\n", None, "not a latitude"),
        ("id,place,born\n1,A,2020-01-01\n", None, "need the date of the start"),
        ("id,from,to,n,date\n1,1,2,3,2024-01-01\n", None, "looks like a file of movements"),
        (PLACES, "from,to,n\n1,2,3\n", "It has no time"),
        (PLACES, "date,from,to\n01/02/2024,1,2\n", "day or the month first"),
        (PLACES, "time,from,to\n1,x,y\n", r"none of its ids \(x, y\) is in places.csv"),
        (PLACES, "time,from,to,group\n1,1,2,bull\n", "'bull' is not one of the model's groups"),
        (PLACES, "time,from,to,BOVINO_TOT,SUINO_TOT\n1,1,2,3,4\n", "more than one column that could be the count"),
        (PLACES, "time,from,to,event\n1,1,2,sale\n", "not a kind of event"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(places, movements, words, read):
    with pytest.raises(InputError, match=words):
        read(places, movements)


@pytest.mark.parametrize(
    ("places", "movements", "words"),
    [
        ("id,size,positivos\nA,5,1\n", None, "'positivos' is not used"),
        ("id,herd,herd_size,age\n1,A,2,3\n2,A,2,5\n", None, "each row is read as a place"),
        ("id,size\nA,\nB,1\n", None, "no size start empty"),
        (PLACES, "time,from,to,stk\n1,1,2,3\n", "add :count=stk"),
        (PLACES, "time,from,to\n1,1,2\n,2,3\n", "no date are left out (1). The first is on line 3"),
        (PLACES, "time,from,to,especie\n1,1,2,Bovina\n1,1,2,Suína\n", "several species"),
        ("id,place\nk,1\n", "time,from,to,animal\n1,1,,j\n", "match no individual (1)"),
    ],
)
def test_what_may_be_misread_is_warned_of(places, movements, words, read, caplog):
    read(places, movements)
    assert words in caplog.text


def test_a_register_may_have_a_column_named_as_a_state(write):
    terms = Terms(("susceptible", "infected"), (), (), 1)
    places = read_region(str(write("cows.csv", "id,herd,infected\n1,A,yes\n2,A,no\n")), "", terms, None).places
    assert places.individuals.states.tolist() == [1, 0]
