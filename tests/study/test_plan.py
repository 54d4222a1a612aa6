from collections import Counter

import pytest

from remcompanion.errors import InputError
from remcompanion.study.fits import FitKey, Settings, Unit, make_plan, make_settings, units
from remcompanion.study.protocol import CORRECTED, PAPER


def test_the_papers_plan_has_ebr_only_for_the_two_smallest_dependent_sizes():
    plan = make_plan(PAPER)
    assert Counter(key.model for key in plan) == {
        "mle": 1400,
        "abr_ridge": 1400,
        "abr_hs": 1400,
        "ebr_hs": 200,
    }
    assert {key[:2] for key in plan if key.model == "ebr_hs"} == {("dependent", 100), ("dependent", 200)}


def test_the_corrected_plan_has_ebr_at_every_size():
    counts = Counter(key.events for key in make_plan(CORRECTED) if key.model == "ebr_hs")
    assert list(counts.values()) == [100, 100, 100, 10, 10, 10, 10]


def test_naming_ebr_and_a_size_goes_beyond_the_protocol():
    assert make_plan(PAPER, ["independent"], [800], [3], ["ebr_hs"]) == [("independent", 800, 3, "ebr_hs")]


def test_units_hold_only_what_is_left():
    plan = make_plan(PAPER, ["independent"], [400], [1, 2], ["abr_hs", "mle"])
    done = {FitKey("independent", 400, 1, "mle")}
    assert units(plan, done) == [
        Unit("independent", 400, 1, ("abr_hs",)),
        Unit("independent", 400, 2, ("mle", "abr_hs")),
    ]


def test_settings_survive_being_stored():
    settings = make_settings(PAPER.without("D4"), n_actors=20, effects={"inertia": 0.5, "reciprocity": 0})
    assert Settings.from_json(settings.to_json()) == settings
    assert (settings.truth["inertia"], settings.truth["reciprocity"], settings.truth["baseline"]) == (
        0.5,
        0,
        -8,
    )


def test_an_effect_on_a_term_that_is_not_fitted_is_refused():
    with pytest.raises(InputError, match="Did you mean 'inertia'"):
        make_settings(effects={"inertai": 1})
