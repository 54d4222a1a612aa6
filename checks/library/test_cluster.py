"""A real scheduler and worker processes, on loopback."""

import os
import shutil
import socket
import subprocess
import sys

import pandas as pd
import pytest

import remcompanion as rc
from remcompanion import locations
from remcompanion.cli import main
from remcompanion.experiments import runner as cluster
from remcompanion.experiments.folder import Folder

distributed = pytest.importorskip("distributed", reason="Dask is an optional extra")


@pytest.fixture
def local():
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", **quiet) as running:
        yield running


@pytest.fixture
def scheduler(local):
    return local.scheduler_address


@pytest.fixture
def start_worker(scheduler, tmp_path_factory):
    started = []

    def start(**environment):
        flags = [
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler, *flags]
        folder = tmp_path_factory.mktemp("worker")
        started.append(subprocess.Popen(command, cwd=folder, env=os.environ | environment))
        with distributed.Client(scheduler) as client:
            client.wait_for_workers(len(started), timeout=180)
        return started[-1]

    yield start
    for worker in started:
        worker.kill()
        worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_results_of_a_local_run(
    tmp_path, monkeypatch, scheduler, start_worker, small_flags, assert_is_small_study
):
    doomed, _ = start_worker(), start_worker()
    add = Folder.add

    def add_and_kill(store, unit):
        doomed.kill()
        add(store, unit)

    monkeypatch.setattr(Folder, "add", add_and_kill)
    assert main([*small_flags, "--scheduler", scheduler, "--output", str(tmp_path)]) == 0
    assert doomed.wait(10) == -9
    assert_is_small_study(rc.load_study(tmp_path))


def test_a_scheduler_that_stops_is_named_and_what_was_finished_is_kept(
    tmp_path, monkeypatch, capsys, local, scheduler, start_worker, small_flags
):
    start_worker()
    add = Folder.add

    def add_and_stop(folder, unit):
        add(folder, unit)
        local.close()

    monkeypatch.setattr(Folder, "add", add_and_stop)
    assert (
        main([*small_flags, "--replicates", "1-100", "--scheduler", scheduler, "--output", str(tmp_path)])
        == 2
    )
    assert "stopped working" in capsys.readouterr().err
    assert len(rc.load_study(tmp_path).fits) >= 3


def test_a_worker_does_a_trial_that_only_the_caller_knows(tmp_path, scheduler, start_worker):
    start_worker()
    terms = ["psABBA", "inertia"]

    def trial(size, n_events, seed):
        events = rc.simulate({"psABBA": size}, 5, n_events, seed=seed)
        return rc.fit(events, 5, terms, method="mle").compare(draws=500).assign(process=os.getpid())

    there = rc.run_experiment(trial, [0, 1], 100, "1-2", output=tmp_path / "there", scheduler=scheduler)
    here = rc.run_experiment(trial, [0, 1], 100, "1-2", output=tmp_path / "here", jobs=1)
    assert (there.estimates.pop("process") != here.estimates.pop("process")).all()
    pd.testing.assert_frame_equal(there.estimates, here.estimates)


def test_a_worker_with_other_code_is_refused(tmp_path, capsys, scheduler, start_worker, small_flags):
    other = shutil.copytree(locations.PACKAGE, tmp_path / "other" / "remcompanion")
    with (other / "study" / "fits.py").open("a") as source:
        source.write("# another version\n")
    start_worker(PYTHONPATH=str(other.parent))
    assert main([*small_flags, "--scheduler", scheduler, "--output", str(tmp_path / "study")]) == 2
    assert "Install the same version everywhere" in capsys.readouterr().err
    assert not list((tmp_path / "study").rglob("*.zip"))


def test_a_worker_on_another_python_is_refused_before_it_gets_any_code(
    tmp_path, capsys, scheduler, start_worker, small_flags
):
    """This worker only says that it is another, and dies as one would if it were to unpack our code."""
    (tmp_path / "other.py").write_text(
        "import os, sys, remcompanion.experiments.runner, cloudpickle.cloudpickle as unpacking\n"
        "sys.version_info = (3, 99, 0, 'final', 0)\n"
        "unpacking._make_function = lambda *_: os._exit(11)\n"
    )
    worker = start_worker(DASK_DISTRIBUTED__WORKER__PRELOAD=repr([str(tmp_path / "other.py")]))
    assert main([*small_flags, "--scheduler", scheduler, "--output", str(tmp_path / "study")]) == 2
    assert "A worker has Python 3.99 and" in capsys.readouterr().err
    assert worker.poll() is None


def test_a_worker_without_the_package_is_refused(tmp_path, capsys, scheduler, start_worker, small_flags):
    (tmp_path / "remcompanion.py").write_text("raise ModuleNotFoundError('no remcompanion')")
    start_worker(PYTHONPATH=str(tmp_path))
    assert main([*small_flags, "--scheduler", scheduler, "--output", str(tmp_path / "study")]) == 2
    assert "A worker cannot import what it needs: no remcompanion" in capsys.readouterr().err


def test_an_unreachable_scheduler_is_named(tmp_path, capsys, monkeypatch, small_flags):
    monkeypatch.setattr(cluster, "_CONNECTION_SECONDS", 1)
    with socket.socket() as ours:  # bound but not listening, so nothing else can answer there
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main([*small_flags, "--scheduler", address, "--output", str(tmp_path)]) == 2
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err
