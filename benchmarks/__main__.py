"""python -m benchmarks [NAME]...   Installs epimesa and its peers in an environment of their own, and measures."""

import importlib
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv-benchmarks"
BENCHMARKS = {  # peers come first, so that their first calls find nothing compiled
    "exact": "peers",
    "h1n1": "peers",
    "stages": "declared",
    "network": "declared",
    "emulsion": "declared",
    "country": "declared",
    "herds": "region",
    "state": "region",
    "engines": "scaling",
    "cores": "scaling",
    "growth": "scaling",
    "tiny": "scaling",
    "large": "commands",
    "memory": "commands",
    "startup": "commands",
    "first_run": "commands",
    "reading": "reading",
    "frames": "lab",
    "first_visit": "lab",
    "edits": "lab",
    "herds_in_the_lab": "region",
    "classroom": "lab",
    "filters": "filtering",
    "consett": "filtering",
    "coverage": "calibration",
}


def install() -> Path:
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp, requirements = ENVIRONMENT / "installed.txt", ROOT / "benchmarks/requirements.txt"
    wanted = requirements.read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    if not stamp.exists() or stamp.read_bytes() != wanted:
        print(f"Installing the peers in {ENVIRONMENT.name}", file=sys.stderr)
        venv.create(ENVIRONMENT, clear=True, with_pip=True, symlinks=os.name != "nt")
        project = f"{ROOT}[pinned]"  # as run.py installs it; Mesa 3.3's SolaraViz fails on Vuetify 3
        if subprocess.call([python, "-m", "pip", "install", "--quiet", "--editable", project, "-r", requirements]):
            sys.exit("Error: the peers could not be installed. Check the connection, then try again.")
        stamp.write_bytes(wanted)
    return python


def main(names: list[str]) -> int:
    if set(names) - set(BENCHMARKS):
        sys.exit(f"Choose from: {', '.join(BENCHMARKS)}. With no name, all of them run.")
    if Path(sys.prefix).resolve() != ENVIRONMENT:
        with tempfile.TemporaryDirectory() as empty_cache:
            settings = os.environ | {"EPIMESA_CACHE_DIR": empty_cache, "PYTHONDONTWRITEBYTECODE": ""}
            return subprocess.call([install(), "-u", "-m", "benchmarks", *names], cwd=ROOT, env=settings)
    from benchmarks.timing import describe_machine

    describe_machine()
    for name in names or BENCHMARKS:
        getattr(importlib.import_module(f"benchmarks.{BENCHMARKS[name]}"), name)()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
