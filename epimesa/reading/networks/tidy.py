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
    nodes: list[str]  # a node may be here in several spellings, unless `exact_ids`
    sources: np.ndarray  # places in `nodes`
    targets: np.ndarray
    weights: np.ndarray | None
    directed: bool
    reading: Text
    why: Text | None = None  # it is directed, or is not; none if the file does not say
    ordered: bool = False  # `nodes` is the user's own numbering
    exact_ids: bool = False
    names: list[str] | None = None  # for the nodes, in place of ids that a program made up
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
    if not (size := len(ids)):
        raise InputError("{file} has no nodes.", file=account.file)
    sources, targets = (number[np.asarray(ends, int)] for ends in (raw.sources, raw.targets))
    weights = np.ones(len(sources)) if raw.weights is None else np.asarray(raw.weights, float)
    if not ((weights >= 0) & (weights < 1e200)).all():
        raise account.refusal("its weights must be numbers from zero up. Correct them, or add :weight=none.")
    kept, selves = (sources != targets) & (weights > 0), int((sources == targets).sum())
    if not directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    pairs, pair_of = np.unique((sources * size + targets)[kept], return_inverse=True)
    totals = np.bincount(pair_of, weights[kept], len(pairs))
    weighted = (totals != 1).any() if raw.weights is not None else raw.counted and len(set(totals)) > 1
    sources, targets = np.array(np.divmod(pairs, size), np.int32)
    why = raw.why if stated is None else Text("as :directed= says")
    account.lead(
        Text(
            "{file}, read as {reading}: {nodes:,} nodes, {links:,} {direction} links ({why}), {weights}.",
            file=account.file,
            reading=raw.reading,
            nodes=size,
            links=len(pairs),
            direction=Text("directed") if directed else Text("undirected"),
            why=why or Text("the file does not say; :directed=yes makes them one-way"),
            weights=Text("weights from {low:g} to {high:g}", low=totals.min(), high=totals.max())
            if weighted
            else Text("no weights"),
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
    """The nodes' ids in order, so that the order of a file's rows does not matter, and each spelling's node."""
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
    """R writes 100000 as 1e+05 in one column and not in another. But 007 and 7 may be two individuals."""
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
        account.note("Its nodes' names are not all there and different, so their numbers are the ids.")
    return None


def chosen_layer(names: Sequence[str], account: Account, options: Options) -> int:
    """Of a file with several networks."""
    wanted, known = options.get("layer"), [folded(name) for name in names]
    if wanted is None:
        if len(names) > 1:
            raise account.refusal(
                "it holds several networks: {names}. "
                "Choose one by adding :layer=NAME, or its number, to the file's name.",
                names=Choices.of(names, 30),
            )
        return 0
    if known.count(folded(wanted)) == 1:
        place = known.index(folded(wanted))
    elif wanted in map(str, range(1, len(names) + 1)):
        place = int(wanted) - 1
    else:
        choices = (name if known.count(folded(name)) == 1 else str(n) for n, name in enumerate(names, 1))
        raise unknown_name(Text("layer"), wanted, choices).within(account.file)
    account.note("The layer {name!r} is read, of {count:,}.", name=clipped(names[place]), count=len(names))
    return place


def require_plausible_size(nodes: int, characters: int) -> None:
    """A few bytes can declare a network that would fill the memory."""
    if not 0 <= nodes <= max(200_000, characters // 2):
        raise ValueError("it declares far more vertices than it describes")
