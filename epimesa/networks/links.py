"""A network as arrays: a list of links, and from it each individual's neighbours."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epimesa.core.draws import below, uniform
from epimesa.core.jit import kernel, rule
from epimesa.reading.account import Account

NOBODY = -1


@dataclass(frozen=True, eq=False)
class Links:
    """Links between nodes 0 to size − 1, each listed once. A directed link lets its source infect its target."""

    size: int
    sources: np.ndarray
    targets: np.ndarray
    directed: bool = False
    weights: np.ndarray | None = None
    ids: tuple[str, ...] = ()  # the user's names for the nodes
    account: Account = field(default_factory=lambda: Account(""))  # what was read


class Contacts(NamedTuple):
    """Individual i's neighbours, in rising order, are neighbours[offsets[i]:offsets[i + 1]]."""

    offsets: np.ndarray  # empty if everyone mixes
    neighbours: np.ndarray
    weights: np.ndarray  # running totals within each individual's links; empty if there are none


MIXED = Contacts(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))


def contacts_from(links: Links, occupants: np.ndarray | None = None, reverse: bool = False) -> Contacts:
    """Each individual's neighbours. `occupants[node]` is the individual at each node."""
    sources, targets = (links.targets, links.sources) if reverse else (links.sources, links.targets)
    if occupants is not None:
        sources, targets = occupants[sources], occupants[targets]
    weights = MIXED.weights if links.weights is None else links.weights
    copies = 1 if links.directed else 2
    incoming, outgoing = (
        Contacts(
            np.zeros(links.size + 2, np.int64),
            np.empty(copies * len(sources), np.int32),
            np.empty(copies * len(weights)),
        )
        for _ in range(2)
    )
    _index_links(sources, targets, weights, links.directed, incoming, outgoing)
    return outgoing._replace(offsets=outgoing.offsets[:-1])


@rule
def _append(contacts: Contacts, owner: int, neighbour: int, weights: np.ndarray, link: int) -> None:
    slot = contacts.offsets[owner + 1]
    contacts.offsets[owner + 1] += 1
    contacts.neighbours[slot] = neighbour
    if len(weights):
        contacts.weights[slot] = weights[link]


@kernel
def _index_links(
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    directed: bool,
    incoming: Contacts,
    outgoing: Contacts,
) -> None:
    """Two counting sorts, by target and then by source, which leave each row in order."""
    size = len(outgoing.offsets) - 2
    for link in range(len(sources)):
        outgoing.offsets[sources[link] + 2] += 1
        incoming.offsets[targets[link] + 2] += 1
    for node in range(2, size + 2):
        out, into = outgoing.offsets[node], incoming.offsets[node]
        outgoing.offsets[node] = outgoing.offsets[node - 1] + (out if directed else out + into)
        incoming.offsets[node] = incoming.offsets[node - 1] + (into if directed else out + into)
    for link in range(len(sources)):
        _append(incoming, targets[link], sources[link], weights, link)
        if not directed:
            _append(incoming, sources[link], targets[link], weights, link)
    for target in range(size):
        for slot in range(incoming.offsets[target], incoming.offsets[target + 1]):
            _append(outgoing, incoming.neighbours[slot], target, incoming.weights, slot)
    for node in range(size if len(weights) else 0):
        for slot in range(outgoing.offsets[node] + 1, outgoing.offsets[node + 1]):
            outgoing.weights[slot] += outgoing.weights[slot - 1]


@rule
def first_above(rising: np.ndarray, start: int, end: int, value: float) -> int:
    """The first index from `start` to `end` at which a sorted array is above `value`, or `end` if there is none."""
    while start < end:
        middle = (start + end) >> 1
        start, end = (start, middle) if rising[middle] > value else (middle + 1, end)
    return start


@rule
def pick_by_weight(totals: np.ndarray, start: int, end: int, key: int, who: int, step: int, nth: int) -> int:
    """A random index from `start` to before `end`, where `totals` has the running totals of the weights."""
    return first_above(totals, start, end - 1, uniform(key, who, step, nth) * totals[end - 1])


@rule
def pick_in_row(contacts: Contacts, row: int, weighted: bool, key: int, who: int, step: int, nth: int) -> int:
    """A random neighbour; NOBODY for an isolated individual."""
    start, end = contacts.offsets[np.uint64(row)], contacts.offsets[np.uint64(row + 1)]
    if start == end:
        return NOBODY
    if weighted:
        return contacts.neighbours[pick_by_weight(contacts.weights, start, end, key, who, step, nth)]
    return contacts.neighbours[np.uint64(start + below(end - start, key, who, step, nth))]


@rule
def pick_neighbour(contacts: Contacts, of: int, key: int, who: int, step: int, nth: int) -> int:
    """A random neighbour of the individual `of`, chosen by weight if the links have weights."""
    return pick_in_row(contacts, of, len(contacts.weights) > 0, key, who, step, nth)


@rule
def meet(contacts: Contacts, size: int, key: int, who: int, step: int, nth: int) -> int:
    """A random neighbour or, if everyone mixes, anyone at all. That includes oneself, as I/N in the equations does."""
    if len(contacts.offsets):
        return pick_neighbour(contacts, who, key, who, step, nth)
    return below(size, key, who, step, nth)


@rule
def are_linked(contacts: Contacts, who: int, other: int) -> bool:
    start = contacts.offsets[who]
    after = first_above(contacts.neighbours, start, contacts.offsets[who + 1], other)
    return after > start and contacts.neighbours[after - 1] == other


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`counts[k]` numbers from each `starts[k]`, one range after another."""
    return np.repeat(starts - counts.cumsum() + counts, counts) + np.arange(counts.sum())
