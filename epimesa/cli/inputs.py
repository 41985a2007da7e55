"""The commands that show what is made of a user's file."""

import math
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from epimesa.cli.console import one_stream, say, show_facts, show_table, wrote
from epimesa.core.notation import show_number, split_options
from epimesa.files.shipped import data_file
from epimesa.files.writing import check_outputs, write_table

if TYPE_CHECKING:
    from epimesa.networks.links import Links

ROWS_SHOWN = 8  # at each end


def show_series(data: str, out: Path | None, plot: Path | None) -> None:
    from epimesa.reading.series.reader import read_series

    path, options = data_file(data)
    check_outputs([out], plot, [path])
    series = read_series(path, options)
    table = series.table()
    print(*series.account.sentences, sep="\n")
    for warning in series.account.warnings:
        say(warning)
    print()
    shown = table.drop(columns="kind")
    ends = shown if len(shown) <= 2 * ROWS_SHOWN + 1 else pd.concat([shown[:ROWS_SHOWN], shown[-ROWS_SHOWN:]])
    rows = [[cell if isinstance(cell, str) else show_number(cell) for cell in row] for row in ends.to_numpy(object)]
    if len(ends) < len(shown):
        rows.insert(ROWS_SHOWN, ["…"] * shown.shape[1])
    show_table([shown.columns, *rows], int("date" in shown))
    if out:
        write_table(out, table)
    if plot:
        from epimesa.analysis.figures.plots import observed_figure, save_figure

        save_figure(observed_figure(series), plot)
    wrote(out, plot)


def show_chains(movements: str, end: str | None, days: str, place: str | None, out: Path | None) -> None:
    from epimesa.analysis.measures.tracing import trace

    check_outputs([out], None, [Path(split_options(movements)[0])])
    table = trace(movements, end=end, days=days, place=place)
    if out:
        write_table(out, table)
    longest = table.nlargest(2 * ROWS_SHOWN, "outgoing_chain")
    if len(longest) < len(table):
        print(f"The {len(longest)} longest outgoing chains, of {len(table):,} places\n")
    show_table([table.columns, *longest.to_numpy(object)], 1)
    wrote(out)


def show_network(source: str, population: int, seed: int, out: Path | None, plot: Path | None) -> None:
    from epimesa.networks import measures

    check_outputs([out], plot, [Path(split_options(source)[0])])
    links = measures.links_of(source, population, seed)
    if links.account.sentences and not one_stream():  # the reader has said it on stderr, but it is a result here
        print(*links.account.sentences, "", sep="\n")
    if out:
        _write_links(links, out)
    show_facts(measures.measure(links))
    degrees = measures.degrees(links)
    for kind, counts in degrees.items():
        print(f"\nNodes by {'degree' if kind == 'degree' else kind + '-degree'}")
        _show_histogram(counts)
    if plot:
        from epimesa.analysis.figures.plots import degree_figure, save_figure

        save_figure(degree_figure(degrees, source), plot)
    wrote(out, plot)


def _write_links(links: "Links", path: Path) -> None:
    names = np.array(links.ids, object) if links.ids else np.arange(links.size)
    weights = np.ones(len(links.sources)) if links.weights is None else links.weights
    whole = (weights % 1 == 0).all() and weights.max(initial=0) < 2**53
    ends = {"source": names[links.sources], "target": names[links.targets]}
    write_table(path, pd.DataFrame(ends | {"weight": weights.astype(int) if whole else weights}))
    if links.directed:
        say(f"Its links go from source to target. To read it back, write {path}:directed=yes.")
    if isolated := links.size - len(np.union1d(links.sources, links.targets)):
        say(f"{path} leaves out the nodes that have no link: {isolated:,}.")


def _show_histogram(degrees: np.ndarray) -> None:
    low = degrees.min()
    end = degrees.max() + 1
    if end > 5 * degrees.mean() + 16:  # a heavy tail gets bins that widen
        edges = np.geomspace(low + 1, end + 1, 13) - 1
    else:
        step = math.ceil((end - low) / 16)
        edges = np.arange(low, end + step, step)
    edges = np.unique(np.rint(edges).astype(int))
    nodes = np.histogram(degrees, edges - 0.5)[0]
    labels = [f"{start}" if stop - start == 1 else f"{start}-{stop - 1}" for start, stop in pairwise(edges)]
    show_table(
        (label, f"{number:,}", "#" * int(np.ceil(40 * number / nodes.max())))
        for label, number in zip(labels, nodes, strict=True)
    )
