"""Talking to the peers that are R packages."""

import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.sizes import WITH_PEERS


class RScript(NamedTuple):
    label: str  # the package and its version
    ask: Callable[[int], str]  # sends a seed, and returns the line that the script prints


@contextmanager
def r_script(package: str, *arguments: object) -> Iterator[RScript | None]:
    """Starts this folder's script for the package. It gives None if R or the package is missing."""
    advice = f'\n{package} is left out. To add it, install R, and there: install.packages("{package}")'
    if not WITH_PEERS or not shutil.which("Rscript"):
        if WITH_PEERS:
            print(advice)
        yield None
        return
    command = ["Rscript", str(Path(__file__).with_name(f"{package.lower()}.R")), *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        printed = process.stdout

        def ask(seed: int) -> str:
            print(seed, file=process.stdin, flush=True)
            return printed.readline()

        version = printed.readline().strip()
        if not version:
            print(advice)
        yield RScript(f"{package} {version}", ask) if version else None
