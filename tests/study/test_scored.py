"""`load_study`, `run_study` and the `Study` that they give."""

import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

import remcompanion as rc
from remcompanion import locations
from remcompanion.cli import main

SMALL = {"n_actors": 14, "draws": 500, "events": 300, "replicates": "1-2", "models": ["mle", "abr_hs"]}


@pytest.fixture(scope="module")
def paper():
    return rc.load_study("paper")


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return rc.run_study("corrected", **SMALL, output=folder), folder


def test_the_tables_are_the_stored_ones(paper):
    stored = pd.read_csv(locations.results() / "paper" / "tables.csv")
    pd.testing.assert_frame_equal(paper.tables(), stored)


@pytest.mark.parametrize("threshold", [0.1, 0.3])
def test_a_rate_follows_from_the_estimates_by_hand(paper, threshold):
    where = "design == 'dependent' and events == 100 and model == 'abr_hs' and group == 'endogenous'"
    real = paper.estimates.query(f"{where} and reported and truth != 0")
    by_hand = (real["mean"].abs() >= threshold).mean()
    cell = paper.tables("tdr", threshold=threshold).query(f"{where} and criterion == 'mean'")
    chosen = paper.selections(threshold=threshold).query(f"{where} and criterion == 'mean' and truth != 0")
    assert cell["value"].item() == pytest.approx(by_hand) == chosen["selected"].mean()


def test_dropped_replicates_are_marked_and_can_be_scored(paper):
    row = paper.subset(designs="dependent", events=200, models="mle")
    assert row.fits.query("not reported")["replicate"].tolist() == [81]
    assert row.scores("fdr")["replicate"].nunique() == 99
    assert row.without("drops_replicates").scores("fdr")["replicate"].nunique() == 100
    with pytest.raises(rc.InputError, match="drops each of these"):
        row.subset(replicates=81).tables()


def test_hit_rates_follow_a_new_threshold_with_no_other_step(own):
    def sparse(threshold):
        rows = own[0].scores("hit_out_sparse", threshold=threshold).query("criterion == 'mean'")
        return rows["score"].tolist()

    full = own[0].scores("hit_out_full").query("model == 'abr_hs'")["score"].tolist()
    assert sparse(0) == full
    # With no term left, all rates are equal, and a hit is a guess.
    assert sparse(100) == pytest.approx([0.2, 0.2, 0.1, 0.1, 0.05, 0.05], abs=0.006) != sparse(0.1)


def test_sparse_models_follow_another_point_estimate(paper):
    one = paper.subset(designs="dependent", events=100, replicates=1, models="abr_hs")
    means = one.without("predicts_with_modes")
    assert len(means.scores("hit_out_sparse")) == len(one.scores("hit_out_sparse")) == 12
    assert means.errors()["error"].tolist() == (one.estimates["estimate"] - one.estimates["truth"]).tolist()


def test_a_history_and_the_public_fit_give_a_stored_estimate(paper):
    stored = paper.subset(designs="independent", events=400, replicates=3, models="mle")
    with pytest.warns(rc.FitWarning, match="collinear|finite"):
        model = rc.fit(
            paper.history(3, 400, "independent"),
            terms=paper.terms.index,
            method="mle",
            conventions="remstats",
        )
    gap = model.summary()["estimate"] - stored.estimates.set_index("term")["estimate"]
    assert (gap.abs() < 1e-4 * model.summary()["se"]).all()
    ends = stored.intervals(0.8).set_index("term").loc["same_z6", ["lower", "upper"]]
    assert ends.tolist() == pytest.approx(model.summary(level=0.8).loc["same_z6", ends.index].tolist())


def test_a_run_is_loaded_again_and_equals_the_commands(own, small_study):
    study, folder = own
    assert rc.load_study(folder).estimates.equals(study.estimates)
    same = small_study.estimates.query("replicate <= 2 and model != 'abr_ridge'")
    assert study.estimates["estimate"].tolist() == same["estimate"].tolist()
    assert study.runs[0]["command"].startswith("rc.run_study(protocol='corrected', events=[300]")
    assert (study.recheck() <= 1).all(axis=None)


def test_a_folder_in_format_1_loads_whole(tmp_path):
    study = rc.load_study(shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "old"))
    assert len(study.estimates) == 4 * len(study.terms)
    assert study.settings["n_actors"] == 14


def test_a_plain_script_needs_no_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"import remcompanion as rc\nprint(rc.run_study(**{SMALL}, output='out'))")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "A study of 8 fits" in done.stdout


def test_a_collapse_is_named_in_python_and_by_the_command(tmp_path, capsys):
    row = {"events": 800, "replicates": 1, "models": "mle", "designs": "independent"}
    with pytest.warns(rc.FitWarning, match="1 collapse"):
        rc.run_study(**row, effects={"inertia": 0.3, "reciprocity": 0}, output=tmp_path / "a")
    flags = [word for name, value in row.items() for word in (f"--{name}", str(value))]
    assert (
        main(["study", *flags, "--effects", "inertia=0.3,reciprocity=0", "--output", str(tmp_path / "a")])
        == 0
    )
    assert "1 collapse" in capsys.readouterr().err
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rc.run_study(**row, effects={"psABBA": 1, "reciprocity": 0}, output=tmp_path / "b")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: rc.load_study("corected"), "Give 'paper', 'corrected', or a folder"),
        (lambda study: rc.run_study(events="many"), "events cannot be 'many'.*number"),
        (lambda study: rc.run_study(without="redundant"), "Did you mean 'redundant_terms'"),
        (lambda study: rc.run_study(output=locations.results() / "paper"), "only ever read"),
        (lambda study: study.subset(events=150), "not 150"),
        (lambda study: study.subset(events=800, models="ebr_hs"), "no fit of that combination"),
        (lambda study: study.tables("tpr"), "Did you mean 'tdr'"),
        (lambda study: study.scores("tdr", threshold=-1), "0 or more"),
        (lambda study: study.without("redundant_terms"), "Use run_study"),
    ],
)
def test_bad_input_names_its_remedy(paper, call, message):
    with pytest.raises(rc.InputError, match=message):
        call(paper)
