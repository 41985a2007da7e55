"""python run.py verify [NAME]...   The checks that take too long for CI. With no name, all of them run."""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from tools.pythons import find_python

ROOT = Path(__file__).parents[1]
SLOW_TESTS = ("run.py", "test", "-m", "slow")
INSTALLS = "tests/test_installs.py"
ON_A_CLUSTER = "cluster or dask"


class Part(NamedTuple):
    checks: str
    python: str
    arguments: tuple[str, ...]


# The first five share out the slow tests, and `statistics` takes any that the others do not.
PARTS = {
    "statistics": Part(
        "fits of simulated outbreaks, random models' equations, the studies' claims, and the manual's herds",
        "oldest",
        (*SLOW_TESTS, f"--ignore={INSTALLS}", "-k", f"not ({ON_A_CLUSTER})"),
    ),
    "clusters": Part("sweeps on a Dask cluster", "oldest", (*SLOW_TESTS, "-k", ON_A_CLUSTER)),
    "lowest-versions": Part(
        "a fresh install of the lowest version of each dependency",
        "oldest",
        (*SLOW_TESTS, "-n0", INSTALLS, "-k", "lowest_versions"),
    ),
    "newest-solara": Part(
        "the lab in a fresh install beside the newest Solara",
        "oldest",
        (*SLOW_TESTS, "-n0", INSTALLS, "-k", "not lowest_versions and not releases_of_mesa"),
    ),
    "mesa-releases": Part(
        "batch_run and the freeing of runs, on each release of Mesa from 3.4.0 to 3.5.1",
        "newer",
        (*SLOW_TESTS, "-n0", INSTALLS, "-k", "releases_of_mesa"),
    ),
    "newer-python": Part("the whole suite on the newer Python, with Mesa 3.5", "newer", ("run.py", "test")),
    "peers": Part("each benchmark at a toy size, with its peers", "newer", ("-m", "benchmarks", "--toy")),
}


def main() -> int:
    listed = "\n".join(f"  {name:17}{part.checks}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(
        "python run.py verify",
        description=f"Runs the checks that take too long for CI. With no name, all of them run.\n\n{listed}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME")
    names = parser.parse_args().names or list(PARTS)
    if set(names) - set(PARTS):
        parser.error(f"choose from {', '.join(PARTS)}")
    pythons = {name: find_python(PARTS[name].python) for name in names}
    settings = os.environ | {"CI": "true"}  # Without Chromium, the browser tests then fail and are not skipped.
    lines = []
    failures = 0
    for name in names:
        print(f"\n== {name}: {PARTS[name].checks}", flush=True)
        started = time.monotonic()
        failed = subprocess.call([pythons[name], *PARTS[name].arguments], cwd=ROOT, env=settings) != 0
        failures += failed
        lines.append(f"{name:17}{'FAILED' if failed else 'passed'} in {(time.monotonic() - started) / 60:.1f} minutes")
    print("", *lines, sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
