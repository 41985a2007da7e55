"""Networks and contact matrices in which a name looks like a total, or a number has two spellings."""

import re

import pytest

from epimesa import InputError
from epimesa.reading.contact_matrix import read_contact_matrix
from epimesa.reading.networks.reader import read_network


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        (",a,b,Soma\na,0,1,1\nb,1,0,1\nSoma,1,1,0\n", ("a", "b", "Soma")),
        (",a,b,Soma\na,0,1,1\nb,1,0,1\nSoma,1,1,2\n", ("a", "b")),
        ("from,to,weight\na,b,2\nSoma,,\n", ("a", "b", "Soma")),
        ("from,to,weight\na,b,2\nSoma,,2\n", ("a", "b")),
        ("from,to\n1,1e+05\n100000,2\n", ("1", "2", "100000")),
    ],
)
def test_a_networks_nodes(content, ids, write):
    assert read_network(write("links.csv", content), {}).ids == ids


def test_a_network_says_that_007_is_not_7(write):
    (warning,) = read_network(write("links.csv", "from,to\n1,007\n7,3\n"), {}).account.warnings
    assert "007 and 7 are read as two nodes" in warning


def test_a_heading_that_cannot_be_typed_is_advised_by_its_number(write):
    path = write("links.csv", 'from,to,"km, by=road"\na,b,2\n')
    with pytest.raises(InputError) as refusal:
        read_network(path, {})
    assert read_network(path, {"weight": re.search(r":weight=(\S+)", str(refusal.value))[1]}).weights.tolist() == [2]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (",Izmir,Soma\nIzmir,5,1\nSoma,2,4\n", [[5, 1], [2, 4]]),
        (",Soma,Izmir,Total\nSoma,5,1,6\nIzmir,2,4,6\nTotal,7,5,12\n", [[5, 1], [2, 4]]),
        (",a,b,Soma\na,5,1,6\nb,2,4,6\nSoma,7,5,12\n", [[5, 1], [2, 4]]),
        (",a,b\na,5,1\nb,2,4\nSoma,7,5\n", [[5, 1], [2, 4]]),
    ],
)
def test_a_contact_matrix_keeps_soma_unless_it_adds_up(content, values, write):
    assert read_contact_matrix(write("matrix.csv", content), {}).values.tolist() == values
