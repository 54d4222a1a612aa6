"""The convergence warnings, on chains whose faults are known, and the file of draws."""

import arviz as az
import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import remcompanion as rc
from remcompanion.errors import FitWarning
from remcompanion.inference.posterior import as_netcdf, check_convergence, draws_as_netcdf, to_inference_data

pytestmark = pytest.mark.filterwarnings("error::remcompanion.errors.FitWarning")
NAMES = ["inertia", "otp"]


@pytest.fixture
def draws():
    return np.random.default_rng(1).standard_normal((4, 1000, 2))


@pytest.mark.parametrize("chains", [1, 4])
def test_independent_draws_pass(draws, chains):
    table = check_convergence(to_inference_data(draws[:chains], NAMES))
    assert table.index.tolist() == NAMES
    assert table["ess_bulk"].tolist() == pytest.approx([1000 * chains] * 2, rel=0.25)


def test_chains_on_different_peaks_are_named(draws):
    draws[0, :, 1] += 10
    with pytest.warns(FitWarning, match=r"disagree about otp \(.*several peaks"):
        check_convergence(to_inference_data(draws, NAMES))


def test_a_slow_chain_is_named(draws):
    draws[..., 0] = lfilter([1], [1, -0.95], draws[..., 0])
    with pytest.warns(FitWarning, match=r"not settled for inertia \(.*Take more draws"):
        check_convergence(to_inference_data(draws, NAMES))


def test_divergences_are_counted(draws):
    posterior = to_inference_data(draws, NAMES)
    diverging = np.tile(np.arange(1000) < 2, (4, 1))
    posterior["sample_stats"] = xr.Dataset({"diverging": (("chain", "draw"), diverging)})
    with pytest.warns(FitWarning, match="diverged 8 times"):
        check_convergence(posterior)


def test_our_file_reads_as_the_one_that_arviz_writes(draws, tmp_path):
    names = ["inertia", "same_größe:部門"]
    (tmp_path / "ours.nc").write_bytes(draws_as_netcdf(draws, names))
    (tmp_path / "theirs.nc").write_bytes(as_netcdf(to_inference_data(draws, names)))
    ours, theirs = (az.from_netcdf(str(tmp_path / name)) for name in ("ours.nc", "theirs.nc"))
    assert list(ours) == list(theirs) == ["posterior"]
    xr.testing.assert_identical(ours["posterior"]["beta"], theirs["posterior"]["beta"])


def test_a_saved_posterior_keeps_its_other_groups(tmp_path):
    events = rc.simulate({"baseline": -6, "psABBA": 2}, actors=8, n_events=300)
    model = rc.fit(events, 8, "psABBA", draws=1000, progress=False)
    model.posterior["sample_stats"] = xr.Dataset({"diverging": (("chain", "draw"), np.ones((4, 1000), bool))})
    model.save(tmp_path)
    assert az.from_netcdf(str(tmp_path / "posterior.nc"))["sample_stats"]["diverging"].sum() == 4000
