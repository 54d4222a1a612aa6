import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import remcompanion as rc


def noted(world, n_events, seed):
    """What the environment tells it is no part of its recipe, as with a library or a file that changes."""
    with open(os.environ["TRIAL_LOG"], "a") as log:
        print(world, n_events, seed, file=log)
    if os.environ.get("TRIAL_STOP") == str(seed):
        raise KeyboardInterrupt
    if os.environ.get("TRIAL_FAIL") in (str(seed), "all"):
        raise rc.InputError("There is no such file.")
    estimate = n_events + seed + float(os.environ.get("TRIAL_SHIFT", 0))
    rows = pd.DataFrame({"model": "mle", "term": ["a", "b"], "estimate": [estimate, np.nan], "se": 1.0})
    rows["truth"] = float(os.environ.get("TRIAL_TRUTH", 0))
    return rows.assign(log_score=-5 + float(os.environ.get("TRIAL_SCORE", 0)))


def simulated(size, n_events, seed):
    events = rc.simulate({"psABBA": size}, 5, n_events, seed=seed)
    return rc.fit(events, 5, ["psABBA", "inertia"], method="mle").compare(["mle"], truth={"psABBA": size})


OFFICE = rc.datasets.office()


def among_colleagues(size, n_events, seed):
    events = rc.simulate({"send_tenure:raw": size}, OFFICE.actors, n_events, seed=seed)
    fit = rc.fit(events, OFFICE.actors, ["send_tenure:raw", "psABBA:inertia:raw"], method="mle")
    return fit.compare(["mle"], truth={"send_tenure:raw": size})


@pytest.fixture(autouse=True)
def done(tmp_path_factory, monkeypatch):
    """The trials done since the last call."""
    log = tmp_path_factory.mktemp("log") / "log"
    monkeypatch.setenv("TRIAL_LOG", str(log))
    monkeypatch.setenv("REMCOMPANION_CACHE", str(log.parent / "cache"))

    def since():
        lines = log.read_text().splitlines()
        log.write_text("")
        return sorted(lines)

    return since


@pytest.fixture
def run(tmp_path):
    usual = {"worlds": ["b", 2], "events": 100, "replicates": "1-2", "output": tmp_path, "jobs": 1}
    return lambda trial=noted, **changes: rc.run_experiment(trial, **usual | changes)


def test_each_trial_is_done_once_and_worlds_keep_their_kind_and_order(run, done):
    first = run()
    assert done() == ["2 100 1", "2 100 2", "b 100 1", "b 100 2"]
    assert first.trials["world"].tolist() == ["b", "b", 2, 2]
    assert first.estimates["estimate"].dropna().tolist() == [101, 102, 101, 102]
    again = run(recheck=False)
    assert done() == []
    pd.testing.assert_frame_equal(again.estimates, first.estimates)
    assert {"command", "made", "versions"} <= set(again.runs[0])


def test_more_is_added_and_less_is_a_subset(run, done):
    run(worlds="b")
    done()
    assert len(run(worlds="b", replicates="2-3", recheck=False).trials) == 2
    assert done() == ["b 100 3"]


def test_without_a_folder_the_cache_keeps_the_trials(run, done):
    run(output=None)
    done()
    assert len(run(output=None, recheck=False).trials) == 4
    assert done() == []


def test_a_stopped_run_goes_on(run, done, monkeypatch):
    monkeypatch.setenv("TRIAL_STOP", "2")
    with pytest.raises(KeyboardInterrupt):
        run(worlds="b")
    monkeypatch.delenv("TRIAL_STOP")
    done()
    assert len(run(worlds="b", recheck=False).trials) == 2
    assert done() == ["b 100 2"]


def test_a_failure_is_reported_and_tried_again(run, monkeypatch):
    monkeypatch.setenv("TRIAL_FAIL", "2")
    with pytest.warns(rc.FitWarning, match="Of 4 trials, 2 failed"):
        assert run().trials["error"].tolist() == ["", "There is no such file."] * 2
    monkeypatch.delenv("TRIAL_FAIL")
    assert run().trials["error"].tolist() == [""] * 4
    monkeypatch.setenv("TRIAL_FAIL", "all")
    with pytest.raises(rc.InputError, match=r"Every trial failed.*no such file"):
        run(worlds="c")


@pytest.mark.parametrize("change", ["TRIAL_SHIFT", "TRIAL_SCORE", "TRIAL_TRUTH"])
def test_a_stale_trial_is_found_before_any_is_added(run, done, monkeypatch, tmp_path, change):
    run()
    done()
    assert run(recheck=[2]).rechecked[["world", "fits", "difference"]].to_numpy().tolist() == [[2, 1, 0]]
    assert done() == ["2 100 1"]
    monkeypatch.setenv(change, "0.02")
    for replicates in ("1-2", "1-3"):
        with pytest.raises(rc.InputError, match="differs from what the code gives now"):
            run(replicates=replicates)
    assert len(pd.read_parquet(tmp_path / "trials.parquet")) == 4 and not (tmp_path / "units").exists()


def test_a_folder_refuses_another_trial(run):
    run()
    with pytest.raises(rc.InputError, match="the trial differs"):
        run(simulated)


def test_two_workers_give_what_one_does(run, tmp_path):
    def trial(size, n_events, seed):  # a worker cannot import this file
        events = rc.simulate({"psABBA": size}, 5, n_events, seed=seed)
        return rc.fit(events, 5, "psABBA", method="mle").compare(draws=500)

    one, two = (run(trial, worlds=[0, 1.5], jobs=n, output=tmp_path / str(n)) for n in (1, 2))
    pd.testing.assert_frame_equal(one.estimates, two.estimates)


def test_a_collapse_is_reported(run):
    def collapsing(size, n_events, seed):
        events = rc.simulate({"inertia": size}, 8, n_events, seed=seed)
        return pd.DataFrame({"model": ["none"], "term": "events", "estimate": len(events)})

    with pytest.warns(rc.FitWarning, match="2 had a history that collapses, in the worlds 2"):
        trials = run(collapsing, worlds=[0, 2], events=200).trials
    assert trials["collapsed"].tolist() == [False, False, True, True]


def test_a_folder_of_format_1_opens_whole_and_resumes(run, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "old")
    assert json.loads((folder / "experiment.json").read_text())["format"] == 1
    old = run(simulated, worlds=[1.5], replicates="1-3", output=folder)
    assert len(old.runs) == 2
    assert len(old.rechecked) == 1
    fresh = run(simulated, worlds=[1.5], replicates="1-3", output=tmp_path / "new")
    pd.testing.assert_frame_equal(old.estimates, fresh.estimates, atol=1e-5)


@pytest.mark.parametrize(
    ("fixture", "names"),
    [
        ("format_1_raw", ["send_tenure", "psABBA:inertia"]),
        ("format_2", ["send_tenure:raw", "psABBA:inertia:raw"]),
    ],
)
def test_a_folder_whose_trial_reads_events_opens_whole_and_keeps_its_names(run, tmp_path, fixture, names):
    """Release 9ae9eee wrote the first fixture. Neither may be made again."""
    folder = shutil.copytree(Path(__file__).parent / fixture, tmp_path / "old")
    fresh = run(among_colleagues, worlds=[0.2], replicates="1-4", output=tmp_path / "new").estimates
    for last in (3, 4):
        old = run(among_colleagues, worlds=[0.2], replicates=f"1-{last}", output=folder)
        assert old.estimates["term"].tolist() == ["baseline", *names] * last
        assert len(old.runs) == last - 1 and len(old.rechecked) == 1
    pd.testing.assert_frame_equal(old.estimates.drop(columns="term"), fresh.drop(columns="term"), atol=1e-5)
    manifests = [json.loads((each / "experiment.json").read_text()) for each in (folder, tmp_path / "new")]
    assert manifests[0]["settings"] == manifests[1]["settings"]


@pytest.mark.parametrize("error", [NameError, ValueError])
def test_a_trial_that_failed_at_once_can_be_mended(run, error):
    def broken(world, n_events, seed):
        raise error("a slip")

    with pytest.raises((error, rc.InputError), match="a slip"):
        run(broken)
    assert len(run().trials) == 4


ROW = {"model": ["mle"], "term": "a", "estimate": 1.0}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trial": lambda world: None}, "three arguments"),
        ({"trial": lambda *_: None}, "must return a DataFrame"),
        ({"trial": lambda *_: pd.DataFrame(ROW | {"events": 1})}, "Rename it"),
        ({"trial": lambda *_: pd.DataFrame(ROW | {"model": ["mle", "mle"]})}, "one term twice"),
        ({"worlds": [{"psABBA": 1}]}, "a word or a number"),
        ({"worlds": []}, "worlds"),
        ({"recheck": ["c"]}, "world"),
        ({"replicates": "x"}, "replicates"),
    ],
)
def test_bad_input_is_named(run, changes, message):
    with pytest.raises(rc.InputError, match=message):
        run(**changes)
