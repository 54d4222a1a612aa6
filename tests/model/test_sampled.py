"""A sample of the rows against the whole table: the same statistics, and the chances with which it was drawn."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare

import remcompanion as rc
from remcompanion.analysis.defaults import Specification
from remcompanion.model import rows
from remcompanion.model.risk import CORRECTED, REMSTATS, RiskSet, senders_at
from remcompanion.model.sampled import likelihood as sampled_rows
from remcompanion.model.sampled.likelihood import Controls, SampledRows
from remcompanion.model.sampled.proposal import Pools, Proposal
from remcompanion.model.terms import STATISTICS, Term
from tests.dense import ATTRIBUTE_STATISTICS

OF_THE_PAST = [name for name in STATISTICS if not Term(name).is_of_attribute]

KINDS = {
    "directed": {},
    "undirected": {"undirected": True},
    "two modes": {"risk_set": "two-mode"},
    "active": {"risk_set": "active"},
    "undirected and active": {"undirected": True, "risk_set": "active"},
    "once": {"risk_set": "once"},
}
EXTRAS = {
    "plain": {},
    "marked": {"weight": "w", "type": "sort", "explain_type": True, "enter": "from", "leave": "to"},
    "bounded": {"history": "meeting", "start": 2.2, "end": 22, "type": "sort", "enter": "from"},
}
MODELS = [
    (kind, extra, model)
    for kind, extra, model in product(KINDS, EXTRAS, ("tie", "sender", "receiver"))
    if model == "tie" or "undirected" not in kind
]


@cache
def made_up(kind, extra, n_actors=8, n_events=90):
    """With ties, two spells at risk, and attributes of actors and of pairs that change."""
    rng, options = np.random.default_rng(len(kind + extra)), KINDS[kind] | EXTRAS[extra]
    actors = pd.DataFrame({"name": range(n_actors), "time": 0, "from": 0.0, "to": 99.0})
    actors.loc[2, "from"], actors.loc[5, "to"] = 5.25, 14.25
    actors = pd.concat([actors, actors.iloc[[1]].assign(time=9.1)], ignore_index=True)
    actors["born"] = 1e6 + rng.integers(0, 5, len(actors))
    actors["team"] = rng.choice(list("xyz"), len(actors))
    pairs = np.array([rng.choice(n_actors, 2, replace=False) for _ in range(n_events)])
    pairs = pairs % (n_actors // 2) + [0, n_actors // 2] if kind == "two modes" else pairs
    events = pd.DataFrame(pairs, columns=["sender", "receiver"]).assign(
        time=np.sort(rng.integers(1, 40, n_events)) / 2,
        w=rng.integers(0, 4, n_events) * 0.7,
        sort=rng.choice(["a", "b"], n_events),
        meeting=rng.choice(["m", "n"], n_events),
    )
    entered, left = (actors[column].to_numpy()[pairs] for column in ("from", "to"))
    events = events[events["time"].between(entered.max(axis=1), left.min(axis=1))]
    dyads = pd.DataFrame({"sender": [0, 1, 2], "receiver": [4, 6, 7], "time": [0, 0, 7.3], "friend": 1})
    events = events.drop_duplicates(["sender", "receiver"]) if "once" in kind else events
    return rc.read_events(events, actors, dyads=dyads, **{"history": "none", "row_order": False} | options)


def every_term(data, model, rng):
    """Each statistic that has a meaning here, standardised and in some other form."""
    setting, written = data.history.setting, []
    memories = ["", "half_life=0.15", "half_life=3", "window=4", "window=(1, 6)"]
    types = ["", *["type='a'"] * bool(setting.types), *["type='own'"] * setting.explain_type]
    attributes = [f"{kind}_born" for kind in ATTRIBUTE_STATISTICS]
    for name in [*OF_THE_PAST, *attributes, "same_team", "tie_friend", "type_b"]:
        for scaling in ("std", "std", rng.choice(["raw", "log", "prop"])):
            arguments = [f"scaling='{scaling}'"]
            arguments += [rng.choice(memories)] * Term(name).is_count + [rng.choice(types)] * (
                name in OF_THE_PAST
            )
            arguments += [rng.choice(["", "unique=True"])] * (Term(name).family == "triads")
            written.append(f"{name}({', '.join(filter(None, arguments))})")
    written += ["inertia:same_team", "after(8.1):receive_born", "spline(inertia:raw, knots=(0, 1, 3))"]
    terms = {}
    for text in written:
        try:
            terms |= dict.fromkeys(Specification(data, text, model).model.terms)
        except rc.InputError:
            continue
    return list(terms)


def table_of(whole, key):
    parts = [
        (block.steps[candidates.step], candidates.table.T, block.x.T.copy())
        for block, candidates in whole.with_candidates()
    ]
    steps, table, x = map(np.concatenate, zip(*parts, strict=True))
    return pd.DataFrame(x, pd.MultiIndex.from_arrays([steps["history"], steps[key], *table.T]))


@pytest.mark.parametrize(("kind", "extra", "model"), MODELS)
def test_a_sample_has_the_statistics_of_the_whole_table(kind, extra, model, monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK_CELLS", 20_000)
    data, rng = made_up(kind, extra), np.random.default_rng(len(kind + extra + model))
    terms, conventions = every_term(data, model, rng), REMSTATS if rng.random() < 0.4 else CORRECTED
    ordinal = model == "receiver" or rng.random() < 0.4
    described, key = (
        (data.histories, terms, conventions, model, ordinal),
        "first" if model == "receiver" else "at",
    )
    whole, sample = rows.Rows(*described), SampledRows(*described, Controls(15))
    steps, (x, happened) = sample.steps.repeat(sample.steps["size"]), sample._kept
    expected = table_of(whole, key).loc[list(zip(steps["history"], steps[key], *sample._table, strict=True))]
    assert len(terms) > 8 and len(steps) > 5 * len(happened)
    for term, found, values in zip(terms, x, expected.to_numpy().T, strict=True):
        assert_allclose(found, values, rtol=1e-6, atol=1e-6, err_msg=term.name)
    assert_allclose(x[:, happened], whole._kept[0][:, whole._kept[1]], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(("kind", "extra", "model"), MODELS)
@pytest.mark.parametrize("uniform", [False, True])
def test_controls_are_drawn_with_the_chances_that_their_offsets_state(kind, extra, model, uniform):
    history, n_draws = made_up(kind, extra).history, 20_000
    step = rows.Rows([history], [], CORRECTED, model, True).steps[[8]]
    risk_set, given = RiskSet(history, model, step[0]), senders_at(history, step)
    proposal, choices = Proposal(Pools(history), risk_set, uniform), risk_set.candidates(given).table
    drawn = proposal.draw(step["past"].repeat(n_draws), given.repeat(n_draws), np.random.default_rng(1))
    chance = proposal.chance(step["past"].repeat(choices.shape[1]), choices)
    counts = (drawn[:, :, None] == choices[:, None]).all(axis=0).sum(axis=0)
    assert chance.min() > 0 and counts.sum() == proposal.hits(drawn).sum()
    assert not uniform or np.ptp(chance) < 1e-12
    missed = [n_draws - counts.sum()] * bool(chance.sum() < 1 - 1e-9)
    expected = n_draws * np.append(chance, [1 - chance.sum()] * len(missed))
    assert len(expected) == 1 or chisquare([*counts, *missed], expected).pvalue > 1e-4


def test_small_groups_listed_pairs_and_partners_of_partners_are_drawn_often():
    actors = pd.DataFrame({"name": range(300), "team": [f"t{i // 5}" for i in range(300)]})
    events = pd.DataFrame(
        {"time": range(1, 62), "sender": [0, 200, *range(230, 289)], "receiver": [200, 120, *[299] * 59]}
    )
    dyads = pd.DataFrame({"sender": [0], "receiver": [77], "friend": [1]})
    history = rc.read_events(events, actors, dyads=dyads, risk_set="all").history
    proposal = Proposal(Pools(history), RiskSet(history, "receiver"), uniform=False)
    chance = proposal.chance(np.full(300, 60), np.outer([0, 1, 0], np.arange(300)))
    assert chance.sum() == pytest.approx(1) and min(chance[[1, 4, 77, 120]]) > 10 * chance[150]


def test_the_seed_and_not_the_cores_or_the_terms_fixes_the_sample(monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK_CELLS", 4000)
    data = made_up("directed", "plain")

    def sample(terms, seed, cores):
        monkeypatch.setattr(sampled_rows, "available_cores", lambda: cores)
        model = Specification(data, terms).model
        made = SampledRows(data.histories, model.columns, model.conventions, "tie", False, Controls(20, seed))
        return np.vstack([made._kept[0][:2], made.offset])

    assert_array_equal(sample("otp", 1, 1), sample("otp + inertia + psABBA", 1, 3))
    assert not np.array_equal(sample("otp", 1, 1), sample("otp", 2, 1))
