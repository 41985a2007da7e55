"""From a file or a graph to a network: tell its format, read its links, and tidy them."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epimesa.core.errors import InputError, Text, clipped
from epimesa.reading.account import Account
from epimesa.reading.content import read_bytes
from epimesa.reading.networks import graphs, vocabulary
from epimesa.reading.networks.direction import konect_kind, stated_direction
from epimesa.reading.networks.edges import edges_in, without_remarks
from epimesa.reading.networks.matrix import matrix_in
from epimesa.reading.networks.matrix_market import read_matrix_market
from epimesa.reading.networks.pajek import read_pajek
from epimesa.reading.networks.tidy import Network, RawLinks, tidied
from epimesa.reading.networks.ucinet import read_dl
from epimesa.reading.numbers import is_number
from epimesa.reading.options import OF_ANY_TABLE, Options, check_options, choice
from epimesa.reading.remembered import remembered
from epimesa.reading.table import SPREADSHEET_ERROR, Table, table_of_sheet, table_of_text
from epimesa.reading.text import decode
from epimesa.reading.workbooks import EXCEL_SIGNATURES

if TYPE_CHECKING:
    import networkx as nx

_COLUMNS = {"source", "target", "time", "distance"}
_OF_ROWS = {"where", "within", "from", "to"}
OPTIONS = (
    *sorted(_COLUMNS),
    "weight",
    "directed",
    "header",
    "format",
    "within",
    "from",
    "to",
    "layer",
    "names",
    *OF_ANY_TABLE,
)
_COMMENTS = rf"(?!{SPREADSHEET_ERROR})#|%|//"
COMMENTS_AMONG_TAGS = r"#+( |$)|%|//"  # for files with ids such as #12, which are not comments


class _Format(NamedTuple):
    suffixes: str
    start: str  # a pattern for the start of the text, which identifies the format whatever the suffix
    read: Callable[[str, Account, Options], RawLinks]


_FORMATS = {
    "graphml": _Format(".graphml", r"<(?s:.*)<graphml|<graphml", graphs.read_graphml),
    "gexf": _Format(".gexf", r"<(?s:.*)<gexf|<gexf", graphs.read_gexf),
    "gml": _Format(".gml", r"((creator|version|#).*\n\s*)*graph\s*\[", graphs.read_gml),
    "pajek": _Format(".net .paj", r"(%.*\n\s*)*\*(vertices|network)\b", read_pajek),
    "dl": _Format(".dl", r"dl[\s,]+(n[rcm]?|format)\b", read_dl),
    "mtx": _Format("", r"%+ ?matrixmarket", read_matrix_market),
}


@remembered
def read_network(path: Path, options: Options) -> Network:
    check_options(options, OPTIONS)
    content = read_bytes(path)
    account = Account(path.name)
    form = choice(options, "format", ("edges", "matrix", *_FORMATS))
    if content.startswith(EXCEL_SIGNATURES) and form not in _FORMATS:
        return tidied(_in_table(table_of_sheet(content, account, options, COMMENTS_AMONG_TAGS), form), account, options)
    text = decode(content, account, options.get("encoding"))
    form = form or _format_of(text, path, account)
    if form in _FORMATS:
        return tidied(_in_format(text, str(form), account, options), account, options)
    tags = re.search(r"(?m)^[^#%/\n][^\n]*[,;\t ]\"?#\d|^#\d+[,;\t ]\"?#\d", text) if "#" in text else None
    table = table_of_text(without_remarks(text), account, options, COMMENTS_AMONG_TAGS if tags else _COMMENTS)
    return tidied(_in_table(table, form), account, options)


def network_of_graph(graph: "nx.Graph", name: str) -> Network:
    account = Account(name)
    raw = graphs.graph_links(graph, account, {}, Text("a graph"), ())
    if raw.weights is None and graph.is_multigraph():
        raw.weights = np.ones(len(raw.sources))
    return tidied(raw, account, {})


def is_graph_format(text: str, path: Path, options: Options) -> bool:
    """Whether it is GraphML, Pajek or their like, rather than a table."""
    return (options.get("format", "").lower() or _format_of(text, path, Account(path.name))) in _FORMATS


def _format_of(text: str, path: Path, account: Account) -> str | None:
    start = text[:20_000].lstrip().lower()
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".json", ".lgl", ".dot", ".gv", ".gdf", ".adjlist") or start.startswith(("{", "[{", "nodedef>")):
        raise account.refusal("this format is not read. Export it as GraphML or as an edge list.")
    by_content = (name for name, form in _FORMATS.items() if re.match(form.start, start))
    by_suffix = (name for name, form in _FORMATS.items() if suffix in form.suffixes.split())
    return next(by_content, None) or next(by_suffix, None)


def _in_format(text: str, form: str, account: Account, options: Options) -> RawLinks:
    has_attributes = form in ("graphml", "gexf", "gml")
    _refuse_unused(options, _OF_ROWS if has_attributes else _OF_ROWS | {"names"}, account)
    try:
        with warnings.catch_warnings(action="ignore"):  # NetworkX's, about what is not used
            return _FORMATS[form].read(text, account, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries' parsers raise many kinds of error
        raise InputError(
            "{file} is not valid {form} ({reason}). Export it again, or as an edge list.",
            file=account.file,
            form=form,
            reason="a line is cut short" if isinstance(error, IndexError) else clipped(error),
        ) from None


def _in_table(table: Table, form: str | None) -> RawLinks:
    options = table.options
    account = table.account
    _refuse_unused(options, {"layer", "names"}, account)
    is_edge_list = (
        form == "edges" or konect_kind(table) or options.keys() & _COLUMNS or options.get("weight", "none") != "none"
    )
    if not is_edge_list:
        if "directed" not in options and stated_direction(table):
            table.options = {**options, "directed": "yes"}
        matrix = matrix_in(table, form == "matrix")
        table.options = options
        if matrix:
            _refuse_unused(options, _OF_ROWS, account)
            return matrix
        last = table.rows.row(-1)
        if form == "matrix" or (len(last) > 12 and all(map(is_number, last[1:])) and not _names_its_ends(table)):
            raise InputError(
                "{file} is not a square matrix with the same names on its rows and columns. "
                "For an edge list, add :source=COLUMN,target=COLUMN to the file's name.",
                file=account.file,
            )
    return edges_in(table)


def _names_its_ends(table: Table) -> bool:
    return any(test(cell) for cell in table.rows.row(0) for test in vocabulary.SOURCE[:2] if len(cell) > 3)


def _refuse_unused(options: Options, names: set[str], account: Account) -> None:
    for name in sorted(options.keys() & names):
        raise account.refusal("the option {name} does not apply to this kind of file. Leave it out.", name=name)
