"""A study that a release began goes on under today's code."""

import shutil
from pathlib import Path

import pandas as pd

import remcompanion as rc
from remcompanion.experiments.folder import Folder
from remcompanion.study.fits import STUDY

FORMAT_1 = Path(__file__).parents[2] / "tests" / "study" / "format_1"


def test_a_folder_in_format_1_resumes_with_its_own_rule_for_ties(tmp_path):
    old = shutil.copytree(FORMAT_1, tmp_path / "old")
    before = rc.load_study(old)
    asked = {"events": 300, "replicates": "1-2", "models": "mle,abr_hs,ebr_hs", "n_actors": 14, "draws": 500}
    resumed, fresh = (rc.run_study("corrected", **asked, output=folder) for folder in (old, tmp_path / "new"))
    after = rc.load_study(old).subset(models="mle,abr_hs")
    pd.testing.assert_frame_equal(after.estimates[list(before.estimates)], before.estimates)
    assert resumed.estimates["ess_bulk"].min() >= 400
    assert Folder(old, STUDY).settings.ties_miss and not Folder(tmp_path / "new", STUDY).settings.ties_miss
    hits = [
        study.predictions.query("model == 'ebr_hs'").filter(like="in_top") * 300 for study in (resumed, fresh)
    ]
    assert ((hits[0] - hits[0].round()).abs() < 1e-6).all(axis=None) and (hits[0] <= hits[1]).all(axis=None)
    assert (hits[0] < hits[1]).any(axis=None)
