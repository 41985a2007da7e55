"""The `network` parameter: what a string or a graph stands for, and the contacts that it gives a run."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, cast

import numpy as np

from epimesa.core.draws import make_keys, shuffle
from epimesa.core.engine import Picture
from epimesa.core.errors import InputError, Text, clipped, unknown_name
from epimesa.core.notation import options_in, split_options
from epimesa.core.parameters import Declaration, Parameters
from epimesa.core.report import Fact
from epimesa.networks import generators
from epimesa.networks.links import MIXED, Contacts, Links, contacts_from

if TYPE_CHECKING:
    import networkx as nx

    from epimesa.reading.networks.tidy import Network

MOST_LINKS = 2**31 - 1
_COUNT = Declaration(None, "", "", low=1, kind=int)
_CHANCE = Declaration(None, "", "", high=1, share=True)
_SEED = Declaration(None, "", "", high=1e15, kind=int)


class GeneratorOptions(TypedDict, total=False):
    """The checked options of a generator, which has only some of these."""

    radius: int
    k: float  # the mean degree; a whole number except for er
    m: int
    p: float
    size: int
    sizes: str
    homes: list[tuple[int, int]]  # replaces size or sizes
    width: int
    height: int


class Generator(NamedTuple):
    options: dict[str, Declaration]
    defaults: dict[str, float]
    draw: Callable[..., Links] | None = None


GENERATORS = {
    "mixed": Generator({}, {}),
    "moore": Generator({"radius": _COUNT}, {"radius": 1}, generators.moore),
    "ring": Generator({"k": _COUNT}, {"k": 4}, generators.ring),
    "random": Generator({"k": _COUNT}, {"k": 8}, generators.each_draws),
    "er": Generator({"p": _CHANCE, "k": Declaration(None, "", "")}, {}, generators.erdos_renyi),
    "ws": Generator({"k": _COUNT, "p": _CHANCE}, {"k": 8, "p": 0.1}, generators.watts_strogatz),
    "ba": Generator({"m": _COUNT}, {"m": 4}, generators.barabasi_albert),
    "households": Generator({"size": _COUNT, "sizes": Declaration(None, "", "", kind=str)}, {}, generators.households),
    "pasture": Generator({"width": _COUNT, "height": _COUNT}, {}),
}


class NetworkKeys(NamedTuple):
    links: int
    seats: int  # which node each individual gets; the random key is made from this name, so it must not change


class NodeAssignment(NamedTuple):
    """The node of each individual in one run, and the contacts that follow.

    Nodes are assigned at random, so that updating individuals in order favours no direction in the network.
    """

    contacts: Contacts
    nodes: np.ndarray  # each individual's node; empty if everyone mixes
    grid: tuple[int, int] | None = None
    reversed: bool = False  # the contacts run against the user's links

    def picture(self, states: np.ndarray, quarantined: np.ndarray) -> Picture:
        if self.grid:
            return Picture(states, quarantined, *self.grid, cells=self.nodes)
        return Picture(states, quarantined, links=self.contacts[:2] if len(self.contacts.offsets) else None)


_EVERYONE_MIXES = NodeAssignment(MIXED, np.empty(0, np.int32))


@dataclass(frozen=True, eq=False)
class Structure:
    """A contact structure: a generator with its options, or the user's own network."""

    kind: str  # a generator's name, or "own" for the user's file or graph
    size: int
    options: GeneratorOptions = field(default_factory=lambda: GeneratorOptions())
    own: Links | None = None
    seed: int | None = None  # if it is set, every run has the same graph

    @property
    def has_links(self) -> bool:
        return self.kind not in ("mixed", "pasture")

    @property
    def link_count(self) -> float:
        """The number of links; for a random generator, the expected number."""
        if self.own:
            return len(self.own.sources)
        return self.size * self._mean_degree() / 2

    def _mean_degree(self) -> float:
        options = self.options
        match self.kind:
            case "moore":
                return (2 * options["radius"] + 1) ** 2 - 1
            case "ring" | "ws":
                return options["k"]
            case "random":
                return 2 * options["k"]
            case "er":
                return options["p"] * (self.size - 1)
            case "ba":
                return options["m"] * (2 - options["m"] / self.size)
            case "households":
                return sum(members * (members - 1) * count for members, count in options["homes"]) / self.size
        return 0.0

    @property
    def grid(self) -> tuple[int, int] | None:
        if self.kind == "pasture":
            return self.options["width"], self.options["height"]
        return generators.grid_shape(self.size) if self.kind == "moore" else None

    def links(self, seed: int) -> Links:
        if self.own:
            return self.own
        draw = GENERATORS[self.kind].draw
        if draw is None:
            raise InputError("{kind} has no fixed links. Name a network, such as er:k=10, or a file.", kind=self.kind)
        keys = make_keys(NetworkKeys, seed if self.seed is None else self.seed)
        return draw(self.size, keys.links, **self.options)

    def assign_nodes(self, seed: int, *, catching: bool = False) -> NodeAssignment:
        """Put the individuals on nodes at random.

        With `catching`, an individual's contacts are those who can infect it, and not those whom it can infect.
        """
        if self.kind == "mixed":
            return _EVERYONE_MIXES
        if self.kind in ("er", "random") and self.seed is None:  # their nodes are in random order already
            return NodeAssignment(contacts_from(self.links(seed)), np.arange(self.size, dtype=np.int32))
        node_count = math.prod(self.grid) if self.grid and not self.has_links else self.size
        nodes = np.arange(node_count, dtype=np.int32)
        shuffle(nodes, make_keys(NetworkKeys, seed).seats)
        if not self.has_links:
            return NodeAssignment(MIXED, nodes[: self.size].copy(), self.grid)
        occupants = np.empty_like(nodes)
        occupants[nodes] = np.arange(node_count)
        reverse = catching and self.kind == "own"
        return NodeAssignment(contacts_from(self.links(seed), occupants, reverse), nodes, self.grid, reverse)

    def occupants(self, rows: Sequence[int], assignment: NodeAssignment) -> np.ndarray:
        """The individuals on these nodes of the user's network. With no such network, rows are individuals."""
        return np.argsort(assignment.nodes)[list(rows)] if self.own else np.array(rows, int)

    def facts(self) -> list[Fact]:
        return [Fact("network", "Network", self.own.account.report)] if self.own else []


def names_generator(text: str) -> bool:
    return split_options(text)[0].partition(":")[0].lower() in GENERATORS


def split_generator(text: str) -> tuple[str, dict[str, str]]:
    head, colon, pairs = text.partition(":")
    if (kind := head.strip().lower()) not in GENERATORS or (colon and not re.match(r"\s*\w+\s*=", pairs)):
        raise InputError(
            "Write a network's options as name=value, as in ws:k=8,p=0.1; not {text!r}.", text=clipped(text)
        )
    return kind, options_in(pairs, text) if colon else {}


def read_structure(value: "str | nx.Graph", size: int) -> Structure:
    """The structure that a generator's text, a file's name or a graph describes. Only generators use `size`."""
    if not (isinstance(value, str) and names_generator(value)):
        return _own(_read_own(value))
    kind, given = split_generator(value)
    try:
        return generated(kind, given, size)
    except InputError as error:
        raise error.within(clipped(value)) from None


def generated(kind: str, given: Mapping[str, object], size: int) -> Structure:
    known = GENERATORS[kind].options | {"seed": _SEED}
    for name in given.keys() - known:
        raise unknown_name(Text("option"), name, known)
    checked = {name: known[name].read(name, text) for name, text in given.items()}
    seed = checked.pop("seed", None)
    options = cast(GeneratorOptions, GENERATORS[kind].defaults | checked)  # each declaration has checked its type
    structure = Structure(kind, size, _resolved(kind, options, size), seed=seed)
    if structure.link_count > MOST_LINKS:
        raise InputError("it has more than {most:,} links, the limit. Use fewer.", most=MOST_LINKS)
    return structure


def _read_own(value: "str | nx.Graph") -> "Network":
    from epimesa.reading.networks.reader import network_of_graph, read_network  # which most runs can do without

    if not isinstance(value, str):
        return network_of_graph(value, "graph")
    head, given = split_options(value)
    if head.isalpha() and not Path(head).exists():
        raise unknown_name(Text("network"), head, GENERATORS)
    return read_network(Path(head), given)


def _own(network: "Network") -> Structure:
    return Structure("own", len(network.ids), own=Links(len(network.ids), **vars(network)))


def _resolved(kind: str, options: GeneratorOptions, size: int) -> GeneratorOptions:
    """Check the options against the population, and fill in those that depend on it."""
    for name in ("k", "m"):
        if name in options and options[name] >= size:
            raise InputError("{name} must be below the population, {size:,}.", name=name, size=size)
    if kind in ("ring", "ws") and options["k"] % 2:
        raise InputError("k must be even: half of the neighbours are on each side.")
    if kind == "moore" and 2 * options["radius"] >= min(generators.grid_shape(size)):
        raise InputError("the grid is too small for this radius. Use a larger population or a smaller radius.")
    if kind == "er":
        if len(options) != 1:
            raise InputError("give either p, the chance of a link, or k, the mean degree.")
        return options if "p" in options else {"p": min(1.0, options["k"] / max(size - 1, 1))}
    if kind == "households":
        return {"homes": _homes(options, size)}
    if kind == "pasture":
        cells = 1.25 * size
        width = options.get("width") or math.ceil(cells / options["height"] if options else math.sqrt(cells))
        height = options.get("height") or math.ceil(cells / width)
        if not size <= width * height <= min(100 * size + 10_000, MOST_LINKS):
            raise InputError("a pasture needs from 1 to 100 cells for each of its {size:,} animals.", size=size)
        return {"width": width, "height": height}
    return options


def _homes(options: GeneratorOptions, size: int) -> list[tuple[int, int]]:
    """Pairs of a home's size and the number of such homes.

    Anyone left over goes into homes of the largest size, and one smaller home takes the remainder.
    """
    if len(options) != 1:
        raise InputError("give either size, or sizes: the shares of homes of 1, 2, 3…, as in sizes=0.3/0.5/0.2.")
    texts = options["sizes"].split("/") if "sizes" in options else []
    shares = {members: _CHANCE.read("sizes", text) for members, text in enumerate(texts, 1)} or {options["size"]: 1}
    if abs(sum(shares.values()) - 1) > 0.011:
        raise InputError("the sizes' shares add up to {total:g}. Make it 1.", total=sum(shares.values()))
    count = size / sum(members * share for members, share in shares.items())
    homes = [(members, int(count * share + 1e-9)) for members, share in shares.items() if share]
    largest = homes[-1][0]
    further, remainder = divmod(size - sum(members * number for members, number in homes), largest)
    homes += [(largest, further), (remainder, 1)]
    return [(members, number) for members, number in homes if members and number]


NETWORK = Declaration(
    "mixed",
    "Who meets whom",
    "A generator such as moore:radius=1 or ws:k=8,p=0.1, or a network file, which also sets the population.",
    file=True,
    kind=str,
    examples=("mixed", "moore:radius=1", "ring:k=4", "random:k=8", "er:k=10", "ws:k=8,p=0.1", "ba:m=4"),
)


def network_parameter(*more_examples: str) -> Any:
    return replace(NETWORK, examples=("mixed", *more_examples, *NETWORK.examples[1:]))


class ContactParameters(Parameters):
    """Parameters with a `population` and a `network`. They hold the network itself, so workers need no files."""

    structure: Structure

    @classmethod
    def names_file(cls, name: str, value: object) -> bool:
        return super().names_file(name, value) and not (name == "network" and names_generator(str(value)))

    def derive(self) -> dict[str, Any]:
        self.structure = read_structure(self.values["network"], self.size)
        return {"population": self.structure.size}

    @property
    def links(self) -> float:
        cells = math.prod(self.structure.grid) if self.structure.kind == "pasture" and self.structure.grid else 0
        return self.structure.link_count + cells
