"""A digest of a subclass's Python, so that a sweep is not resumed under other rules."""

import ast
import hashlib
import inspect
import sys
from types import ModuleType

from epimesa.core.model import EpidemicModel


def rules_digest(model: type[EpidemicModel]) -> str | None:
    """A digest of the user's classes, and of what they name in their own modules. None if there is no source."""
    classes = [one for one in (*model.__mro__, *model.agent_class.__mro__) if _is_users(one)]
    try:
        parts = {part for one in classes for part in _statements(sys.modules[one.__module__], one)}
    except (KeyError, OSError, TypeError, SyntaxError):
        return None
    return hashlib.sha256("".join(sorted(parts)).encode()).hexdigest()[:16] if parts else None


def _is_users(cls: type) -> bool:
    return cls.__module__.partition(".")[0] not in ("epimesa", "mesa", "builtins", "typing", "abc")


def _statements(module: ModuleType, cls: type) -> set[str]:
    """The class and all that it names in its module, as Python would write them: comments and layout do not count."""
    tree = ast.parse(inspect.getsource(module))
    defining: dict[str, list[ast.AST]] = {}
    for node in tree.body:
        targets = node.targets if isinstance(node, ast.Assign) else [getattr(node, "target", ast.Pass())]
        for name in [getattr(node, "name", ""), *(name for target in targets for name in _names(target))]:
            defining.setdefault(name, []).append(node)
    waiting: list[ast.AST] = [
        one for one in ast.walk(tree) if isinstance(one, ast.ClassDef) and one.name == cls.__name__
    ]
    found = set(waiting)
    while waiting:
        more = {node for name in _names(waiting.pop()) for node in defining.get(name, ())} - found
        found |= more
        waiting += more
    return set(map(ast.unparse, found))


def _names(tree: ast.AST) -> set[str]:
    """The names that this code uses, except those that are local to a function in it."""
    inner = [node for one in ast.walk(tree) if isinstance(one, ast.FunctionDef) for node in ast.walk(one)]
    local = {node.arg for node in inner if isinstance(node, ast.arg)}
    local |= {node.id for node in inner if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} - local
