"""The table of reactions: every flow from one compartment to another, with a formula for its rate.

The equations, the particle filter and R₀ all read this table, so a new kind of transition needs only its rows here.
The order of the rows sets the order of the filter's draws.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from epimesa.modelfile.compartments.structure import Compartments, Stage, kinds_of_contact, with_phases
from epimesa.modelfile.language.expressions import Values
from epimesa.modelfile.language.formulas import Formulas
from epimesa.modelfile.language.program import Formula
from epimesa.modelfile.language.spec import Transition
from epimesa.modelfile.population.layout import Layout
from epimesa.models.counts.particles import NO_COUNTER, NO_FORCE, NO_STRAIN, Reactions, Sums

NO_TRANSITION = -1  # for a flow from one phase of a chain to the next
SHORTEST_WAIT = 1e-7  # as a share of the duration, so that no rate is infinite
# These inputs of the program have spaces in their names, which no parameter can have.
ACTIVE_SHARE, GROUP_SIZE = "active share", "size of group {}"

FileMatrices = tuple[tuple[str, bytes], ...]


class _Reaction(NamedTuple):
    source: int
    target: int
    rate: Formula  # for each individual in the source, and for each unit of its force
    transition: int = NO_TRANSITION
    force: int = NO_FORCE
    cases_row: int = NO_COUNTER
    name_row: int = NO_COUNTER


class _Term(NamedTuple):
    into: int
    of: int
    weight: Formula


class ReactionTable:
    """Each group has a pressure and a force for each kind of contact.

    The pressure is the rate of such contacts that the group makes. The force is the rate at which one of its members
    receives them. Among `whole` individuals, nobody makes a contact with themselves.
    """

    def __init__(self, compartments: Compartments, whole: bool, file_matrices: FileMatrices) -> None:
        self.compartments = compartments
        self.spec = spec = compartments.spec
        self.formulas = Formulas(spec)
        self.program = self.formulas.program
        self._whole = whole
        self._file_matrices = dict(file_matrices)
        self._groups = range(spec.group_count)
        self._kinds = kinds_of_contact(spec)
        self._rows: list[list[list[int]]] = compartments.rows.tolist()
        self._columns: dict[int, int] = {}  # of a row of numbers, by register
        self.size_names = [GROUP_SIZE.format(group) for group in self._groups]
        self._sizes = [self.program.variable(name) for name in self.size_names]
        listed = [*self._along_waits(), *self._along_marks()]
        for transition in spec.transitions:
            listed += self._by_contact(transition) if transition.caught_from else self._spontaneous(transition)
        listed = [one for one in listed if not one.rate.is_always(0)]
        self.transitions = np.array([one.transition for one in listed], np.int64)
        self.reactions = self._as_arrays(listed)
        self.outputs = list(self._columns)  # the register of each column

    # Using it.

    def inputs(self, values: Values, layout: Layout, active_share: float = 1.0) -> Values:
        return {**values, **dict(zip(self.size_names, layout.group_sizes, strict=True)), ACTIVE_SHARE: active_share}

    def numbers(self, inputs: Values) -> np.ndarray:
        """The row of rates and weights that `reactions` refers to."""
        registers = self.program.run(inputs)
        return np.array([registers[register] for register in self.outputs])

    def forces(self, numbers: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """The force of each reaction."""
        pressures, mixing, count = self.reactions.pressures, self.reactions.mixing, self.reactions.force_count
        made = np.bincount(pressures.into, numbers[pressures.weight_columns] * amounts[pressures.of], count)
        received = np.bincount(mixing.into, numbers[mixing.weight_columns] * made[mixing.of], count)
        received[NO_FORCE] = 1
        return received[self.reactions.forces]

    # Along the chains.

    def _phase_rate(self, wait: int, group: int) -> Formula:
        shortest = self.program.variable("duration") * SHORTEST_WAIT
        mean = self.formulas.waits[wait][group].mean
        if mean.is_always(np.inf):
            return self.program.constant(0)
        return self.compartments.lengths[wait][group] / mean.at_least(shortest)

    def _along_waits(self) -> Iterator[_Reaction]:
        parts = self.compartments
        for group in self._groups:
            steps = []
            for stage, (state, phases) in enumerate(parts.stages):
                for position, transition in enumerate(self.spec.spontaneous[state]):
                    if phases[position] < parts.lengths[transition.index][group] - 1:
                        later = Stage(state, with_phases(phases, {position: phases[position] + 1}))
                        steps.append((parts.stage_index[later], stage, transition.index))
            for later_stage, stage, wait in sorted(steps):
                rate = self._phase_rate(wait, group)
                for source, target in zip(self._rows[group][stage], self._rows[group][later_stage], strict=True):
                    yield _Reaction(source, target, rate)

    def _along_marks(self) -> Iterator[_Reaction]:
        parts, first_wait = self.compartments, len(self.spec.transitions)
        for group, (marking, phases) in product(self._groups, enumerate(parts.markings)):
            steps = []
            for mark, phase in enumerate(phases):
                if phase:
                    is_last = phase >= parts.lengths[first_wait + mark][group]
                    steps.append((parts.marking_index[with_phases(phases, {mark: 0 if is_last else phase + 1})], mark))
            for later, mark in sorted(steps):
                rate = self._phase_rate(first_wait + mark, group)
                for rows in self._rows[group]:
                    yield _Reaction(rows[marking], rows[later], rate)

    # Transitions.

    def _spontaneous(self, transition: Transition) -> Iterator[_Reaction]:
        parts, index = self.compartments, transition.index
        for group in self._groups:
            last_phase = parts.lengths[index][group] - 1
            stages = [
                stage
                for stage, (state, phases) in enumerate(parts.stages)
                for one, phase in zip(self.spec.spontaneous[state], phases, strict=True)
                if one is transition and phase >= last_phase
            ]
            rate = self._phase_rate(index, group) if transition.after else self.formulas.hazards[index][group]
            yield from self._taking(transition, group, stages, rate)

    def _by_contact(self, transition: Transition) -> Iterator[_Reaction]:
        stages = [stage for stage, (state, _) in enumerate(self.compartments.stages) if state in transition.sources]
        for kind, (index, _) in enumerate(self._kinds):
            for group in sorted(transition.groups) if index == transition.index else ():
                yield from self._taking(transition, group, stages, self.program.constant(1), kind)

    def _taking(
        self, transition: Transition, group: int, stages: list[int], rate: Formula, kind: int | None = None
    ) -> Iterator[_Reaction]:
        """From these stages to each of the transition's outcomes, with each change of marks."""
        parts, spec, rows = self.compartments, self.spec, self._rows[group]
        force = NO_FORCE if kind is None else self._force(group, kind)
        cases_row = parts.count + group if spec.is_infection(transition) else NO_COUNTER
        name_row = parts.first_name_row + spec.names.index(transition.name) if transition.name else NO_COUNTER
        catching = self._effects(self.formulas.catches, group, kind)
        chances = dict(zip(transition.to, self.formulas.outcomes[transition.index], strict=True))
        changes = self._changes_of_marks(transition, group)
        outcomes = [
            (parts.first_stages[state], before, after, rate * chances[state][group] * chance * catching[before])
            for state in sorted(chances)
            for before, after, chance in changes
        ]
        for stage, (new_stage, before, after, own_rate) in product(stages, outcomes):
            source, target = rows[stage][before], rows[new_stage][after]
            yield _Reaction(source, target, own_rate, transition.index, force, cases_row, name_row)

    def _changes_of_marks(self, transition: Transition, group: int) -> list[tuple[int, int, Formula]]:
        """Each marking before the transition and after it, with the chance of that."""
        parts, found = self.compartments, []
        given = self.formulas.marking[transition.index] if parts.mark_count else {}
        for before, phases in enumerate(parts.markings):
            results = {parts.markings[0] if transition.newborn else phases: self.program.constant(1)}
            for mark, chances in given.items():
                for own, chance in list(results.items()):
                    if own[mark] != 1:  # To be given a mark that has just begun changes nothing.
                        results[with_phases(own, {mark: 1})] = chance * chances[group]
                        results[own] = chance * (1 - chances[group])
            found += [(before, parts.marking_index[after], results[after]) for after in sorted(results)]
        return found

    def _effects(self, effects: list[list[Formula]], group: int, kind: int | None) -> list[Formula]:
        """For each marking: what its marks multiply a kind of contact by."""
        found = []
        for phases in self.compartments.markings:
            factor = self.program.constant(1)
            for mark, phase in enumerate(phases):
                if phase and kind is not None and self._kinds[kind][1] in self.spec.marks[mark].layers:
                    factor *= effects[mark][group]
            found.append(factor)
        return found

    # Contacts.

    def _pressure(self, group: int, kind: int) -> int:
        return 1 + group * len(self._kinds) + kind

    def _force(self, group: int, kind: int) -> int:
        return self._pressure(len(self._groups) + group, kind)

    def _contact_rates(self, group: int, kind: int) -> dict[int, Formula]:
        """Of one source, by their state."""
        formulas = self.formulas
        infectiousness = formulas.waits[-1][group].mean if self.spec.infectiousness else 1.0
        return {
            route.state: rates[group] * infectiousness
            for route, rates in zip(self.spec.routes, formulas.contact_rates, strict=True)
            if (route.transition.index, route.layer) == self._kinds[kind]
        }

    def _pressures(self) -> Iterator[_Term]:
        for group, kind in product(self._groups, range(len(self._kinds))):
            rates = self._contact_rates(group, kind)
            infecting = self._effects(self.formulas.infects, group, kind)
            for (state, _), rows in zip(self.compartments.stages, self._rows[group], strict=True):
                if state in rates:
                    for row, effect in zip(rows, infecting, strict=True):
                        yield _Term(self._pressure(group, kind), row, rates[state] * effect)

    def _mixing(self, layer: int) -> list[list[Formula]]:
        """[i][j] is the share of group j's pressure that falls on one member of group i."""
        sizes, groups = self._sizes, self._groups
        matrix = self._matrix(layer)
        if matrix is None:
            size = self.program.total(sizes)
            share = (size - 1) / size if self.spec.layers[layer].per_link else 1 / size
            return [[share * self._among_others(size)] * len(groups)] * len(groups)
        shares = [[matrix[i][j] / sizes[j].at_least(1) for j in groups] for i in groups]
        for group in groups:
            shares[group][group] *= self._among_others(sizes[group])
        return shares

    def _among_others(self, size: Formula) -> Formula:
        return size / (size - 1).at_least(1) if self._whole else self.program.constant(1)

    def _matrix(self, layer: int) -> list[list[Formula]] | None:
        name = self.spec.layers[layer].matrix
        if not isinstance(name, str):
            return self.formulas.matrices[layer]
        cells = np.frombuffer(self._file_matrices[name]).reshape(len(self._groups), -1)
        return [list(map(self.program.constant, row)) for row in cells.tolist()]

    def _highest_contact_rate(self, mixing: list[list[list[Formula]]]) -> Formula:
        """The most contacts that one individual can make or receive in a unit of time."""
        program, sizes, groups = self.program, self._sizes, self._groups
        made = [program.constant(0)] * len(groups)
        received = list(made)
        for kind, shares in enumerate(mixing):
            highest = [program.largest(self._contact_rates(group, kind).values()) for group in groups]
            for i in groups:
                made[i] += program.total(sizes[j] * shares[j][i] for j in groups) * highest[i]
                received[i] += program.total(shares[i][j] * (sizes[j] * highest[j]) for j in groups)
        return program.largest([*made, *received]) * program.variable(ACTIVE_SHARE)

    # For the kernels.

    def _as_arrays(self, listed: list[_Reaction]) -> Reactions:
        sources = np.array([one.source for one in listed], np.int64)
        targets = np.array([one.target for one in listed], np.int64)
        strains = np.array(self.spec.strains, np.int64)[self.compartments.row_states]
        by_layer = {layer: self._mixing(layer) for _, layer in self._kinds}
        mixing = [by_layer[layer] for _, layer in self._kinds]
        mixing_terms = (
            _Term(self._force(i, kind), self._pressure(j, kind), shares[i][j])
            for kind, shares in enumerate(mixing)
            for i, j in product(self._groups, self._groups)
        )
        return Reactions(
            sources=sources,
            targets=targets,
            forces=np.array([one.force for one in listed], np.int64),
            counters=np.array([(one.cases_row, one.name_row) for one in listed], np.int64).reshape(-1, 2),
            strains=np.where(strains[targets] == NO_STRAIN, strains[sources], strains[targets]),
            rate_columns=np.array([self._column(one.rate) for one in listed], np.int64),
            pressures=self._as_sums(self._pressures()),
            mixing=self._as_sums(mixing_terms),
            contact_rate_column=self._column(self._highest_contact_rate(mixing)),
            column_count=len(self._columns),
            force_count=1 + 2 * len(self._groups) * len(self._kinds),
            strain_count=max(self.spec.strains),
        )

    def _as_sums(self, terms: Iterator[_Term]) -> Sums:
        kept = [(into, of, self._column(weight)) for into, of, weight in terms if not weight.is_always(0)]
        return Sums(*np.array(kept, np.int64).reshape(-1, 3).T.copy())

    def _column(self, formula: Formula) -> int:
        return self._columns.setdefault(formula.register, len(self._columns))


def reaction_table(compartments: Compartments, layout: Layout, whole: bool) -> ReactionTable:
    """One table serves all the values that give the same compartments, as most of those in a fit do."""
    matrices = tuple((name, matrix.astype(float).tobytes()) for name, matrix in layout.matrices.items())
    return _reaction_table(compartments, whole, matrices)


_reaction_table = lru_cache(maxsize=128)(ReactionTable)
