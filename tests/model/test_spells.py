"""Sums over spells against the same sums over every row."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc
from remcompanion.analysis.defaults import Specification
from remcompanion.inference.mle import fit_mle
from remcompanion.model import rows
from remcompanion.model.likelihood import RowLikelihood
from remcompanion.model.spells import SpellLikelihood
from tests.model.test_rows import assert_alike

ACTORS = pd.DataFrame({"name": range(8), "age": np.linspace(-1, 2, 8), "team": list("xy") * 4})
CHANGING = pd.concat([ACTORS.assign(time=0), ACTORS[:3].assign(time=[7.5, 20, 31.5], age=[3, -2, 0])])
PRESENT = ACTORS.assign(joins=[0] * 7 + [12.5], quits=[40.5] + [None] * 7)
DIRECTED = "inertia(scaling='log') + otp:raw + outdegreeSender(scaling='log') + psABBA + psABAY + same_team"
UNDIRECTED = "inertia(scaling='log') + sp:raw + degreeMin(scaling='log') + psABAY + average_age"
KINDS = {
    "directed": (DIRECTED + " + rrankSend", {}),
    "undirected": (UNDIRECTED, {"undirected": True}),
    "types": (DIRECTED + " + type + reciprocity(type='own'):raw", {"type": "kind", "explain_type": True}),
    "changing attributes": (DIRECTED + " + send_age:raw + receive_age", {"actors": CHANGING}),
    "several histories": (DIRECTED, {"history": "day"}),
    "entering and leaving": (DIRECTED, {"actors": PRESENT, "enter": "joins", "leave": "quits"}),
    "a period and a window": (DIRECTED + " + reciprocity(window=9):raw", {"start": 6.5, "end": 70}),
    "all rows changing": ("inertia + recencyContinue + psABBA", {}),
}


def events_among(n_actors, tied=False, n_events=60):
    """The first actor has none after time 40, and the eighth none before 13."""
    rng, time = np.random.default_rng(1), np.arange(1, n_events + 1)
    time = np.sort(rng.choice(time, n_events)) if tied else time + rng.uniform(-0.4, 0.4, n_events)
    pairs = [rng.choice(np.arange(int(now > 40), n_actors - (now < 13)), 2, replace=False) for now in time]
    return pd.DataFrame(pairs, columns=["sender", "receiver"]).assign(
        time=time, kind=rng.choice(["call", "mail"], n_events), day=rng.choice(["mon", "tue"], n_events)
    )


def by_both(terms, ordinal, tied=False, actors=ACTORS, **reading):
    reading = {"origin": 0, "row_order": False, "history": "none"} | reading
    data = rc.read_events(events_among(8, tied), actors, **reading)
    own = Specification(data, terms, ordinal=ordinal).model.rows
    return SpellLikelihood(replace(own, keep=False), 1), RowLikelihood(replace(own, keep=True), 1)


@pytest.fixture
def fallbacks(monkeypatch):
    """The coefficients at which the spells left the sums to the rows."""
    found, usual = [], RowLikelihood._sum

    def noted(self, beta, *rest, **options):
        found.extend([beta] * isinstance(self, SpellLikelihood))
        return usual(self, beta, *rest, **options)

    monkeypatch.setattr(RowLikelihood, "_sum", noted)
    return found


@pytest.mark.parametrize("ordinal", [False, True])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_spells_equal_the_rows(kind, tied, ordinal, fallbacks, monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK_CELLS", 15_000)  # so that spells run on from one block to the next
    (terms, reading), rng = KINDS[kind], np.random.default_rng(1)
    spells, by_rows = by_both(terms, ordinal, tied, **reading)
    assert_alike(spells, by_rows, rng)
    assert_alike(spells.tail(21), by_rows.tail(21), rng)
    assert_alike(spells.head(37), by_rows.head(37), rng)
    betas = rng.normal(0, 0.1, (3, len(spells.names)))
    assert_allclose(*(each.log_likelihoods(betas, "", False) for each in (spells, by_rows)), rtol=1e-11)
    assert not fallbacks


@pytest.mark.parametrize(("size", "falls_back"), [(5, False), (40, True), (900, True)])
def test_the_order_alone_keeps_its_digits_under_a_separating_coefficient(size, falls_back, fallbacks):
    """No reply is possible at the first step, so its total rate is tiny beside those of the others."""
    (spells, by_rows), beta = by_both("psABBA + inertia:raw", ordinal=True), np.array([size, 0.3])
    assert_allclose(*(np.hstack(each.log_likelihood(beta)) for each in (spells, by_rows)), rtol=1e-9)
    assert_allclose(spells.information(beta), by_rows.information(beta), rtol=1e-9, atol=1e-12)
    assert bool(fallbacks) == falls_back


@pytest.mark.parametrize("origin", [-1e7, -2100, -2040, 2010, 2100, 1e7])
def test_the_order_alone_ignores_an_attributes_origin(origin):
    """At about 2,000, as with a year of birth, the rates are at the edge of what a float can hold."""
    terms, beta = "send_age:raw + psABBA", np.array([0.35, 1])
    near, far = (by_both(terms, True, actors=ACTORS.assign(age=ACTORS["age"] + x))[0] for x in (0, origin))
    assert_allclose(*(np.hstack(each.log_likelihood(beta)) for each in (far, near)), rtol=1e-6)
    assert_allclose(far.information(beta), near.information(beta), rtol=1e-6)


def test_overflowing_rates_give_minus_infinity():
    assert by_both("inertia:raw", ordinal=False)[0].log_likelihood(np.array([0, 1e4]))[0] == -np.inf


@pytest.mark.parametrize("ordinal", [False, True])
def test_a_model_whose_rows_mostly_stay_is_fitted_on_spells(ordinal):
    data = rc.read_events(events_among(30, n_events=150), undirected=True, history="none")
    steady, moving = (
        Specification(data, terms, ordinal=ordinal).model.likelihood
        for terms in ("inertia(scaling='log') + sp:raw + psABAY", "inertia + psABAY")
    )
    assert (type(steady), type(moving)) == (SpellLikelihood, RowLikelihood)
    assert steady._spells[0].shape[1] < steady.n_rows / 3
    ours, theirs = fit_mle(steady), fit_mle(RowLikelihood(steady.rows, 1))
    assert_allclose([ours.estimate, ours.se], [theirs.estimate, theirs.se], rtol=1e-7)
