import importlib
import json
from pathlib import Path

import numpy as np
import pytest

from rembook.ratios import Spread, cost, rounded, spread
from rembook.stored import benchmarks as store
from rembook.stored.benchmarks import OURS, Check, Job, Jobs, Measurement, Part
from remcompanion import locations
from remcompanion.errors import InputError


@pytest.fixture
def targets(monkeypatch):
    """The benchmarks are in the checkout, and not in the package."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return importlib.import_module("benchmarks.targets")


@pytest.fixture
def jobs():
    race = [
        Measurement("mle", OURS, 800, 50, [1.0, 2.0, 4.0], [2.0, 4.0, 8.0], 200),
        Measurement("mle", "glum", 800, 50, [6.0, 10.0], [6.0, 10.0], 2000),
        Measurement("mle", "statsmodels", 800, 50, problem="it needs more memory"),
    ]
    growth = [
        Measurement("more events", OURS, 100, 50, [1.0], [2.0], 200),
        Measurement("more events", OURS, 1000, 50, [11.0], [22.0], 210),
        Measurement("more actors", OURS, 100, 50, [1.0], [2.0], 200),
        Measurement("more actors", OURS, 100, 500, [130.0], [260.0], 900),
    ]
    parts = [Part("mle", "small", 1.0), Part("mle", "large", 6.0, 12), Part("mle", "middling", 3.0)]
    return Jobs(mle=Job(race, [Check("same", 0.1, 1)]), growth=Job(growth), profiles=Job(parts=parts))


def test_a_ratio_spreads_over_all_pairs_of_repeats():
    assert spread([10, 30, 20]).over(spread([1, 2, 5])) == (10, 2, 30)


def test_a_sampler_costs_its_seconds_for_one_effective_draw():
    assert cost(Measurement("abr", OURS, seconds=[2.0, 6.0, 3.0], ess=[100, 100, 300])) == (0.02, 0.01, 0.06)


@pytest.mark.parametrize(
    ("value", "shown"),
    [(12345.6, "12,000"), (99.96, "100"), (20.0, "20"), (1.254, "1.3"), (0.00123, "0.0012")],
)
def test_rounding(value, shown):
    assert rounded(value) == shown


@pytest.mark.parametrize(
    ("figure", "at_least", "verdict"),
    [
        (Spread(12, 10, 13), True, "met"),
        (Spread(12, 9, 13), True, "narrowly met"),
        (Spread(9, 8, 11), True, "narrowly missed"),
        (Spread(9, 8, 9.9), True, "missed"),
        (Spread(9, 8, 9.9), False, "met"),
        (Spread(12, 11, 13), False, "missed"),
    ],
)
def test_the_verdict_follows_the_numbers(targets, figure, at_least, verdict):
    assert targets.Target("", figure, 10, "×", at_least).verdict == verdict


def test_only_measured_targets_are_judged(targets, jobs):
    verdicts = {target.label: target.verdict for target in targets.measured(jobs)}
    assert verdicts["MLE against glum"] == "narrowly missed"
    assert verdicts["Ten times the actors: time"] == "missed"
    assert "MLE against statsmodels" not in verdicts
    assert "4× (1.5 to 10)" in targets.report(jobs)


def test_each_repeat_is_a_row_and_a_skipped_peer_has_none(jobs):
    race = jobs.repeats().query("task == 'mle'")
    assert race.groupby("who")["seconds"].agg(list).to_dict() == {OURS: [1, 2, 4], "glum": [6, 10]}
    assert race["ess"].isna().all()
    assert list(Jobs().repeats()) == list(race)


def test_saving_a_job_keeps_the_others(jobs, tmp_path):
    path = tmp_path / "benchmarks.json"
    for name, job in [("mle", Job()), *jobs.items()]:
        store.save(path, name, job)
    assert store.load(path) == jobs


def test_the_manual_has_the_stored_gaps_between_sampled_and_exact_estimates():
    fits, manual = (
        store.load(store.shipped()).repeats(),
        (locations.bundle() / "docs/large-networks.md").read_text("utf-8"),
    )
    for count in (20, 100, 1000):
        cells = [f"{count:,}"]
        for task in ("controls", "default controls"):
            own = fits[fits["task"] == task]
            exact, sampled = (
                own[own["who"] == "exact"].iloc[0],
                own.query("who == 'mixture' and controls == @count"),
            )
            gaps = np.abs(np.array(list(sampled["estimates"])) - exact["estimates"]) / exact["errors"]
            cells += [f"{np.median(gaps):.1f}", f"{gaps.max():.1f}"]
        assert f"| {' | '.join(cells)} |" in manual


def test_a_file_of_format_1_opens(tmp_path):
    measured = {
        "task": "mle",
        "who": OURS,
        "events": 800,
        "actors": 50,
        "seconds": [1.0],
        "cpu_seconds": [2.0],
    }
    measured |= {"peak_mb": 200, "ess": [], "settings": "", "problem": ""}
    job = {"measurements": [measured], "checks": [], "parts": [], "provenance": {}, "quick": False}
    (path := tmp_path / "old.json").write_text(json.dumps({"format": 1, "jobs": {"mle": job}}))
    assert store.load(path).find("mle") == Measurement("mle", OURS, 800, 50, [1.0], [2.0], 200)


@pytest.mark.parametrize(
    ("content", "message"),
    [("a,b", "does not hold"), ("[]", "does not hold"), (json.dumps({"format": 99}), "Upgrade")],
)
def test_another_file_is_refused_and_left_alone(tmp_path, content, message):
    path = tmp_path / "other.json"
    path.write_text(content)
    with pytest.raises(InputError, match=message):
        store.save(path, "mle", Job())
    assert path.read_text() == content
