import gzip

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa import InputError, MBI2Model
from epimesa.networks.structure import read_structure

LINKS = {("Ana", "Bia"): 2.5, ("Bia", "Caio"): 1, ("Ana", "João"): 3, ("Caio", "João"): 1}
CLEAN = "source,target,weight\n" + "".join(f"{one},{other},{weight}\n" for (one, other), weight in LINKS.items())


def read(path, options=""):
    links = read_structure(f"{path}{options}", 0).own
    weights = [1] * len(links.sources) if links.weights is None else links.weights
    order = tuple if links.directed else sorted
    pairs = (
        tuple(order([links.ids[one], links.ids[other]]))
        for one, other in zip(links.sources, links.targets, strict=True)
    )
    return dict(zip(pairs, weights, strict=True)), links


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"]),
    separator=st.sampled_from([",", ";", "\t", " ", ", ", "|"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    top=st.sampled_from(["", "Contacts on the farm in May\n\n", "# exported today\n"]),
    header=st.sampled_from(["source,target,weight\n", "FROM,TO,Weight\n", "origem,destino,peso\n", ""]),
    packed=st.booleans(),
)
def test_an_edge_list_reads_the_same_however_it_was_saved(
    tmp_path_factory, encoding, separator, ending, top, header, packed
):
    text = (header + CLEAN.partition("\n")[2]).replace(",", separator)
    content = (top + (text.replace(".", ",") if separator == ";" else text)).replace("\n", ending).encode(encoding)
    path = tmp_path_factory.mktemp("saved") / ("links.csv.gz" if packed else "links.csv")
    path.write_bytes(gzip.compress(content) if packed else content)
    assert read(path)[0] == LINKS


def as_matrix(graph, path):
    table = nx.to_pandas_adjacency(graph)
    (table.to_excel if path.suffix == ".xlsx" else table.to_csv)(path)


WRITERS = {
    "graph.graphml": nx.write_graphml,
    "graph.graphml.gz": nx.write_graphml,
    "graph.gml": nx.write_gml,
    "graph.gexf": nx.write_gexf,
    "graph.net": nx.write_pajek,
    "graph.edgelist": nx.write_edgelist,
    "graph.txt": nx.write_weighted_edgelist,
    "matrix.csv": as_matrix,
    "matrix.xlsx": as_matrix,
    "edges.xlsx": lambda graph, path: nx.to_pandas_edgelist(graph).to_excel(path, index=False, startrow=2, startcol=1),
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_other_programs_write_is_read(tmp_path, name):
    graph = nx.Graph([(*pair, {"weight": float(weight)}) for pair, weight in LINKS.items()])
    WRITERS[name](graph, tmp_path / name)
    assert read(tmp_path / name)[0] == LINKS


def test_a_bare_matrix_is_directed_if_it_is_not_symmetric(write):
    pairs, links = read(write("m.txt", "0 2 0 3\n2 0 1 0\n1 0 0 0\n3 0 2 0\n"))
    assert links.directed
    assert (len(pairs), pairs["3", "2"]) == (7, 2)


def test_sensors_contacts_are_counted(write):
    rows = [(20, 1157, 1232), (20, 1157, 1191), (40, 1232, 1157), (60, 1191, 1232), (80, 1157, 1232)]
    pairs, links = read(write("tij.dat", "".join(f"{time}\t{one}\t{other}\n" for time, one, other in rows)))
    assert pairs == {("1157", "1232"): 3, ("1157", "1191"): 1, ("1191", "1232"): 1}
    assert "timed contacts" in links.report


def test_what_surrounds_a_pasted_table_is_no_node(write):
    content = (
        b"```csv\n" + CLEAN.encode().replace(b"Jo\xc3\xa3o", b"Jo\xe3o", 1) + "Total,,7.5\n```\n# até já\n".encode()
    )
    pairs, links = read(write("links.csv", content))
    assert (pairs, links.size) == (LINKS, 4)


@pytest.mark.parametrize(("first", "point"), [("20.0", ".0"), ("n/a", "")])
def test_sensors_times_are_never_taken_for_ids(write, first, point):
    rows = [(first, 1157, 1232), (20, 1157, 1191), (40, 1232, 1157), (60, 1191, 1232)]
    path = write("tij.dat", "".join(f"{time} {one}{point} {other}{point}\n" for time, one, other in rows))
    try:
        assert read(path)[1].size == 3
    except InputError as error:
        assert "not clear which columns" in str(error)


def test_oddities_are_tidied_and_reported(write):
    pairs, links = read(write("links.csv", "from,to\n1,2\n2,1\n3,3\n4,\n\n1,5\n"))
    assert pairs == {("1", "2"): 1, ("1", "5"): 1}
    assert "5 nodes, 2 undirected links" in links.report
    assert "skipped: 1; self-links dropped: 1; repeated pairs merged: 1; isolated nodes: 2" in links.report


@pytest.mark.parametrize(
    ("content", "message", "cure"),
    [
        ("1,2,3\n2,3,1\n3,1,2\n1,3,2\n", "not clear which columns", ":source=1,target=2,weight=3"),
        (
            "buyer,seller,heads,price\nx1,x2,3,9\n",
            "not clear which columns",
            ":source=Seller,target=buyer,weight=heads",
        ),
        ("from,to,km\na1,a2,3\n", "may hold weights", ":weight=none"),
        ("Ana,Bia\nCaio,Davi\n", None, ":header=no"),
    ],
)
def test_ambiguity_is_said_and_options_settle_it(write, content, message, cure):
    path = write("links.csv", content)
    if message:
        with pytest.raises(InputError, match=message):
            read(path)
    assert read(path, cure)[0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("links.csv", "", "no rows"),
        ("links.csv", "from,to,weight\na,b,1\nb,c,many\n", "line 3: 'many'"),
        ("links.csv", b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "not a text file"),
        ("links.xlsx", b"PK\x03\x04broken", "cannot be read as an Excel"),
        ("links.gz", b"\x1f\x8bbroken", "damaged gzip"),
        ("links.graphml", "<graphml", "not valid graphml"),
        ("links.net", "*Vertices 90000000\n", "far more vertices"),
    ],
)
def test_a_bad_file_is_explained(write, name, content, message):
    with pytest.raises(InputError, match=message):
        read(write(name, content))


def test_a_workbook_with_several_sheets_needs_one_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "farm.xlsx") as book:
        pd.DataFrame({"note": ["hello"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame({"from": [1, 2], "to": [2, 3]}).to_excel(book, sheet_name="Links", index=False)
    with pytest.raises(InputError, match="several sheets: Notes, Links"):
        read(tmp_path / "farm.xlsx")
    assert read(tmp_path / "farm.xlsx", ":sheet=links")[0] == {("1", "2"): 1, ("2", "3"): 1}


def test_infection_follows_the_direction_of_links(write):
    path = write("chain.csv", "from,to\n" + "".join(f"{n},{n + 1}\n" for n in range(9)))
    for seed in range(5):
        model = MBI2Model(engine="fast", rng=seed, network=f"{path}:directed=yes", beta=1, gamma=0, mu=0, duration=12)
        first = int(model.individuals().query("state == 'infected'")["id"].item())
        model.run_model()
        assert sorted(map(int, model.individuals().query("state == 'infected'")["id"])) == list(range(first, 10))
