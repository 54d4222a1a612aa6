"""Many log-likelihoods at once are those of one at a time."""

import numpy as np
import pytest

import remcompanion as rc
from remcompanion.model.fast import likelihood as fast

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")


@pytest.fixture(scope="module")
def events():
    """With tied times."""
    events = rc.simulate({"baseline": -6, "psABBA": 2}, actors=8, n_events=120)
    return events.assign(time=np.ceil(events["time"] / 4))


@pytest.mark.parametrize(
    "options",
    [{}, {"ordinal": True}, {"conventions": "remstats"}, {"model": "receiver"}, {"half_life": 50}],
    ids=str,
)
def test_values_equal_the_engines_own(events, options, monkeypatch):
    monkeypatch.setattr(
        "remcompanion.model.likelihood._CACHED_RATES", 0
    )  # several groups, and a short last one
    whole = rc.fit(
        events, 8, "inertia, otp, psABBA", method="mle", row_order=False, **{"ordinal": False} | options
    )._fitted
    betas = whole.mle.estimate + np.random.default_rng(1).standard_normal((21, len(whole.mle.names)))
    betas[-1] = 900  # which overflows, unless only the order counts
    for likelihood in (whole.likelihood, whole.likelihood.tail(50)):
        rows = likelihood.by_rows()
        values = rows.log_likelihoods(betas, "", progress=False)
        one_by_one = [likelihood.log_likelihood(beta)[0] for beta in betas[:-1]]
        assert values[:-1] == pytest.approx(one_by_one, rel=1e-11)
        assert values[-1] == pytest.approx(rows.log_likelihood(betas[-1])[0])


def test_k_hat_is_the_same_by_the_kernels(events, monkeypatch):
    def shape():
        return rc.fit(
            events,
            8,
            "inertia, psABBA",
            method="abr",
            prior="horseshoe",
            ordinal=False,
            draws=100,
            progress=False,
        ).pareto_k

    by_rows = shape()
    monkeypatch.setattr(fast, "_DYADS_PER_EVENT", 0)
    monkeypatch.setattr(fast.RowLikelihood, "log_likelihoods", None)
    assert shape() == pytest.approx(by_rows, abs=1e-7)
