"""From a text to an `Expression`. Python's parser reads the text, but Python never runs it."""

import ast
import math
import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from epimesa.core.errors import InputError, Text, clipped, unknown_name
from epimesa.core.notation import parse_number
from epimesa.modelfile.language import operations
from epimesa.modelfile.language.expressions import (
    BY_GROUP,
    FUNCTIONS,
    TIME,
    ByGroup,
    DependsOn,
    Expression,
    Operation,
    Term,
    constant,
    spelt,
    variable,
)

MOST_LETTERS = 2000
MOST_TERMS = 1000  # with derived names written out
MOST_DEPTH = 100
_ARITHMETIC = {
    ast.Add: operations.ADD,
    ast.Sub: operations.SUBTRACT,
    ast.Mult: operations.MULTIPLY,
    ast.Div: operations.DIVIDE,
    ast.Pow: operations.POWER,
}
_COMPARISONS = {
    ast.Lt: operations.LESS,
    ast.LtE: operations.AT_MOST,
    ast.Gt: operations.GREATER,
    ast.GtE: operations.AT_LEAST,
    ast.Eq: operations.EQUAL,
    ast.NotEq: operations.UNEQUAL,
}
_WORD = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:\s*%)?)|[^\W\d]\w*")
_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≥": ">=", "≤": "<=", "\n": " ", "\xa0": " "})


@dataclass
class Scope:
    """What names stand for."""

    names: dict[str, Expression] = field(default_factory=dict)
    groups: int = 0
    series: Collection[str] = ()  # only in conditions


def names_in(text: str) -> list[str]:
    return [word[0] for word in _WORD.finditer(text) if not word["number"]]


class Reading:
    """One text's tree. Its words are replaced before Python sees it, so that `lambda` and `5%` can stand in it."""

    def __init__(self, text: str, scope: Scope) -> None:
        self.text = " ".join(text.split())
        self.scope = scope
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
            case ast.UnaryOp(op=ast.UAdd()):
                operand = self.number(node.operand, depth + 1)
                return self._made_of([operand], operand.tree)
            case ast.UnaryOp(op=ast.USub()):
                return self._applied(operations.NEGATE, [self.number(node.operand, depth + 1)])
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                sides = [self.number(side, depth + 1) for side in (node.left, node.right)]
                return self._applied(_ARITHMETIC[type(node.op)], sides)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._called(self.word(name), [self.number(part, depth + 1) for part in node.args])
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
                raise InputError("{text!r} has a condition where a number belongs.", text=clipped(self.text))
        raise self._unreadable()

    def condition(self, node: ast.expr, depth: int = 0) -> Expression:
        self._limit(1, depth)
        match node:
            case ast.UnaryOp(op=ast.Not()):
                return self._applied(operations.NOT, [self.condition(node.operand, depth + 1)])
            case ast.BoolOp():
                parts = [self.condition(part, depth + 1) for part in node.values]
                return self._applied(operations.AND if isinstance(node.op, ast.And) else operations.OR, parts)
            case ast.Compare() if all(type(sign) in _COMPARISONS for sign in node.ops):
                sides = [self.number(side, depth + 1) for side in (node.left, *node.comparators)]
                comparisons = [
                    Operation(_COMPARISONS[type(sign)], left.tree, right.tree)
                    for sign, (left, right) in zip(node.ops, pairwise(sides), strict=True)
                ]
                return self._made_of(sides, _joined(operations.AND, comparisons))
        raise InputError(
            "{text!r} is not a condition. Compare something, as in infected > 100.", text=clipped(self.text)
        )

    def _named(self, word: str) -> Expression:
        if word[0] in "0123456789.":
            return constant(parse_number(word))
        known = [*self.scope.names, *self.scope.series, TIME, "pi"]
        if (name := spelt(word, known)) is None:
            raise unknown_name(Text("name") if self.scope.series else Text("parameter"), word, known)
        if name == "pi":
            return constant(math.pi)
        if name in self.scope.names and name not in self.scope.series:
            return self.scope.names[name]
        return variable(name, DependsOn.TIME if name == TIME else DependsOn.STATE)

    def _called(self, word: str, parts: list[Expression]) -> Expression:
        name = word.lower()
        if name == BY_GROUP:
            if len(parts) != self.scope.groups or not parts:
                raise InputError(
                    "by_group needs one value for each of the {groups} groups, but it has {count}.",
                    groups=self.scope.groups,
                    count=len(parts),
                )
            return self._made_of(parts, ByGroup(tuple(part.tree for part in parts)), BY_GROUP)
        if name not in FUNCTIONS:
            raise unknown_name(Text("function"), word, [*FUNCTIONS, BY_GROUP])
        if name in ("min", "max") and len(parts) < 2:
            raise InputError("{name} takes two values or more.", name=name)
        if name not in ("min", "max") and len(parts) != 1:
            raise InputError("{name} takes one value. Write decimals with a point.", name=name)
        return self._applied(FUNCTIONS[name], parts)

    def _applied(self, code: int, parts: list[Expression]) -> Expression:
        trees = [part.tree for part in parts]
        return self._made_of(parts, _joined(code, trees) if len(trees) > 1 else Operation(code, trees[0], trees[0]))

    def _made_of(self, parts: list[Expression], tree: Term, *also_uses: str) -> Expression:
        terms = 1 + sum(part.terms for part in parts)
        depth = 1 + max(part.depth for part in parts)
        self._limit(terms, depth)
        uses = frozenset(also_uses).union(*(part.uses for part in parts))
        return Expression(self.text, tree, max(part.depends_on for part in parts), uses, terms, depth)

    def _limit(self, terms: int, depth: int) -> None:
        if terms > MOST_TERMS or depth > MOST_DEPTH:
            raise InputError(
                "An expression may have up to {terms:,} terms, nested up to {depth} levels deep. Simplify it.",
                terms=MOST_TERMS,
                depth=MOST_DEPTH,
            )


def _joined(code: int, trees: Sequence[Term]) -> Term:
    """One operation over many terms. They are joined in halves, so that a long list makes no deep tree."""
    if len(trees) == 1:
        return trees[0]
    half = len(trees) // 2
    return Operation(code, _joined(code, trees[:half]), _joined(code, trees[half:]))
