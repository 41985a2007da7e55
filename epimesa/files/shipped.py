"""The scenarios that come with epimesa."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from epimesa.core.notation import split_options

_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "scenarios" if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent / "scenarios"


@cache
def shipped_paths(suffix: str = ".toml") -> dict[str, Path]:
    def natural(path: Path) -> list[str]:
        return [part.zfill(9) if part.isdecimal() else part for part in re.split(r"(\d+)", path.stem)]

    return {path.stem: path for path in sorted(FOLDER.glob(f"*{suffix}"), key=natural)}


@cache
def shipped_scenarios() -> dict[str, dict[str, Any]]:
    return {name: tomllib.loads(path.read_text(encoding="utf-8")) for name, path in shipped_paths().items()}


def data_file(text: str) -> tuple[Path, dict[str, str]]:
    """A user's file or a shipped example, and the options after its name."""
    head, options = split_options(text)
    return Path(head) if Path(head).is_file() else shipped_paths(".csv").get(head, Path(head)), options
