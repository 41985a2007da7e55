"""R₀ from the next-generation matrix, and what else follows from the settings alone."""

import math
from typing import Any

import numpy as np

from epimesa.core.errors import Text, joined
from epimesa.core.report import Fact
from epimesa.modelfile.compartments.disease_free import disease_free
from epimesa.modelfile.compartments.equations import Amounts
from epimesa.modelfile.compartments.structure import Compartments, Flows, why_none
from epimesa.modelfile.language.spec import Spec

_MOST_SOLVED_DENSE = 100  # compartments; sooner than SciPy's sparse solver can be imported
_LEAK = 1e-15  # so that a case who never stops infecting gives a vast number, and no singular matrix
_NEGLIGIBLE, _UNBOUNDED = 1e-6, 1e9


def facts(params: Any) -> list[Fact]:
    spec, layout = params.spec, params.layout
    found = [
        Fact(name, params.declaration(name).label, structure.own.account.report)
        for name, structure in zip((layer.contacts for layer in spec.layers), layout.structures, strict=False)
        if structure.own
    ]
    if reason := why_none(spec, layout):
        return [*found, Fact("no_equations", "No equations or R₀", reason)]
    if not spec.catching:
        return found
    start = Amounts(params)
    numbers = [("r0", "R₀", r0(params)), ("r_at_start", "R at the start", reproduction(start.flows, start.amounts))]
    endless = Text("Unbounded: some cases never stop infecting.")
    known = [(name, label, value) for name, label, value in numbers if not math.isnan(value)]
    found += [Fact(name, label, value if value < _UNBOUNDED else endless) for name, label, value in known]
    if len(known) < len(numbers):
        reason = Text("The starts matter to who can infect whom, so the file has no one state that is free of disease.")
        return [*found, Fact("no_r0", Text("No R₀"), reason)]
    return found + _assumed(spec, _free_of_disease(params), _by_state(start))


def _assumed(spec: Spec, free: np.ndarray, at_start: np.ndarray) -> list[Fact]:
    """Said only where there was a choice of states."""
    in_use = np.flatnonzero(free.any(axis=0)).tolist()
    catching = sorted(spec.catching)
    if in_use == catching[:1] and not at_start[:, catching[1:]].any():
        return []
    counts = [Text("{count:,.0f} in {state}", count=free[:, state].sum(), state=spec.states[state]) for state in in_use]
    return [Fact("r0_is_for", Text("R₀ is for"), joined(counts, ", "))]


def _by_state(crowd: Amounts) -> np.ndarray:
    return np.add.reduceat(crowd.amounts.sum(axis=2), crowd.parts.first, axis=1)


def _free_of_disease(params: Any) -> np.ndarray:
    return disease_free(params.spec, params.layout.group_sizes, lambda: _by_state(Amounts(params)))


def r0(params: Any) -> float:
    """With no marks at all, and everyone free of disease. NaN if there is none."""
    spec = params.spec
    catching = spec.catching
    if not catching or why_none(spec, params.layout):
        return math.nan
    parts = Compartments(params.numbers, with_marks=False)
    amounts = np.zeros(parts.shape)
    amounts[:, parts.first, 0] = _free_of_disease(params)
    basic = reproduction(Flows(parts, params.numbers), amounts)
    if basic < _NEGLIGIBLE and len(catching) > 1:
        start = Amounts(params)
        if reproduction(start.flows, start.amounts) > _NEGLIGIBLE:
            return math.nan  # 0 would be false, since the disease spreads from the file's own start
    return basic


def reproduction(flows: Flows, amounts: np.ndarray) -> float:
    """The largest eigenvalue of the matrix whose types are a group, and a way of being infected."""
    parts, spec = flows.compartments, flows.compartments.spec
    groups, _, markings = parts.shape
    stages = np.flatnonzero(np.isin(parts.states, list(spec.carriers)))
    infections = np.array([spec.is_infection(way) for way in spec.transitions])
    kinds, hazards = np.flatnonzero(infections[flows.ways]), flows.hazards(amounts) * ~infections[:, None]
    exposed = (flows.open_to @ amounts)[:, flows.ways] * flows.catches
    entering = np.empty((len(kinds), groups, len(stages), markings))
    for place, kind in enumerate(kinds):
        taken = np.zeros_like(hazards)
        taken[:, flows.ways[kind]] = exposed[:, kind]
        entering[place] = flows.arrived(taken)[:, stages]
    matrix = np.empty((len(kinds), groups, len(kinds), groups))
    for group in range(groups):
        stays = _time_spent(flows, group, stages, hazards[group], entering[:, group].reshape(len(kinds), -1).T)
        output = flows.strengths[group][kinds][:, stages, None] * flows.infects[group, kinds, None]
        matrix[..., group] = flows.mixing[kinds, :, group, None] * (output.reshape(len(kinds), -1) @ stays)[:, None]
    return float(np.abs(np.linalg.eigvals(matrix.reshape(len(kinds) * groups, -1))).max())


def _time_spent(flows: Flows, group: int, stages: np.ndarray, hazards: np.ndarray, entering: np.ndarray) -> np.ndarray:
    """In each compartment of these stages. `hazards` are of the contacts that do not infect, such as a cure."""
    same, block = np.eye(flows.compartments.shape[2]), np.ix_(stages, stages)
    exits, open_to, arrivals = (part[group][:, stages] for part in (flows.exits, flows.open_to, flows.arrivals))
    terms = [(flows.onwards[group][block], same), (np.eye(len(stages)), flows.fading[group].T - _LEAK * same)]
    for way in flows.compartments.spec.transitions:
        index = way.index
        leaving, speeds = (open_to[index], np.diag(hazards[index])) if way.caught_from else (exits[index], same)
        if way.caught_from:
            terms.append((-np.diag(leaving), speeds))
        if not way.newborn:
            remarked = flows.remarked[index][group].T if index in flows.remarked else same
            terms.append((np.outer(arrivals[index], leaving), remarked @ speeds))
    return _solved(terms, entering)


def _solved(terms: list[tuple[np.ndarray, np.ndarray]], entering: np.ndarray) -> np.ndarray:
    """The amounts at which what enters balances what leaves. A term is rates between stages, and between markings."""
    stages, markings = map(len, terms[0])
    if markings == 1 or len(entering) <= _MOST_SOLVED_DENSE:
        return np.linalg.solve(-sum(np.kron(one, other) for one, other in terms), entering)
    if markings <= _MOST_SOLVED_DENSE and not any(np.triu(one, 1).any() for one, _ in terms):  # no way leads back
        amounts = entering.reshape(stages, markings, -1).copy()
        for stage in range(stages):
            earlier = sum(other @ np.tensordot(one[stage, :stage], amounts[:stage], 1) for one, other in terms)
            within = sum(one[stage, stage] * other for one, other in terms)
            amounts[stage] = np.linalg.solve(-within, amounts[stage] + earlier)
        return amounts.reshape(entering.shape)
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    change = sum(sparse.kron(sparse.csr_array(one), sparse.csr_array(other)) for one, other in terms)
    return spsolve(-sparse.csc_array(change), entering).reshape(entering.shape)
