"""A run's tables of individuals, infections and places, and its map. They are the same on both engines."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epimesa.core.engine import Picture, PlacesPicture
from epimesa.modelfile.language.spec import Spec
from epimesa.modelfile.population.members import Population
from epimesa.modelfile.schedule.choosing import IndividualBackend, PlaceRegister


def individual_table(
    backend: IndividualBackend, states: ArrayLike, marked: Sequence[ArrayLike], infectiousness: ArrayLike
) -> pd.DataFrame:
    """The arguments have an entry for each index, also of those who have left. `marked` has one such list a mark."""
    spec, population = backend.spec, backend.population
    present = backend.everyone()
    if spec.has_turnover:
        present = present[np.argsort(backend.serials_of(present))]
    serials = backend.serials_of(present)
    columns: dict[str, object] = {}
    if population.layout.ids:
        columns["id"] = population.ids_of(serials)
    if backend.places:
        columns["place"] = pd.Categorical.from_codes(backend.places.homes_of(present), population.layout.place_ids)
    columns["state"] = pd.Categorical.from_codes(np.asarray(states, np.uint8)[present], spec.states)
    if spec.groups:
        columns["group"] = pd.Categorical.from_codes(backend.groups[present], spec.groups)
    for mark, bearers in zip(spec.marks, marked, strict=True):
        columns[mark.name] = np.asarray(bearers, bool)[present]
    if spec.infectiousness:
        columns["infectiousness"] = np.asarray(infectiousness, float)[present]
    return pd.DataFrame(columns, pd.Index(serials.astype(np.int64), name="individual"))


def infection_table(population: Population, infections: np.ndarray) -> pd.DataFrame:
    ends = {end: population.ids_of(infections[end]) for end in ("source", "target")}
    if population.layout.ids:  # They are text even if there are none, so that the tables of many runs can be joined.
        ends = {end: pd.array(ids, "string") for end, ids in ends.items()}
    layers = pd.Categorical.from_codes(infections["layer"], population.spec.layer_names)
    return pd.DataFrame({"time": infections["time"].copy(), **ends, "layer": layers})


def place_table(backend: IndividualBackend) -> pd.DataFrame:
    assert backend.places
    states = dict(zip(backend.spec.states, backend.places.counts().astype(np.int64).T, strict=True))
    ids = pd.array(backend.population.layout.place_ids, "string")
    first_infected = backend.places.first_infected()
    return pd.DataFrame({"place": ids, "population": sum(states.values()), **states, "first_infected": first_infected})


def picture_of_places(spec: Spec, places: PlaceRegister, now: float, dt: float) -> Picture:
    """With the moves of the last step."""
    nobody, counts = np.empty(0, np.uint8), places.counts()
    infected = counts[:, list(spec.infected)].sum(axis=1)
    return Picture(nobody, nobody, places=PlacesPicture(counts, infected, places.moves_since(now - dt - 1e-9)))
