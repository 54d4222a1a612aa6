import numpy as np
import pytest
from scipy.stats import chi2

from remcompanion.inference.mle import fit_mle
from remcompanion.model.design import Design
from remcompanion.paper.generator import Scenario, generate, make_actors, model_terms
from remcompanion.paper.protocol import CORRECTED, PAPER
from remcompanion.study.settings import make_settings


def test_the_first_actor_has_the_known_attributes():
    first = make_actors().loc["1", ["z1", "z2", "z3", "z7"]]
    assert list(first) == pytest.approx([1.014943, -0.715242, -0.375603, 2.198810], abs=5e-7)


def test_seed_1_starts_with_the_known_events():
    events = generate(PAPER.without("D1"), Scenario(), 1, 4).to_frame()
    assert list(events["sender"] + ">" + events["receiver"]) == ["32>19", "42>32", "21>47", "32>42"]
    assert list(events["time"]) == pytest.approx([0.918843, 0.927890, 0.957197, 0.971563], abs=5e-7)


@pytest.mark.parametrize(("protocol", "recovers"), [(CORRECTED, True), (PAPER.without("D1", "D4"), False)])
def test_only_the_corrected_protocol_recovers_the_truth_from_a_long_history(protocol, recovers):
    history = generate(protocol, Scenario(), 1, 12_000)
    fit = fit_mle(Design(history, model_terms(protocol), protocol.conventions), warn=False)
    truth = make_settings(protocol).truth
    error = fit.estimate - [truth[name] for name in fit.names]
    assert (error @ fit.information @ error < chi2.ppf(0.999, len(error))) == recovers
    if recovers:
        real = np.array([truth[name] != 0 for name in fit.names])
        assert np.abs(error / fit.se).max() < 4
        assert np.median(np.abs(error[real])) < 0.05
