"""A declared model's columns, their colours and its charts; and its tables of individuals and infections."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from epimesa.core.errors import Text
from epimesa.core.report import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, Chart, Column, Report
from epimesa.core.sliders import label_of
from epimesa.models.declared.choosing import Individuals
from epimesa.models.declared.language.spec import CHANGE, Spec
from epimesa.reading.account import joined

# After Okabe and Ito's, some of Paul Tol's.
_INFECTING, _INCUBATING = (VERMILION, PURPLE, "#882255", "#AA4499", "#661100"), (ORANGE, "#DDCC77", "#EE8866")
_OTHERS = (BLUE, "#999933", "#44AA99", "#332288", GREY, "#117733", "#88CCEE")
_DEAD = ("dead", "died", "deceased", "culled", "morto", "mortos")
_OF_PLACES = {
    column.name: column
    for column in (
        Column("population", Text("Population")),
        Column("infected_places", Text("Infected places"), VERMILION),
        Column("ever_infected_places", Text("Places ever infected")),
        Column("shortfall", Text("Shortfall")),
        Column("blocked", Text("Blocked moves")),
        Column("births", Text("Births"), detail=True),
        Column("entries", Text("Entries"), detail=True),
        Column("exits", Text("Exits"), detail=True),
        Column("moves", Text("Moves"), detail=True),
    )
}


def _colours(spec: Spec) -> list[str]:
    """Of the states, and then the marks."""
    infecting = {state for state, way, _ in spec.channels if spec.is_infection(way)}
    own = {state: BLACK for state, name in enumerate(spec.states) if name.lower() in _DEAD}
    own[min(spec.catching, default=0)] = SKY
    ends = [
        to
        for state in spec.infected
        for way in spec.timed[state]
        if not way.newborn and way.kind == CHANGE
        for to in way.to
    ]
    own |= dict.fromkeys([state for state in ends if state not in (*own, *spec.infected, len(spec.states))][:1], GREEN)
    palettes = [cycle(_INFECTING), cycle(_INCUBATING), cycle(_OTHERS)]
    return [
        own.get(place) or next(palettes[0 if place in infecting else 1 if place in spec.infected else 2])
        for place in range(len(spec.states) + len(spec.marks))
    ]


def report_for(spec: Spec) -> Report:
    names = [*spec.states, *spec.mark_names]
    drawn = [Column(name, label_of(name), colour) for name, colour in zip(names, _colours(spec), strict=True)]
    states, totals = drawn[: len(spec.states)], drawn[len(spec.states) :]
    totals += [Column("infected", "Infected", BLACK)] * ("infected" not in spec.states)
    totals += [Column("cases", "Cases"), *(Column(name, label_of(name)) for name in spec.names)]
    totals += [_OF_PLACES[name] for name in spec.of_places]
    for series in (*spec.states, "cases"):
        for name, group, colour in zip(spec.by_group(series), spec.groups, cycle((ORANGE, GREEN, *_OTHERS))):
            label = joined([Text(label_of(series)), group], ", ")
            totals.append(Column(name, label, colour, detail=True))
    infected = [spec.states[state] for state in spec.infected]
    ringed = [mark.name for mark in spec.marks if mark.infects.text != "1"]
    charts = [
        Chart("Population", tuple(names)),
        Chart("Infected", tuple(dict.fromkeys([*infected, "infected"]))),
    ]
    if spec.places:
        charts.append(Chart("Places", ("infected_places", "ever_infected_places")))
    elif 1 < len(spec.groups) <= 10:
        charts.append(Chart("Cases by group", tuple(spec.by_group("cases"))))
    outcomes = (
        Column("peak_infected", "Peak of infected"),
        Column("peak_time", "Time of the peak", whole=False),
        Column("eradication_time", "Time to eradication", whole=False),
    )
    return Report(tuple(states), tuple(charts), tuple(totals), outcomes, ringed=tuple(ringed))


def individual_table(crowd: Individuals, states: Any, marked: list[Any], infectiousness: Any) -> pd.DataFrame:
    spec, population, (held, numbers, further) = crowd.spec, crowd.population, crowd.identities()
    columns = ({"id": population.names(numbers)} if population.layout.ids else {}) | further
    columns["state"] = pd.Categorical.from_codes(np.asarray(states, np.uint8)[held], spec.states)
    if spec.groups:
        columns["group"] = pd.Categorical.from_codes(crowd.groups[held], spec.groups)
    columns |= {mark.name: np.asarray(bearers, bool)[held] for mark, bearers in zip(spec.marks, marked, strict=True)}
    columns |= {"infectiousness": np.asarray(infectiousness, float)[held]} if spec.infectiousness else {}
    return pd.DataFrame(columns, pd.Index(numbers.astype(np.int64), name="individual"))


def infection_columns(crowd: Individuals, infections: np.ndarray) -> dict[str, Any]:
    ends: dict[str, Any] = {end: crowd.population.names(infections[end]) for end in ("source", "target")}
    if crowd.population.layout.ids:  # text even if there are none, so that runs' tables can be joined
        ends = {end: pd.array(ids, "string") for end, ids in ends.items()}
    layers = pd.Categorical.from_codes(infections["layer"], crowd.spec.layer_names)
    return {"time": infections["time"].copy(), **ends, "layer": layers}
