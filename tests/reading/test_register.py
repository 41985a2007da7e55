import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa import InputError
from epimesa.files.shipped import data_file
from epimesa.models.brucellosis.register import read_register
from epimesa.models.brucellosis.states import L1, L2, SUSCEPTIBLE, VACCINATED

AGES = [0.5, 4, 1.5, 2.5]
STATES = [VACCINATED, L2, SUSCEPTIBLE, L1]


@pytest.fixture
def read(write):
    return lambda content, options="": read_register(*data_file(f"{write('herd.csv', content)}{options}"))


@given(
    ids=st.sampled_from(["id", "anim_id", "Animal No.", "Ear tag number", "Nº do brinco", "CowID"]),
    ages=st.sampled_from(
        [
            ["age", "6m", "4y", "18m", "2y6m"],
            ["Idade", "6 meses", "4 anos", "1 ano e 6 meses", "2,5 anos"],
            ["Age (months)", "6", "48", "18", "30"],
            ["age_mo", "6", "4 yrs", "18", "30"],
            ["age in days", "183", "1461", "548", "913"],
            ["age", "0.5", "4", "1.5", "2.5"],
        ]
    ),
    tests=st.sampled_from(
        [
            ["rbt_result", "FALSE", "TRUE", "FALSE", "TRUE"],
            ["Resultado AAT", "Não reagente", "Reagente", "", "Reagente"],
            ["Rose Bengal test", "-", "++", "-", "+"],
            ["iELISA", "N", "P", "N", "P"],
            ["seropositive", "no", "yes", "no", "yes"],
            ["status", "S", "L2", "S", "positive"],
        ]
    ),
    doses=st.sampled_from(
        [
            ["vaccinated", "TRUE", "FALSE", "FALSE", ""],
            ["Vacina B19", "Sim", "Não", "Não", "Não"],
            ["vaccination status", "RB51", "", "", ""],
            ["Vaccination date", "2024-03-01", "", "", ""],
        ]
    ),
    order=st.permutations(range(5)),
    separator=st.sampled_from(";\t|"),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    around=st.sampled_from(["{}", "Herd 12, visit of May\n\n{}\nSource: the farm's book\n"]),
)
def test_a_field_sheet_reads_the_same_in_any_style(
    tmp_path_factory, ids, ages, tests, doses, order, separator, encoding, around
):
    columns = [[ids, "B1", "B2", "B3", "B4"], ages, tests, doses, ["pregnancy test", "TRUE", "FALSE", "TRUE", "FALSE"]]
    rows = zip(*(columns[position] for position in order), strict=True)
    path = tmp_path_factory.mktemp("sheets") / "herd.csv"
    path.write_bytes(around.format("".join(separator.join(row) + "\n" for row in rows)).encode(encoding))
    register = read_register(path, {})
    assert (register.ids, list(register.states)) == (("B1", "B2", "B3", "B4"), STATES)
    assert list(register.ages) == pytest.approx(AGES, abs=0.002)
    assert register.account.warnings == []


def test_units_of_age_in_a_column_one_farm_of_several_and_a_total(read):
    content = "id,farm,age,age_unit\nB1,A,6,months\nB2,A,4,years\nB1,Z,9,years\nTotal,,3\n"
    register = read(content, ":where=A")
    assert (register.ids, list(register.ages)) == (("B1", "B2"), [0.5, 4])


def test_a_birth_date_may_be_excels_number(read):
    assert list(read("id,dob\nB1,43831\n", ":on=2024-01-01").ages) == [4]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("id,lab 2\nB1,positive\nB2,negative\n", "status=lab 2"),
        ("id,vaccinated by owner\nB1,yes\n", "vaccinated=vaccinated by owner"),
        ("id,age\nB1,7m\nB2,3\n", "no unit, such as 3"),
        ("id,sex\nB1,F\nB2,M\n", "it has males"),
    ],
)
def test_what_may_be_wrong_is_warned_of(read, content, warning):
    assert re.search(warning, " ".join(read(content).account.warnings))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,rbt,elisa\nB1,1,0\n", "could be the status: rbt, elisa"),
        ("id,status\nB1,TRUE\n", "line 2: 'TRUE' is not understood"),
        ("id,result\nB1,inconclusive\n", "line 2: 'inconclusive' is not understood"),
        ("id,age\nB1,3\n#REF!,4\n", "line 3: #REF! is a spreadsheet's error"),
        ("id,age\nB1,3\nNA,4\n", "line 3: the id is missing"),
        ("id,age\nB1,3 moons\n", "line 2: '3 moons' is not a number"),
        ("name,age\nMimosa,3\n", "no column named id, of: name, age"),
    ],
)
def test_what_is_unclear_is_said(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_tests_name_is_no_result_and_a_long_id_is_no_footnote(read):
    register = read("id,test\nVaca 2,RBT\nOld Brown Bess Two,\n")
    assert (register.ids, register.has_status) == (("Vaca 2", "Old Brown Bess Two"), False)


def test_a_cow_named_soma_is_no_total(read):
    register = read("id,age,status\nMimosa,3,negative\nSoma,3,positive\nTotal,,1\n")
    assert (register.ids, register.account.warnings) == (("Mimosa", "Soma"), [])
    assert read("id,age\nB1,3\nB2,4\nB3,4\nSoma,3\n").ids == ("B1", "B2", "B3")


@pytest.mark.parametrize(
    "content",
    [
        "id,sex\nB1,Fêmea\nB2,Macho\n",
        "id,what the laboratory in the capital said of the sample\nB1,positive\n",
        'id,"lab, kit=2"\nB1,positive\n',
    ],
)
def test_an_advised_option_is_taken(read, content):
    (warning,) = read(content).account.warnings
    assert read(content, re.search(r"add (:.*)\.$", warning)[1]).account.warnings == []
