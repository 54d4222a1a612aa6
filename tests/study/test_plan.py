from collections import Counter

import pytest

import remcompanion as rc
from remcompanion.study.fits import Settings
from remcompanion.study.study import planned


def test_the_papers_plan_has_ebr_only_for_the_two_smallest_dependent_sizes():
    plan = planned({})[1]
    assert Counter(key.model for key in plan) == {
        "mle": 1400,
        "abr_ridge": 1400,
        "abr_hs": 1400,
        "ebr_hs": 200,
    }
    assert {key[:2] for key in plan if key.model == "ebr_hs"} == {("dependent", 100), ("dependent", 200)}


def test_the_corrected_plan_has_ebr_at_every_size():
    counts = Counter(key.events for key in planned({"protocol": "corrected"})[1] if key.model == "ebr_hs")
    assert list(counts.values()) == [100, 100, 100, 10, 10, 10, 10]


def test_naming_ebr_and_a_size_goes_beyond_the_protocol():
    asked = {"designs": ["independent"], "events": [800], "replicates": [3], "models": ["ebr_hs"]}
    assert planned(asked)[1] == [("independent", 800, 3, "ebr_hs")]


def test_ebr_can_be_left_out():
    assert {key.model for key in planned({}, with_ebr=False)[1]} == {"mle", "abr_ridge", "abr_hs"}


def test_settings_survive_being_stored():
    changes = {"without": ["D4"], "n_actors": 20, "effects": {"inertia": 0.5, "reciprocity": 0}}
    settings, _ = planned(changes | {"events": [20], "replicates": [1]})
    assert Settings.from_manifest({"settings": settings.to_json()}) == settings
    assert (settings.truth["inertia"], settings.truth["reciprocity"], settings.truth["baseline"]) == (
        0.5,
        0,
        -8,
    )


def test_an_effect_on_a_term_that_is_not_fitted_is_refused():
    with pytest.raises(rc.InputError, match="Did you mean 'inertia'"):
        rc.run_study(effects={"inertai": 1})
