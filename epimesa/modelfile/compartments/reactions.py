"""The flows of the equations, listed one by one, so that whole individuals can move along them.

The rows are the compartments, then each group's cases, then the named series. Letters are as in `compartments`.
"""

import numpy as np

from epimesa.modelfile.compartments.structure import Flows
from epimesa.models.counts.particles import NO_COUNTER, NO_FORCE, NO_STRAIN, Channels, Sums


def channels_of(flows: Flows, whole: bool) -> Channels:
    """Among `whole` individuals, nobody makes a contact with themselves."""
    parts = flows.compartments
    rows = np.arange(np.prod(parts.shape)).reshape(parts.shape)
    groups, kinds = parts.shape[0], len(flows.ways)
    pressure, force = 1 + np.arange(2 * groups * kinds).reshape(2, groups, kinds)
    listed = [*_within_states(flows, rows), *(_of(way, flows, rows, force) for way in range(len(flows.of_way)))]
    sources, targets, forces, cases, names, rates = (np.concatenate(column) for column in zip(*listed, strict=True))
    infecting = flows.strengths[..., None] * flows.infects[:, :, None]
    g, w, p, q = found = infecting.nonzero()
    mixing = flows.mixing * _among_others(flows) if whole else flows.mixing
    kind, on, by = pairs = mixing.nonzero()
    sizes, strongest = np.array(flows.rates.layout.group_sizes), flows.strengths.max(axis=2, initial=0).T
    made, received = (sizes @ mixing) * strongest, mixing @ (sizes * strongest)[:, :, None]
    strain_of = np.broadcast_to(np.array(parts.spec.strains, np.int64)[parts.states, None], parts.shape).ravel()
    return Channels(
        sources,
        targets,
        forces,
        np.column_stack([cases, names]),
        rates,
        strains=np.where(strain_of[targets] == NO_STRAIN, strain_of[sources], strain_of[targets]),
        pressures=Sums(pressure[g, w], rows[g, p, q], infecting[found]),
        mixing=Sums(force[on, kind], pressure[by, kind], mixing[pairs]),
        force_count=1 + 2 * groups * kinds,
        strain_count=max(parts.spec.strains),
        contact_rate=float(max(made.sum(axis=0).max(), received.sum(axis=0).max())),
    )


def _among_others(flows: Flows) -> np.ndarray:
    layout, factors = flows.rates.layout, np.ones(flows.mixing.shape)
    sizes = np.array(layout.group_sizes)
    for factor, layer in zip(factors, flows.layers, strict=True):
        if flows.rates.matrices[layer] is None:
            factor[:] = layout.size / max(layout.size - 1, 1)
        else:
            np.fill_diagonal(factor, sizes / np.maximum(sizes - 1, 1))
    return factors


def _within_states(flows: Flows, rows: np.ndarray) -> list[list[np.ndarray]]:
    """Along a waiting time's chain, and a mark's."""
    g, later, p = found = (flows.onwards > 0).nonzero()
    staged = rows[g, p], rows[g, later], flows.onwards[found]
    g, q, later = found = (flows.fading > 0).nonzero()
    faded = rows[g, :, q], rows[g, :, later], flows.fading[found]
    return [
        _columns(sources, targets, NO_FORCE, NO_COUNTER, NO_COUNTER, rates[:, None])
        for sources, targets, rates in (staged, faded)
    ]


def _of(index: int, flows: Flows, rows: np.ndarray, force: np.ndarray) -> list[np.ndarray]:
    spec, (groups, _, markings) = flows.rates.spec, rows.shape
    way, kinds = spec.transitions[index], np.flatnonzero(flows.ways == index)
    leaving = (flows.open_to if way.caught_from else flows.exits)[:, index]
    g, p, to = found = (moves := leaving[:, :, None] * flows.arrivals[:, index, None]).nonzero()
    remarked = flows.remarked.get(index, np.eye(markings)[None].repeat(groups, axis=0))
    q, marked = np.nonzero(remarked.any(axis=0))
    rates = moves[found][:, None] * remarked[:, q, marked][g]
    forces: np.ndarray | int = NO_FORCE
    if way.caught_from:  # one for each layer
        rates = rates * flows.catches[g][:, kinds][:, :, q].transpose(1, 0, 2)
        forces = force[g][:, kinds].T[:, :, None]
    cases = rows.size + g[:, None] if spec.is_infection(way) else NO_COUNTER
    name = rows.size + groups + spec.names.index(way.name) if way.name else NO_COUNTER
    return _columns(rows[g, p][:, q], rows[g, to][:, marked], forces, cases, name, rates)


def _columns(*columns: np.ndarray | int) -> list[np.ndarray]:
    """Flat, and only where the rate, which comes last, is above 0."""
    *indices, rates = columns
    table = np.empty((len(indices), *(shape := np.broadcast(*columns).shape)), np.int64)
    for place, column in enumerate(indices):
        table[place] = column
    rates = np.zeros(shape) + rates
    return [*table[:, rates > 0], rates[rates > 0]]
