import pandas as pd

from epimesa.core.errors import Text
from epimesa.core.report import Fact
from epimesa.modelfile.definition import RegionDefinition
from epimesa.modelfile.model import DeclaredModel
from epimesa.modelfile.parameters import DeclaredParameters
from epimesa.modelfile.region.agents import Inhabitant
from epimesa.modelfile.region.crowd import RegionCrowd


class RegionModel(DeclaredModel):
    """What the class of a model file with [places] is."""

    agent_class = Inhabitant
    _crowd_class = RegionCrowd
    _definition_class = RegionDefinition

    def by_place(self) -> pd.DataFrame:
        """A row for each place: its population, its count of each state, and when it was `first_infected`."""
        self._take_in_edits()
        return self._current_crowd().by_place()

    @classmethod
    def facts(cls, params: DeclaredParameters, seed: int) -> list[Fact]:
        region = params.geography.region
        read = zip(("places", "movements"), (Text("Places"), Text("Movements")), region.accounts, strict=False)
        return [*(Fact(name, label, account.report) for name, label, account in read), *super().facts(params, seed)]
