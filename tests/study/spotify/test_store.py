"""The stored results, and what can be done with them when the files are missing."""

import json
import shutil

import pytest
from scipy.special import ndtri

from remcompanion import locations
from remcompanion.cli import main
from remcompanion.errors import InputError
from remcompanion.study import spotify as store
from remcompanion.study.spotify import VARIANTS


def test_the_store_was_made_with_todays_settings(stored):
    assert {name: results.settings for name, results in stored.variants.items()} == VARIANTS
    assert stored.provenance["command"] == store.COMMAND


def test_the_stored_ebr_has_settled(stored):
    exact = stored.variants["paper"].summary("ebr_hs")
    assert exact["ess_bulk"].min() >= 400
    assert exact["r_hat"].max() <= 1.01


@pytest.mark.parametrize(
    ("change", "column"),
    [
        ({"threshold": 0.5}, "ebr_hs:mean"),
        ({"alpha": 0.001}, "mle:p_value"),
        ({"level": 0.997}, "abr_hs:interval"),
    ],
)
def test_a_stricter_criterion_selects_fewer_terms_without_a_new_fit(stored, change, column):
    paper = stored.variants["paper"]
    assert paper.reselected(**change).selection()[column].sum() < paper.selection()[column].sum()


def test_settings_that_need_a_new_fit_stay_those_of_the_stored_one(stored):
    assert stored.variants["corrected"].reselected(seed=5, split=0.5).settings == VARIANTS["corrected"]


def test_an_interpolated_interval_is_the_wald_interval(stored):
    mle = stored.variants["paper"].reselected(level=0.7).summary("mle")
    assert (mle["upper"] - mle["estimate"]).to_numpy() == pytest.approx(
        ndtri(0.85) * mle["se"].to_numpy(), rel=5e-3
    )


@pytest.mark.parametrize("level", [0.5, 0.999])
def test_the_ends_of_a_chapters_range_of_levels_are_stored(stored, level):
    for analysis in stored.variants.values():
        for estimator in analysis.settings.models:
            summary = analysis.reselected(level=level).summary(estimator)
            assert summary["upper"].equals(summary[f"upper_{level}"])


def test_a_later_format_is_refused(tmp_path):
    folder = shutil.copytree(locations.results() / "spotify", tmp_path / "copy")
    (folder / store.MANIFEST).write_text(json.dumps({"format": store.FORMAT + 1}))
    with pytest.raises(InputError, match="later release"):
        store.load(folder)


def test_the_command_without_the_files_says_how_to_get_them(no_files, tmp_path, capsys):
    assert main(["spotify", "--output", str(tmp_path / "out")]) == 2
    assert "set REMCOMPANION_DATA" in capsys.readouterr().err


def test_the_command_leaves_other_files_alone(no_files, tmp_path, capsys):
    (tmp_path / "hits.csv").write_text("mine")
    assert main(["spotify", "--output", str(tmp_path)]) == 2
    assert "hits.csv would be replaced" in capsys.readouterr().err
    assert (tmp_path / "hits.csv").read_text() == "mine"


def test_a_locked_file_leaves_the_stored_results_as_they_were(stored, tmp_path, lock):
    old = dict.fromkeys(["fits.csv", "reruns.csv", store.MANIFEST], "old")
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    lock(tmp_path / "reruns.csv", late=True)
    with pytest.raises(InputError, match="reruns.csv cannot be replaced"):
        store.save(stored, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == old
