import gzip
import io
import re

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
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
    assert "timed contacts" in links.account.report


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
    assert "5 nodes, 2 undirected links" in links.account.report
    assert "dropped: 1; repeated pairs merged: 1; isolated nodes: 2. Skipped: blank rows (1)." in links.account.report


@pytest.mark.parametrize(
    ("content", "message", "cure"),
    [
        ("1,2,3\n2,3,1\n3,1,2\n1,3,2\n", "not clear which columns", ":source=1,target=2,weight=3"),
        (
            "form,haulier,batch,left,reached\n901,70,71,x1,x2\n902,71,72,x1,x3\n903,72,70,x2,x3\n",
            "not clear which columns .* of: form, haulier, batch, left, reached",
            ":source=Left,target=reached,weight=none",
        ),
        ("from,to,km\na1,a2,3\n", "may hold weights", ":weight=none"),
        ("origin,destination,date,xyz\na,b,2024-03-01,3\n", "'xyz' may hold weights", ":weight=xyz"),
        ("from,to,head,weight\na,b,3,1200\n", "could be the weight: head, weight", ":weight=head"),
        ("uf_origem,uf_destino,a,b\nSP,MG,11,12\n", "not clear which columns", ":source=a,target=b"),
        ("a,b\nAna,Bia\nBia,Caio\n", "may be a header or a link", ":header=yes"),
        ("permit,carrier,lot\n901,70,71\n902,71,72\n903,72,70\n", "not clear which columns", ":source=2,target=3"),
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
        ("links.csv", "from,to\na,b\n#REF!,c\n", "line 3: #REF! is a spreadsheet's error"),
        ("links.csv", "from,to\n1,2\n2,#N/D\n", "line 3: #N/D is a spreadsheet's error"),
        ("links.csv", "from,to\n1.05E+14,2\n", "line 2: .* a spreadsheet has rounded"),
        ("links.csv", "from,to\n1,2,5\n2,3,7\n3,4,1\n", "line 2: it has 3 cells and the header has 2"),
        ("links.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1x", "not valid mtx"),
        ("links.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "declares 2 entries, and has 1"),
        ("out.links", "% sym unweighted\n% 1 90000000 90000000\n1 2\n", "far more nodes"),
        ("links.dl", "DL N=3\nDATA:\n0 1 1\n1 0 1\n1 1\n", "8 values, not 9"),
        ("links.net", "*Vertices 2\n*Edges\n1 3\n", "not from 1 to 2"),
        ("links.json", '{"nodes": [1, 2],\n"links": [1, 2]}', "format is not read"),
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


TRADE = {("a", "b"): 7, ("b", "a"): 1, ("b", "c"): 2}
MOVES = [
    ("a", "b", "2024-01-15", 3),
    ("b", "a", "2024-02-15", 1),
    ("b", "c", "2024-03-15", 2),
    ("a", "b", "2024-04-15", 4),
]


def moves(header, row="{0},{1},{2},{3}"):
    return header + "\n" + "".join(row.format(*move, n=900 + n) + "\n" for n, move in enumerate(MOVES))


@pytest.mark.parametrize(
    "content",
    [
        moves("source,destination,t,n"),
        moves("from,to,date,animals"),
        moves("From farm,To farm,Movement date,Batch size"),
        moves("buyer,seller,sold,heads", "{1},{0},{2},{3}"),
        moves("licence_no,haulier_code,premises_off,premises_on,moved,number of cattle", "{n},7,{0},{1},{2},{3}"),
        moves(
            "dep_name,departure_cph,dest_name,dest_cph,departure_date,arrival_date,qty_pigs", "X,{0},Y,{1},{2},{2},{3}"
        ),
        moves(
            "NU_GTA;DATA_EMISSAO;UF_ORIGEM;COD_PROPRIEDADE_ORIGEM;UF_DESTINO;COD_PROPRIEDADE_DESTINO;BOVINO_TOT",
            "{n};{2};MG;{0};SP;{1};{3}",
        ),
        moves("Source,Target,Type,Id,Weight", "{0},{1},Directed,{n},{3}"),
        moves("# A directed network\n# source target weight", "{0} {1} {3}"),
        moves("% asym posweighted", "{0} {1} {3} {n}"),
        moves('"origin" "destination" "n"', '"{n}" "{0}" "{1}" {3}'),
    ],
)
def test_movements_keep_their_direction_and_their_head_counts(write, content):
    pairs, links = read(write("moves.csv", content))
    assert (pairs, links.directed, links.account.warnings) == (TRADE, True, [])
    assert read(write("moves.csv", content), ":directed=no")[0] == {("a", "b"): 8, ("b", "c"): 2}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (moves("cow_id,from_herd,to_herd,date", "{n},{0},{1},{2}"), "", TRADE | {("a", "b"): 2, ("b", "c"): 1}),
        (moves("origin,destination,date,head"), ":from=2024-02-15,to=2024-03-15", {("b", "a"): 1, ("b", "c"): 2}),
        ("from,to,head,species\na,b,3,Cattle\nb,c,9,Pigs\n", ":where=cattle", {("a", "b"): 3}),
        ("infector,case_id,source\nx,y,funeral\ny,z,other\n", "", {("x", "y"): 1, ("y", "z"): 1}),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected\n", "", {("a", "b"): 1, ("b", "c"): 1, ("c", "b"): 1}),
        ("% bip unweighted\n1 1\n1 2\n1 2\n", "", {("a1", "b1"): 1, ("a1", "b2"): 2}),
        ("t,ID1,ID2,Distance (m)\n1,1,2,3\n2,2,1,40\n3,1,2,10\n3,2,3,11\n", "", {("1", "2"): 3, ("2", "3"): 1}),
        ("t,ID1,ID2,Distance (m)\n1,1,2,3\n2,2,1,40\n3,1,2,10\n3,2,3,11\n", ":within=10", {("1", "2"): 2}),
        ("1,5,6,3\n2,6,7,40\n3,7,5,9\n", ":time=1,source=2,target=3,distance=4,within=5", {("5", "6"): 1}),
        ("x1,x2,2024-03-01\nx2,x1,2024-03-02\n", "", {("x1", "x2"): 2}),
        ("V1,V2,count,date\nx,y,4,2024-03-01\n", ":weight=none", {("x", "y"): 1}),
        ("cow_a,cow_b,distance\nx,y,30\n", "", {("x", "y"): 1}),
        ("from,to\n#1,#2\n#2,#3\n", "", {("#1", "#2"): 1, ("#2", "#3"): 1}),
        ("from,to\nFarm # 1,Farm # 2\n", "", {("Farm # 1", "Farm # 2"): 1}),
        ("a b 2 # met twice\nb c 1.5\n", "", {("a", "b"): 2, ("b", "c"): 1.5}),
        ("from,to\nNA,ZA\nZA,BW\nBW,ZM\n", "", {("NA", "ZA"): 1, ("BW", "ZA"): 1, ("BW", "ZM"): 1}),
        ("cow_1,cow_2\ncow_2,cow_3\n", "", {("cow_1", "cow_2"): 1, ("cow_2", "cow_3"): 1}),
        ('"X7" "X8" "X9"\n"7" 0 1 0\n"8" 1 0 2\n"9" 0 2 0\n', "", {("7", "8"): 1, ("8", "9"): 2}),
        (",a,b,Total\na,0,2,2\nb,2,0,2\nTotal,2,2,4\n", "", {("a", "b"): 2}),
    ],
)
def test_kinds_of_table(write, content, options, expected):
    assert read(write("links.csv", content), options)[0] == expected


@pytest.mark.parametrize(
    "comment",
    [
        "# Undirected graph",
        "# not a directed graph",
        "% sym unweighted",
        "# directed: false",
        "# directed by the ministry",
    ],
)
def test_a_file_may_say_that_it_is_undirected(write, comment):
    assert read(write("links.txt", f"{comment}\n1 2\n3 2\n"))[0] == {("1", "2"): 1, ("2", "3"): 1}


@pytest.mark.parametrize(
    ("content", "warning", "links"),
    [
        ("origem,destino\na,b\n", "going both ways.*directed=yes", 1),
        ("from,to,date\na,b,2024-03-01\n", "going both ways.*directed=yes", 1),
        ("i,j,weight\n1,2,3\n2,1,5\n", "both ways with unequal weights", 1),
        ("x,y,weight\n1,2,5\n", "'x' and 'y' are taken as the two ends", 1),
        ("t,i,j,rssi\n1,1,2,60\n", "'rssi' is not used", 1),
        ("from,to\nNA,x1\nNA,x2\nx1,x3\n", "'NA' is taken to mean no id", 1),
        ("from,to\na,b\n,c\n", "blank means the one above", 1),
    ],
)
def test_what_may_be_wrong_is_warned_of(write, content, warning, links):
    pairs, network = read(write("links.csv", content))
    assert re.search(warning, " ".join(network.account.warnings))
    assert len(pairs) == links


RING = {("Ana", "Bia"): 1, ("Bia", "Caio Sá"): 2, ("Ana", "Caio Sá"): 3}
MARKETS = {("m", "x"): 1, ("m", "y"): 1, ("n", "y"): 2, ("n", "z"): 1}
VERTICES = '*Vertices 3\n1 "Ana" 0.1 0.2\n2 "Bia"\n3 "Caio Sá" ic Red\n'
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'
NODES = "".join(
    f'<node id="n{n}"><data key="v">{name}</data></node>' for n, name in enumerate(["Ana", "Bia", "Caio Sá"])
)
GEXF = (
    '<gexf xmlns="{}" xmlns:viz="http://gexf.net/1.3/viz" version="1.3"><graph><nodes><node id="0" label="Ana">'
    '<viz:size value="2"/></node><node id="1" label="Bia"/><node id="2" label="Caio Sá"/></nodes><edges>'
    '<edge source="0" target="1"/><edge source="1" target="2" weight="2"/><edge source="0" target="2" weight="3"/>'
    "</edges></graph></gexf>"
)
FORMATS = {
    "rows.dl": "DL\nN=3\nFORMAT = FULLMATRIX DIAGONAL PRESENT\n"
    "ROW LABELS:\nAna\nBia\nCaio Sá\nDATA:\n0 1\n3\n1 0 2\n3 2 0",
    "embedded.dat": 'dl n=3 labels embedded\ndata:\nAna Bia "Caio Sá"\nAna 0 1 3\nBia 1 0 2\n"Caio Sá" 3 2 0',
    "half.dl": 'dl n = 3, format = lowerhalf diagonal = absent\nlabels:\nAna,Bia,"Caio Sá"\ndata:\n1\n3 2',
    "list.dl:directed=no": "DL n=3\nformat=edgelist1\nlabels embedded:\n"
    'data:\nAna Bia\nbia "Caio Sá" 2\n"Caio Sá" Ana 3',
    "layers.dl:layer=work": 'DL N=3 NM=2\nLABELS:\nAna Bia "Caio Sá"\nLEVEL LABELS:\nhome\nwork\nDATA:\n'
    + "0 " * 9
    + "0 1 3 1 0 2 3 2 0",
    "edges.net": f"% a comment\n{VERTICES}*Arcs\n*Edges\n% another\n1 2 1 c Blue\n2 3 2\n1 3 3 % and one here",
    "project.paj": f"*Partition sex\n*Vertices 3\n1\n2\n1\n"
    f"*Network cows\n{VERTICES}*Edges\n1 2\n2 3 2\n1 3 3\n*Vector\n*Vertices 3\n1\n1\n1",
    "two.paj:layer=May": f"*Network April\n*Vertices 2\n*Edges\n1 2\n*Network May\n{VERTICES}*Edges\n1 2\n2 3 2\n1 3 3",
    "relations.net:layer=feeds": f'{VERTICES}*Arcs :1 "fights"\n1 2 9\n*Edges :2 "feeds"\n1 2\n2 3 2\n1 3 3',
    "igraph.gml": 'Creator "igraph"\ngraph\n[\nnode [ id 0 name "Ana" ] node [ id 1 name "Bia" ] '
    'node [ id 2 name "Caio Sá" ]\n'
    "edge [ source 0 target 1 weight 1e0 ] edge [ source 1 target 2 weight 20E-1 ] "
    "edge [ source 0 target 2 weight 3 ]\n]",
    "igraph.xml": GRAPHML.format(
        '<key id="v" for="node" attr.name="name" attr.type="string"/>'
        '<key id="w" for="all" attr.name="weight" attr.type="int"><default>3</default></key>'
        f'<graph edgedefault="undirected">{NODES}<edge source="n0" target="n1"><data key="w">1.0</data></edge>'
        '<edge source="n1" target="n2"><data key="w">2</data></edge><edge source="n0" target="n2"/></graph>'
    ),
    "new.gexf": GEXF.format("http://gexf.net/1.3"),
    "old.gexf": GEXF.format("http://www.gephi.org/gexf"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_graph_formats_keep_their_names_and_weights(write, name):
    file, colon, options = name.partition(":")
    assert read(write(file, FORMATS[name]), colon + options)[0] == RING


@pytest.mark.parametrize("name", ["layers.dl:layer=work", "two.paj:layer=May"])
def test_a_file_of_several_networks_needs_one_named(write, name):
    with pytest.raises(InputError, match=f"several networks: .*{name.partition('=')[2]}.*layer="):
        read(write(name.partition(":")[0], FORMATS[name]))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("two.net", '*Vertices 5 2\n1 "m"\n2 "n"\n3 "x"\n4 "y"\n5 "z"\n*Matrix\n1 1 0\n0 2\n1\n'),
        ("two.dl", "DL NR=2 NC=3\nROW LABELS:\nm\nn\nCOLUMN LABELS:\nx\ny\nz\nDATA:\n1 1 0\n0 2 1\n"),
        ("list.dl", "DL nr=2, nc=3 format=edgelist2\nlabels embedded\ndata:\nm x\nm y\nn y 2\nn z\n"),
    ],
)
def test_two_modes_are_different_nodes(write, name, content):
    pairs, links = read(write(name, content))
    assert (pairs, links.directed, links.size) == (MARKETS, False, 5)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("arcs.net", "*Vertices 3\n*Arcs\n% who sold to whom\n2 1\n*Edges\n2 3\n"),
        ("lists.net", "*vertices 3\n*arcslist\n2 1 3\n3 2\n"),
        ("nodes.dl", "dl n=3 format=nodelist1\ndata:\n2 1 3\n3 2\n"),
        (
            "mixed.graphml",
            '<graphml><graph edgedefault="undirected"><edge source="2" target="1" directed="true"/>'
            '<edge source="2" target="3"/></graph></graphml>',
        ),
    ],
)
def test_one_way_and_two_way_links_together(write, name, content):
    assert read(write(name, content))[0] == {("2", "1"): 1, ("2", "3"): 1, ("3", "2"): 1}


@given(seed=st.integers(0, 999), symmetric=st.booleans(), dense=st.booleans(), pattern=st.booleans())
def test_matrix_market_is_read_as_scipy_writes_it(tmp_path_factory, seed, symmetric, dense, pattern):
    random = np.random.default_rng(seed)
    matrix = random.integers(1, 9, (6, 6)) * (random.random((6, 6)) < 0.3) * (1 - np.eye(6)) / 4
    matrix = np.maximum(matrix, matrix.T) if symmetric else matrix
    pattern, content = pattern and not dense, io.BytesIO()
    scipy.io.mmwrite(
        content,
        matrix if dense else scipy.sparse.coo_matrix(matrix),
        field="pattern" if pattern else "real",
        symmetry="symmetric" if symmetric else "general",
    )
    (path := tmp_path_factory.mktemp("market") / "links.mtx").write_bytes(content.getvalue())
    pairs, links = read(path)
    entries = zip(*np.nonzero(np.triu(matrix) if symmetric else matrix), strict=True)
    assert pairs == {(str(i + 1), str(j + 1)): 1 if pattern else matrix[i, j] for i, j in entries}
    assert (links.size, links.directed) == (6, not symmetric)


@given(
    seed=st.integers(0, 999),
    directed=st.booleans(),
    writer=st.sampled_from([nx.write_graphml, nx.write_gml, nx.write_gexf, nx.write_pajek]),
)
def test_a_random_graph_comes_back_from_any_format_under_any_name(tmp_path_factory, seed, directed, writer):
    graph = nx.relabel_nodes(nx.gnp_random_graph(7, 0.4, seed, directed), lambda node: f"cow {node}")
    for number, (_, _, data) in enumerate(graph.edges(data=True)):
        data["weight"] = 5 * 10.0**-number
    writer(graph, path := tmp_path_factory.mktemp("graph") / "saved.txt")
    pairs, links = read(path)
    assert pairs == nx.get_edge_attributes(graph, "weight")
    assert (links.size, links.directed) == (7, directed)


@pytest.mark.parametrize("writer", [None, nx.write_graphml, nx.write_gml, nx.write_gexf])
def test_a_multigraph_keeps_its_multiplicities(tmp_path, writer):
    graph = nx.MultiGraph([("a", "b"), ("b", "a"), ("a", "b"), ("b", "c")])
    if writer:
        writer(graph, tmp_path / "many.txt")
    assert list(read_structure(str(tmp_path / "many.txt") if writer else graph, 0).own.weights) == [3, 1]


def test_a_number_and_its_text_are_two_nodes():
    links = read_structure(nx.Graph([(1, "1"), ("1", 2)]), 0).own
    assert (sorted(links.ids), len(links.sources)) == (["'1'", "1", "2"], 2)


def test_a_sheets_merged_cells_errors_and_hidden_neighbours(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Contacts"], ["from", "to"], ["a", "b"], [None, "c"], [None, "d"], [7.5, "c"]]:
        book.active.append(row)
    for cells in ("A1:B1", "A3:A5"):
        book.active.merge_cells(cells)
    lists = book.create_sheet("lists")
    lists["A1"], lists.sheet_state = "yes", "hidden"
    book.save(tmp_path / "farm.xlsx")
    assert set(read(tmp_path / "farm.xlsx")[0]) == {("a", "b"), ("a", "c"), ("a", "d"), ("7.5", "c")}
    book.active["B6"] = "#REF!"
    book.save(tmp_path / "broken.xlsx")
    with pytest.raises(InputError, match="line 6: #REF! is a spreadsheet's error"):
        read(tmp_path / "broken.xlsx")
