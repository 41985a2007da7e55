"""R₀ from the next-generation matrix, and what else follows from the settings alone."""

import math
from typing import Any

import numpy as np

from epimesa.core.errors import Text
from epimesa.core.report import Fact
from epimesa.models.declared.compartments import Compartments, Flows, why_none
from epimesa.models.declared.equations import Amounts
from epimesa.models.declared.language.spec import Spec, reached

_MOST_SOLVED_DENSE = 100  # compartments; sooner than SciPy's sparse solver can be imported
_LEAK = 1e-15  # so that a case who never stops infecting gives a vast number, and no singular matrix
_UNBOUNDED = 1e9


def facts(params: Any) -> list[Fact]:
    spec, layout = params.spec, params.layout
    found = [
        Fact(name, params.declaration(name).label, structure.own.account.report)
        for name, structure in zip((layer.contacts for layer in spec.layers), layout.structures, strict=False)
        if structure.own
    ]
    if reason := why_none(spec, layout):
        return [*found, Fact("no_equations", "No equations or R₀", reason)]
    if math.isnan(basic := r0(params)):
        return found
    start = Amounts(params)
    numbers = [("r0", "R₀", basic), ("r_at_start", "R at the start", reproduction(start.flows, start.amounts))]
    endless = Text("Unbounded: some cases never stop infecting.")
    return found + [Fact(name, label, value if value < _UNBOUNDED else endless) for name, label, value in numbers]


def r0(params: Any) -> float:
    """With no marks at all, and everyone in the first state that can be infected."""
    spec = params.spec
    catching = [state for way in spec.transitions if spec.is_infection(way) for state in way.sources]
    if not catching or why_none(spec, params.layout):
        return math.nan
    parts = Compartments(params.numbers, with_marks=False)
    amounts = np.zeros(parts.shape)
    amounts[:, parts.first[min(catching)], 0] = params.layout.group_sizes
    return reproduction(Flows(parts, params.numbers), amounts)


def _carriers(spec: Spec) -> set[int]:
    """The states through which a case is followed: until it cannot infect again, but by being infected again."""
    infections = [way for way in spec.transitions if spec.is_infection(way)]
    infecting = spec.infecting
    cleared = {state for way in infections for state in way.sources} - infecting - set(spec.infected)
    others = [way for way in spec.transitions if not spec.is_infection(way) and not way.newborn]
    return reached(
        infecting, [(to, state) for way in others for state in way.sources for to in way.to if state not in cleared]
    )


def reproduction(flows: Flows, amounts: np.ndarray) -> float:
    """The largest eigenvalue of the matrix whose types are a group, and a way of being infected."""
    parts, spec = flows.compartments, flows.compartments.spec
    groups, _, markings = parts.shape
    stages = np.flatnonzero(np.isin(parts.states, list(_carriers(spec))))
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
