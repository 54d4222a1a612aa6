import numpy as np
import pytest
from scipy.stats import norm

from remcompanion.study import protocol as ebr_mode

N = 20_000


def evenly(n, mean, sd):
    return norm.ppf((np.arange(n) + 0.5) / n, mean, sd)


def test_the_bandwidth_for_a_normal_is_the_optimal_one():
    assert ebr_mode.bandwidth(evenly(N, 3, 2)) == pytest.approx(2 * (4 / (3 * N)) ** 0.2, rel=0.03)


def test_the_bandwidth_for_two_far_peaks_follows_their_width_and_not_their_distance():
    draws = np.concatenate([evenly(N // 2, -8, 1), evenly(N // 2, 8, 1)])
    assert ebr_mode.bandwidth(draws) == pytest.approx((8 / (3 * N)) ** 0.2, rel=0.1)


def test_the_mode_is_a_narrow_spike_that_stands_above_a_wide_slab():
    draws = np.sort(np.concatenate([evenly(N // 10, 0, 0.03), evenly(N, 1.5, 0.5)]))
    assert ebr_mode.mode(draws) == pytest.approx(0, abs=0.01)


def test_a_chain_that_never_moved_has_its_value_as_the_mode():
    assert ebr_mode.mode(np.full(10, 2.5)) == 2.5
