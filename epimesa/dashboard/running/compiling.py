"""Compiling ahead of need, in processes of its own: in the server's, it would hold up every page.

They leave the kernels in the disk cache, where the server finds them. `python -m` runs one of them.
"""

import contextlib
import hashlib
import os
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path

import numba
import psutil
from llvmlite.binding import get_host_cpu_name

from epimesa.core.jit import cache_root
from epimesa.core.model import EpidemicModel
from epimesa.models.catalogue import MODELS

FILES, PLACES, NETWORKS, FITTING = "seir", "towns", "networks", "fitting"
UNITS = (FILES, *MODELS, PLACES, NETWORKS, FITTING)  # in the order in which they are likely to be wanted
_PACKAGE = Path(__file__).parents[2]


class NotCompiledError(Exception):
    def __init__(self, model: type[EpidemicModel]) -> None:
        self.model = model


def unit_of(model: type[EpidemicModel]) -> str:
    return PLACES if model._has_places else FILES if model._text else model.name


class Compiler:
    """Until it is started, or with no cache to write to, everything counts as ready and compiles where it is run."""

    def __init__(self) -> None:
        self._waiting: set[str] = set()
        self._threads: dict[str, threading.Thread] = {}
        self._lock = threading.Lock()
        self._started = False

    def start(self, first: type[EpidemicModel] | None = None) -> None:
        with self._lock:
            if self._started or cache_root() is None:
                return
            self._started, self._waiting = True, {unit for unit in UNITS if not _stamp(unit).exists()}
        if first:
            self.is_ready(unit_of(first))
        threading.Thread(target=self._go_through, name="epimesa-compiler", daemon=True).start()

    def is_ready(self, unit: str) -> bool:
        """If not, it is begun at once."""
        self._begin(unit, wanted=True)
        return unit not in self._waiting

    def require(self, model: type[EpidemicModel]) -> None:
        if model._fastest_engine() == "fast" and not self.is_ready(unit_of(model)):
            raise NotCompiledError(model)

    def _go_through(self) -> None:
        for unit in UNITS:
            for thread in list(self._threads.values()):
                thread.join()
            self._begin(unit, wanted=False)

    def _begin(self, unit: str, wanted: bool) -> None:
        with self._lock:
            if unit in self._waiting and unit not in self._threads:
                thread = threading.Thread(target=self._compile, args=(unit, wanted), daemon=True)
                thread.start()
                self._threads[unit] = thread

    def _compile(self, unit: str, wanted: bool) -> None:
        command = [sys.executable, "-P", "-m", __name__, unit]
        paths = os.pathsep.join(filter(None, [str(_PACKAGE.parent), os.environ.get("PYTHONPATH")]))
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with (
            contextlib.suppress(OSError, psutil.Error),
            subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | {"PYTHONPATH": paths}, **quiet) as child,  # type: ignore[call-overload]
        ):
            if not wanted:
                with contextlib.suppress(psutil.Error):
                    psutil.Process(child.pid).nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))
            if child.wait() == 0:
                _stamp(unit).parent.mkdir(exist_ok=True)
                _stamp(unit).touch()
        self._waiting.discard(unit)  # even if it failed: the server then tries, and can say why


compiler = Compiler()


def _stamp(unit: str) -> Path:
    """Only a hint: whatever the cache lacks after all is compiled where it is run."""
    return Path(cache_root() or "") / "compiled" / f"{_installation()}-{unit}"


@cache
def _installation() -> str:
    digest = hashlib.sha256(repr((_PACKAGE, sys.version, numba.__version__, get_host_cpu_name())).encode())
    for source in sorted(path for part in ("core", "models", "networks") for path in (_PACKAGE / part).rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _exercise(unit: str) -> None:
    from epimesa.dashboard.running.live import LiveRun
    from epimesa.files.scenario import load_scenario

    scenarios = [load_scenario(unit)] if unit not in (NETWORKS, FITTING) else []
    if unit == NETWORKS:
        networks = ("er:k=4", "ws:k=4,p=0.1", "ba:m=2", "random:k=4", "moore")
        scenarios = [load_scenario("mbi2", network=network) for network in networks]
        examples = ("households", "hub-vaccination", "influenza-ages", "brucellosis-region", "lattice-disordered")
        scenarios += map(load_scenario, examples)
    if unit == FITTING:
        from epimesa.analysis.fitting import log_likelihood

        log_likelihood("boarding-school", "boarding-school", particles=64)
    for scenario in scenarios:
        live = LiveRun(scenario, 1)
        live.frame(live.advance(2))
        scenario._facts(1)


def _end_with_the_server() -> None:
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    _exercise(sys.argv[1])
