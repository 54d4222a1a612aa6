"""Long simulated histories give back the effects that made them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import remcompanion as rc
from remcompanion.inference.mle import fit_mle
from remcompanion.model.model import Model
from remcompanion.study.protocol import CORRECTED, PAPER, TRUE_EFFECTS, Scenario, generate
from tests.analysis.test_recovery import CASES, simulated_fit


@pytest.mark.parametrize("case", CASES)
def test_a_fit_recovers_the_effects(case):
    model, truth = simulated_fit(case, 1200, method="mle")
    summary = model.summary()
    assert (abs(summary["estimate"] - truth) < 3.5 * summary["se"]).all()
    assert (summary["se"] < abs(truth) / 2).all()


@pytest.mark.parametrize("case", CASES)
def test_many_controls_give_the_exact_fit(case):
    exact = simulated_fit(case, 200, method="mle")[0]
    for ordinal in (False, True)[: 1 if case in ("shapes", "receiver") else 2]:
        how = exact.settings | {"ordinal": ordinal, "progress": False}
        whole, sampled = (rc.fit(exact.data, **how | {"controls": count}) for count in ("all", 400))
        wald, found = whole.summary(), sampled.summary()
        assert (abs(found["estimate"] - wald["estimate"]) < 0.4 * wald["se"]).all()
        assert_allclose(found["se"], wald["se"], rtol=0.05)


@pytest.mark.parametrize(("protocol", "recovers"), [(CORRECTED, True), (PAPER.without("D1", "D4"), False)])
def test_only_the_corrected_protocol_recovers_the_truth_from_a_long_history(protocol, recovers):
    history = generate(protocol, Scenario(), 1, 12_000)
    fit = fit_mle(Model.parse(history, protocol.terms, protocol.conventions).likelihood)
    truth = {name: TRUE_EFFECTS.get(name, 0.0) for name in fit.names}
    error = fit.estimate - [truth[name] for name in fit.names]
    assert (error @ fit.information @ error < chi2.ppf(0.999, len(error))) == recovers
    if recovers:
        real = np.array([truth[name] != 0 for name in fit.names])
        assert np.abs(error / fit.se).max() < 4
        assert np.median(np.abs(error[real])) < 0.05
