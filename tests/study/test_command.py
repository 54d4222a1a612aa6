import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

import remcompanion as rc
from remcompanion import system
from remcompanion.cli import main
from remcompanion.experiments import runner


@pytest.mark.parametrize(("stop", "jobs"), [(signal.SIGKILL, "2"), (signal.SIGINT, "1")])
def test_a_stopped_run_goes_on_with_nothing_lost(tmp_path, small_flags, assert_is_small_study, stop, jobs):
    flags = [*small_flags, "--output", str(tmp_path)]
    run = subprocess.Popen(
        [sys.executable, "-m", "remcompanion", *flags, "--jobs", jobs],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    )
    while not list(tmp_path.glob("units/[!.]*.zip")):
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.005)
    run.send_signal(signal.SIGSTOP)
    workers = psutil.Process(run.pid).children()
    run.send_signal(stop)
    run.send_signal(signal.SIGCONT)
    said = run.communicate(timeout=120)[1]  # this also waits for the workers, which hold the pipe open
    assert bool(workers) == (jobs == "2")
    if stop == signal.SIGINT:
        assert run.returncode == 130 and "run the same command:\n  remcompanion study --protocol" in said
        assert "Traceback" not in said
    kept = len(rc.load_study(tmp_path).fits)
    assert 0 < kept < 18
    assert main([*flags, "--jobs", "1"]) == 0
    assert rc.load_study(tmp_path).runs[-1]["fits"] == 18 - kept
    assert_is_small_study(rc.load_study(tmp_path))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--protocol papr", "Did you mean 'paper'"),
        ("--models abr_horseshoe", "Unknown model"),
        ("--designs indep", "Did you mean 'independent'"),
        ("--replicates 9-2", "runs backwards"),
        ("--events 1", "nearest valid value is 20"),
        ("--without D44", "Did you mean 'D4'"),
        ("--jobs 0", "--jobs cannot be '0'"),
        ("--designs independent --models ebr_hs", "Name the sizes"),
    ],
)
def test_bad_flags_are_refused_before_any_work(tmp_path, capsys, flags, message):
    assert main(["study", *flags.split(), "--output", str(tmp_path / "study")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "study").exists()


def test_jobs_and_a_scheduler_are_refused_together(tmp_path, capsys):
    with socket.socket() as ours:  # bound but not listening, so nothing else can answer there
        ours.bind(("127.0.0.1", 0))
        flags = ["--jobs", "2", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}"]
        assert main(["study", *flags, "--output", str(tmp_path / "study")]) == 2
    assert "not both" in capsys.readouterr().err
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("cores", "gigabytes", "flags", "jobs"),
    [(4, 50, "", 4), (16, 2, "", 4), (16, 6, "--n-actors 500", 3), (2, 1, "--jobs 5", 5)],
)
def test_a_study_takes_the_jobs_that_cores_and_memory_allow(
    monkeypatch, tmp_path, cores, gigabytes, flags, jobs
):
    def pool(count, *_, **__):
        raise SystemExit(count)

    monkeypatch.setattr(system, "available_cores", lambda: cores)
    monkeypatch.setattr(system, "available_memory", lambda: gigabytes * 1e9)
    monkeypatch.setattr(runner, "perform", lambda *_: pool(1))
    monkeypatch.setattr(runner, "refuse_beyond", lambda *_: None)
    monkeypatch.setattr(runner, "ProcessPoolExecutor", pool)
    monkeypatch.setattr("remcompanion.study.study._warn_of_collapse", lambda *_: None)
    with pytest.raises(SystemExit, match=f"^{jobs}$"):
        main(["study", "--output", str(tmp_path), *flags.split()])


def test_effects_that_cannot_be_simulated_are_an_error(tmp_path, capsys):
    flags = "--effects inertia=10 --events 100 --replicates 1 --models mle"
    assert main(["study", *flags.split(), "--output", str(tmp_path)]) == 2
    assert "Use smaller effects" in capsys.readouterr().err
