"""The page's files in `web`, joined into the one Vue template that ipyvue takes."""

import re
from functools import cache
from pathlib import Path

_WEB = Path(__file__).parents[1] / "web"
_IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";$', re.MULTILINE)


@cache
def template() -> str:
    # In one expression, since ipyvue 3 drops whatever stands before `module.exports`.
    script = "module.exports = (() => {\n" + "\n".join(modules(_WEB / "lab.js").values()) + "\nreturn LAB;\n})();"
    styles = "".join(_read(path) for path in sorted(_WEB.glob("styles/*.css")))
    return f"<template>{_markup('lab.html')}</template><script>{script}</script><style>{styles}</style>"


def modules(path: Path) -> dict[Path, str]:
    """Each after those that it imports. They come to share one scope, so no two may define the same name."""
    source, found = _read(path), dict[Path, str]()
    for name in _IMPORT.findall(source):
        found |= modules((path.parent / name).resolve())
    return found | {path: re.sub(r"(?m)^export ", "", _IMPORT.sub("", source))}


def _markup(name: str) -> str:
    text = _read(_WEB / "markup" / name)
    return re.sub(r"<!-- (?:include (\S+)|.*) -->", lambda comment: _markup(comment[1]) if comment[1] else "", text)


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
