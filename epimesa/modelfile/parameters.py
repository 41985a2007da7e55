from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from epimesa.core.errors import InputError, Text
from epimesa.core.parameters import Declaration, Parameters
from epimesa.core.report import Report
from epimesa.modelfile.arrays.tables import Plan
from epimesa.modelfile.language import warnings as doubts
from epimesa.modelfile.language.expressions import TIME, spelt
from epimesa.modelfile.language.numbers import problems_with
from epimesa.modelfile.language.origins import blaming
from epimesa.modelfile.language.section import all_at_once
from epimesa.modelfile.language.spec import Spec
from epimesa.modelfile.language.transitions import lack_of_places
from epimesa.modelfile.population.layout import Layout
from epimesa.modelfile.schedule.rates import Rates
from epimesa.networks.structure import names_generator

BYTES_PER_AGENT = 2500


class DeclaredParameters(Parameters):
    """Each file has a subclass. Its declarations are the file's, and no fields of pydantic's."""

    continuous = True
    spec: ClassVar[Spec]
    _report: ClassVar[Report]
    _plan: ClassVar[Plan]
    _slots: ClassVar[dict[str, int]]  # each column's place in a row

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return cls.spec.parameters

    @classmethod
    def spelt(cls, name: str) -> str:
        """The command line, scenarios and links put names in lower case."""
        if name in ("places", "movements") and not cls.spec.places:
            raise InputError(lack_of_places(name))
        return super().spelt(spelt(str(name), cls.spec.parameters) or name)

    @classmethod
    def _defaults(cls) -> Self:
        defaults = {name: declared.default for name, declared in cls.declarations().items()}
        return cls.model_construct().model_copy(update=defaults | {"_changes": {}})

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        params = super().read(given)
        layout: Any = params.layout
        if cls.spec.places and cls.read_each(given).get("population") not in (None, layout.size):
            raise InputError(layout.sets_population)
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

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and other._values == self._values

    def __repr_args__(self) -> Any:
        return self._values.items()

    @property
    def _values(self) -> dict[str, Any]:
        return {name: self.__dict__[name] for name, declared in self.declarations().items() if not declared.keyword}

    @property
    def layout(self) -> Layout:
        return self.__dict__["_layout"]

    @property
    def numbers(self) -> Rates:
        """At time 0, before any action."""
        return self.__dict__["_numbers"]

    def derive(self) -> dict[str, Any]:
        layout = self._geography() if self.spec.places else Layout(self.spec, self._values)
        return {"_layout": layout, "population": layout.size}

    def _geography(self) -> Layout:
        from epimesa.modelfile.population.geography import Geography  # late, so that other models start sooner

        if self._values["network"] != "mixed":
            with blaming(self.spec, self._values, "network"):
                raise InputError("network has no effect in a model with places. Give it [layers] instead.")
        with blaming(self.spec, self._values, "places", "movements"):
            return Geography(self.spec, self._values)

    def _require_few_steps(self) -> None:
        is_short = self.step_length < 1 / self.end_time
        with blaming(self.spec, self._values, *(("dt", "duration") if is_short else ("duration", "dt"))):
            super()._require_few_steps()

    def check(self) -> None:
        if problems := problems_with(self.spec, self._values):
            raise all_at_once(problems)
        self.__dict__["_numbers"] = Rates(self.spec, self._values | {TIME: 0.0}, self.layout)

    def changed(self, given: Any) -> Self:
        """Each change is counted, since even one to the same value overrules what an action has set."""
        new, counts = super().changed(given), self.__dict__["_changes"]
        new.__dict__["_changes"] = counts | {name: counts.get(name, 0) + 1 for name in map(self.spelt, given)}
        return new

    def _changed_since(self, other: Self) -> list[str]:
        counts = other.__dict__["_changes"]
        again = [name for name, count in self.__dict__["_changes"].items() if count != counts.get(name)]
        return again + [
            name
            for name, declared in self.declarations().items()
            if declared.live and getattr(self, name) != getattr(other, name)
        ]

    def rules_differ(self, other: Self) -> bool:
        return bool(self._changed_since(other))

    def warnings(self) -> list[Text]:
        found = self.layout.warnings + self.numbers.warnings() + doubts.of_lasting_values(self.spec, self._values)
        return list(dict.fromkeys(found + doubts.of_starting_size(self.spec, self.layout)))

    def _warnings_with(self, later: Sequence[Self]) -> list[Text]:
        settings = [self._values, *doubts.as_actions_set_them(self.spec, self._values)]
        return doubts.of_long_steps(self.spec, settings + [params._values for params in later])

    def correction(self, since: int, times: list[float]) -> str | None:
        if since < 2 and self.spec.built_on:
            return "a value that was set from another action's kept that action's effect after it was lifted"
        return None

    @property
    def step_length(self) -> float:
        return self.__dict__["dt"]

    @property
    def links(self) -> float:
        return self.layout.link_count

    @property
    def size(self) -> int:
        return max(1, self.__dict__["population"])  # a region may start empty

    def memory(self, engine: str) -> float:
        each = 90 + 8 * len(self.spec.marks) + 16 * len(self.layout.linked) if engine == "fast" else BYTES_PER_AGENT
        each += 40 * bool(self.spec.places)
        rows = self.steps * self._report.blank_tally.itemsize
        return self.size * each + self.links * 30 + 3 * rows
