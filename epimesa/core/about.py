"""Reads a model's title, summary and source from its about.toml, so that they can be listed without importing it."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any


@cache
def about_in(folder: Path) -> dict[str, Any]:
    return tomllib.loads((folder / "about.toml").read_text(encoding="utf-8"))
