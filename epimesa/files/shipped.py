"""The scenarios that come with epimesa, in a folder for each study. A name is unique among them all."""

import os
import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from epimesa.core.notation import split_options

_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "scenarios" if (_PACKAGE / "scenarios").is_dir() else _PACKAGE.parent / "scenarios"
FULLY_REPORTED = ("boarding-school",)  # scenarios whose data can be drawn over a run with no fit
OF_NO_STUDY = "other"


@cache
def shipped_paths(suffix: str = ".toml") -> dict[str, Path]:
    def natural(path: Path) -> list[str]:
        return [part.zfill(9) if part.isdecimal() else part for part in re.split(r"(\d+)", path.stem)]

    return {path.stem: path for path in sorted(FOLDER.glob(f"*/*{suffix}"), key=natural)}


@cache
def shipped_scenarios() -> dict[str, dict[str, Any]]:
    return {name: tomllib.loads(path.read_text(encoding="utf-8")) for name, path in shipped_paths().items()}


def by_study() -> dict[str, list[str]]:
    """The scenarios' names, by the folder that holds them."""
    paths = shipped_paths()
    folders = sorted({path.parent.name for path in paths.values()}, key=lambda name: (name == OF_NO_STUDY, name))
    return {folder: [name for name, path in paths.items() if path.parent.name == folder] for folder in folders}


def in_its_folder(path: Path) -> Path:
    """Where a shipped file is now. Version 1.0 kept them all directly in scenarios/, and such a path still works."""
    moved = shipped_paths(path.suffix).get(path.stem) if path.suffix in (".toml", ".csv") else None
    return moved if moved and os.path.realpath(path.parent) == os.path.realpath(FOLDER) and not path.exists() else path


def data_file(text: str) -> tuple[Path, dict[str, str]]:
    """A user's file or a shipped example, and the options after its name."""
    head, options = split_options(text)
    path = in_its_folder(Path(head))
    return path if path.is_file() else shipped_paths(".csv").get(head, path), options
