from typing import Any

import pandas as pd

from epimesa.core.engine import PlaceMap
from epimesa.core.report import Fact
from epimesa.models.declared.model import DeclaredModel
from epimesa.models.declared.region.agents import Inhabitant
from epimesa.models.declared.region.crowd import RegionCrowd


class RegionModel(DeclaredModel):
    """What the class of a model file with [places] is."""

    agent_class = Inhabitant
    _crowd_class = RegionCrowd

    def by_place(self) -> pd.DataFrame:
        """A row for each place: its population, its count of each state, and when it was `first_infected`."""
        self._take_in_edits()
        return self._current_crowd().by_place()

    @classmethod
    def facts(cls, params: Any, seed: int) -> list[Fact]:
        return [Fact("places", "Places", params.layout.region.account.report), *super().facts(params, seed)]

    @classmethod
    def _map(cls, params: Any) -> PlaceMap:
        return params.layout.map
