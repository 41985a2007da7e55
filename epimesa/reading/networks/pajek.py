"""Pajek's networks and projects. NetworkX's reader is not used, since it reads only one block of links."""

import re
from dataclasses import dataclass, field

import numpy as np

from epimesa.core.errors import Text
from epimesa.reading.account import Account, Choices
from epimesa.reading.networks.matrix import two_mode_links
from epimesa.reading.networks.tidy import RawLinks, chosen_layer, require_plausible_size, usable_names
from epimesa.reading.options import Options

_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_NOT_NETWORKS = ("partition", "vector", "permutation", "cluster", "hierarchy")  # these have *Vertices too
_WORD = re.compile(r'"([^"]*)"|(\S+)')


@dataclass
class _Block:
    keyword: str
    rest: str
    lines: list[str] = field(default_factory=list)


def read_pajek(text: str, account: Account, options: Options) -> RawLinks:
    vertices, *blocks = _chosen(_networks(text), account, options)
    size, *first_mode = map(int, re.findall(r"\d+", vertices.rest.partition("%")[0])[:2])
    require_plausible_size(size, len(text))
    labels = dict(_label(line) for line in vertices.lines)
    names = usable_names([labels.get(number) for number in range(1, size + 1)], account)
    names = names or list(map(str, range(1, size + 1)))
    rows = first_mode[0] if first_mode and 0 < first_mode[0] < size else 0
    if rows and [block.keyword for block in blocks] == ["matrix"]:
        return two_mode_links(_matrix(blocks[0], rows, size - rows), names, options, Text("Pajek"))
    parts = [
        (_links(block, size, rows), block.keyword.startswith("arcs") or (block.keyword == "matrix" and not rows))
        for block in blocks
    ]
    directed = any(one_way and len(links) for links, one_way in parts)
    both_ways = [links[:, [1, 0, 2]] for links, one_way in parts if directed and not one_way]
    links = np.concatenate([np.empty((0, 3)), *(links for links, _ in parts), *both_ways])
    if ((links[:, :2] < 1) | (links[:, :2] > size)).any():
        raise ValueError(f"a link names a vertex that is not from 1 to {size}")
    sources, targets = links[:, :2].T.astype(int) - 1
    unweighted = options.get("weight") == "none"
    weights = None if unweighted or np.isnan(links[:, 2]).all() else np.where(np.isnan(links[:, 2]), 1, links[:, 2])
    return RawLinks(
        names,
        sources,
        targets,
        weights,
        directed,
        reading=Text("Pajek"),
        why=Text("as the file says"),
        exact_ids=True,
    )


def _networks(text: str) -> list[tuple[str, list[_Block]]]:
    """For each network, its name and its blocks: the vertices first, and then the links."""
    networks: list[tuple[str, list[_Block]]] = []
    block = _Block("", "")
    title = ""
    for line in map(str.strip, text.split("\n")):
        if found := re.match(r"\*\s?([a-zA-Z]+)(.*)", line):
            before = block.keyword
            block = _Block(found[1].lower(), found[2].strip())
            if block.keyword == "network":
                title = block.rest
            elif block.keyword == "vertices" and before not in _NOT_NETWORKS:
                networks.append((title or str(len(networks) + 1), [block]))
            elif block.keyword in _LINKS:
                if not networks:
                    raise ValueError("its links come before *Vertices")
                networks[-1][1].append(block)
        elif line and not line.startswith(("%", "#", "/*")):
            block.lines.append(line)
    if not networks:
        raise ValueError("it has no *Vertices")
    return networks


def _chosen(networks: list[tuple[str, list[_Block]]], account: Account, options: Options) -> list[_Block]:
    """The blocks to read. The option `layer` picks a network of a project, or a relation if there is one network."""
    several = len(networks) > 1
    chosen = chosen_layer([name for name, _ in networks], account, options) if several else 0
    network_name, (vertices, *blocks) = networks[chosen]
    relations = dict(sorted(filter(None, map(_relation, blocks)), key=lambda relation: relation[0]))
    if "layer" in options and not several:
        layers = relations or {0: network_name}
        wanted = list(layers)[chosen_layer(list(layers.values()), account, options)]
        for block in blocks:
            block.lines = [line for line in block.lines if _relation_of(line, block) == wanted]
        blocks = [block for block in blocks if block.lines]
    elif len(relations) > 1 and several:
        account.warn("its {count} relations are added up.", count=len(relations))
    elif len(relations) > 1:
        account.warn(
            "its {count} relations are added up. :layer=NAME takes one of: {names}.",
            count=len(relations),
            names=Choices.of(relations.values()),
        )
    return [vertices, *blocks]


def _relation(block: _Block) -> tuple[int, str] | None:
    """The number and the name of a block's relation, as in *Arcs :2 "feeds"."""
    found = re.match(r":\s*(\d+)\s*(.*)", block.rest)
    return (int(found[1]), found[2].strip('"') or found[1]) if found else None


def _relation_of(line: str, block: _Block) -> int:
    own = re.match(r"(\d+):", line)
    return int(own[1]) if own else (_relation(block) or (0, ""))[0]


def _label(line: str) -> tuple[int, str]:
    words = [quoted or bare for quoted, bare in _WORD.findall(line[:2000])[:2]]
    return int(words[0]), words[-1]


def _matrix(block: _Block, rows: int, columns: int) -> np.ndarray:
    """A row may go on over several lines."""
    values = np.array(" ".join(block.lines).split(), float)
    if len(values) != rows * columns:
        raise ValueError(f"its matrix has {len(values)} values, not {rows} by {columns}")
    return values.reshape(rows, columns)


def _links(block: _Block, size: int, first_mode: int) -> np.ndarray:
    """A block's links, each as a row of its source, its target, and its value or NaN."""
    if block.keyword == "matrix":
        values = _matrix(block, first_mode or size, size - first_mode)
        rows, columns = np.nonzero(values)
        return np.c_[rows + 1, columns + 1 + first_mode, values[rows, columns]]
    links: list[tuple[int, int, float]] = []
    for line in block.lines:
        words = re.sub(r"^\d+:", "", line.partition("%")[0]).split()
        if block.keyword.endswith("list"):
            links += [(abs(int(words[0])), abs(int(other)), np.nan) for other in words[1:]]
        else:
            valued = len(words) > 2 and words[2][0] in "-+.0123456789"
            links.append((int(words[0]), int(words[1]), float(words[2]) if valued else np.nan))
    return np.array(links, float).reshape(-1, 3)
