import os
import subprocess
import sys

import pytest

from epimesa.analysis.runs.workers import Processes, worker_count
from epimesa.core import machine


@pytest.fixture
def cgroups(monkeypatch, write, tmp_path):
    """A process with an affinity of 100 cores, in control groups that the test lays out."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(100), raising=False)
    monkeypatch.setattr(machine, "CGROUPS", tmp_path / "groups")
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")

    def lay_out(own, files):
        write("own", own)
        for name, content in files.items():
            (tmp_path / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
            write(f"groups/{name}", content + "\n")
        machine._cpu_quotas.cache_clear()
        machine.usable_memory.cache_clear()

    yield lay_out
    machine._cpu_quotas.cache_clear()
    machine.usable_memory.cache_clear()


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "max 100000"}, 61 if sys.platform == "win32" else 100),
        ("0::/\n", {"cpu.max": "250000 100000"}, 3),
        ("0::/job/step\n", {"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, 4),
        ("3:cpu,cpuacct:/docker/a\n", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ("3:cpu:/a\n", {"cpu/a/cpu.cfs_quota_us": "200000", "cpu/a/cpu.cfs_period_us": "100000"}, 2),
    ],
)
def test_default_workers_keep_to_affinity_and_quotas(cgroups, own, files, cores):
    cgroups(own, files)
    assert worker_count(None) == cores


def test_a_jobs_memory_limit_counts(cgroups):
    cgroups("0::/job/step\n", {"job/memory.max": "4000", "job/step/memory.max": "max"})
    assert machine.usable_memory() == 3000


def test_windows_gets_61_processes_at_most(cgroups, monkeypatch):
    cgroups("", {})
    monkeypatch.setattr(machine, "sys", type("Windows", (), {"platform": "win32"}))
    pool = Processes([], 200)
    pool.close()
    assert worker_count(None) == pool.count == 61


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
def test_usable_memory_keeps_within_the_processs_own_cap():
    code = """
import resource, psutil
from epimesa.core import machine
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 400_000_000, resource.RLIM_INFINITY))
print(machine.usable_memory())
"""
    usable = int(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)
    assert usable == pytest.approx(300e6, rel=0.05)
