"""From a fresh clone to the lab, with nothing but Python.

python run.py              open the lab
python run.py test         run the tests; further arguments go to pytest
python run.py ARGUMENTS    the same as `epimesa ARGUMENTS`
"""

from __future__ import annotations

import hashlib
import os
import sqlite3
import subprocess
import sys
import tempfile
import venv
from collections import deque
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / f".venv-py{sys.version_info[0]}{sys.version_info[1]}"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
STAMP = ENVIRONMENT / "installed.txt"  # written last, so that an environment without it is not trusted


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def set_up(extra: str) -> None:
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()

    def installed() -> list[str]:
        words = STAMP.read_text().split() if STAMP.exists() and Path(PYTHON).exists() else []
        return words if project in words else []

    if {project, extra or project} <= set(installed()):
        return
    # A lock that works on every system and ends with its process.
    with closing(sqlite3.connect(f"{ENVIRONMENT}.lock", timeout=3600)) as lock:
        if can_lock():
            lock.execute("BEGIN EXCLUSIVE")
        before = installed()
        if {project, extra or project} <= set(before):
            return
        say(f"Setting up epimesa in {ENVIRONMENT.name}. This needs the internet and a few minutes, once.")
        STAMP.unlink(missing_ok=True)
        say("[1/3] Making the environment")
        if not before:
            make_environment()
        say("[2/3] Installing packages")
        install(f".[pinned,{extra}]" if extra else ".[pinned]")
        say("[3/3] Compiling the models")
        compile_models()
        STAMP.write_text(" ".join([*before, project, extra]))


def can_lock() -> bool:
    """Some network file systems cannot. There, two set-ups must simply not be started together."""
    if os.name != "posix":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=ENVIRONMENT.parent) as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def make_environment() -> None:
    try:
        venv.create(ENVIRONMENT, clear=True, with_pip=True, symlinks=os.name != "nt")
    except (subprocess.CalledProcessError, SystemExit):
        sys.exit("Error: this Python cannot make environments. On Debian or Ubuntu: sudo apt install python3-venv")


def install(requirement: str) -> None:
    # Numba cannot be built without its own LLVM, so take the newest that has a wheel for this machine.
    options = ["--disable-pip-version-check", "--no-input", "--only-binary", "numba,llvmlite"]
    command = [PYTHON, "-m", "pip", "install", *options, "--editable", requirement]
    last_lines: deque[str] = deque(maxlen=6)
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as pip:
        count = 0
        for raw in pip.stdout or ():
            line = raw.decode(errors="replace").rstrip()
            last_lines.append(line)
            if line.startswith("Collecting"):
                count += 1
                if count % 10 == 1:
                    say(f"      fetching package {count}: {line.split()[1]}")
            elif line.startswith("Installing collected"):
                say(f"      unpacking {count} packages")
    if pip.returncode:
        say("\n".join(last_lines))
        sys.exit("Error: the packages could not be installed. Check the connection and the free disk, then try again.")


def compile_models() -> None:
    """Only a head start: a model that is not compiled here is compiled when it first runs."""

    def run_once(name: str) -> str:
        subprocess.run([PYTHON, "-m", "epimesa", "run", name], capture_output=True, check=False)
        return name

    names = sorted(path.parent.name for path in ROOT.glob("epimesa/models/*/about.toml"))
    names[:0] = ["brucellosis-region", "households"]  # the kernels of all model files, with places and without
    pool = ThreadPoolExecutor(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count())
    try:
        for count, done in enumerate(as_completed([pool.submit(run_once, name) for name in names]), 1):
            say(f"      {count} of {len(names)}: {done.result()}")
    finally:
        pool.shutdown(cancel_futures=True)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Error: epimesa needs Python 3.11 or later. Get it from python.org.")
    testing = arguments[:1] == ["test"]
    set_up("test" if testing else "")
    if testing:
        os.chdir(ROOT)
    command = [PYTHON, "-m", *(["pytest", "-n", "auto", *arguments[1:]] if testing else ["epimesa", *arguments])]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that signals reach epimesa itself
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        say("Stopped. The same command starts again.")
        sys.exit(130)
    except (OSError, sqlite3.Error) as error:
        sys.exit(f"Error: cannot set up in {ROOT} ({error}). Use a folder that you can write to, with 2 GB free.")
