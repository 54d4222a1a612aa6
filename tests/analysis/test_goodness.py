"""The checks of a fit against hand calculations, and on wrong models. `checks/` has their false alarm rates."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc
from remcompanion.analysis.checks import rescaled_waits, shape
from remcompanion.cli import main
from remcompanion.model.model import Model
from remcompanion.model.simulate import redrawn
from tests.analysis.test_kinds import arguments

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")


def checked(events, terms, **options):
    model = rc.fit(events, terms=terms, method="mle", progress=False, **{"ordinal": False} | options)
    table = model.goodness_of_fit()
    return table.index[~table["passed"]].tolist(), " ".join(model.warnings)


def test_rescaled_waits_worked_by_hand(written_history):
    """The total rate is 12 at first, and 14 once a reply has the rate 3. Two replies make it 16."""
    design = Model.parse(written_history("AB BA CD AC", times=[1, 3, 3, 4]), ["psABBA"]).likelihood
    waits = np.array([12, 2 * 14, 0, 16])
    assert_allclose(rescaled_waits(design, np.log([1, 3])), waits / waits.mean())


def test_a_networks_shape_worked_by_hand(written_history):
    found = shape([written_history("AB BA AB BC AC")])
    degrees = {"outdegree": np.std([3, 2, 0, 0]), "indegree": np.std([1, 2, 2, 0])}
    assert found == pytest.approx(
        degrees | {"reciprocity": 2 / 5, "replies": 2 / 5, "repetition": 1 / 10, "triads": 1}
    )


@pytest.mark.parametrize("engine", ["kernels", "rows"])
def test_a_redrawn_history_keeps_its_times_and_gives_the_effects_back(random_history, engine):
    history, terms, truth = (
        random_history(1, 6, 1500, tied=True),
        "psABBA, same_team, rrankSend",
        [1.5, -1, 1],
    )
    design = Model.parse(history, terms, ordinal=True).likelihood
    (again,) = redrawn(
        design if engine == "kernels" else design.by_rows(), np.array(truth), np.random.default_rng(1)
    )
    assert (again.time == history.time).all()
    table = rc.fit(
        again.to_frame(),
        again.actors.reset_index(names="name"),
        terms,
        row_order=False,
        method="mle",
        ordinal=True,
        progress=False,
    ).summary()
    assert (abs(table["estimate"] - truth) < 4 * table["se"]).all() and (table["se"] < 0.15).all()


@pytest.mark.parametrize(
    ("effects", "check", "advice"),
    [
        ({"psABBA": 3}, "replies", "psABBA"),
        ({"inertia": 0.25}, "repetition", "inertia"),
        ({"rrankReceive": 2}, "reciprocity", "rrankReceive"),
        ({"outdegreeSender": 0.5}, "outdegree", "outdegreeSender"),
        ({"indegreeReceiver": 0.5}, "indegree", "indegreeReceiver"),
        ({"otp": 0.4}, "triads", "otp"),
    ],
)
def test_a_missing_term_fails_its_check_until_it_is_added(effects, check, advice):
    events = rc.simulate(effects, 15, 300)
    failed, warning = checked(events, [])
    assert check in failed and advice in warning
    assert check not in checked(events, list(effects))[0]


def test_bursts_fail_the_waits_alone_and_the_order_alone_has_none():
    events = rc.simulate({"psABBA": 1}, 8, 400)
    events["time"] = np.random.default_rng(1).lognormal(0, 1.5, 400).cumsum()
    failed, warning = checked(events, "psABBA")
    assert (
        {"wait variance", "wait distribution"} <= set(failed)
        and "bursts" in warning
        and "ordinal=True" in warning
    )
    assert checked(events, "psABBA", ordinal=True)[0] == []


def test_an_effect_that_changes_drifts_until_the_change_is_a_term():
    actors = pd.DataFrame({"team": [0, 1] * 4}, list("ABCDEFGH"))
    events = rc.simulate({"baseline": -4, "psABBA": 1, "same_team:after(300)": 1.5}, actors, 800)
    failed, warning = checked(events, "psABBA + same_team", actors=actors)
    assert "drift of same_team" in failed and "drift of psABBA" not in failed and "after(" in warning
    assert checked(events, "psABBA + same_team + same_team:after(300)", actors=actors)[0] == []


@pytest.mark.parametrize(
    ("case", "last"),
    [("undirected", "triads"), ("twomode", "repetition"), ("presence", "triads"), ("types_own", "triads")],
)
def test_other_kinds_of_model_get_the_checks_that_they_can_have(case, last):
    model = rc.fit(
        **arguments(case), method="mle", ordinal=False, progress=False, end=60 + 100 * (case == "presence")
    )
    table = model.goodness_of_fit()
    assert table.index[-1] == last and np.isfinite(table.iloc[:, :3]).all(axis=None)


@pytest.mark.parametrize(("half", "first"), [("sender", "wait variance"), ("receiver", "drift of inertia")])
def test_half_of_the_actor_oriented_model_simulates_no_network(small, half, first):
    model = small("outdegreeSender" if half == "sender" else "inertia", model=half, method="mle")
    assert model.goodness_of_fit().index[[0, -1]].tolist() == [first, f"drift of {model.terms[0]}"]
    assert len(model.plot_goodness().figure.axes) == 1 + (half == "sender")


def test_the_command_writes_the_table_and_the_figure_and_spares_a_file_that_is_not_its_own(tmp_path, capsys):
    rc.simulate({"psABBA": 3}, 8, 200).to_csv(events := tmp_path / "events.csv", index=False)
    command = [
        "fit",
        str(events),
        "--terms",
        "inertia",
        "--draws",
        "500",
        "--output",
        str(out := tmp_path / "out"),
    ]
    assert main([*command, "--goodness"]) == 0
    table, printed = pd.read_csv(out / "goodness.csv"), capsys.readouterr()
    assert (
        list(table) == ["check", "observed", "lower", "upper", "passed"] and (out / "goodness.png").exists()
    )
    assert not table.set_index("check").loc["replies", "passed"] and "failed" in printed.out
    assert printed.err.count("does not reproduce") == 1
    assert any("psABBA" in text for text in json.loads((out / "settings.json").read_text())["warnings"])
    assert main(command) == 0 and not (out / "goodness.csv").exists()
    (out / "goodness.csv").write_text("mine")
    assert main([*command, "--goodness"]) == 2 and (out / "goodness.csv").read_text() == "mine"


def test_a_handful_of_events_is_refused():
    with pytest.raises(rc.InputError, match="5 events are too few"):
        checked(rc.simulate({}, 4, 5), [])
