"""R-hat, the effective sample sizes and Pareto's k̂, against ArviZ."""

import warnings

import arviz as az
import numpy as np
import pytest
from scipy.signal import lfilter

from remcompanion.inference.posterior import diagnose, pareto_shape

pytestmark = pytest.mark.skipif(not az.__version__.startswith("0."), reason="ArviZ 1 has other defaults")


def kinds_of_chain(chains, length):
    rng = np.random.default_rng([chains, length])
    noise, number = rng.standard_normal((chains, length)), np.arange(chains)[:, None]
    last_move = np.maximum.accumulate(np.arange(length) * (rng.random((chains, length)) < 0.3), axis=1)
    return {
        "independent": noise,
        "slow": lfilter([1], [1, -0.97], noise),
        "antithetic": lfilter([1], [1, 0.8], noise),
        "heavy tails": rng.standard_cauchy((chains, length)),
        "apart": noise + 5 * number,
        "unequal spread": noise * (1 + 3 * number),
        "trend": noise + np.linspace(0, 9, length),
        "rejections": np.take_along_axis(noise, last_move, axis=1),
        "spike": noise * (rng.random((chains, length)) < 0.04),
        "two values": np.sign(noise),
        "constant": np.full((chains, length), 2.0),
        "missing": np.where(np.arange(length) == 1, np.nan, noise),
    }


@pytest.mark.parametrize("chains", [1, 2, 4])
@pytest.mark.parametrize("length", [4, 5, 7, 10, 67, 500, 1001])
def test_diagnostics_equal_those_of_arviz(chains, length):
    kinds = kinds_of_chain(chains, length)
    table = diagnose(np.stack(list(kinds.values()), axis=-1), list(kinds), threads=2)
    for kind, draws in kinds.items():
        with warnings.catch_warnings(action="ignore"):
            r_hat = az.rhat(draws) if chains > 1 else np.nan
            expected = [r_hat, az.ess(draws, method="bulk"), az.ess(draws, method="tail")]
        assert table.loc[kind].tolist() == pytest.approx(expected, rel=1e-9, nan_ok=True), kind


@pytest.mark.parametrize("count", [100, 104, 225, 226, 1000, 4001])
def test_k_hat_equals_that_of_arviz(count):
    rng = np.random.default_rng(count)
    normal = rng.standard_normal(count)
    kinds = {
        "light": 0.1 * normal - 3000,
        "heavy": 1.5 * rng.exponential(size=count),
        "bounded": np.log(rng.random(count)),
        "some tied": np.where(np.arange(count) < 4, 2.0, normal),
        "stuck": np.zeros(count),
        "some impossible": np.where(rng.random(count) < 0.2, -np.inf, normal),
    }
    for kind, log_weights in kinds.items():
        with warnings.catch_warnings(action="ignore"):
            expected = np.nan_to_num(az.psislw(log_weights.copy())[1], nan=np.inf, posinf=np.inf)
        assert pareto_shape(log_weights) == pytest.approx(expected, abs=1e-9), kind


@pytest.mark.parametrize("spread", [30, 300, 700, 2000, 1e6])
def test_k_hat_is_large_if_weights_underflow(spread):
    assert pareto_shape(spread * np.random.default_rng(1).standard_normal(1000)) > 1


@pytest.mark.parametrize("repeated", [0.0, 0.2, 0.3])
def test_k_hat_is_not_alarmed_by_a_draw_that_repeats(repeated):
    log_weights = 0.1 * np.random.default_rng(1).standard_normal(1000)
    log_weights[:600] = repeated
    assert pareto_shape(log_weights) < 0.7


def test_k_hat_is_infinite_if_most_draws_are_impossible():
    log_weights = np.random.default_rng(1).standard_normal(1000)
    log_weights[:501] = -np.inf
    assert pareto_shape(log_weights) == np.inf
