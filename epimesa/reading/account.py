"""What was made of a file, in sentences for its owner."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from epimesa.core.errors import InputError, Text, clipped, joined, line_of


def listed(names: Iterable[object], most: int = 12, longest: int = 40) -> str:
    shown = [clipped(" ".join(str(name).split()), longest) for name, _ in zip(names, range(most + 1), strict=False)]
    return ", ".join(shown[:most] + ["…"] * (len(shown) > most))


class Choices(str):
    """What an option may name, as a message lists it. It keeps every name whole, for a menu."""

    names: list[str]

    @classmethod
    def of(cls, names: Iterable[str], most: int = 12, longest: int = 40, shown: Iterable[str] | None = None) -> Self:
        names = list(names)
        choices = cls(listed(names if shown is None else shown, most, longest))
        choices.names = names
        return choices


def is_warning(part: object) -> bool:
    return isinstance(part, Text) and part.values.keys() == {"file", "problem"}


def warnings_in(report: str) -> list[Text]:
    """Of an account's report, each with its file's name."""
    warnings = [part.values for part in getattr(report, "values", {}).values() if is_warning(part)]
    return [Text("{place}: {problem}", place=warning["file"], problem=warning["problem"]) for warning in warnings]


@dataclass
class Account:
    file: str
    notes: list[Text] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)  # of a choice that the owner may well want to overrule
    skipped: Counter[Text] = field(default_factory=Counter)

    def note(self, template: str, /, **values: Any) -> None:
        if (sentence := Text(template, **values)) not in self.notes:
            self.notes.append(sentence)

    def warn(self, template: str, /, **values: Any) -> None:
        self.warnings.append(Text("Warning: {file}: {problem}", file=self.file, problem=Text(template, **values)))

    def skip(self, what: Text, count: int = 1) -> None:
        self.skipped[what] += int(count)

    def lead(self, *sentences: Text) -> None:
        """The summary is known last, and read first."""
        self.notes[:0] = sentences

    def refusal(self, template: str, /, **values: Any) -> InputError:
        return InputError(template, **values).within(self.file)

    def refusal_at(self, line: int, template: str, /, **values: Any) -> InputError:
        return InputError(template, **values).within(line_of(self.file, int(line)))

    @property
    def sentences(self) -> list[Text]:
        kinds = [Text("{what} ({count:,})", what=what, count=count) for what, count in self.skipped.items() if count]
        return self.notes + [Text("Skipped: {kinds}.", kinds=joined(kinds, ", "))] * bool(kinds)

    @property
    def report(self) -> Text:
        return joined(self.sentences + self.warnings)

    def log(self) -> None:
        log = logging.getLogger("epimesa")
        if self.sentences:
            log.info("%s", joined(self.sentences))
        for warning in self.warnings:
            log.warning("%s", warning)
