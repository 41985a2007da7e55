from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

from epimesa.core.errors import InputError, Text
from epimesa.core.parameters import Parameters
from epimesa.core.report import Report
from epimesa.modelfile.arrays.tables import Plan
from epimesa.modelfile.language import warnings as doubts
from epimesa.modelfile.language.expressions import TIME, spelt
from epimesa.modelfile.language.numbers import problems_with
from epimesa.modelfile.language.parameter_lines import at_line_of_parameter
from epimesa.modelfile.language.section import combined_error
from epimesa.modelfile.language.spec import Spec
from epimesa.modelfile.language.transitions import places_required_message
from epimesa.modelfile.population.layout import Layout
from epimesa.modelfile.schedule.rates import Rates
from epimesa.networks.structure import names_generator

if TYPE_CHECKING:
    from epimesa.modelfile.population.geography import Geography

BYTES_PER_AGENT = 2500


class DeclaredParameters(Parameters):
    """Each model file has a subclass, whose declarations are the file's."""

    continuous = True
    spec: ClassVar[Spec]
    report: ClassVar[Report]
    plan: ClassVar[Plan]
    slots: ClassVar[dict[str, int]]  # each column's position in a row
    model_class: ClassVar[type]

    layout: Layout
    numbers: Rates  # at time 0, before any action
    change_counts: Mapping[str, int] = {}  # how many dated changes have set each parameter

    @classmethod
    def spelt(cls, name: str) -> str:
        """The command line, scenarios and links put names in lower case."""
        if name in ("places", "movements") and not cls.spec.places:
            raise InputError(places_required_message(name))
        return super().spelt(spelt(str(name), cls.spec.parameters) or name)

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        params = super().read(given)
        if cls.spec.places and cls.read_each(given).get("population") not in (None, params.layout.size):
            raise InputError(params.geography.sets_population)
        return params

    @classmethod
    def names_file(cls, name: str, value: Any) -> bool:
        is_matrix = any(layer.matrix == cls.spelt(name) for layer in cls.spec.layers)
        if not super().names_file(name, value) or not value:
            return False
        return (
            value.lower() != "none"
            if cls.spelt(name) in ("places", "movements")
            else is_matrix or not names_generator(value)
        )

    @property
    def dt(self) -> float:
        return self.values["dt"]

    @property
    def duration(self) -> float:
        return self.values["duration"]

    @property
    def geography(self) -> "Geography":
        """The layout of a model with places."""
        return cast("Geography", self.layout)

    def derive(self) -> dict[str, Any]:
        self.layout = self._read_geography() if self.spec.places else Layout(self.spec, self._values)
        return {"population": self.layout.size}

    def _read_geography(self) -> Layout:
        from epimesa.modelfile.population.geography import Geography  # late, so that other models start sooner

        if self._values["network"] != "mixed":
            with at_line_of_parameter(self.spec, self._values, "network"):
                raise InputError("network has no effect in a model with places. Give it [layers] instead.")
        with at_line_of_parameter(self.spec, self._values, "places", "movements"):
            return Geography(self.spec, self._values)

    def check_steps(self) -> None:
        is_short = self.step_length < 1 / self.end_time
        with at_line_of_parameter(self.spec, self._values, *(("dt", "duration") if is_short else ("duration", "dt"))):
            super().check_steps()

    def check(self) -> None:
        if problems := problems_with(self.spec, self._values):
            raise combined_error(problems)
        self.numbers = Rates(self.spec, self._values | {TIME: 0.0}, self.layout)

    def changed(self, given: Mapping[str, Any]) -> Self:
        """Each change is counted, since even one to the same value overrules what an action has set."""
        new = super().changed(given)
        counts = {name: self.change_counts.get(name, 0) + 1 for name in map(self.spelt, given)}
        new.change_counts = {**self.change_counts, **counts}
        return new

    def changed_since(self, other: Self) -> list[str]:
        """The parameters that dated changes have set since `other` was in force."""
        again = [name for name, count in self.change_counts.items() if count != other.change_counts.get(name)]
        return again + [
            name
            for name, declared in self.declarations().items()
            if declared.live and self.values[name] != other.values[name]
        ]

    def rules_differ(self, other: Self) -> bool:
        return bool(self.changed_since(other))

    def warnings(self) -> list[Text]:
        found = self.layout.warnings + self.numbers.warnings() + doubts.about_lasting_values(self.spec, self._values)
        return list(dict.fromkeys(found + doubts.about_starting_size(self.spec, self.layout)))

    def warnings_with(self, later: Sequence[Self]) -> list[Text]:
        settings = [self._values, *doubts.values_after_each_set(self.spec, self._values)]
        return doubts.about_long_dt(self.spec, settings + [params._values for params in later])

    def correction(self, since: int, times: list[float]) -> str | None:
        if since < 2 and self.spec.built_on:
            return "a value that was set from another action's kept that action's effect after it was lifted"
        return None

    @property
    def step_length(self) -> float:
        return self.values["dt"]

    @property
    def links(self) -> float:
        return self.layout.link_count

    @property
    def size(self) -> int:
        return max(1, self.values["population"])  # a region may start empty

    def memory(self, engine: str) -> float:
        each = 90 + 8 * len(self.spec.marks) + 16 * len(self.layout.linked) if engine == "fast" else BYTES_PER_AGENT
        each += 40 * bool(self.spec.places)
        rows = self.steps * self.report.blank_tally.itemsize
        return self.size * each + self.links * 30 + 3 * rows

    # The engines' earlier names for the members above.

    _changed_since = changed_since

    @property
    def _values(self) -> dict[str, Any]:
        return dict(self.values)

    @property
    def _report(self) -> Report:
        return self.report

    @property
    def _plan(self) -> Plan:
        return self.plan

    @property
    def _slots(self) -> dict[str, int]:
        return self.slots
