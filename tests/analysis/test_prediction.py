"""Hit counts and the log score, by hand and against NumPy's quantiles."""

import numpy as np
import pytest

from remcompanion.analysis.prediction import hit_counts, log_score
from remcompanion.errors import InputError
from remcompanion.model.model import Model
from tests.dense import dense_design


def likelihood(history, terms):
    return Model.parse(history, terms).likelihood


def test_hits_worked_by_hand(written_history):
    """Of the 12 dyads only the reply stands out, and events 2, 4 and 5 are replies. Here a tie is no hit."""
    history = written_history("AB BA CD DC CD AC")
    vectors = {"replies": [0, 1], "flat": [0, 0], "contrary": [0, -1], "again": [0, 1]}
    counts = hit_counts(likelihood(history, ["psABBA"]), vectors, tops=[5, 95], ties_miss=True)
    assert counts["top5"].to_dict() == {"replies": 3, "flat": 0, "contrary": 0, "again": 3}
    assert counts["top95"].to_dict() == {"replies": 3, "flat": 0, "contrary": 2, "again": 3}
    later = hit_counts(likelihood(history, ["psABBA"]).tail(3), vectors, ties_miss=True)
    assert later.loc["replies"].tolist() == [2] * 3


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("n_actors", [3, 7, 11])
def test_a_hit_is_strictly_above_numpys_quantile(random_history, n_actors, tied):
    history, terms = (
        random_history(1, n_actors, 150, tied),
        ["inertia", "rrankSend", "receive_age", "same_team"],
    )
    vectors = {"full": [-3, 0.37, 0.51, 0.23, 0.11], "sparse": [-3, 0.37, 0, 0, 0], "static": [0, 0, 0, 1, 1]}
    dense, tops = dense_design(history, terms), [50, 20, 10, 5, 2.5]
    counts = hit_counts(likelihood(history, terms), vectors, tops, ties_miss=True)
    for name, beta in vectors.items():
        rates = np.exp(dense.statistics @ beta).round(12)
        limits = np.percentile(rates, 100 - np.array(tops), axis=1, keepdims=True)
        assert counts.loc[name].tolist() == (dense.counts * (rates > limits)).sum(axis=(1, 2)).tolist()


@pytest.mark.parametrize("tied", [False, True])
def test_tied_rates_count_for_their_share_of_random_orders(random_history, tied):
    history, terms, beta = random_history(1, 5, 60, tied), ["same_team", "psABBA"], [-3, 1, 1]
    dense, rng, tops = dense_design(history, terms), np.random.default_rng(1), [50, 20, 5]
    rates = dense.statistics @ beta + 1e-6 * rng.random((2000, *dense.counts.shape))
    limits = np.percentile(rates, 100 - np.array(tops), axis=2, keepdims=True)
    shuffled = (dense.counts * (rates > limits)).sum(axis=(2, 3))
    counts = hit_counts(likelihood(history, terms), {"model": beta}, tops).loc["model"]
    assert (abs(counts - shuffled.mean(axis=1)) < 4 * shuffled.std(axis=1) / 2000**0.5).all()


def test_the_held_out_log_score_worked_by_hand(written_history):
    """The last two events take 6 time units, in which 12 dyads have the rate 0.5."""
    design = likelihood(written_history("AB BC CD DA", times=[1, 2, 5, 8]), []).tail(2)
    assert log_score(design, np.log([0.5])) == pytest.approx(np.log(0.5) - 6 * 12 * 0.5 / 2)


@pytest.mark.parametrize("top", [0, 100])
def test_an_impossible_percentage_is_refused(written_history, top):
    with pytest.raises(InputError, match="between 0 and 100"):
        hit_counts(likelihood(written_history("AB BC"), []), {"flat": [0]}, [top])
