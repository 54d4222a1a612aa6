import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import remcompanion as rc
from remcompanion.analysis import cost


def ring(n_actors, n_events):
    sender = np.arange(n_events) % n_actors
    receiver = (sender + np.random.default_rng(1).integers(1, n_actors, n_events)) % n_actors
    events = pd.DataFrame(
        {"time": np.arange(1, n_events + 1), "sender": sender + 1, "receiver": receiver + 1}
    )
    return rc.read_events(events, n_actors, risk_set="all", ordinal=False)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("limit", "taken"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_under_a_ulimit_only_what_cannot_fit_is_refused(limit, taken, small):
    data, process, limit = ring(1900, 2000), psutil.Process(), getattr(psutil, limit)
    before = process.rlimit(limit)
    process.rlimit(limit, (getattr(process.memory_info(), taken) + 2 * 10**9, before[1]))
    try:
        with pytest.raises(rc.InputError, match="1,900 actors needs .* GB of memory.*more active.*ulimit"):
            rc.fit(data, method="mle")
        small("inertia", method="mle")
        assert len(rc.simulate({"baseline": 0}, 1900, 2)) == 2
    finally:
        process.rlimit(limit, before)


@pytest.mark.parametrize(("n_actors", "n_events", "options"), [(120, 70, {}), (300, 6, {"half_life": 9})])
def test_the_memory_expected_is_near_the_peak(n_actors, n_events, options, monkeypatch):
    def fit(data):
        rc.fit(data, terms="outdegreeSender + indegreeReceiver", method="mle", progress=False, **options)

    expected = []
    monkeypatch.setattr("remcompanion.inference.mle._MOST_ITERATIONS", 1)
    monkeypatch.setattr(cost, "refuse_beyond", lambda used, addresses, *_: expected.append(addresses))
    for name in ("_CODE_BYTES", "_RESERVES", "_LIBRARY_BYTES"):
        monkeypatch.setattr(cost, name, 0)
    with pytest.warns(rc.FitWarning):
        fit(ring(5, 20))
        data = ring(n_actors, n_events)
        tracemalloc.start()
        try:
            fit(data)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert expected[-1] == pytest.approx(peak, rel=0.3)


@pytest.mark.parametrize("expected", [2, 20, 120])
@pytest.mark.parametrize("real", [20, 130, 600])
def test_a_time_that_proves_too_short_is_revised(expected, real, monkeypatch):
    said, forecast = [], cost.Forecast(expected, "")
    monkeypatch.setattr(cost, "in_words", said.append)
    monkeypatch.setattr(cost, "time", SimpleNamespace(monotonic=lambda: 0))
    forecast.began, forecast.ended = 0, SimpleNamespace(wait=lambda until: until >= real)
    forecast.run()
    assert 1 <= len(said) <= 5
    assert real / 1.5 <= said[-1] <= max(expected, 1.5 * real)


def test_the_pilot_is_timed_with_the_threads_that_the_fit_has(small, monkeypatch):
    def timed(work, number):
        threads.extend(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return 0

    threads = []
    monkeypatch.setattr(cost, "timeit", timed)
    with threadpool_limits(2, "blas"):
        small("inertia", method="mle", progress=True)
    assert set(threads) == {1}
