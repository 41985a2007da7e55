"""Who infected whom in the run on screen: its tree, and Rₜ."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epimesa.core.sliders import round_up
from epimesa.dashboard.running.live import LiveRun
from epimesa.dashboard.running.stepping import tables_of
from epimesa.files.scenario import params_of
from epimesa.modelfile.parameters import DeclaredParameters

MOST_DRAWN = 200  # infections
PERIODS = 40  # of Rₜ, at most
NOBODY = -1


class Cases(NamedTuple):
    """Infections by contact, in order. One individual may have several."""

    table: pd.DataFrame  # time, source, target, layer
    parents: np.ndarray  # the source's latest infection before; NOBODY for a first or imported case
    ongoing: np.ndarray  # it may yet infect more


def cases_of(table: pd.DataFrame, infected_now: Any) -> Cases:
    count = len(table)
    codes, names = pd.factorize(pd.concat([table["target"], table["source"]]))
    targets, sources = codes[:count].astype(np.int64), codes[count:].astype(np.int64)
    order = np.argsort(targets, kind="stable")
    before = (targets[order] * count + order).searchsorted(sources * count + np.arange(count)) - 1
    parents = np.where((before >= 0) & (targets[order[before]] == sources), order[before], NOBODY)
    is_latest = ~table["target"].duplicated(keep="last").to_numpy()
    return Cases(table, parents, is_latest & names.isin(infected_now)[targets])


def reproduction(cases: Cases, period: float) -> dict[str, np.ndarray]:
    """For those infected in each period, the mean number whom they went on to infect: the case reproduction number."""
    periods = (cases.table["time"].to_numpy() // period).astype(int)
    counts, has_parent = np.bincount(periods), cases.parents != NOBODY
    onward = np.bincount(periods[cases.parents[has_parent]], minlength=len(counts))
    some = counts > 0
    return {
        "times": (np.flatnonzero(some) + 0.5) * period,
        "means": onward[some] / counts[some],
        "ongoing": np.bincount(periods, cases.ongoing)[some] / counts[some],
    }


def tree(cases: Cases) -> list[dict[str, Any]]:
    """The first infections, under their first cases. Each leaf has a row, and a parent is amid its children."""
    first = cases.table[:MOST_DRAWN]
    nodes: list[dict[str, Any]] = [
        {"name": str(target), "time": time, "layer": int(layer), "parent": int(parent), "ongoing": bool(ongoing)}
        for time, target, layer, parent, ongoing in zip(
            first["time"], first["target"], first["layer"].cat.codes, cases.parents, cases.ongoing, strict=False
        )
    ]
    roots: dict[Any, int] = {}
    for node, source in zip(list(nodes), first["source"], strict=True):
        if node["parent"] == NOBODY:
            if source not in roots:  # when they fell ill is not recorded
                roots[source] = len(nodes)
                nodes.append(
                    {"name": str(source), "time": node["time"], "layer": 0, "parent": NOBODY, "ongoing": False}
                )
            node["parent"] = roots[source]
    children: dict[int, list[int]] = {}
    for place, node in enumerate(nodes):
        children.setdefault(node["parent"], []).append(place)
    rows = iter(range(len(nodes)))

    def seat(place: int) -> float:
        below = [seat(child) for child in children.get(place, ())]
        nodes[place]["row"] = (below[0] + below[-1]) / 2 if below else next(rows)
        return nodes[place]["row"]

    for root in roots.values():
        seat(root)
    return nodes


def for_page(live: LiveRun) -> dict[str, Any]:
    tables, params = tables_of(live.run), params_of(live.scenario, DeclaredParameters)
    spec, infections, everyone = params.spec, pd.DataFrame(tables.infections()), tables.individuals()
    ill = everyone[everyone["state"].cat.codes.isin({*spec.infected, *spec.infecting})]
    cases = cases_of(infections, ill.get("id", ill.index))
    last = infections["time"].iloc[-1] if len(infections) else 0
    period = params.dt * round_up(max(1, math.ceil(last / params.dt / PERIODS)))
    return {
        "count": len(infections),
        "drawn": min(len(infections), MOST_DRAWN),
        "tree": tree(cases),
        "period": period,
        "reproduction": reproduction(cases, period),
    }
