"""The convergence warnings, on chains whose faults are known, and the file of draws."""

import re
import warnings

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import remcompanion as rc
from remcompanion.inference import pymc
from remcompanion.inference.posterior import as_tree, convergence_problems, diagnose

NAMES = ["inertia", "otp"]


@pytest.fixture
def draws():
    return np.random.default_rng(1).standard_normal((4, 1000, 2))


@pytest.mark.parametrize("chains", [1, 4])
def test_independent_draws_pass(draws, chains):
    table = diagnose(draws[:chains], NAMES)
    assert table.index.tolist() == NAMES and not convergence_problems(table)
    assert table["ess_bulk"].tolist() == pytest.approx([1000 * chains] * 2, rel=0.25)


def test_chains_on_different_peaks_are_named(draws):
    draws[0, :, 1] += 10
    assert re.search(r"disagree about 'otp' \(.*several peaks", *convergence_problems(diagnose(draws, NAMES)))


def test_a_slow_chain_is_named(draws):
    draws[..., 0] = lfilter([1], [1, -0.95], draws[..., 0])
    assert re.search(
        r"not settled for 'inertia' \(.*Take more draws", *convergence_problems(diagnose(draws, NAMES))
    )


def test_diagnosing_on_threads_silences_no_later_warning(draws):
    before = list(warnings.filters)
    diagnose(np.tile(draws, 20), threads=4)
    assert [each for each in warnings.filters if each not in before and each[2] is Warning] == []


def test_divergences_are_counted(draws, monkeypatch):
    posterior = as_tree(draws, NAMES)
    diverging = np.tile(np.arange(1000) < 2, (4, 1))
    posterior["sample_stats"] = xr.Dataset({"diverging": (("chain", "draw"), diverging)})
    monkeypatch.setattr(pymc, "sample_nuts", lambda *given: posterior)
    with pytest.warns(rc.FitWarning, match="diverged 8 times"):
        rc.fit(rc.simulate({"psABBA": 2}, 8, 100), 8, "psABBA", method="ebr", sampler="nuts", progress=False)


def test_our_file_reads_as_the_posterior_that_arviz_holds(tmp_path):
    actors = pd.DataFrame({"größe部門": [0, 1] * 4}, list("ABCDEFGH"))
    model = rc.fit(rc.simulate({}, actors, 300), actors, "same_größe部門", draws=1000, progress=False)
    model.save(tmp_path)
    stored = az.from_netcdf(str(tmp_path / "posterior.nc"))
    assert list(stored) == list(model.posterior) == ["posterior"]
    assert stored["posterior"]["beta"].dims == ("chain", "draw", "term")
    assert az.summary(stored).index.tolist() == ["beta[baseline]", "beta[same_größe部門]"]
    xr.testing.assert_identical(stored["posterior"]["beta"], model.posterior["posterior"]["beta"])


def test_a_saved_posterior_keeps_its_other_groups(tmp_path):
    events = rc.simulate({"baseline": -6, "psABBA": 2}, actors=8, n_events=300)
    model = rc.fit(events, 8, "psABBA", draws=1000, progress=False)
    model.posterior["sample_stats"] = xr.Dataset({"diverging": (("chain", "draw"), np.ones((4, 1000), bool))})
    model.save(tmp_path)
    assert az.from_netcdf(str(tmp_path / "posterior.nc"))["sample_stats"]["diverging"].sum() == 4000
