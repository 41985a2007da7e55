"""A table of the file, read key by key. A slip is noted with its line and reading goes on, so that all are told."""

import ast
import json
import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from epimesa.core.errors import InputError, Text, clipped, joined, line_of, unknown_name
from epimesa.core.notation import split_options
from epimesa.modelfile.language.expressions import (
    BY_GROUP,
    TIME,
    Expression,
    Reading,
    Scope,
    constant,
    names_in,
    spelt,
)
from epimesa.modelfile.language.lines import Path
from epimesa.modelfile.language.spec import LIMITS, ONE, WAITS, Wait

MOST_TOLD = 30
Key = str | int


def all_at_once(problems: Sequence[Text]) -> InputError:
    distinct = list(dict.fromkeys(problems))
    if len(distinct) == 1:
        return InputError(distinct[0])
    more = [Text("… and {count:,} more.", count=len(distinct) - MOST_TOLD)] * (len(distinct) > MOST_TOLD)
    return InputError(joined([Text("{count:,} problems.", count=len(distinct)), *distinct[:MOST_TOLD], *more], "\n"))


@dataclass
class File:
    name: str
    lines: dict[Path, int]
    scope: Scope = field(default_factory=Scope)
    problems: list[tuple[int, Text]] = field(default_factory=list)
    doubtful: set[str] = field(default_factory=set)  # words near a slip, of which nothing more is said
    followed: set[str] = field(default_factory=set)  # names in what a run follows
    consulted: set[str] = field(default_factory=set)  # in actions
    started_by: set[str] = field(default_factory=set)  # in starts
    shaping: set[str] = field(default_factory=set)  # in what makes the population

    def raise_problems(self) -> None:
        if self.problems:
            raise all_at_once([text for _, text in sorted(self.problems, key=lambda problem: problem[0])])


class Section:
    """A table or an array. `used` gathers the names in its expressions."""

    def __init__(self, file: File, path: Path, content: Any, used: set[str]) -> None:
        self.file, self.path, self.used = file, path, used
        self.content: dict[Any, Any] = dict(enumerate(content)) if isinstance(content, list) else content

    def __contains__(self, key: Key) -> bool:
        return self._key(key) in self.content

    def __iter__(self) -> Iterator[Any]:
        return iter(self.content)

    def __len__(self) -> int:
        return len(self.content)

    def _key(self, key: Key) -> Key:
        if key in self.content or isinstance(key, int):
            return key
        return next((own for own in self.content if str(own).lower() == key), key)

    def get(self, key: Key, default: Any = None) -> Any:
        return self.content.get(self._key(key), default)

    def using(self, used: set[str]) -> "Section":
        return Section(self.file, self.path, self.content, used)

    # Slips.

    def line(self, key: Key = "") -> int:
        path = (*self.path, self._key(key))
        return next((self.file.lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self.file.lines), 1)

    def place(self, key: Key = "") -> Text:
        return line_of(self.file.name, self.line(key))

    def refuse(self, key: Key, template: str, /, **values: Any) -> None:
        error = InputError(template, **values)
        self.file.problems.append((self.line(key), error.within(self.place(key)).text))
        self.file.doubtful |= {*names_in(f"{key} {self.get(key, '')}"), error.text.values.get("match", "")}

    @contextmanager
    def noting(self, key: Key) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.refuse(key, error.text)

    def takes(self, *keys: str) -> None:
        for key in self.content:
            if key.lower() not in keys:
                self.refuse(key, unknown_name(Text("key"), key, keys).text)
            elif key != self._key(key.lower()):
                self.refuse(key, "{key} is given twice. Keep one.", key=key.lower())

    def needs(self, *keys: str, only_one: bool = True) -> None:
        given = [key for key in keys if key in self]
        if not given and len(keys) == 1:
            self.refuse("", "A line {key} = … is missing here.", key=keys[0])
        elif not given:
            self.refuse("", "One of these is missing here: {keys}.", keys=", ".join(keys))
        elif only_one:
            self.at_most_one(*keys)

    def at_most_one(self, *keys: str) -> None:
        if len(given := [key for key in keys if key in self]) > 1:
            self.refuse(given[1], "{one} and {other} cannot go together. Keep one.", one=given[0], other=given[1])

    def only_with(self, partner: str, *keys: str) -> None:
        for key in keys:
            if key in self and partner not in self:
                self.refuse(
                    key, "{key} has no effect without {partner}. Add that, or drop it.", key=key, partner=partner
                )

    def refuse_empty(self, key: str, empty: list[Any] | dict[str, Any]) -> None:
        if self.get(key) == empty:
            self.refuse(key, "{key} lists nothing. Name at least one.", key=key)

    def _wrong_kind(self, key: Key, wanted: Text) -> None:
        name = next(part for part in (key, *self.path[::-1]) if isinstance(part, str))
        self.refuse(
            key,
            "{name} must be {allowed}, not {value}.",
            name=name,
            allowed=wanted,
            value=clipped(_shown(self.get(key))),
        )

    # Tables and lists.

    def _within(self, key: Key, content: Any) -> "Section":
        most = LIMITS.get("groups" if key == "names" else str(key), math.inf)
        if len(content) > most:
            self.refuse(
                key, "{key} has {count:,}, and the limit is {most}. Use fewer.", key=key, count=len(content), most=most
            )
            self.file.raise_problems()
        return Section(self.file, (*self.path, self._key(key)), content, self.used)

    def table(self, key: Key) -> "Section":
        if not (is_table := isinstance(content := self.get(key, {}), dict)):
            self._wrong_kind(key, Text("a table of name = value pairs"))
        return self._within(key, content if is_table else {})

    def items(self, key: Key) -> "Section":
        """One value stands for a list of one."""
        content = self.get(key, [])
        return self._within(key, content if isinstance(content, list) else [content])

    def tables(self, key: str) -> list["Section"]:
        if isinstance(self.get(key), dict):  # [start] for [[start]]
            return [self.table(key)]
        items = self.items(key)
        return [table for place in items if (table := items.table(place)).content is items.get(place)]

    # Plain values.

    def text(self, key: Key, default: str = "") -> str:
        if isinstance(value := self.get(key, default), str):
            return " ".join(value.split())
        self._wrong_kind(key, Text("text in quotes"))
        return default

    def file_name(self, key: str) -> str:
        """With its options, which are checked for their form."""
        with self.noting(key):
            split_options(self.text(key))
        return self.text(key)

    def flag(self, key: str) -> bool:
        if not isinstance(value := self.get(key, False), bool):
            self._wrong_kind(key, Text("true or false"))
        return value is True

    def find(self, key: Key, name: Any, kind: Text, known: Sequence[str]) -> int | None:
        if (found := spelt(str(name).strip(), known)) is not None:
            return known.index(found)
        name = written(name)
        if known:
            self.refuse(key, unknown_name(kind, name, known).text)
        else:
            self.refuse(key, "The file declares no {kind}, so there is no {name!r}.", kind=kind, name=clipped(name))
        return None

    def one_of(self, key: str, kind: Text, known: Sequence[str]) -> int | None:
        if key in self and not isinstance(self.get(key), str):
            self._wrong_kind(key, Text("one name in quotes"))
        return self.find(key, self.get(key), kind, known) if isinstance(self.get(key), str) else None

    def some_of(self, key: str, kind: Text, known: Sequence[str], default: Collection[int] = ()) -> tuple[int, ...]:
        if key not in self:
            return tuple(default)
        items = self.items(key)
        self.refuse_empty(key, [])
        found = [items.find(place, items.get(place), kind, known) for place in items]
        return tuple(dict.fromkeys(place for place in found if place is not None))

    # Expressions.

    def number(self, key: Key, *barred: str) -> Expression:
        """1 if it is not given. `time` and `by_group` may be barred."""
        value = self.get(key, 1)
        if isinstance(value, str):
            with self.noting(key):
                reading = Reading(value, self.file.scope)
                return self._placed(reading.number(reading.tree), key, reading.text, barred)
        elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
            return replace(constant(float(value)), line=self.place(key))
        else:
            self._wrong_kind(key, Text("a number, or an expression in quotes"))
        return ONE

    def optional(self, key: str, *barred: str) -> Expression | None:
        return self.number(key, *barred) if key in self else None

    def numbers_by(self, key: str, kind: Text, known: Sequence[str]) -> dict[int, Expression]:
        table = self.table(key)
        self.refuse_empty(key, {})
        pairs = [(table.find(name, name, kind, known), table.number(name)) for name in table]
        table.refuse_twins()
        return {place: value for place, value in pairs if place is not None}

    def refuse_twins(self) -> None:
        seen: dict[str, str] = {}
        for name in self:
            if seen.setdefault(name.lower(), name) != name:
                self.refuse(name, "{key} is given twice. Keep one.", key=clipped(name))

    def condition(self, key: str, series: Collection[str]) -> Expression | None:
        if key not in self:
            return None
        with self.noting(key):
            reading = Reading(self.text(key, "1 > 0"), replace(self.file.scope, series=series))
            return self._placed(reading.condition(reading.tree), key, reading.text, [BY_GROUP])
        return ONE

    def wait(self, key: str, *barred: str) -> Wait | None:
        if key not in self:
            return None
        with self.noting(key):
            reading = Reading(written(self.get(key)), self.file.scope)
            kind, parts = _called_wait(reading)
            values = [self._placed(reading.number(part), key, reading.text, barred) for part in parts]
            return Wait(kind, tuple(values), reading.text)
        return Wait("fixed", (ONE,), "")

    def _placed(self, expression: Expression, key: Key, text: str, barred: Collection[str]) -> Expression:
        for name in (TIME, BY_GROUP):
            if name in barred and name in expression.uses:
                raise InputError(
                    "{name} has no meaning in {text!r}. Use a number or a parameter.", name=name, text=clipped(text)
                )
        self.used |= expression.uses
        return replace(expression, text=text, line=self.place(key))


def _called_wait(reading: Reading) -> tuple[str, list[ast.expr]]:
    call, text = reading.tree, clipped(reading.text)
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise InputError(
            '{text!r} is not a distribution. Write "fixed({text})", "exponential(mean={text})" or "gamma(mean=, sd=)".',
            text=text,
        )
    if (kind := reading.word(call.func.id).lower()) not in WAITS:
        raise unknown_name(Text("distribution"), kind, WAITS)
    wanted = WAITS[kind]
    given = {reading.word(keyword.arg).lower(): keyword.value for keyword in call.keywords}
    if kind in ("fixed", "uniform"):  # the others' values are named, since R and SciPy read gamma(2, 1) otherwise
        given |= dict(zip(wanted, call.args, strict=False))
    if given.keys() != set(wanted) or len(call.args) + len(call.keywords) != len(wanted):
        form = "fixed(5)" if kind == "fixed" else f"{kind}({', '.join(f'{name}=…' for name in wanted)})"
        raise InputError("Write {form}, not {text!r}.", form=form, text=text)
    return kind, [given[name] for name in wanted]


def written(value: Any) -> str:
    """As it stands in the file, but for the quotes around a text."""
    return value if isinstance(value, str) else _shown(value)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_shown(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
