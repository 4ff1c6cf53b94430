"""Searches on a real Dask scheduler with two worker processes, all on loopback."""

import json
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from distributed import Client
from distributed.client import FutureCancelledError

import geotransit
from geotransit.search.cluster import DaskWorkers
from tests.processes import wait_until

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def cluster(tmp_path):
    def dask(part, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        program = [sys.executable, "-m", f"distributed.cli.dask_{part}", *arguments, *local]
        started.append(subprocess.Popen(program, cwd=tmp_path, stderr=subprocess.DEVNULL))

    started, file = [], tmp_path / "scheduler.json"
    try:
        dask("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(address=address, workers=started[1:], client=client)
    finally:
        for process in started:
            process.kill()
            process.wait()


def built(study):
    return {
        name: (d.summary.get("lines") or d.summary["links"], d.summary["evaluations"])
        for name, d in study.designs.items()
    }


def test_a_cluster_gives_the_lines_of_a_local_run_even_if_a_worker_is_killed(
    study, town, cluster, tmp_path
):
    def tasks_done():
        return cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values()

    with ThreadPoolExecutor(1) as pool:
        remote = pool.submit(
            geotransit.run, town / "town.toml", scheduler=cluster.address, out=tmp_path / "out"
        )
        wait_until(lambda: remote.done() or min(tasks_done()) > 12)
        assert not remote.done(), remote.result()
        cluster.workers[0].kill()
        assert built(remote.result()) == built(study)


def test_an_unreachable_scheduler_gives_a_clear_error(town, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(geotransit.ServerError, match="No Dask scheduler answers at"):
            geotransit.run(
                town / "town.toml",
                scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}",
                out=tmp_path,
            )


def test_a_result_that_is_lost_before_it_is_fetched_is_worked_out_again(cluster, monkeypatch):
    workers, gather = DaskWorkers(cluster.client, cluster.address), cluster.client.gather

    def lost(_):
        monkeypatch.setattr(cluster.client, "gather", gather)
        raise FutureCancelledError("result", "its worker was lost")

    shared = workers.share(40)
    monkeypatch.setattr(cluster.client, "gather", lost)
    sums = workers.map(lambda a, b, _: a + b, shared, [(1,), (2,)], threading.Event())
    assert sums == [41, 42]
