"""Individuals who arrive, grow older and leave."""

import numpy as np
from numpy import uint64

from epimesa.core.draws import below
from epimesa.core.jit import inlined
from epimesa.modelfile.arrays.counting import count_in, count_one
from epimesa.modelfile.arrays.marks import ALL_MARKS, draw_from, group_of, has_left, unmark
from epimesa.modelfile.arrays.world import Simulation, Turnover
from epimesa.modelfile.population.rules import LEFT, NONE
from epimesa.modelfile.population.waits import RETRY


@inlined
def has_room(sim: Simulation, turnover: Turnover, newcomers: int) -> bool:
    """If not, the kernel stops, so that Python can lengthen the arrays."""
    needed = sim.world.counts[uint64(sim.model.columns[0].population)] + newcomers
    if needed > len(turnover.identities):
        turnover.status[0].needed = needed
        sim.world.status[0].work = 0
    return needed <= len(turnover.identities)


@inlined
def _drop_tag(turnover: Turnover, who: uint64) -> None:
    identity = turnover.identities[who]
    if identity.tag != NONE:
        turnover.bearers[identity.tag] = LEFT
        identity.tag = NONE


@inlined
def _give_identity(turnover: Turnover, who: uint64, tag: int) -> None:
    identity, status = turnover.identities[who], turnover.status[0]
    identity.tag = tag
    if tag == NONE:
        identity.serial = status.next_serial
        status.next_serial += 1
    else:
        identity.serial = tag
        turnover.bearers[tag] = who


@inlined
def newcomer(turnover: Turnover, tag: int) -> uint64:
    """They have no state yet."""
    status = turnover.status[0]
    if status.free_count:
        status.free_count -= 1
        who = uint64(turnover.free[uint64(status.free_count)])
    else:
        who = uint64(status.used)
        status.used += 1
    _give_identity(turnover, who, tag)
    return who


@inlined
def add_child(sim: Simulation, turnover: Turnover, mother: uint64, now: float) -> uint64:
    child = newcomer(turnover, NONE)
    sim.world.groups[child] = sim.world.groups[mother]
    if len(turnover.born):
        sim.world.groups[child] = 0
        turnover.born[child] = now
    count_one(sim.world.counts, sim.model.columns[0].births)
    return child


@inlined
def replace_by_newborn(sim: Simulation, turnover: Turnover, who: uint64, now: float) -> None:
    _drop_tag(turnover, who)
    _give_identity(turnover, who, NONE)
    if len(turnover.born):
        _join_group(sim, who, 0)
        turnover.born[who] = now


@inlined
def count_turnover(sim: Simulation, turnover: Turnover, who: uint64, before: int, after: int) -> None:
    """Someone has changed their state, and may have arrived or left."""
    world, columns = sim.world, sim.model.columns[0]
    world.counts[uint64(columns.population)] += np.int64(has_left(sim, before)) - has_left(sim, after)
    if has_left(sim, after):
        if len(world.marks):
            unmark(sim, who, ALL_MARKS)
        _drop_tag(turnover, who)
        world.clocks[who].leaving = world.clocks[who].contact = np.inf
        turnover.free[uint64(turnover.status[0].free_count)] = who
        turnover.status[0].free_count += 1
        count_one(world.counts, columns.exits)


@inlined
def anyone_present(sim: Simulation, turnover: Turnover, who: uint64, stay: int, nth: int) -> int:
    """Anyone else; or themselves, if they are alone."""
    while sim.world.counts[sim.model.columns[0].population] > 1:
        other = below(turnover.status[0].used, sim.keys.target, who, stay, nth)
        if other != np.int64(who) and not has_left(sim, sim.world.states[uint64(other)]):
            return other
        nth += RETRY
    return int(np.int64(who))


# Ageing.


@inlined
def birthday(sim: Simulation, turnover: Turnover, who: uint64) -> float:
    """When they join the next group."""
    if not len(turnover.born) or has_left(sim, sim.world.states[who]):
        return np.inf
    return turnover.born[who] + turnover.ages[sim.world.groups[who] + 1]


@inlined
def _join_group(sim: Simulation, who: uint64, group: int) -> None:
    state = np.int64(sim.world.states[who])
    count_in(sim, state, group_of(sim, who), -1)
    sim.world.groups[who] = group
    count_in(sim, state, uint64(group), 1)


@inlined
def grow_older(sim: Simulation, who: uint64, now: float) -> None:
    """A wait begins if its transition opens to them, and becomes endless if it closes. The others go on."""
    model, own = sim.model, sim.world.clocks[who]
    before = np.int64(sim.world.groups[who])
    _join_group(sim, who, before + 1)
    own.stay += 1
    state, column = model.states[sim.world.states[who]], 0
    for transition in model.spontaneous[state.first_transition : state.last_transition]:
        if model.transitions[transition].has_wait:
            if model.open_to_group[transition, before] != model.open_to_group[transition, before + 1]:
                wait = sim.rates.waits[transition, before + 1]
                sim.world.due_times[who, column] = now + draw_from(wait, sim.keys.wait, who, own.stay, transition)
            column += 1
