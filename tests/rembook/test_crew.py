"""The crew of the teaching chapters."""

import pytest

import remcompanion as rc
from rembook import crew


def test_members_are_numbered_team_by_team():
    members = crew.members(6, seed=1)
    assert members.index.tolist() == [1, 2, 3, 4, 5, 6]
    assert members["team"].tolist() == ["deck", "deck", "engine", "engine", "bridge", "bridge"]
    assert members.equals(crew.members(6, seed=1))


@pytest.mark.parametrize("n_actors", [3, 12])
def test_the_crew_has_the_attributes_of_every_candidate(n_actors):
    members = crew.members(n_actors, seed=1)
    rows = rc.statistics(rc.simulate({}, members, 5), members, crew.candidate_terms(None, {}))
    assert set(crew.CANDIDATES) < set(rows)


def test_real_effects_are_always_fitted_on_the_scale_they_were_simulated_on():
    effects = {"baseline": -5, "otp:raw": 0.1, "inertia": 0, "psABBA": 2}
    assert crew.candidate_terms(["otp", "isp"], effects) == ["otp:raw", "isp", "psABBA"]
    names = ["baseline", "otp:raw", "isp", "psABBA"]
    assert crew.true_coefficients(effects, names).tolist() == [-5, 0.1, 0, 2]
    with pytest.raises(rc.InputError, match="otp:raw"):
        crew.true_coefficients(effects, ["baseline", "otp", "psABBA"])
