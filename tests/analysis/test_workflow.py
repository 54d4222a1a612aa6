import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc
from remcompanion import locations
from remcompanion.analysis import cost
from remcompanion.analysis.defaults import LARGEST_INFLATION
from remcompanion.data import table as limits
from remcompanion.datasets import example
from remcompanion.inference import settings
from remcompanion.model import risk as timeline
from remcompanion.model.terms import SHIFTS
from remcompanion.study.protocol import PAPER, Scenario, generate
from tests.dense import with_logs

TERMS = ["inertia", "psABBA", "same_team"]
DEFAULT_ENDOGENOUS = [
    *("inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver", "outdegreeReceiver"),
    *("otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY", "rrankSend", "rrankReceive"),
]
DEFAULT_RANDOM = ["(1|sender)", "(1|receiver)", "(1|pair)", "(1|dyad)"]
ignore_fit_warnings = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")


def test_five_lines_find_the_examples_true_terms():
    events, actors = (
        pd.read_csv(locations.examples() / f"office_{name}.csv") for name in ("events", "actors")
    )
    model = rc.fit(events, actors)
    table, ax = model.summary(), model.plot()
    truth = pd.Series(dict(rc.datasets.OFFICE_EFFECTS)).reindex(table.index, fill_value=0)
    assert table["selected"].equals(truth != 0)
    assert ((table["estimate"] - truth).abs() < 3 * table["se"]).all()
    assert [label.get_text() for label in ax.get_yticklabels()] == list(table.index[1:])
    assert model.terms == [*table.index[1:], *DEFAULT_RANDOM]
    assert model.warnings == []
    assert model.posterior["posterior"]["beta"].shape == (4, model.settings["draws"], len(table))


def test_the_example_files_are_what_their_command_makes():
    assert [path.read_text() for path in rc.datasets.OFFICE_FILES] == list(example.example_files().values())


def test_the_public_names():
    assert rc.__all__ == [
        *("EventData", "Experiment", "Fit", "FitWarning", "InputError", "Study", "Table", "datasets", "fit"),
        *(
            "load_study",
            "read_events",
            "run_experiment",
            "run_study",
            "shrink",
            "simulate",
            "statistics",
            "table",
        ),
    ]
    assert [getattr(rc, name).__name__.rpartition(".")[2] for name in rc.__all__] == rc.__all__


def test_the_command_lines_choices_are_the_engines():
    assert set(settings.CONVENTIONS) == set(timeline.CONVENTIONS)


@pytest.mark.filterwarnings("error", "ignore::remcompanion.FitWarning")
@pytest.mark.parametrize("prior", ["horseshoe", "ridge"])
@pytest.mark.parametrize("method", ["mle", "abr", "ebr"])
def test_the_baseline_alone(method, prior, small):
    model = small([], method=method, prior=prior, draws=300, warmup=50, chains=2)
    rate = np.log(150 / (12 * 11 * model.data.events["time"].max()))
    assert_allclose(
        model.summary().loc["baseline", ["estimate", "se"]].tolist(), [rate, 150**-0.5], atol=0.02
    )
    assert "Selected (0 of 0)" in str(model)


@ignore_fit_warnings
@pytest.mark.parametrize(
    "how",
    [
        {"method": "abr", "prior": "grouped"},
        {"method": "abr", "prior": "ridge"},
        {"method": "ebr", "prior": "horseshoe"},
        {"method": "ebr", "prior": "ridge"},
        {"method": "ebr", "prior": "horseshoe", "ordinal": True},
    ],
    ids=str,
)
def test_each_method_is_near_the_mle_and_a_seed_fixes_it(how, small):
    mle = small(TERMS, method="mle", ordinal="ordinal" in how).summary()
    first, again, other = (
        small(TERMS, draws=150, warmup=50, chains=2, seed=seed, **how) for seed in (1, 1, 2)
    )
    assert ((first.summary()["estimate"] - mle["estimate"]).abs() < 1.5 * mle["se"]).all()
    assert first.summary().equals(again.summary())
    assert not first.summary().equals(other.summary())


@ignore_fit_warnings
def test_nuts_is_reachable(small):
    model = small(["inertia"], method="ebr", prior="ridge", sampler="nuts", draws=60, warmup=60, chains=1)
    mle = small(["inertia"], method="mle").summary()
    assert "diverging" in model.posterior["sample_stats"]
    assert ((model.summary()["estimate"] - mle["estimate"]).abs() < mle["se"]).all()
    assert "One chain has no R-hat" in str(model)
    assert "beta" in model.pymc_model().named_vars
    assert model.pymc_likelihood(mle["estimate"].to_numpy()).eval(mode="FAST_COMPILE") == pytest.approx(
        model.maximum_likelihood["log_likelihood"]
    )


def test_the_two_peaked_posterior_is_warned_of():
    history = generate(PAPER, Scenario(), 1, 400)
    data = rc.read_events(history.to_frame(), history.actors)
    with pytest.warns(rc.FitWarning) as caught:
        model = rc.fit(data, terms=PAPER.terms, conventions="remstats", draws=2000, progress=False)
    assert any("several peaks" in str(warning.message) for warning in caught)
    assert np.ptp(model.posterior["posterior"]["beta"].sel(term="baseline").median("draw").values) > 4


@ignore_fit_warnings
@pytest.mark.parametrize(
    ("changes", "warned"),
    [
        ({}, True),
        ({"terms": SHIFTS[1:]}, False),
        ({"prior": "ridge"}, False),
        ({"conventions": "corrected", "method": "abr", "prior": "horseshoe"}, False),
    ],
)
def test_the_two_peaks_are_named_even_if_no_chains_disagree(changes, warned, small):
    model = small(**{"terms": SHIFTS, "conventions": "remstats", "chains": 1, "draws": 100} | changes)
    assert any("two peaks" in warning for warning in model.warnings) == warned


def test_a_shift_that_never_occurs_shows_no_number():
    events = pd.DataFrame({"time": range(1, 9), "from": list("aabaccab"), "to": list("bcdbdbdc")})
    with pytest.warns(rc.FitWarning, match="No finite estimate for psABBA"):
        model = rc.fit(events, terms="psABBA", method="mle")
    assert "psABBA - - - - - - no finite estimate" in " ".join(str(model).split())
    assert not model.summary().loc["psABBA", "selected"]
    assert [text.get_text() for text in model.plot().texts] == ["no finite estimate"]


def test_default_terms_leave_out_what_the_data_cannot_support(office, fixed_defaults):
    actors = office.actors[["age", "team"]].assign(
        born=lambda actors: 2024 - actors["age"],
        email=office.actors.index + "@example.org",
        country="NL",
        pay=["about 3", *range(23)],
        height=[None, *range(23)],
    )
    model = rc.fit(office.events, actors, method="mle")
    assert model.terms == [
        *with_logs(DEFAULT_ENDOGENOUS),
        "send_age",
        "receive_age",
        "difference_age",
        "same_team",
    ]
    assert model.vif().max() < LARGEST_INFLATION
    assert model.warnings == []
    for reason in (
        "send_born",
        "identifier",
        "same for every actor",
        "row 1: 'about 3'",
        "'height' is missing",
    ):
        assert reason in " ".join(str(model).split())


@pytest.mark.parametrize("events", ["ab", "ab ba", "ab ab ab", "ab bc ca ab ac"])
def test_default_terms_on_a_tiny_history(events):
    frame = pd.DataFrame(map(list, events.split()), columns=["from", "to"]).assign(time=lambda f: f.index + 1)
    table = rc.fit(frame, method="mle").summary()
    assert (table["note"] == "").all()
    assert np.isfinite(table["se"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terms": "inertai"}, "Did you mean 'inertia'"),
        ({"terms": "same_taem"}, "Did you mean 'team'"),
        ({"terms": "minimum_team"}, "needs a numeric attribute.*row 1: 'red'.*same_"),
        ({"terms": "otp,otp(window=inf)"}, "listed twice"),
        ({"terms": "", "ordinal": True}, "needs a term"),
        ({"terms": ["otp"] * (limits.MAX_TERMS + 1)}, "the limit is 300"),
        ({"method": "MLE"}, "Did you mean 'mle'"),
        ({"method": "ebr", "prior": "grouped"}, "prior for EBR"),
        ({"method": "mle", "criterion": "median"}, "criterion for MLE.*p_value, interval"),
        ({"criterion": "p_value"}, "criterion for ABR"),
        ({"threshold": float("nan")}, "0 or more"),
        ({"level": 95}, "between 0 and 1"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"draws": 10**7, "chains": 64}, "GB of memory.*fewer draws"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_errors(options, message, small):
    with pytest.raises(rc.InputError, match=message):
        small(**options)


def test_a_long_fit_is_announced_before_it_starts(small, monkeypatch, capsys):
    def stop(*_, prune):
        raise KeyboardInterrupt

    monkeypatch.setattr(cost, "timeit", lambda work, number: 0.01)
    small(TERMS, method="mle", progress=True)
    assert "will take" not in capsys.readouterr().err
    monkeypatch.setattr("remcompanion.analysis.memory.maximise", stop)
    with pytest.raises(KeyboardInterrupt):
        small(TERMS, method="ebr", draws=29_000, warmup=300, chains=1, progress=True)
    assert "This fit will take roughly 6 minutes." in capsys.readouterr().err


def test_the_files_to_try_are_those_of_the_manual_and_replace_nobodys(tmp_path):
    command = [sys.executable, "-m", "remcompanion.datasets.example", tmp_path]
    subprocess.run(command, check=True)
    found = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert found == dict(
        zip(["calls.csv", "staff.csv"], map(Path.read_bytes, rc.datasets.OFFICE_FILES), strict=True)
    )
    (tmp_path / "calls.csv").unlink()
    (tmp_path / "staff.csv").write_text("mine")
    assert "would be lost" in subprocess.run(command, capture_output=True, text=True).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda model: rc.fit("calls.csv", halflife=2), "half_life"),
        (lambda model: rc.fit(model.data, halflife=2), "half_life"),
        (lambda model: rc.statistics("calls.csv", undirectd=True), "undirected"),
        (lambda model: rc.read_events("calls.csv", weights="size"), "weight"),
        (lambda model: rc.simulate({}, 5, nevents=9), "n_events"),
        (lambda model: model.plot(treshold=0.2), "threshold"),
        (lambda model: model.predict(senders="a01"), "sender"),
    ],
)
def test_a_misspelt_keyword_gets_a_suggestion(small, call, meant):
    with pytest.raises(rc.InputError, match=f"has no keyword .* Did you mean '{meant}'"):
        call(small("psABBA", method="mle"))
