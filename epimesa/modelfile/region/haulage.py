"""The agents engine's way through the records: exits, entries and moves."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from epimesa.core.draws import below, open_uniform, uniform
from epimesa.modelfile.language.spec import EXIT, Action
from epimesa.modelfile.population import rules
from epimesa.modelfile.region.agents import Inhabitant
from epimesa.modelfile.region.arrays.world import TRIPS_KEPT
from epimesa.modelfile.region.place import Place
from epimesa.networks.links import pick_by_weight
from epimesa.reading.region.columns import NONE
from epimesa.reading.region.records import NEWBORN


class Record(NamedTuple):
    number: int
    origin: int
    destination: int
    heads: int
    tag: int
    share: float
    group: int
    purpose: int


class Haulage:
    def __init__(self, crowd: Any) -> None:
        self.crowd = crowd
        self.spec = crowd.spec
        self.layout = crowd.population.layout
        self.draws = crowd.population.draws
        self.batch = self.lap = 0
        self.trips: deque[tuple[float, int, int, bool]] = deque(maxlen=TRIPS_KEPT)  # the latest, for the map

    @property
    def due(self) -> float:
        return rules.record_time(self.layout.records.times, self.batch, self.lap, self.layout.period, self.layout.pace)

    def take_batch(self) -> None:
        table, starts, times = self.layout.records[:3]
        for number in range(starts[self.batch], starts[self.batch + 1]):
            record = Record(number, *table.item(number))
            self.take(record._replace(tag=NONE) if self.lap else record)  # the named have gone their ways by then
        laps, self.batch = divmod(self.batch + 1, len(times))
        self.lap += laps

    def take(self, record: Record) -> None:
        crowd = self.crowd
        place = crowd.places[record.destination if record.origin == NONE else record.origin]
        wanted = record.heads
        if not wanted:
            among = sum(self._fits(agent, record) for agent in place.members)
            wanted = rules.how_many(among, record.share, self.draws.proportion, record.number, self.lap)
        if record.origin == NONE:
            self._bring_in(record, place, wanted)
            return
        loaded = self._load(record, place, wanted)
        crowd.count("shortfall", wanted - len(loaded))
        moved = []
        for agent in loaded:
            if record.destination == NONE:
                agent.state = EXIT
            elif self._may_move(agent, record):
                place.reseat(agent, agent.state_code, len(self.spec.states))
                crowd.places[record.destination].reseat(agent, len(self.spec.states), agent.state_code)
                crowd.count_flow("moves")
                moved.append(agent.state_code in self.spec.infected)
            else:
                crowd.count("blocked", 1)
        if moved:
            self.trips.append((crowd.now, record.origin, record.destination, any(moved)))

    def _bring_in(self, record: Record, place: Place, count: int) -> None:
        crowd, make_up = self.crowd, self.crowd.population.make_up
        if record.tag != NONE and crowd.bearers[record.tag] >= 0:  # they are here already
            crowd.count("shortfall", 1)
            return
        for _ in range(count):
            agent, group, age = crowd.newcomer(record.tag), max(record.group, 0), 0.0
            if record.group == NONE:
                group = pick_by_weight(make_up, 0, len(make_up), self.draws.joining, agent.index, agent.stay, 0)
            if self.spec.ages and record.group != NEWBORN:
                age = rules.age_in(self.layout.ages, group, self.draws.age, agent.index, agent.stay + 1)
            crowd.count_flow("entries")
            crowd.admit(agent, place, group, age, self.spec.transitions[-1], group)

    def _fits(self, agent: Inhabitant, record: Record) -> bool:
        return (record.group < 0 or agent.group_code == record.group) and (record.tag == NONE or agent.tag == NONE)

    def _load(self, record: Record, place: Place, wanted: int) -> list[Inhabitant]:
        """At random. A name that is new to the run goes to someone who has none."""
        crowd = self.crowd
        if record.tag != NONE and (slot := crowd.bearers[record.tag]) != rules.UNKNOWN:
            return [crowd.members[slot]] if slot >= 0 and crowd.members[slot].home is place else []
        loaded, tries = dict[Inhabitant, None](), 0
        if record.group >= 0 or record.tag != NONE:
            wanted = min(wanted, sum(self._fits(agent, record) for agent in place.members))
        while len(loaded) < min(wanted, len(place.members)):
            agent = place.members[below(len(place.members), self.draws.loading, record.number, self.lap, tries)]
            loaded |= {agent: None} if self._fits(agent, record) else {}
            tries += 1
        for agent in loaded if record.tag != NONE else ():
            agent.tag, crowd.bearers[record.tag] = record.tag, agent.index
        return list(loaded)

    def _may_move(self, agent: Inhabitant, record: Record) -> bool:
        crowd, turn = self.crowd, self.lap * len(self.layout.records.table) + record.number
        alone = np.array([agent.index], np.int32)
        for code, check in enumerate(self.spec.checks):
            drawn = (
                uniform(self.draws.checking, agent.index, turn, code)
                < crowd.rates.checked_shares[code, agent.group_code]
            )
            if drawn and self._applies(code, check, record) and len(crowd.eligible(check.who, alone)):
                crowd.carry_out(check, alone, turn, crowd.now)
        return not agent.has_left and uniform(self.draws.blocking, agent.index, turn, 0) < agent.chance_to_move()

    def _applies(self, code: int, check: Action, record: Record) -> bool:
        now, rates, named = self.crowd.now, self.crowd.rates, self.layout.named_places.get(check.index)
        return bool(
            rates.seasons[code][0] <= now <= rates.seasons[code][1]
            and self.layout.purposes[code][record.purpose]
            and (named is None or record.origin in named)
            and open_uniform(self.draws.visiting, record.origin, rules.instant(now), 0) < rates.checked_places[code]
        )
