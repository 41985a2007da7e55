"""The notes, warnings and errors that tell the user how a file was read."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Self

from epimesa.core.errors import InputError, Text, clipped, joined, line_of


def listed(names: Iterable[object], most: int = 12, longest: int = 40) -> str:
    """The first `most` names with commas between them, each cut to `longest` characters."""
    shown = [clipped(" ".join(str(name).split()), longest) for name in islice(names, most + 1)]
    if len(shown) > most:
        shown[most] = "…"
    return ", ".join(shown)


class Choices(str):
    """The values that an option may take, shortened for a message. `names` keeps them all in full, for a menu."""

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
    """The warnings in an account's report, each prefixed with its file's name."""
    warnings = [part.values for part in getattr(report, "values", {}).values() if is_warning(part)]
    return [Text("{location}: {problem}", location=warning["file"], problem=warning["problem"]) for warning in warnings]


@dataclass
class Account:
    """What was decided while one file was read."""

    file: str
    notes: list[Text] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)  # about decisions that the user may want to overrule
    skipped: Counter[Text] = field(default_factory=Counter)

    def note(self, template: str, /, **values: object) -> None:
        if (sentence := Text(template, **values)) not in self.notes:
            self.notes.append(sentence)

    def warn(self, template: str, /, **values: object) -> None:
        self.warnings.append(Text("Warning: {file}: {problem}", file=self.file, problem=Text(template, **values)))

    def skip(self, what: Text, count: int = 1) -> None:
        self.skipped[what] += int(count)

    def lead(self, *sentences: Text) -> None:
        """Put the summary before the other notes, although it is written last."""
        self.notes[:0] = sentences

    def refusal(self, template: str, /, **values: object) -> InputError:
        """An error about the file, for the caller to raise."""
        return InputError(template, **values).within(self.file)

    def refusal_at(self, line: int, template: str, /, **values: object) -> InputError:
        return InputError(template, **values).within(line_of(self.file, int(line)))

    @property
    def sentences(self) -> list[Text]:
        kinds = [Text("{what} ({count:,})", what=what, count=count) for what, count in self.skipped.items() if count]
        if not kinds:
            return list(self.notes)
        return [*self.notes, Text("Skipped: {kinds}.", kinds=joined(kinds, ", "))]

    @property
    def report(self) -> Text:
        return joined(self.sentences + self.warnings)

    def log(self) -> None:
        log = logging.getLogger("epimesa")
        if self.sentences:
            log.info("%s", joined(self.sentences))
        for warning in self.warnings:
            log.warning("%s", warning)
