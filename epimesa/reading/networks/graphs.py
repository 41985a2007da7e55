"""NetworkX's graphs, and the formats that it reads: GraphML, GEXF and GML."""

import io
import re
from collections import Counter
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np

from epimesa.core.errors import InputError, Text, clipped, unknown_name
from epimesa.reading.account import Account, Choices
from epimesa.reading.networks.tidy import RawLinks, chosen_layer, usable_names
from epimesa.reading.numbers import is_number
from epimesa.reading.options import Options

if TYPE_CHECKING:
    import networkx as nx

_NAMESPACES = {"graphml": "http://graphml.graphdrawing.org/xmlns", "gexf": "http://www.gexf.net/1.2draft"}
_TOKEN = re.compile(r'"[^"]*"|\bgraph\s*\[|(?<![\w.])\d+(?=[eE][-+]?\d)|(?<=[\s+-])(?:Inf|NaN)\b')
_NOT_WEIGHTS = ("id", "key", "label", "networkx_key", "start", "end")


def read_gml(text: str, account: Account, options: Options) -> RawLinks:
    import networkx as nx

    def mended(token: re.Match[str]) -> str:
        """NetworkX takes 5e-05 for 5 and a key, and refuses a repeated link unless it is told to expect one."""
        word = token[0]
        if word.startswith("graph"):
            return "graph [ multigraph 1 "
        if word.isdecimal():
            return word + ".0"
        if word[0] == '"':
            return re.sub(r" *\n\s*", " ", word)
        return word.upper()  # Inf or NaN

    escaped = re.sub(r"(?m)^[ \t]*#.*$", "", text).encode("ascii", "xmlcharrefreplace").decode()
    graph = nx.parse_gml(_TOKEN.sub(mended, escaped), label=None)
    names_in: tuple[str, ...] = ("name", "label")
    labels = [label for _, label in graph.nodes(data="label")]
    if "names" not in options and None not in labels and len(set(map(str, labels))) == len(graph):
        graph = nx.relabel_nodes(graph, dict(zip(graph, labels, strict=True)))
        names_in = ()
    raw = graph_links(graph, account, options, Text("GML"), names_in)
    raw.counted &= bool(re.search(r"\bmultigraph\s+1", text))  # otherwise a repeated link is a mistake
    return raw


def read_graphml(text: str, account: Account, options: Options) -> RawLinks:
    import networkx as nx

    root = _parsed(text)
    graphs = root.findall("graph")
    names = [graph.get("id", str(number)) for number, graph in enumerate(graphs, 1)]
    kept = graphs[chosen_layer(names, account, options)]
    root[:] = [child for child in root if child.tag != "graph" or child is kept]
    defaults = {}
    for key in root.findall("key"):
        key.set("attr.name", key.get("attr.name") or key.get("id", ""))
        key.set("attr.type", "string")  # so that a wrong type in an unused attribute is no error
        if key.get("for", "all") in ("edge", "all") and (default := key.findtext("default")):
            defaults[key.get("attr.name")] = default
    graph = nx.read_graphml(_serialised(root, "graphml"), force_multigraph=True)
    for _, _, data in graph.edges(data=True):
        data.update(defaults | data)
    return graph_links(graph, account, options, Text("GraphML"), ("name", "label", "id"))


def read_gexf(text: str, account: Account, options: Options) -> RawLinks:
    import networkx as nx

    root = _parsed(text)
    root.set("version", "1.2")
    for node in root.iter("node"):  # their colours and the like differ between versions, and are not needed
        node[:] = [child for child in node if child.tag in ("nodes", "attvalues")]
    for attribute in root.iter("attribute"):
        attribute.set("type", "string")
    graph = nx.read_gexf(_serialised(root, "gexf"), version="1.2draft")
    for _, _, data in graph.edges(data=True):
        data.update(graph.graph.get("edge_default", {}) | data)
    return graph_links(graph, account, options, Text("GEXF"), ("label", "name"))


def _parsed(text: str) -> ElementTree.Element:
    """The XML tree without its namespaces, which differ from program to program."""
    if "<!ENTITY" in text:
        raise ValueError("XML entities are not allowed")
    root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text.lstrip()))  # its declared encoding no longer holds
    for element in root.iter():
        if "yworks" not in element.tag:
            element.tag = element.tag.rpartition("}")[2]
    for graph in root.findall("graph"):
        _give_one_direction(graph)
    return root


def _give_one_direction(graph: ElementTree.Element) -> None:
    """Make all of a graph's links directed, or all undirected, since NetworkX refuses a mixture.

    In a directed graph, an undirected link becomes two links, one each way.
    """
    name = "defaultedgetype" if graph.find("edges") is not None else "edgedefault"
    usual = graph.get(name, "undirected")
    one_way = {}
    for edge in graph.iter("edge"):
        if "directed" in edge.attrib:  # GraphML
            one_way[edge] = edge.attrib.pop("directed") in ("true", "1")
        else:
            one_way[edge] = edge.attrib.pop("type", usual) == "directed"
    directed = any(one_way.values()) if one_way else usual == "directed"
    graph.set(name, "directed" if directed else "undirected")
    for parent in list(graph.iter()) if directed else ():
        for edge in [edge for edge in parent.findall("edge") if not one_way[edge]]:
            back = ElementTree.SubElement(
                parent, "edge", edge.attrib, source=edge.get("target", ""), target=edge.get("source", "")
            )
            back.extend(edge)
    for number, edge in enumerate(graph.iter("edge")):  # or links with one id would replace each other
        edge.set("id", str(number))


def _serialised(root: ElementTree.Element, form: str) -> io.BytesIO:
    root.set("xmlns", _NAMESPACES[form])
    return io.BytesIO(ElementTree.tostring(root))


def graph_links(
    graph: "nx.Graph", account: Account, options: Options, reading: Text, names_in: tuple[str, ...]
) -> RawLinks:
    """The links of a graph. `names_in` are the attributes that may hold the nodes' names, if the ids are made up."""
    edges = list(graph.edges(data=True))
    index_of = {node: index for index, node in enumerate(graph)}
    sources, targets = (np.array([index_of[edge[end]] for edge in edges], int) for end in (0, 1))
    spellings = Counter(map(str, graph))
    ids = [str(node) if spellings[str(node)] == 1 else repr(node) for node in graph]  # 1 and "1" are two nodes
    if len(set(ids)) < len(ids):
        raise account.refusal("different nodes have the same name. Give each its own.")
    return RawLinks(
        ids,
        sources,
        targets,
        _weights([data for _, _, data in edges], account, options),
        graph.is_directed(),
        reading,
        Text("as it says"),
        exact_ids=True,
        names=_names(graph, ids, account, options, names_in),
        counted=options.get("weight") != "none",
    )


def _names(
    graph: "nx.Graph", ids: list[str], account: Account, options: Options, usual: tuple[str, ...]
) -> list[str] | None:
    present = {key for _, data in graph.nodes(data=True) for key in data}
    attribute = options.get("names")
    if attribute is None:
        made_up = all(re.fullmatch(r"n\d+", name) for name in ids) or set(ids) == set(map(str, range(len(ids))))
        attribute = next((key for key in usual if key in present), None)
        if attribute and not made_up and [str(name) for _, name in graph.nodes(data=attribute)] != ids:
            account.note(
                "The nodes are known by their ids in the file; :names={name} uses that attribute instead.",
                name=attribute,
            )
        attribute = attribute if made_up else None
    if attribute in (None, "none"):
        return None
    if attribute not in present:
        raise unknown_name(Text("attribute"), attribute, map(str, present)).within(account.file)
    return usable_names([name for _, name in graph.nodes(data=attribute)], account)


def _weights(links: list[dict[str, str | float]], account: Account, options: Options) -> np.ndarray | None:
    present = list(dict.fromkeys(key for data in links for key in data))
    usual = (
        key
        for name in ("weight", "value")
        for key in sorted(present, key=str, reverse=True)
        if str(key).lower() == name
    )
    asked = options.get("weight", "weight")
    attribute = next(usual, None) if asked == "weight" else asked
    if attribute is None and (others := [key for key in present if key not in _NOT_WEIGHTS and _numeric(links, key)]):
        account.note("No weights are taken from {names}; :weight=NAME does that.", names=Choices.of(others, 4))
    if attribute in (None, "none"):
        return None
    if attribute not in present:
        raise InputError("The links of {file} have no attribute {name!r}.", file=account.file, name=clipped(attribute))
    if lacking := sum(attribute not in data for data in links):
        account.note("Links with no weight of their own weigh 1 ({count:,}).", count=lacking)
    try:
        return np.array([float(data.get(attribute, 1)) for data in links])
    except (TypeError, ValueError, OverflowError):
        return np.full(len(links), np.nan)


def _numeric(links: list[dict[str, str | float]], key: str) -> bool:
    return all(is_number(str(data[key])) for data in links[:50] if key in data)
