"""23 kinds of model against the output of remstats and remstimate. tests/reference/README.md describes the files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc

KINDS = Path(__file__).parents[1] / "reference" / "kinds"
WINDOWED = "inertia, reciprocity, outdegreeSender, indegreeReceiver:raw, otp, same_team"
TYPED = {"type": "type", "explain_type": True}


def of_each_type(template):
    return " + ".join(template.format(kind) for kind in ("chat", "work"))


# Each case's terms are in the order of R's columns. A value that ends in .csv is a file.
CASES = {
    "plain": ("inertia + reciprocity + indegreeReceiver + otp + send_age + same_team", {}),
    "undirected": ("inertia + sp + difference_age + average_age:raw + same_team", {"undirected": True}),
    "undirected_degree": (
        "degreeMin:raw, degreeMax, degreeDiff:raw, totaldegreeDyad, inertia",
        {"undirected": True},
    ),
    "weights": (
        "inertia, reciprocity:raw, outdegreeSender, indegreeReceiver:raw, otp, psABBA",
        {"weight": "weight"},
    ),
    "types_pooled": ("type_work + inertia + reciprocity + outdegreeSender + otp:raw + same_team", TYPED),
    "types_own": (
        "type + (inertia(type='own') + reciprocity(type='own') + otp(type='own')):raw + same_team",
        TYPED,
    ),
    "types_separate": (
        ["FEtype()", of_each_type("inertia(type={})"), of_each_type("reciprocity(type={}):raw"), "same_team"],
        TYPED,
    ),
    "types_interact": (
        f"type_work + ({of_each_type('inertia(type={})')}):raw:({of_each_type('type_{}')}) + reciprocity",
        TYPED,
    ),
    "types_marks": (
        [
            *map(of_each_type, ["inertia(type={}):raw", "reciprocity(type={}):raw"]),
            "outdegreeSender:raw, same_team",
        ],
        {"type": "type"},
    ),
    "window": (WINDOWED, {"window": 60}),
    "interval": (WINDOWED, {"window": (15, 120)}),
    "decay": (WINDOWED.replace(":raw", ""), {"half_life": 25}),
    "decay_raw": (f"({WINDOWED}):raw", {"half_life": 25}),
    "prop": (
        [
            f"{name}(scaling='prop')"
            for name in (
                "inertia",
                "reciprocity",
                "outdegreeSender",
                "indegreeReceiver",
                "totaldegreeReceiver",
            )
        ],
        {},
    ),
    "unique": ("inertia, otp(unique=True), itp(unique=True):raw, osp(unique=True), isp(unique=True):raw", {}),
    "interactions": ("inertia + reciprocity + same_team + inertia:(reciprocity + same_team)", {}),
    "dyadic": ("inertia + reciprocity + tie_distance:raw + same_team", {"dyads": "dyads.csv"}),
    "varying": (
        "inertia, send_age:raw, receive_age, difference_age, same_team",
        {"actors": "actors_varying.csv"},
    ),
    "active": (
        "inertia + reciprocity + outdegreeSender + otp + same_team",
        {"events": "active_events.csv", "risk_set": "active"},
    ),
    "twomode": (
        "inertia + outdegreeSender + indegreeReceiver + receive_age + same_team",
        {"events": "twomode_events.csv", "risk_set": "two-mode"},
    ),
    "presence": (
        "(inertia + reciprocity + outdegreeSender + otp):raw + psABBA",
        {
            "events": "presence_events.csv",
            "actors": "presence_actors.csv",
            "enter": "enter",
            "leave": "leave",
        },
    ),
    "actor_rate": (
        "outdegreeSender + indegreeSender + totaldegreeSender:raw + send_age",
        {"model": "sender"},
    ),
    "actor_choice": (
        "inertia, reciprocity, indegreeReceiver, otp:raw, receive_age, same_team",
        {"model": "receiver"},
    ),
}


def arguments(case, prefix=""):
    terms, options = CASES[case]
    options = {"events": "events.csv", "actors": "actors.csv", "origin": 0, "terms": terms} | options
    return {
        key: KINDS / f"{prefix}{value}" if str(value).endswith(".csv") else value
        for key, value in options.items()
    }


def test_every_reference_case_is_tested():
    assert set(pd.read_csv(KINDS / "mle.csv")["case"]) == set(CASES)


@pytest.mark.parametrize("case", CASES)
def test_the_statistics_equal_remstats(case):
    theirs = pd.read_csv(KINDS / f"statistics_{case}.csv").rename(columns={"event": "step"})
    keys = [key for key in ("step", "sender", "receiver", "type") if key in theirs]
    ours = rc.statistics(**arguments(case, "tiny_"), conventions="remstats")
    ours, theirs = (table.set_index(keys).sort_index() for table in (ours, theirs))
    assert list(ours.index) == list(theirs.index)
    assert_allclose(ours.drop(columns=["time", "wait", "observed"]), theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("case", "conventions", "file"),
    [(case, "remstats", "mle.csv") for case in CASES]
    + [(case, "corrected", "mle_wait_start.csv") for case in ("window", "interval", "decay", "decay_raw")],
)
def test_the_estimates_equal_the_reference(case, conventions, file):
    theirs = pd.read_csv(KINDS / file).query("case == @case")
    model = rc.fit(**arguments(case), method="mle", conventions=conventions, progress=False)
    ours, se = model.summary(), theirs["se"].to_numpy()
    assert_allclose(ours["estimate"] / se, theirs["estimate"] / se, rtol=0, atol=1e-6)
    assert_allclose(ours["se"], se, rtol=1e-6)
    assert model.maximum_likelihood["log_likelihood"] == pytest.approx(theirs["loglik"].iloc[0], abs=1e-6)


def test_the_lasso_equals_shrinkem():
    """Its means lie up to 0.14 sd from the MLE, and those of ridge 0.09."""
    reference = pd.read_csv(KINDS / "medium_abr_lasso.csv").set_index("prior")
    ours = rc.fit(**arguments("plain"), prior="lasso", conventions="remstats", progress=False).summary()
    gaps = {
        prior: np.abs(ours[["mean", "se"]].to_numpy() - rows[["mean", "sd"]].to_numpy()).T
        / rows["sd"].to_numpy()
        for prior, rows in reference.groupby("prior")
    }
    assert gaps["lasso"].max() < 0.03 < min(gaps["ridge"].max(), gaps["horseshoe"].max())
