import shlex
from functools import partial

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc
from remcompanion.cli import main


@pytest.fixture(scope="session")
def office():
    return rc.read_events(*rc.datasets.OFFICE_FILES)


@pytest.fixture(scope="session")
def small(reference_table):
    """`fit` for 150 events among 12 actors, who have an age and a team."""
    events, actors = reference_table("medium_events").head(150), reference_table("medium_actors")
    return partial(rc.fit, events, actors, progress=False)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def assert_rs_fit(tmp_path, monkeypatch, capsys):
    """Run a case of a reference folder as a command, and hold it to that folder's `mle.csv`."""

    def check(folder, case):
        monkeypatch.chdir(folder)
        events, flags, terms = pd.read_csv("cases.csv", index_col="case").loc[case]
        asked = ["--terms", terms, "--method", "mle", "--output", str(tmp_path), "--quiet"]
        assert main(["fit", events, *shlex.split(flags), *asked]) == 0
        ours, theirs = pd.read_csv(tmp_path / "coefficients.csv"), pd.read_csv("mle.csv")
        theirs = theirs[theirs["case"] == case]
        assert_allclose(ours[["estimate", "se"]], theirs[["estimate", "se"]], atol=1e-6)
        assert f"Log-likelihood {theirs['loglik'].iloc[0]:.3f}" in capsys.readouterr().out

    return check
