"""Users' networks, from files or NetworkX graphs. Whatever the format, one function tidies the links."""

import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from epimesa.core.errors import InputError, Text, clipped
from epimesa.core.parameters import Declaration
from epimesa.networks.links import Links
from epimesa.networks.tabular import RawLinks, links_from_table
from epimesa.tables.reading import check_options, read_table
from epimesa.tables.remembered import remembered
from epimesa.tables.text import decode, read_bytes
from epimesa.tables.values import id_key

OPTIONS = ("source", "target", "weight", "time", "directed", "header", "format", "sheet", "decimal")
_GRAPH_SUFFIXES = {".graphml": "graphml", ".gml": "gml", ".gexf": "gexf", ".net": "pajek", ".paj": "pajek"}
_FLAG = Declaration(None, "", "", kind=bool)
_FORMAT = Declaration(None, "", "", kind=str, choices=("edges", "matrix", "graphml", "gml", "gexf", "pajek"))


@remembered
def read_network(path: Path, options: Mapping[str, str]) -> Links:
    check_options(options, OPTIONS)
    directed, header = (_FLAG.read(name, options[name]) if name in options else None for name in ("directed", "header"))
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    form = _FORMAT.read("format", options["format"]) if "format" in options else _GRAPH_SUFFIXES.get(suffix)
    if form in _GRAPH_SUFFIXES.values():
        raw = _raw_links(_read_graph(path, str(form)), path.name, options.get("weight", "weight"))
    else:
        table = read_table(path, sheet=options.get("sheet"), comments="#|%|//")
        raw = links_from_table(table, options, form, header, directed)
    return _tidied(raw, path.name, directed)


def links_from_graph(graph: Any, name: str) -> Links:
    return _tidied(_raw_links(graph, name, "weight"), name, None)


def _read_graph(path: Path, form: str) -> Any:
    import networkx as nx

    text = decode(read_bytes(path), path.name).lstrip()
    try:
        if form == "pajek":
            return _read_pajek(text)
        if form == "gml":
            return _read_gml(text)
        if "<!ENTITY" in text:
            raise ValueError("XML entities are not allowed")
        xml = io.BytesIO(re.sub(r"^<\?xml.*?\?>", "", text).encode())  # its declared encoding no longer holds
        return nx.read_graphml(xml) if form == "graphml" else nx.read_gexf(xml)
    except Exception as error:  # the parsers raise all sorts
        raise InputError(
            "{file} is not valid {form} ({reason}). Export it again, or as an edge list.",
            file=path.name,
            form=form,
            reason=clipped(error),
        ) from None


def _read_gml(text: str) -> Any:
    import networkx as nx

    escaped = text.encode("ascii", "xmlcharrefreplace").decode()
    graph = nx.parse_gml(re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", escaped, count=1), label=None)
    labels = dict(graph.nodes(data="label"))
    return nx.relabel_nodes(graph, labels) if len(set(labels.values()) - {None}) == len(graph) else graph


def _read_pajek(text: str) -> Any:
    """NetworkX reads only the first block of links, and wants every vertex listed; Pajek's files need neither."""
    import networkx as nx

    arcs = re.search(r"^\s*\*(arcs|matrix).*\n\s*\d", text, re.IGNORECASE | re.MULTILINE)
    graph, section, labels, matrix_row = nx.MultiDiGraph() if arcs else nx.MultiGraph(), "", {}, 0
    for line in text.splitlines():
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
        if not words or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            section = words[0].lower()
            if section == "*vertices" and not graph:
                if int(words[1]) > max(200_000, len(text) // 8):
                    raise ValueError("it declares far more vertices than it describes")
                graph.add_nodes_from(range(1, int(words[1]) + 1))
            elif section == "*vertices":  # of a partition or a vector
                section = ""
        elif section == "*vertices":
            labels[int(words[0])] = words[min(1, len(words) - 1)]
        elif section == "*matrix":
            matrix_row += 1
            graph.add_weighted_edges_from(
                (matrix_row, n, float(word)) for n, word in enumerate(words, 1) if float(word)
            )
        elif section in ("*arcs", "*edges", "*arcslist", "*edgeslist"):
            listed = section.endswith("list")
            weight = {"weight": float(words[2])} if not listed and words[2:] and words[2][0] in "-.0123456789" else {}
            pairs = [(int(words[0]), int(other)) for other in (words[1:] if listed else words[1:2])]
            graph.add_edges_from(pairs + [pair[::-1] for pair in pairs if arcs and "edges" in section], **weight)
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph


def _raw_links(graph: Any, name: str, attribute: str) -> RawLinks:
    edges = list(graph.edges(data=True))
    present = {key for _, _, data in edges for key in data}
    if attribute == "weight":
        attribute = next((key for key in ("weight", "Weight", "value") if key in present), "none")
    elif attribute != "none" and attribute not in present:
        raise InputError("The links of {file} have no attribute {name!r}.", file=name, name=clipped(attribute))
    try:
        weights = [float(data.get(attribute, 1)) for _, _, data in edges]
    except (TypeError, ValueError):
        weights = [math.nan]
    if not all(0 <= weight < math.inf for weight in weights):
        raise InputError("The weights of {file} must be numbers from zero up.", file=name)
    return RawLinks(
        nodes=list(map(str, graph)),
        sources=[str(edge[0]) for edge in edges],
        targets=[str(edge[1]) for edge in edges],
        weights=weights if attribute in present else None,
        directed=graph.is_directed(),
        reading=Text("a graph"),
        exact_ids=True,
    )


def _numbered(raw: RawLinks) -> tuple[list[str], dict[str, int]]:
    """The nodes' ids in order, so that the order of a file's rows does not matter, and each spelling's node."""
    keys = {
        name: name if raw.exact_ids else id_key(name) for name in dict.fromkeys(raw.nodes + raw.sources + raw.targets)
    }
    spellings = {key: name for name, key in reversed(keys.items())}
    order = list(dict.fromkeys(keys.values()))
    if not raw.ordered:
        order.sort(key=lambda key: (0, len(key), key) if key.isdecimal() else (1, 0, key.casefold()))
    numbers = {key: number for number, key in enumerate(order)}
    return [spellings[key] for key in order], {name: numbers[key] for name, key in keys.items()}


def _tidied(raw: RawLinks, name: str, directed: bool | None) -> Links:
    """Drop self-links and links of no weight, and merge repeated pairs by adding their weights."""
    directed = raw.directed if directed is None else directed
    ids, number = _numbered(raw)
    size = len(ids)
    if size == 0:
        raise InputError("{file} has no nodes.", file=name)
    sources, targets = (np.array([number[node] for node in ends], np.int64) for ends in (raw.sources, raw.targets))
    weights = np.ones(len(sources)) if raw.weights is None else np.array(raw.weights, float)
    kept = (sources != targets) & (weights > 0)
    self_links, weightless = int((sources == targets).sum()), int(((weights == 0) & (sources != targets)).sum())
    if not directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    pairs, pair_of = np.unique((sources * size + targets)[kept], return_inverse=True)
    totals = np.bincount(pair_of, weights[kept], len(pairs))
    weighted = raw.weights is not None and bool((totals != 1).any())
    sources, targets = np.array(np.divmod(pairs, size), np.int32)
    report = Text(
        "{file}, read as {reading}: {nodes:,} nodes, {links:,} {direction} links, {weights}. "
        "Rows skipped: {skipped:,}; self-links dropped: {self_links:,}; repeated pairs merged: {repeats:,}; "
        "isolated nodes: {isolated:,}.",
        file=name,
        reading=raw.reading,
        nodes=size,
        links=len(pairs),
        direction=Text("directed") if directed else Text("undirected"),
        weights=Text("weights from {low:g} to {high:g}", low=totals.min(), high=totals.max())
        if weighted
        else Text("no weights"),
        skipped=raw.skipped + weightless,
        self_links=self_links,
        repeats=int(kept.sum()) - len(pairs),
        isolated=size - len(np.union1d(sources, targets)),
    )
    return Links(size, sources, targets, directed, totals if weighted else None, tuple(ids), report)
