"""R₀ from the next-generation matrix, and what else follows from the settings alone."""

import math

import numpy as np

from epimesa.core.errors import Text, joined
from epimesa.core.report import Fact
from epimesa.modelfile.compartments.disease_free import disease_free
from epimesa.modelfile.compartments.particles import ModelFileParticles
from epimesa.modelfile.compartments.reactions import ReactionTable, reaction_table
from epimesa.modelfile.compartments.structure import compartments_for, why_none
from epimesa.modelfile.language.spec import Spec
from epimesa.modelfile.parameters import DeclaredParameters
from epimesa.models.counts.particles import ChangeTable

_MOST_SOLVED_DENSE = 800  # compartments; for these it takes less time than to import SciPy's sparse solver
# Cases leak from every compartment at this rate, and at this share of the rate at which they leave it. So one who never
# stops infecting gives a vast number, and not a matrix that cannot be inverted.
_LEAK, _RELATIVE_LEAK = 1e-15, 1e-14
_NEGLIGIBLE, _UNBOUNDED = 1e-6, 1e9


def facts(params: DeclaredParameters) -> list[Fact]:
    spec, layout = params.spec, params.layout
    found = [
        Fact(name, params.declaration(name).label, structure.own.account.report)
        for name, structure in zip((layer.contacts for layer in spec.layers), layout.structures, strict=False)
        if name and structure.own
    ]
    if reason := why_none(spec, layout):
        return [*found, Fact("no_equations", "No equations or R₀", reason)]
    if not spec.catching:
        return found
    start = _at_start(params)
    numbers = [("r0", "R₀", r0(params)), ("r_at_start", "R at the start", _r_in(start))]
    endless = Text("Unbounded: some cases never stop infecting.")
    known = [(name, label, value) for name, label, value in numbers if not math.isnan(value)]
    found += [Fact(name, label, value if value < _UNBOUNDED else endless) for name, label, value in known]
    if len(known) < len(numbers):
        reason = Text(
            "R₀ needs one disease-free population, and this file has none, because its [[start]] tables "
            "change who can infect whom."
        )
        return [*found, Fact("no_r0", Text("No R₀"), reason)]
    return found + _assumed(spec, _free_of_disease(params), _by_state(start))


def _assumed(spec: Spec, free: np.ndarray, at_start: np.ndarray) -> list[Fact]:
    """The states for which R₀ was worked out. It is said only if there was a choice."""
    in_use = np.flatnonzero(free.any(axis=0)).tolist()
    catching = sorted(spec.catching)
    if in_use == catching[:1] and not at_start[:, catching[1:]].any():
        return []
    counts = [Text("{count:,.0f} in {state}", count=free[:, state].sum(), state=spec.states[state]) for state in in_use]
    return [Fact("r0_is_for", Text("R₀ is for"), joined(counts, ", "))]


def _at_start(params: DeclaredParameters) -> ModelFileParticles:
    return ModelFileParticles(params, ChangeTable.of(params, []), 0, 1, None)


def _by_state(run: ModelFileParticles) -> np.ndarray:
    """By group and state."""
    parts = run.compartments
    return np.add.reduceat(run.counts[parts.rows, 0].sum(axis=2), parts.first_stages, axis=1)


def _free_of_disease(params: DeclaredParameters) -> np.ndarray:
    return disease_free(params.spec, params.layout.group_sizes, lambda: _by_state(_at_start(params)))


def r0(params: DeclaredParameters) -> float:
    """With no marks at all, and everyone free of disease. NaN if there is none."""
    catching = params.spec.catching
    if not catching or why_none(params.spec, params.layout):
        return math.nan
    parts = compartments_for(params.rates, with_marks=False)
    amounts = np.zeros(parts.count)
    amounts[parts.rows[:, parts.first_stages, 0]] = _free_of_disease(params)
    basic = reproduction(params, reaction_table(parts, params.layout, whole=False), amounts)
    if basic < _NEGLIGIBLE and len(catching) > 1 and _r_in(_at_start(params)) > _NEGLIGIBLE:
        return math.nan  # An R₀ of 0 would be false, since the disease spreads from the file's own start.
    return basic


def _r_in(run: ModelFileParticles) -> float:
    return reproduction(run.params, run.table, run.counts[:, 0])


def reproduction(params: DeclaredParameters, table: ReactionTable, amounts: np.ndarray) -> float:
    """The largest eigenvalue of the next-generation matrix. A type of case is the force that infected them."""
    spec, parts, reactions = params.spec, table.compartments, table.reactions
    numbers = table.numbers(table.inputs(params.rates.values, params.layout))
    rates = numbers[reactions.rate_columns]
    is_infection = np.isin(table.transitions, [one.index for one in spec.transitions if spec.is_infection(one)])
    is_newborn = np.isin(table.transitions, [one.index for one in spec.transitions if one.newborn])
    types = np.unique(reactions.forces[is_infection])
    new_cases = rates * amounts[reactions.sources]  # for each unit of force
    speeds = rates * table.forces(numbers, amounts)  # at which one case takes each reaction
    # For a unit of force of each type: the pressures that its cases then make, over the whole of their infection.
    pressures = np.zeros((reactions.force_count, len(types)))
    terms = reactions.pressures
    for group_rows in parts.rows[:, np.isin(parts.stage_states, list(spec.carriers))]:
        position = np.full(parts.count, -1)  # of each of the group's carriers among them
        position[group_rows.ravel()] = range(group_rows.size)
        sources, targets = position[reactions.sources], position[reactions.targets]
        enters = is_infection & (targets >= 0)
        own_types, column = np.unique(reactions.forces[enters], return_inverse=True)
        entering = _table((group_rows.size, len(own_types)), targets[enters], column, new_cases[enters])
        leaves = ~is_infection & (sources >= 0)
        stays = time_spent(sources[leaves], np.where(is_newborn, -1, targets)[leaves], speeds[leaves], entering)
        own = position[terms.of] >= 0
        shape = reactions.force_count, group_rows.size
        output = _table(shape, terms.into[own], position[terms.of[own]], numbers[terms.weight_columns[own]])
        pressures[:, np.searchsorted(types, own_types)] = output @ stays
    terms, own = reactions.mixing, np.isin(reactions.mixing.into, types)
    rows, weights = np.searchsorted(types, terms.into[own]), numbers[terms.weight_columns[own]]
    mixing = _table((len(types), reactions.force_count), rows, terms.of[own], weights)
    return float(np.abs(np.linalg.eigvals(mixing @ pressures)).max(initial=0))


def time_spent(sources: np.ndarray, targets: np.ndarray, rates: np.ndarray, entering: np.ndarray) -> np.ndarray:
    """In each compartment, by those who enter as each column of `entering` says. A target of -1 is none of them."""
    size, stays = len(entering), targets >= 0
    if not entering.size:
        return entering
    leaving = np.bincount(sources, rates, size) * (1 + _RELATIVE_LEAK) + _LEAK
    rows = np.concatenate([np.arange(size), targets[stays]])
    columns = np.concatenate([np.arange(size), sources[stays]])
    cells = np.concatenate([leaving, -rates[stays]])
    if size <= _MOST_SOLVED_DENSE:
        return np.linalg.solve(_table((size, size), rows, columns, cells), entering)
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    return spsolve(sparse.csc_array((cells, (rows, columns)), (size, size)), entering).reshape(entering.shape)


def _table(shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Cells that fall together are added."""
    table = np.zeros(shape)
    np.add.at(table, (rows, columns), cells)
    return table
