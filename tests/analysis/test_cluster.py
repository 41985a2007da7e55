import os
import subprocess
import sys
from contextlib import contextmanager

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from epimesa import InputError, MBI2Model, sweep
from tests.analysis.test_own_parameters import OWN

pytestmark = pytest.mark.slow


def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(write):
    import psutil
    from distributed import Client, LocalCluster

    network = write("links.csv", "from,to\n" + "".join(f"{n},{n * k % 499}\n" for n in range(499) for k in (2, 7, 31)))
    job = {"runs": 300, "network": network}
    local, killed = sweep("mbi2", {"beta": [1, 3]}, **job), []
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        pids = list(client.run(os.getpid).values())

        def sabotage(done, total):
            network.unlink(missing_ok=True)  # workers need no shared disk
            if done > total // 3 and not killed:
                psutil.Process(pids[0]).kill()
                killed.append(done)

        remote = sweep("mbi2", {"beta": [1, 3]}, scheduler=cluster.scheduler_address, progress=sabotage, **job)
    assert killed[0] < 600
    assert_frame_equal(remote.runs, local.runs)


def test_workers_need_not_have_the_file_that_the_command_line_names(write, tmp_path):
    from distributed import LocalCluster

    write("own.py", OWN)
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        for name in ("MaskModel", "OldMaskModel"):
            words = f"sweep own.py:{name} --vary masks=1 --runs 2 --out {name} --scheduler {cluster.scheduler_address}"
            subprocess.run([sys.executable, "-m", "epimesa", *words.split()], cwd=tmp_path, check=True)
            assert list(pd.read_csv(tmp_path / name / "runs.csv")["cases"]) == [12, 12]


@contextmanager
def dask(*arguments, folder):
    """With `folder` first on its path, where a stand-in may hide the real epimesa."""
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    settings = os.environ | {"PYTHONPATH": str(folder)}
    with subprocess.Popen(command, cwd=folder, env=settings, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def cluster(write, tmp_path, workers_epimesa):
    """Its scheduler has no epimesa, and needs none."""
    from distributed import Client

    write("scheduler/epimesa.py", MISSING)
    write("worker/" + ("epimesa.py" if workers_epimesa else "nothing"), workers_epimesa)
    where = ("--scheduler-file", str(tmp_path / "scheduler.json"))
    with (
        dask("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0", *where, folder=tmp_path / "scheduler"),
        dask("worker", "--no-nanny", "--nthreads", "1", *where, folder=tmp_path / "worker"),
        Client(scheduler_file=where[1], timeout=60) as client,
    ):
        client.wait_for_workers(1, timeout=60)
        yield client.scheduler.address


MISSING = "raise ModuleNotFoundError(\"No module named 'epimesa'\")"


@pytest.mark.parametrize(
    ("stand_in", "message"), [(MISSING, "No module named 'epimesa'"), ('__version__ = "0.9"', "has epimesa 0.9")]
)
def test_a_worker_with_no_epimesa_or_another_is_named(write, tmp_path, stand_in, message):
    with cluster(write, tmp_path, stand_in) as address, pytest.raises(InputError, match=f"worker at tcp.*{message}"):
        sweep("mbi2", {"beta": [1]}, scheduler=address)


def test_a_subclass_is_honoured_on_a_cluster(write, tmp_path):
    class Lockdown(MBI2Model):
        population = 500

        def step(self):
            self.beta = 0
            super().step()

    with cluster(write, tmp_path, "") as address:
        runs = sweep(Lockdown, {"gamma": [0.1, 0.5]}, runs=3, duration=9, scheduler=address).runs
    assert list(runs["cases"]) == [5] * 6
