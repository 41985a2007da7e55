"""UCINET's DL files: matrices, edge lists and node lists, of one mode or two."""

import re
from dataclasses import dataclass

import numpy as np

from epimesa.core.errors import Text
from epimesa.reading.account import Account
from epimesa.reading.networks.matrix import matrix_links, two_mode_links
from epimesa.reading.networks.tidy import RawLinks, chosen_layer, require_plausible_size, usable_names
from epimesa.reading.options import Options

_WORD = re.compile(r'"([^"]*)"|([^\s,]+)')
_LABELS = re.compile(
    r"\b(?:(row|col|column|level|matrix)s? )?labels(?: ?(embedded) ?:?| ?=? ?(embedded)| ?:)", re.IGNORECASE
)
_SHAPES = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el1": "edgelist1", "el2": "edgelist2"}
_SHAPES |= {"nl1": "nodelist1", "nl2": "nodelist2"}


@dataclass
class _Header:
    shape: str
    rows: int
    columns: int
    two_mode: bool
    layers: int
    diagonal: bool
    labels: dict[str, list[str]]  # by side: "row", "col" or "lev" (level)
    embedded: set[str]  # the sides whose labels are among the data


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def read_dl(text: str, account: Account, options: Options) -> RawLinks:
    top, *rest = re.split(r"(?i)\bdata ?:", text, maxsplit=1)
    if not rest:
        raise ValueError("it has no DATA:")
    header = _header(top)
    nodes = header.rows + header.columns if header.two_mode else header.rows
    require_plausible_size(max(nodes, header.layers), len(text))
    levels = header.labels["lev"] if len(header.labels["lev"]) == header.layers else range(1, header.layers + 1)
    layer = chosen_layer(list(map(str, levels)), account, options)
    if header.shape.startswith(("edgelist", "nodelist")):
        return _listed(re.split(r"(?m)^ *[!|] *$", rest[0])[layer], header, account, options)
    values = _matrix(_words(rest[0]), header, layer)
    if header.two_mode:
        return two_mode_links(values, _two_mode_names(header, account), options, Text("UCINET"))
    names = _names(header.labels["row"] or header.labels["col"], header.rows, account)
    raw = matrix_links(values, names or list(map(str, range(header.rows))), options, Text("UCINET"))
    raw.exact_ids = True
    return raw


def _header(top: str) -> _Header:
    pieces = _LABELS.split(top)
    label_texts = {"row": "", "col": "", "lev": ""}
    settings = pieces[0]
    embedded = set()
    for which, before, after, words in zip(*(pieces[start::4] for start in range(1, 5)), strict=True):
        sides = [which.lower()[:3].replace("mat", "lev")] if which else ["row", "col"]
        words, *more = re.split(r"(?i)(?=\b(?:format|diagonal|n[rcm]?) ?=)", words, maxsplit=1)
        settings += " " + "".join(more)
        if before or after:
            embedded |= set(sides)
            settings += " " + words
        else:
            label_texts |= dict.fromkeys(sides, words)
    settings = settings.lower()
    sizes = {name: int(size) for name, size in re.findall(r"\b(n[rcm]?)[ =]+(\d{1,9})\b", settings)}
    shape = re.search(r"format[ =]+(\w+)", settings)
    name = _SHAPES.get(shape[1], shape[1]) if shape else "fullmatrix"
    if name not in _SHAPES.values():
        raise ValueError(f"the format {name} is not one of {', '.join(_SHAPES.values())}")
    if "n" not in sizes and not sizes.keys() >= {"nr", "nc"}:
        raise ValueError("it does not give N")
    counts = {
        "row": sizes.get("nr", sizes.get("n", 0)),
        "col": sizes.get("nc", sizes.get("n", 0)),
        "lev": sizes.get("nm", 1),
    }
    labels = {side: _labels(text, counts[side]) for side, text in label_texts.items()}
    same = counts["row"] == counts["col"] and labels["row"] == labels["col"] and (bool(labels["row"]) or "n" in sizes)
    two_mode = name.endswith("2") or ("n" not in sizes and not same)
    diagonal = not re.search(r"diag\w*[ =]+(absent|no)", settings)
    return _Header(
        shape=name,
        rows=counts["row"],
        columns=counts["col"],
        two_mode=two_mode,
        layers=counts["lev"],
        diagonal=diagonal,
        labels=labels,
        embedded=embedded,
    )


def _labels(text: str, count: int) -> list[str]:
    """Labels are separated by spaces or commas, unless only one label to a line gives the right count."""
    words = _words(text)
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    return lines if len(words) != count and len(lines) == count else words


def _names(labels: list[str], size: int, account: Account) -> list[str] | None:
    return usable_names((labels + [""] * size)[:size], account)


def _two_mode_names(header: _Header, account: Account) -> list[str]:
    rows = _names(header.labels["row"], header.rows, account) or [f"a{index + 1}" for index in range(header.rows)]
    columns = _names(header.labels["col"], header.columns, account) or [
        f"b{index + 1}" for index in range(header.columns)
    ]
    if set(rows).isdisjoint(columns):
        return rows + columns
    return [f"a{name}" for name in rows] + [f"b{name}" for name in columns]


def _matrix(words: list[str], header: _Header, layer: int) -> np.ndarray:
    rows = header.rows
    columns = header.columns
    skip = int(not header.diagonal)
    if rows * columns > 2 * (len(words) + rows):
        raise ValueError(f"it has too few values for {rows} by {columns}")
    given = np.ones((rows, columns), bool)
    if header.shape != "fullmatrix":
        given = np.triu(given, skip) if header.shape == "upperhalf" else np.tril(given, -skip)
    elif skip and not header.two_mode:
        np.fill_diagonal(given, False)
    labels_on_top = columns if "col" in header.embedded else 0
    labels_per_row = 1 if "row" in header.embedded else 0
    length = labels_on_top + labels_per_row * rows + int(given.sum())
    if len(words) != length * header.layers:
        raise ValueError(f"it has {len(words)} values, not {length * header.layers}")
    layer_words = np.array(words[layer * length : (layer + 1) * length], object)
    is_value = np.c_[np.zeros((rows, labels_per_row), bool), given][np.c_[np.ones((rows, labels_per_row), bool), given]]
    header.labels["col"] = layer_words[:labels_on_top].tolist() or header.labels["col"]
    header.labels["row"] = layer_words[labels_on_top:][~is_value].tolist() or header.labels["row"]
    values = np.zeros((rows, columns))
    values[given] = [
        0 if word.lower() in (".", "na") else float(word) for word in layer_words[labels_on_top:][is_value]
    ]
    return values


def _listed(data: str, header: _Header, account: Account, options: Options) -> RawLinks:
    sizes = {"row": header.rows, "col": header.columns}
    sides = ("row", "col" if header.two_mode else "row")
    header.labels["row"] = header.labels["row"] or ([] if header.two_mode else header.labels["col"])
    known = {side: {name.casefold(): index for index, name in enumerate(header.labels[side])} for side in sides}

    def index_of(word: str, side: str) -> int:
        if side not in header.embedded:
            found = int(word) - 1
        else:
            labels = header.labels[side]
            found = known[side].setdefault(word.casefold(), len(labels))
            if found == len(labels):
                labels.append(word)
        if not 0 <= found < sizes[side]:
            raise ValueError(f"{word} is not one of its {sizes[side]} nodes")
        return found

    header.labels["row"] = list(header.labels["row"])
    links = []
    for first, *others in filter(None, map(_words, data.split("\n"))):
        source = index_of(first, "row")
        nodes_only = header.shape.startswith("node")
        value = float(others[1]) if others[1:] and not nodes_only else 1.0
        links += [(source, index_of(other, sides[1]), value) for other in (others if nodes_only else others[:1])]
    sources, targets, weights = np.array(links).reshape(-1, 3).T
    if header.two_mode:
        names = _two_mode_names(header, account)
        targets = targets + header.rows
    else:
        labels = header.labels["row"]
        numbers = [str(number + 1) for number in range(header.rows)]
        names = _names(labels + numbers[len(labels) :], header.rows, account) or numbers
    if header.two_mode:
        why = Text("between two kinds of node")
    else:
        why = Text("as its format says; :directed=no makes them two-way")
    values = None if options.get("weight") == "none" else weights
    return RawLinks(
        names,
        sources,
        targets,
        values,
        directed=not header.two_mode,
        reading=Text("UCINET"),
        why=why,
        ordered=True,
        exact_ids=True,
    )
