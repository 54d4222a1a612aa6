import pytest

from remcompanion.study.protocol import PAPER, Scenario, generate, make_actors


def test_the_first_actor_has_the_known_attributes():
    first = make_actors().loc["1", ["z1", "z2", "z3", "z7"]]
    assert list(first) == pytest.approx([1.014943, -0.715242, -0.375603, 2.198810], abs=5e-7)


def test_seed_1_starts_with_the_known_events():
    events = generate(PAPER.without("D1"), Scenario(), 1, 4).to_frame()
    assert list(events["sender"] + ">" + events["receiver"]) == ["32>19", "42>32", "21>47", "32>42"]
    assert list(events["time"]) == pytest.approx([0.918843, 0.927890, 0.957197, 0.971563], abs=5e-7)
