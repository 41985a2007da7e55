"""Expressions and conditions. Python's parser reads them; only what is listed here is ever worked out."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from epimesa.core.errors import InputError, Text, clipped, unknown_name
from epimesa.core.notation import parse_number

MOST_LETTERS = 2000
MOST_TERMS = 1000  # with derived names written out
MOST_DEPTH = 100
TIME, BY_GROUP = "time", "by_group"
FUNCTIONS: dict[str, Callable[..., float]] = {
    "min": min,
    "max": max,
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
}
_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,  # which gives no complex numbers
}
_COMPARISONS = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_WORD = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:\s*%)?)|[^\W\d]\w*")
_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≥": ">=", "≤": "<=", "\n": " ", "\xa0": " "})

Values = Mapping[str, Any]
Work = Callable[[Values, int], float]  # from the values of names, and a group


@dataclass(frozen=True)
class Expression:
    text: str
    work: Work
    uses: frozenset[str] = frozenset()  # parameters, series, `time` and `by_group`
    terms: int = 1
    depth: int = 1
    line: str = ""  # in the file, for messages

    def __call__(self, values: Values, group: int = 0) -> float:
        try:
            if math.isfinite(result := self.work(values, group)):
                return result
        except (ArithmeticError, ValueError):
            pass
        raise self.refusal(values, Text("has no value: look for a division by zero, or the log or root of one below"))

    def refusal(self, values: Values, problem: Text) -> InputError:
        known = ", ".join(f"{name} = {values[name]:g}" for name in sorted(self.uses - {BY_GROUP}))
        error = InputError("{text!r} {problem}.", text=clipped(self.text), problem=problem)
        if known:
            error = InputError("With {known}, {problem}", known=clipped(known, 200), problem=error.text)
        return error.within(self.line) if self.line else error


def constant(value: float) -> Expression:
    return Expression(f"{value:g}", lambda values, group: value)


def variable(name: str) -> Expression:
    return Expression(name, lambda values, group: values[name], frozenset([name]))


@dataclass
class Scope:
    """What names stand for."""

    names: dict[str, Expression] = field(default_factory=dict)
    groups: int = 0
    series: Collection[str] = ()  # only in conditions


def spelt(name: str, known: Collection[str]) -> str | None:
    """Letter case counts only where it tells two names apart."""
    alike = [name] if name in known else [one for one in known if one.lower() == name.lower()]
    return alike[0] if len(alike) == 1 else None


def names_in(text: str) -> list[str]:
    return [word[0] for word in _WORD.finditer(text) if not word["number"]]


class Reading:
    """One text's tree. Its words are replaced before Python sees it, so that `lambda` and `5%` can stand in it."""

    def __init__(self, text: str, scope: Scope) -> None:
        self.text, self.scope = " ".join(text.split()), scope
        self.words: list[str] = []
        if len(text) > MOST_LETTERS:
            raise InputError("An expression may have up to {most:,} characters. Shorten it.", most=MOST_LETTERS)
        if re.fullmatch(r"[0-9]+,[0-9]+ ?%?", self.text):
            self.text = repr(parse_number(self.text))
        masked = _WORD.sub(self._masked, self.text.translate(_SIGNS))
        if "^" in masked:
            raise InputError("{text!r}: write a power with **, not ^.", text=clipped(self.text))
        try:
            if re.search(r"[^\w\s()+*/<>=!,-]", masked):
                raise SyntaxError
            with warnings.catch_warnings(action="ignore"):
                self.tree = ast.parse(masked.strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._unreadable() from None

    def _masked(self, word: re.Match[str]) -> str:
        if word[0].lower() in ("and", "or", "not"):
            return f" {word[0].lower()} "
        self.words.append(word[0])
        return f" _{len(self.words) - 1} "

    def word(self, masked: str | None) -> str:
        return self.words[int(masked[1:])] if masked else ""

    def _unreadable(self) -> InputError:
        return InputError(
            "{text!r} cannot be read. Use numbers with a point, names, + - * / **, and brackets in pairs.",
            text=clipped(self.text),
        )

    def number(self, node: ast.expr, depth: int = 0) -> Expression:
        self._limit(1, depth)
        match node:
            case ast.Name():
                return self._named(self.word(node.id))
            case ast.UnaryOp(op=ast.UAdd() | ast.USub()):
                sign = operator.neg if isinstance(node.op, ast.USub) else operator.pos
                return self._joined(sign, [self.number(node.operand, depth + 1)])
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                sides = [self.number(side, depth + 1) for side in (node.left, node.right)]
                return self._joined(_ARITHMETIC[type(node.op)], sides)  # type: ignore[arg-type]
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._called(self.word(name), [self.number(part, depth + 1) for part in node.args])
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
                raise InputError("{text!r} has a condition where a number belongs.", text=clipped(self.text))
        raise self._unreadable()

    def condition(self, node: ast.expr, depth: int = 0) -> Expression:
        self._limit(1, depth)
        match node:
            case ast.UnaryOp(op=ast.Not()):
                return self._joined(operator.not_, [self.condition(node.operand, depth + 1)])
            case ast.BoolOp():
                parts = [self.condition(part, depth + 1) for part in node.values]
                test = all if isinstance(node.op, ast.And) else any  # lazily: "cases > 0 and dead / cases > 0.1"
                return self._of(parts, lambda values, group: test(part.work(values, group) for part in parts))
            case ast.Compare() if all(type(sign) in _COMPARISONS for sign in node.ops):
                signs = [_COMPARISONS[type(sign)] for sign in node.ops]
                sides = [self.number(side, depth + 1) for side in (node.left, *node.comparators)]
                return self._joined(lambda *x: all(sign(x[n], x[n + 1]) for n, sign in enumerate(signs)), sides)
        raise InputError(
            "{text!r} is not a condition. Compare something, as in infected > 100.", text=clipped(self.text)
        )

    def _named(self, word: str) -> Expression:
        if word[0] in "0123456789.":
            return constant(parse_number(word))
        known = [*self.scope.names, *self.scope.series, TIME, "pi"]
        if (name := spelt(word, known)) is None:
            raise unknown_name(Text("name") if self.scope.series else Text("parameter"), word, known)
        return constant(math.pi) if name == "pi" else self.scope.names.get(name) or variable(name)

    def _called(self, word: str, parts: list[Expression]) -> Expression:
        name = word.lower()
        if name == BY_GROUP:
            if len(parts) != self.scope.groups or not parts:
                raise InputError(
                    "by_group needs one value for each of the {groups} in [groups], and has {count}.",
                    groups=self.scope.groups,
                    count=len(parts),
                )
            return self._of(parts, lambda values, group: parts[group].work(values, group), BY_GROUP)
        if name not in FUNCTIONS:
            raise unknown_name(Text("function"), word, [*FUNCTIONS, BY_GROUP])
        if name in ("min", "max") and len(parts) < 2:
            raise InputError("{name} takes two values or more.", name=name)
        if name not in ("min", "max") and len(parts) != 1:
            raise InputError("{name} takes one value. Write decimals with a point.", name=name)
        return self._joined(FUNCTIONS[name], parts)

    def _joined(self, function: Callable[..., float], parts: list[Expression]) -> Expression:
        works = [part.work for part in parts]
        return self._of(parts, lambda values, group: function(*[work(values, group) for work in works]))

    def _of(self, parts: list[Expression], work: Work, *more: str) -> Expression:
        terms, depth = 1 + sum(part.terms for part in parts), 1 + max(part.depth for part in parts)
        self._limit(terms, depth)
        return Expression(self.text, work, frozenset(more).union(*(part.uses for part in parts)), terms, depth)

    def _limit(self, terms: int, depth: int) -> None:
        if terms > MOST_TERMS or depth > MOST_DEPTH:
            raise InputError(
                "An expression may have up to {terms:,} terms, {depth} deep. Simplify it.",
                terms=MOST_TERMS,
                depth=MOST_DEPTH,
            )
