"""Default fits of the real histories in `REMCOMPANION_DATA`."""

import warnings

import numpy as np
import pytest

import remcompanion as rc
from benchmarks import archive
from remcompanion.model.terms import SHIFTS


@pytest.mark.parametrize(
    ("name", "n_events", "n_actors"),
    [
        ("PartOfApollo_13", 3882, 16),
        ("Class", 511, 20),
        ("WTCPoliceCalls", 481, 35),
        ("Twitter_data_rem3", 1406, 39),
    ],
)
def test_the_teaching_histories(archived, name, n_events, n_actors):
    ordinal = True if name == "WTCPoliceCalls" else None
    broadcasts = {"row_order": False, "hyperevents": True} if name == "Class" else {}
    data = rc.read_events(archived("UUsummerschool.Rdata"), object=name, ordinal=ordinal, **broadcasts)
    assert (len(data.events), len(data.actors)) == (n_events, n_actors)
    waits = np.diff(data.events["time"], prepend=0)
    assert 0 < waits[0] <= waits[1:].max()
    with warnings.catch_warnings(action="ignore", category=rc.FitWarning):
        model = rc.fit(data, draws=2000, progress=False)
    # Of Apollo's 16 actors, 11 are first heard after more than 1,800 messages.
    others = [warning for warning in model.warnings if "have not settled" not in warning]  # in 2,000 draws
    assert ["join late" in warning for warning in others] == [True] * (name == "PartOfApollo_13")
    table = model.summary()
    assert table["se"].between(0, 1).all()
    assert table["selected"][table.index.isin(SHIFTS)].any()


@pytest.mark.parametrize(
    ("name", "counts", "variance"),
    [
        ("PartOfApollo_13", "inertia + indegreeSender + indegreeReceiver + otp", 4.9),
        (
            "Twitter_data_rem3",
            "inertia + reciprocity + indegreeSender + outdegreeSender + indegreeReceiver + outdegreeReceiver"
            " + otp + itp",
            21,
        ),
    ],
    ids=["Apollo", "Twitter"],
)
def test_real_waits_come_in_bursts(archived, name, counts, variance):
    terms = f"{counts} + psABBA + psABBY + psABXA + psABAY + rrankSend + rrankReceive"
    how = {"method": "mle", "ordinal": False, "progress": False}
    model = rc.fit(archived("UUsummerschool.Rdata"), terms=terms, object=name, **how)
    waits = model.goodness_of_fit().loc["wait variance"]
    assert waits["observed"] == pytest.approx(variance, rel=0.1) and not waits["passed"]


@pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
@pytest.mark.parametrize("ordinal", [False, True])
@pytest.mark.parametrize("terms", [archive.COLLEGE_TERMS, None], ids=["ten", "default"])
def test_intervals_from_controls_hold_the_exact_estimates(archived, terms, ordinal):
    data = rc.read_events(archive.first_messages(archived(archive.COLLEGE), 4000))
    how = {"method": "mle", "ordinal": ordinal, "progress": False}
    exact = rc.fit(data, terms=terms, **how)
    for controls in (20, 100):
        fits = (rc.fit(data, terms=exact.terms, controls=controls, seed=seed, **how) for seed in (1, 2))
        tables = [fit.summary() for fit in fits]
        held = [exact.summary()["estimate"].between(table["lower"], table["upper"]) for table in tables]
        assert np.mean(held) >= 0.9
    assert (tables[0]["se"] / exact.summary()["se"]).median() < 2.5
