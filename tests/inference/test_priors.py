"""A new row in the table of priors reaches every part of the package."""

import subprocess
import sys

# Unless `scales.py` has an update for it, a prior gets ridge's. So this row needs no new kernel, and compiles nothing.
WITH_A_NEW_ROW = """
import inspect
from remcompanion.inference import priors

row = 'Prior("new", "new", {"abr": _ridge, "ebr": _ridge}, {"abr": ("#123456", "*")}),'
source, end = inspect.getsource(priors), "\\n)\\n_SCALED ="
exec(source.replace(end, row + end), vars(priors))

import remcompanion as rc

office = rc.datasets.office()
model = rc.fit(office.events[:200], office.actors, "psABBA + same_team", prior="new", draws=500)
assert "scaled-new" in priors.PRIORS
assert model.plot().get_legend().get_texts()[0].get_text() == "ABR new"
means = model.compare(["abr_new", "ebr_new", "abr_ridge"], draws=200).pivot(index="term", columns="model")["estimate"]
assert len(means.columns) == 3 and means.std(axis=1).max() < 0.1
assert rc.shrink(*model.normal_approximation(), "new", draws=50).shape == (200, 3)
tiny = {"n_actors": 6, "events": 100, "replicates": "1", "draws": 200, "jobs": 1}
study = rc.run_study("corrected", models="abr_new", output="study", **tiny)
assert set(study.estimates["model"]) == {"abr_new"}
"""


def test_a_new_prior_needs_only_its_row(tmp_path):
    run = subprocess.run([sys.executable, "-c", WITH_A_NEW_ROW], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
