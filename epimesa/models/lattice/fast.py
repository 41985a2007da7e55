"""The lattice on arrays. A step visits only the frontier: susceptibles with an infected contact."""

from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from epimesa.core.draws import happens, make_keys, rounded_at_random
from epimesa.core.engine import FastEngine, Picture
from epimesa.core.jit import inlined, kernel
from epimesa.core.vectors import ONE, lowest_bit, span
from epimesa.models.lattice import rules
from epimesa.models.lattice.disorder import draw_links, neighbour, steps_to_neighbours
from epimesa.models.lattice.parameters import REPORT, LatticeParameters
from epimesa.models.lattice.rules import IMMUNE, INFECTED, REMOVED, SUSCEPTIBLE, LatticeKeys, LatticeSettings


class Sites(NamedTuple):
    tally: np.ndarray
    steps: np.ndarray
    links: np.ndarray
    state: np.ndarray
    quarantined: np.ndarray
    infected_contacts: np.ndarray
    in_frontier: np.ndarray
    resident: np.ndarray  # by site
    site_of: np.ndarray  # by resident
    frontier: np.ndarray  # may hold sites that no longer belong; `look_around` drops them
    frontier_size: np.ndarray
    cases: np.ndarray  # residents in order of infection, which is also their order of removal
    infected_at: np.ndarray


class FastLattice(FastEngine[LatticeParameters]):
    def __init__(self, params: LatticeParameters, seed: int, threads: int = 1) -> None:
        size = params.size
        self.retune(params)
        self.keys = make_keys(LatticeKeys, seed)
        self.tally = REPORT.blank_tally.copy()
        self.sites = Sites(
            tally=self.tally,
            steps=steps_to_neighbours(params.max_neighbours),
            links=draw_links(params, self.keys.links),
            state=rules.first_states(params, self.keys),
            **{name: np.zeros(size, np.uint8) for name in ("quarantined", "infected_contacts", "in_frontier")},
            **{name: np.arange(size, dtype=uint32) for name in ("resident", "site_of")},
            # Each has one spare element, so that a kernel can append without a branch.
            **{name: np.empty(size + 1, uint32) for name in ("frontier", "cases", "infected_at")},
            frontier_size=np.zeros(1, np.int64),
        )
        populate(self.sites, self.settings, self.keys)

    def retune(self, params: LatticeParameters) -> None:
        self.settings = rules.settings_for(params)

    def advance(self, rows: np.ndarray) -> int:
        return advance(self.sites, self.settings, self.keys, rows)

    def individuals(self) -> dict[str, np.ndarray]:
        site = self.sites.site_of
        return {"state": self.sites.state[site], "quarantined": self.sites.quarantined[site].view(bool), "site": site}

    def picture(self) -> Picture:
        return Picture(self.sites.state, self.sites.quarantined, self.settings.side, self.settings.side)


@inlined
def add_to_frontier(sites: Sites, site: int) -> None:
    joins = (sites.state[site] == SUSCEPTIBLE) & (sites.in_frontier[site] == 0)
    sites.frontier[uint64(sites.frontier_size[0])] = site
    sites.frontier_size[0] += joins
    sites.in_frontier[site] |= joins


@inlined
def count_among_contacts(sites: Sites, side: int, site: int, change: int) -> None:
    """Add `change`, which is 1 or -1, to the number of infected contacts of each site that a case is linked to."""
    links = uint64(0) if sites.quarantined[site] else sites.links[site]
    y = np.int64(uint32(site) // uint32(side))
    while links:
        other = uint64(neighbour(site - y * side, y, side, sites.steps, lowest_bit(links)))
        sites.infected_contacts[other] += change
        if change > 0:
            add_to_frontier(sites, other)
        links &= links - ONE


@inlined
def fall_ill(sites: Sites, settings: LatticeSettings, keys: LatticeKeys, site: int) -> None:
    tally = sites.tally[0]
    case = tally.infected + tally.removed
    sites.cases[case], sites.infected_at[case] = sites.resident[site], tally.step
    sites.state[site] = INFECTED
    if settings.quarantine:
        sites.quarantined[site] = happens(settings.quarantine, keys.quarantine, sites.resident[site], 0)
    tally.infected += 1
    tally.cases += 1
    tally.susceptible -= 1
    count_among_contacts(sites, settings.side, site, 1)


@kernel
def populate(sites: Sites, settings: LatticeSettings, keys: LatticeKeys) -> None:
    tally = sites.tally[0]
    immune = 0
    for site in range(len(sites.state)):
        immune += sites.state[site] == IMMUNE
        if sites.state[site] == INFECTED:
            fall_ill(sites, settings, keys, site)
    tally.immune = immune
    tally.susceptible = len(sites.state) - immune - tally.infected
    rules.close_step(sites.tally, settings.period)


@inlined
def swap(sites: Sites, side: int, one: int, other: int) -> None:
    for site in (one, other):
        if sites.state[site] == INFECTED:
            count_among_contacts(sites, side, site, -1)
    sites.state[one], sites.state[other] = sites.state[other], sites.state[one]
    sites.quarantined[one], sites.quarantined[other] = sites.quarantined[other], sites.quarantined[one]
    sites.resident[one], sites.resident[other] = sites.resident[other], sites.resident[one]
    for site in (one, other):
        sites.site_of[sites.resident[site]] = site
        add_to_frontier(sites, site)
        if sites.state[site] == INFECTED:
            count_among_contacts(sites, side, site, 1)


@inlined
def look_around(sites: Sites, settings: LatticeSettings, keys: LatticeKeys, first: int) -> np.int64:
    """List the newly infected sites in cases[first:], and return the list's end."""
    kept = uint64(0)
    end = uint64(first)
    step = sites.tally[0].step
    for site in sites.frontier[: sites.frontier_size[0]]:
        contacts = sites.infected_contacts[site] * (sites.state[site] == SUSCEPTIBLE)
        caught = happens(settings.chances[uint64(contacts)], keys.infection, site, step)
        stays = (contacts > 0) & ~caught
        # The site is written to both lists, and each list grows only if the site belongs in it.
        sites.cases[end] = site
        sites.frontier[kept] = site
        sites.in_frontier[site] = stays
        end += uint64(caught)
        kept += uint64(stays)
    sites.frontier_size[0] = kept
    return np.int64(end)


@inlined
def remove_cases(sites: Sites, settings: LatticeSettings, keys: LatticeKeys) -> None:
    """Remove the cases whose infectious period is over.

    Those whose period is rounded up were infected in the same step as the case that is removed, so moving one of
    them into its position keeps `cases` in order of infection.
    """
    tally = sites.tally[0]
    mean_steps = settings.infectious_steps
    for case in span(tally.removed, tally.removed + tally.infected):
        who = sites.cases[case]
        steps_infected = tally.step - sites.infected_at[case]
        if steps_infected < int(mean_steps):
            return
        if steps_infected >= mean_steps or rules.is_over(steps_infected, mean_steps, keys.period, who):
            sites.cases[case] = sites.cases[uint64(tally.removed)]
            site = sites.site_of[who]
            count_among_contacts(sites, settings.side, site, -1)
            sites.state[site] = REMOVED
            sites.quarantined[site] = False
            tally.infected -= 1
            tally.removed += 1


@kernel
def advance(sites: Sites, settings: LatticeSettings, keys: LatticeKeys, rows: np.ndarray) -> int:
    tally = sites.tally[0]
    for row in range(len(rows)):
        tally.step += 1
        for nth in range(rounded_at_random(settings.swaps, keys.swap, 0, tally.step)):
            one, other = rules.swapped_pair(len(sites.state), keys.swap, nth, tally.step)
            swap(sites, settings.side, one, other)
        known = tally.infected + tally.removed
        for site in sites.cases[known : look_around(sites, settings, keys, known)]:
            fall_ill(sites, settings, keys, site)
        remove_cases(sites, settings, keys)
        rules.close_step(sites.tally, settings.period)
        rows[row] = tally
        if tally.ended:
            return row + 1
    return len(rows)
