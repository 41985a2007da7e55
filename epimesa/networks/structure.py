"""The `network` parameter: what a string or a graph stands for, and the contacts that it gives a run."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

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
    from epimesa.reading.networks.tidy import Network

MOST_LINKS = 2**31 - 1
_COUNT = Declaration(None, "", "", low=1, kind=int)
_CHANCE = Declaration(None, "", "", high=1, share=True)
_SEED = Declaration(None, "", "", high=1e15, kind=int)


class Generator(NamedTuple):
    options: dict[str, Declaration]
    defaults: dict[str, Any]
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
    seats: int


class Seating(NamedTuple):
    """One run's contacts. Individuals sit on the nodes at random, so a sweep in their order has no direction."""

    contacts: Contacts
    nodes: np.ndarray  # each individual's node; empty if everyone mixes
    grid: tuple[int, int] | None = None
    reversed: bool = False  # the contacts run against the user's links

    def picture(self, states: np.ndarray, quarantined: np.ndarray) -> Picture:
        if self.grid:
            return Picture(states, quarantined, *self.grid, cells=self.nodes)
        return Picture(states, quarantined, links=self.contacts[:2] if len(self.contacts.offsets) else None)


_NO_SEATS = Seating(MIXED, np.empty(0, np.int32))


@dataclass(frozen=True, eq=False)
class Structure:
    kind: str  # a generator's name, or "own" for the user's file or graph
    size: int
    options: dict[str, Any] = field(default_factory=dict)
    own: Links | None = None
    seed: int | None = None  # fixes the graph for every run

    @property
    def has_links(self) -> bool:
        return self.kind not in ("mixed", "pasture")

    @property
    def link_count(self) -> float:
        if self.own:
            return len(self.own.sources)
        options = self.options
        degree = {
            "moore": lambda: (2 * options["radius"] + 1) ** 2 - 1,
            "ring": lambda: options["k"],
            "ws": lambda: options["k"],
            "random": lambda: 2 * options["k"],
            "er": lambda: options["p"] * (self.size - 1),
            "ba": lambda: options["m"] * (2 - options["m"] / self.size),
            "households": lambda: sum(n * (n - 1) * count for n, count in options["homes"]) / self.size,
        }.get(self.kind, float)()
        return self.size * degree / 2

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
        return draw(self.size, make_keys(NetworkKeys, seed if self.seed is None else self.seed).links, **self.options)

    def seat(self, seed: int, *, catching: bool = False) -> Seating:
        """`catching`: list from whom each individual can catch, rather than whom they can infect."""
        if self.kind == "mixed":
            return _NO_SEATS
        if self.kind in ("er", "random") and self.seed is None:  # their nodes are in random order already
            return Seating(contacts_from(self.links(seed)), np.arange(self.size, dtype=np.int32))
        places = math.prod(self.grid) if self.grid and not self.has_links else self.size
        nodes = np.arange(places, dtype=np.int32)
        shuffle(nodes, make_keys(NetworkKeys, seed).seats)
        if not self.has_links:
            return Seating(MIXED, nodes[: self.size].copy(), self.grid)
        occupants = np.empty_like(nodes)
        occupants[nodes] = np.arange(places)
        reverse = catching and self.kind == "own"
        return Seating(contacts_from(self.links(seed), occupants, reverse), nodes, self.grid, reverse)

    def occupants(self, rows: Sequence[int], seating: Seating) -> np.ndarray:
        """The individuals on these nodes of the user's network. With no such network, rows are individuals."""
        return np.argsort(seating.nodes)[list(rows)] if self.own else np.array(rows, int)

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


def read_structure(value: Any, size: int) -> Structure:
    """`size` counts for generators only: a file or a graph brings its own."""
    if not (isinstance(value, str) and names_generator(value)):
        return _own(_read_own(value))
    kind, given = split_generator(value)
    try:
        return generated(kind, given, size)
    except InputError as error:
        raise error.within(clipped(value)) from None


def generated(kind: str, given: Mapping[str, Any], size: int) -> Structure:
    known = GENERATORS[kind].options | {"seed": _SEED}
    for name in given.keys() - known:
        raise unknown_name(Text("option"), name, known)
    options = GENERATORS[kind].defaults | {name: known[name].read(name, text) for name, text in given.items()}
    seed = options.pop("seed", None)
    structure = Structure(kind, size, _fitted(kind, options, size), seed=seed)
    if structure.link_count > MOST_LINKS:
        raise InputError("it has more than {most:,} links, the limit. Use fewer.", most=MOST_LINKS)
    return structure


def _read_own(value: Any) -> "Network":
    from epimesa.reading.networks.reader import network_of_graph, read_network  # which most runs can do without

    if not isinstance(value, str):
        return network_of_graph(value, "graph")
    head, given = split_options(value)
    if head.isalpha() and not Path(head).exists():
        raise unknown_name(Text("network"), head, GENERATORS)
    return read_network(Path(head), given)


def _own(network: "Network") -> Structure:
    return Structure("own", len(network.ids), own=Links(len(network.ids), **vars(network)))


def _fitted(kind: str, options: dict[str, Any], size: int) -> dict[str, Any]:
    """Check the options against the population, and fill in those that depend on it."""
    for name in options.keys() & {"k", "m"}:
        if options[name] >= size:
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
        roomy = 1.25 * size
        width = options.get("width") or math.ceil(roomy / options["height"] if options else math.sqrt(roomy))
        height = options.get("height") or math.ceil(roomy / width)
        if not size <= width * height <= min(100 * size + 10_000, MOST_LINKS):
            raise InputError("a pasture needs from 1 to 100 cells for each of its {size:,} animals.", size=size)
        return {"width": width, "height": height}
    return options


def _homes(options: dict[str, Any], size: int) -> list[tuple[int, int]]:
    """Sizes of homes, and how many there are of each. Those who are left over fill the largest, and one smaller."""
    if len(options) != 1:
        raise InputError("give either size, or sizes: the shares of homes of 1, 2, 3…, as in sizes=0.3/0.5/0.2.")
    texts = options["sizes"].split("/") if "sizes" in options else []
    shares = {n: _CHANCE.read("sizes", text) for n, text in enumerate(texts, 1)} or {options["size"]: 1}
    if abs(sum(shares.values()) - 1) > 0.011:
        raise InputError("the sizes' shares add up to {total:g}. Make it 1.", total=sum(shares.values()))
    count = size / sum(n * share for n, share in shares.items())
    homes = [(n, int(count * share + 1e-9)) for n, share in shares.items() if share]
    whole, left = divmod(size - sum(n * many for n, many in homes), homes[-1][0])
    return [home for home in [*homes, (homes[-1][0], whole), (left, 1)] if all(home)]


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
    """Settings with a `population` and a `network`. They carry what was read, so workers need no files."""

    structure: Structure

    @classmethod
    def names_file(cls, name: str, value: Any) -> bool:
        return super().names_file(name, value) and not (name == "network" and names_generator(value))

    def derive(self) -> dict[str, Any]:
        self.structure = read_structure(self.values["network"], self.size)
        return {"population": self.structure.size}

    @property
    def links(self) -> float:
        cells = math.prod(self.structure.grid) if self.structure.kind == "pasture" and self.structure.grid else 0
        return self.structure.link_count + cells
