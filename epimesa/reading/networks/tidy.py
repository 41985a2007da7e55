"""From links as a file lists them to a network: nodes in order, and each pair once."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import filterfalse

import numpy as np

from epimesa.core.errors import InputError, Text, clipped, unknown_name
from epimesa.reading.account import Account, Choices
from epimesa.reading.ids import id_key, number_key
from epimesa.reading.options import Options, flag
from epimesa.reading.text import folded


@dataclass
class RawLinks:
    """Links as a file lists them, perhaps with repeats and self-links."""

    nodes: list[str]  # a node may be here in several spellings, unless `exact_ids`
    sources: np.ndarray  # indices into `nodes`
    targets: np.ndarray
    weights: np.ndarray | None
    directed: bool
    reading: Text  # how the file was read, for the user
    why: Text | None = None  # the reason that it is directed or undirected; None if the file does not say
    ordered: bool = False  # the order of `nodes` is the user's own, and is kept
    exact_ids: bool = False  # ids that differ only in case or spelling are different nodes
    names: list[str] | None = None  # the nodes' names, to replace ids that a program made up
    counted: bool = False  # a pair's weight is how often it is listed, if that varies


@dataclass(frozen=True, eq=False)
class Network:
    ids: tuple[str, ...]
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None
    directed: bool
    account: Account


def tidied(raw: RawLinks, account: Account, options: Options) -> Network:
    """Drop self-links and links of no weight, and merge repeated pairs by adding their weights."""
    stated = flag(options, "directed")
    directed = raw.directed if stated is None else stated
    ids, number = _numbered(raw, account)
    size = len(ids)
    if not size:
        raise InputError("{file} has no nodes.", file=account.file)
    sources, targets = (number[np.asarray(ends, int)] for ends in (raw.sources, raw.targets))
    weights = np.ones(len(sources)) if raw.weights is None else np.asarray(raw.weights, float)
    if not ((weights >= 0) & (weights < 1e200)).all():
        raise account.refusal("its weights must be numbers from zero up. Correct them, or add :weight=none.")
    kept = (sources != targets) & (weights > 0)
    selves = int((sources == targets).sum())
    if not directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    pairs, pair_of = np.unique((sources * size + targets)[kept], return_inverse=True)
    totals = np.bincount(pair_of, weights[kept], len(pairs))
    weighted = (totals != 1).any() if raw.weights is not None else raw.counted and len(set(totals)) > 1
    sources, targets = np.array(np.divmod(pairs, size), np.int32)
    why = raw.why if stated is None else Text("as :directed= says")
    range_of_weights = Text("no weights")
    if weighted:
        range_of_weights = Text("weights from {low:g} to {high:g}", low=totals.min(), high=totals.max())
    account.lead(
        Text(
            "{file}, read as {reading}: {nodes:,} nodes, {links:,} {direction} links ({why}), {weights}.",
            file=account.file,
            reading=raw.reading,
            nodes=size,
            links=len(pairs),
            direction=Text("directed") if directed else Text("undirected"),
            why=why or Text("the file does not say; :directed=yes makes them one-way"),
            weights=range_of_weights,
        ),
        Text(
            "Self-links dropped: {selves:,}; repeated pairs merged: {repeats:,}; isolated nodes: {isolated:,}.",
            selves=selves,
            repeats=int(kept.sum()) - len(pairs),
            isolated=int((np.bincount(np.r_[sources, targets], minlength=size) == 0).sum()),
        ),
    )
    account.skip(Text("links of weight 0"), len(kept) - kept.sum() - selves)
    return Network(ids, sources, targets, totals if weighted else None, directed, account)


def _numbered(raw: RawLinks, account: Account) -> tuple[tuple[str, ...], np.ndarray]:
    """The distinct ids, and the index among them of each of `raw.nodes`.

    The ids are sorted, so that the order of a file's rows does not matter.
    """
    keys = raw.nodes if raw.exact_ids else list(map(id_key, raw.nodes))
    if not raw.exact_ids and not raw.ordered:
        keys = _with_numbers_joined(keys, account)
    spellings = dict(zip(reversed(keys), reversed(raw.names or raw.nodes), strict=True))
    order = list(dict.fromkeys(keys))
    if not raw.ordered:
        numbered = sorted(sorted(filter(str.isdecimal, order)), key=len)
        order = numbered + sorted(filterfalse(str.isdecimal, order), key=str.casefold)
    numbers = {key: number for number, key in enumerate(order)}
    return tuple(map(spellings.__getitem__, order)), np.fromiter(map(numbers.__getitem__, keys), np.int64, len(keys))


def _with_numbers_joined(keys: list[str], account: Account) -> list[str]:
    """Treat 1e+05 and 100000 as one id, since R writes both. 007 and 7 stay apart, as they may be two animals."""
    odd = {key: number_key(key) for key in keys if key[:1] == "0" or "e+" in key}
    present = set(keys) if odd else set()
    twins = {key: number for key, number in odd.items() if key != number and number in present}
    if padded := next((key for key in twins if key.isdecimal()), None):
        account.warn(
            "ids such as {one} and {other} are read as two nodes. If they are one, write them alike.",
            one=padded,
            other=twins[padded],
        )
    return [key if key.isdecimal() else twins.get(key, key) for key in keys] if twins else keys


def usable_names(names: Sequence[object], account: Account) -> list[str] | None:
    """Names serve as ids if every node has its own."""
    texts = ["" if name is None else str(name) for name in names]
    if all(texts) and len(set(texts)) == len(texts):
        return texts
    if any(texts):
        account.note("Some nodes have no name or share a name, so the nodes' numbers are used as their ids.")
    return None


def chosen_layer(names: Sequence[str], account: Account, options: Options) -> int:
    """The index of the network that the option `layer` picks from a file that may hold several."""
    wanted = options.get("layer")
    known = [folded(name) for name in names]
    if wanted is None:
        if len(names) > 1:
            raise account.refusal(
                "it holds several networks: {names}. "
                "Choose one by adding :layer=NAME, or its number, to the file's name.",
                names=Choices.of(names, 30),
            )
        return 0
    if known.count(folded(wanted)) == 1:
        index = known.index(folded(wanted))
    elif wanted in map(str, range(1, len(names) + 1)):
        index = int(wanted) - 1
    else:
        choices = (name if known.count(folded(name)) == 1 else str(number) for number, name in enumerate(names, 1))
        raise unknown_name(Text("layer"), wanted, choices).within(account.file)
    account.note("The layer {name!r} is read, of {count:,}.", name=clipped(names[index]), count=len(names))
    return index


def require_plausible_size(nodes: int, characters: int) -> None:
    """Refuse a size far beyond what the file describes, since it could fill the memory."""
    if not 0 <= nodes <= max(200_000, characters // 2):
        raise ValueError("it declares far more vertices than it describes")
