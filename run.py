"""From a fresh clone to the lab, with nothing but Python.

python run.py              open the lab
python run.py test         run the tests; further arguments go to pytest
python run.py verify       run the long checks; add --help for their names
python run.py ARGUMENTS    the same as `epimesa ARGUMENTS`
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import venv
from collections import deque
from contextlib import closing
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / f".venv-py{sys.version_info[0]}{sys.version_info[1]}"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
STAMP = ENVIRONMENT / "installed.txt"  # This is written last, so an environment without it is not trusted.
CHROMIUMS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def set_up(extras: list[str]) -> None:
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()

    def installed() -> list[str]:
        words = STAMP.read_text().split() if STAMP.exists() and Path(PYTHON).exists() else []
        return words if project in words else []

    if {project, *extras} <= set(installed()):
        return
    # SQLite gives a lock that works on every system and ends with its process.
    with closing(sqlite3.connect(f"{ENVIRONMENT}.lock", timeout=3600)) as lock:
        if can_lock():
            lock.execute("BEGIN EXCLUSIVE")
        before = installed()
        if {project, *extras} <= set(before):
            return
        say(f"Setting up epimesa in {ENVIRONMENT.name}. This needs the internet and about a minute, once.")
        STAMP.unlink(missing_ok=True)
        say("[1/2] Making the environment")
        if not before:
            make_environment()
        say("[2/2] Installing packages")
        install(f".[{','.join(['pinned', *extras])}]")
        drop_unused()
        STAMP.write_text(" ".join([*before, project, *extras]))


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
    options.append("--no-compile")  # most modules are never imported, and the rest are compiled as they are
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


def drop_unused() -> None:
    """Solara brings chart libraries that the lab never loads, and source maps that only a browser's debugger does."""
    for name in ("echarts", "mermaid", "vega"):
        for folder in (ENVIRONMENT / "share/solara/cdn").glob(f"{name}*"):
            shutil.rmtree(folder)
    for path in (ENVIRONMENT / "share").rglob("*.map"):
        path.unlink()


def find_chromium() -> str | None:
    names = [os.environ.get("EPIMESA_CHROMIUM", ""), *CHROMIUMS]
    return next(filter(None, map(shutil.which, filter(None, names))), None)


def extras_for_tests(arguments: list[str]) -> list[str]:
    """Install Playwright only if browser tests will run, and Dask only if slow tests may."""
    chosen = [path.resolve() for word in arguments if word and (path := ROOT / word.partition("::")[0]).exists()]
    in_browser = ROOT / "tests" / "browser"
    uses_browser = not chosen or any(
        in_browser.is_relative_to(path) or path.is_relative_to(in_browser) for path in chosen
    )
    extras = ["test-core"]
    if uses_browser and find_chromium():
        extras.append("test-browser")
    if any(word.startswith("-m") for word in arguments):
        extras.append("cluster")
    return extras


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Error: epimesa needs Python 3.11 or later. Get it from python.org.")
    if arguments[:1] == ["verify"]:  # Each of its parts sets up the environment that it needs.
        return subprocess.call([sys.executable, "-m", "tools.verify", *arguments[1:]], cwd=ROOT)
    testing = arguments[:1] == ["test"]
    set_up(extras_for_tests(arguments[1:]) if testing else [])
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every start would compile the packages again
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
