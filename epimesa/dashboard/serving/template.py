"""The page's files in `web`, joined into the one Vue template that ipyvue takes."""

import re
from functools import cache
from pathlib import Path

_WEB = Path(__file__).resolve().parents[1] / "web"
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:const|class|function|async function) (\w+))", re.MULTILINE)


@cache
def template() -> str:
    joined = "\n".join(modules(_WEB / "lab.js").values())
    # In one expression, since ipyvue 3 drops whatever stands before `module.exports`.
    script = f"module.exports = (() => {{\nconst modules = {{}};\n{joined}\nreturn modules['lab.js'].LAB;\n}})();"
    styles = "".join(_read(path) for path in sorted(_WEB.glob("styles/*.css")))
    return f"<template>{_markup('lab.html')}</template><script>{script}</script><style>{styles}</style>"


def not_found_page() -> str:
    return _read(_WEB / "not-found.html")


def modules(path: Path) -> dict[Path, str]:
    """A script and all that it imports, each after its own imports. Each is wrapped in a function to keep its scope."""
    source = _read(path)
    found: dict[Path, str] = {}
    for _, name in _IMPORT.findall(source):
        found |= modules((path.parent / name).resolve())
    body = _IMPORT.sub(lambda line: f"const {line[1]} = {_exports_of(path.parent / line[2])};", source)
    body = f"'use strict';\n{_EXPORT.sub('', body)}\nreturn {{ {', '.join(_EXPORT.findall(source))} }};"
    return found | {path: f"{_exports_of(path)} = (() => {{\n{body}\n}})();"}


def _exports_of(path: Path) -> str:
    return f"modules['{path.resolve().relative_to(_WEB).as_posix()}']"


def _markup(name: str) -> str:
    text = _read(_WEB / "markup" / name)
    return re.sub(r"<!-- (?:include (\S+)|.*) -->", lambda comment: _markup(comment[1]) if comment[1] else "", text)


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
