"""Any executor gives the bytes that one job gives."""

import io
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest

from loopcore import InputError, LoopError, batch
from loopcore.batch import pipeline
from loopcore.batch.cluster import dask_cluster
from loopcore.batch.workers import local_processes


def test_two_jobs(long_run, start):
    source, whole = long_run
    assert start(source, "--jobs", "2").communicate()[0] == whole


def test_two_jobs_where_a_fork_is_unsafe(many_rows, text_of, monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    with local_processes(2) as pool:
        assert text_of(many_rows(20), executor=pool) == text_of(many_rows(20))


def test_threads_and_short_windows(many_rows, text_of, monkeypatch):
    monkeypatch.setattr(pipeline, "WINDOW", 64)
    with ThreadPoolExecutor(4) as pool:
        assert text_of(many_rows(300), executor=pool) == text_of(many_rows(300))


class AtOnce(Executor):
    """Runs each task as it is submitted, and loses the one with this number."""

    def __init__(self, lost=None):
        self.lost, self.sizes = lost, []

    def submit(self, function, calls, *arguments):
        future = Future()
        if len(self.sizes) == self.lost:
            future.set_exception(ConnectionError("the node is gone"))
        else:
            future.set_result(function(calls, *arguments))
        self.sizes.append(len(calls))
        return future


def test_a_task_that_runs_long_hands_back_the_rest(many_rows, text_of, monkeypatch):
    for name, value in {"_TASKS_IN_FLIGHT": 1, "_TASK_SECONDS": 1e6, "_LONGEST_TASK_SECONDS": -1}.items():
        monkeypatch.setattr(pipeline, name, value)
    executor = AtOnce()
    assert text_of(many_rows(20), executor=executor) == text_of(many_rows(20))
    assert len(executor.sizes) == 20 < sum(executor.sizes)


def test_a_lost_task_loses_no_other(many_rows, table, text_of, tmp_path, solved):
    source, out = table(many_rows(20)), tmp_path / "values.csv"
    with pytest.raises(LoopError, match="the workers failed: ConnectionError: the node is gone"):
        batch.run(source, out, executor=AtOnce(lost=4))
    solved.clear()
    batch.run(source, out, resume=True)
    assert solved == [[4]]
    assert out.read_text() == text_of(many_rows(20))


def test_dask_is_an_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"loopcore\[dask\]"), dask_cluster("tcp://127.0.0.1:1", print):
        pass


@pytest.fixture
def cluster(tmp_path):
    """A scheduler on loopback, and two workers that are processes of ours with no nanny to revive them."""
    distributed = pytest.importorskip("distributed")
    status_page = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # Dask always serves one
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": status_page}
    with distributed.LocalCluster(n_workers=0, protocol="tcp", **options) as local, distributed.Client(local) as client:
        command = [sys.executable, "-m", "dask", "worker", local.scheduler_address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--local-directory", str(tmp_path), "--name"]
        processes = [subprocess.Popen([*command, name], stderr=subprocess.DEVNULL) for name in ("doomed", "spared")]
        try:
            client.wait_for_workers(2, timeout=120)
            yield local.scheduler, processes[0]
        finally:
            for process in processes:
                process.kill()
                process.wait()


def kill_a_worker_in_mid_run(cluster, start, wait_for_output, source, out):
    scheduler, doomed = cluster
    (state,) = (worker for worker in scheduler.workers.values() if worker.name == "doomed")
    process = start(source, "--out", out, "--scheduler", scheduler.address)
    wait_for_output(process, out, 5000)
    while not state.processing:
        assert process.poll() is None
        time.sleep(0.005)
    doomed.kill()
    assert b"rows failed: see the column status" in process.communicate(timeout=600)[1]
    assert [worker.name for worker in scheduler.workers.values()] == ["spared"]
    removals = [event for _, event in scheduler.get_events(state.address) if event["action"] == "remove-worker"]
    assert removals[0]["processing-tasks"]


def test_dask_with_a_worker_killed(long_run, cluster, start, wait_for_output, tmp_path):
    source, whole = long_run
    kill_a_worker_in_mid_run(cluster, start, wait_for_output, source, tmp_path / "values.csv")
    assert (tmp_path / "values.csv").read_bytes() == whole


@pytest.mark.slow
def test_ten_thousand_rows_in_every_way(many_rows, table, cluster, start, wait_for_output, tmp_path):
    source, stream = table(many_rows(10_000)), io.StringIO()
    assert batch.run(source, stream) == batch.Summary(rows=10_000, failed=20)
    whole = stream.getvalue().encode()
    assert start(source, "--jobs", "2").communicate()[0] == whole

    kill_a_worker_in_mid_run(cluster, start, wait_for_output, source, tmp_path / "dask.csv")
    assert (tmp_path / "dask.csv").read_bytes() == whole

    out = tmp_path / "killed.csv"
    process = start(source, "--out", out, "--jobs", "2")
    wait_for_output(process, out, len(whole) // 2)
    process.kill()
    process.communicate()
    assert out.stat().st_size < len(whole)
    start(source, "--out", out, "--resume").communicate()
    assert out.read_bytes() == whole


@pytest.mark.slow
def test_memory_does_not_grow_with_the_file(many_rows, table, tmp_path):
    # A child's peak starts at its parent's, so a small process in between does the measuring.
    script = "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.executable, sys.argv[1:]), 0)[2].ru_maxrss)"
    peaks = []
    for count in (10_000, 100_000):
        out = tmp_path / f"{count}.csv"
        command = [sys.executable, "-m", "loopcore", "batch", table(many_rows(count)), "--out", out]
        peaks.append(int(subprocess.check_output([sys.executable, "-c", script, *command])))
        assert out.read_bytes().count(b"\n") == count + 1
    assert peaks[1] <= 1.5 * peaks[0]
