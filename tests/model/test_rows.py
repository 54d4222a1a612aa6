"""The row engine against the kernels, and against each statistic's definition."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import remcompanion as rc
from remcompanion.model import rows
from remcompanion.model.formula import parse_terms
from remcompanion.model.model import Model
from remcompanion.model.risk import CORRECTED, REMSTATS
from remcompanion.model.terms import ENDOGENOUS
from tests.dense import ATTRIBUTE_STATISTICS, with_logs

SHARED = [*ENDOGENOUS, *(f"{kind}_age" for kind in ATTRIBUTE_STATISTICS), "same_team"]


def assert_alike(one, other, rng):
    betas = rng.normal(0, 0.1, (2, len(one.names)))
    assert (one.names, one.n_events, one.n_rows) == (other.names, other.n_events, other.n_rows)
    assert_array_equal(one.ranks(betas), other.ranks(betas))
    for measure in (
        lambda design: np.hstack(design.log_likelihood(betas[0])),
        lambda design: design.information(betas[0]),
        lambda design: design.at_events,
        lambda design: design.by_rows().log_likelihood(betas[0])[1],
        lambda design: design.information(betas[0], centred=False),
        lambda design: np.hstack([design.observed, design.mean_statistics(), design.exposure]),
    ):
        assert_allclose(measure(one), measure(other), rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(
    ("seed", "has_logs"), [*product(range(32), [False]), *product(range(0, 32, 3), [True])]
)
def test_rows_equal_the_kernels(random_history, monkeypatch, seed, has_logs):
    rng = np.random.default_rng(seed)
    tied, ordinal, as_in_r, streamed, bounded = (seed >> np.arange(5) & 1).astype(bool).tolist()
    history = random_history(seed, rng.integers(3, 9), rng.integers(30, 60), tied)
    if bounded:
        period = {"start": rng.uniform(0, history.time[8]), "end": history.time[-1] + 2}
        history = replace(history, setting=replace(history.setting, **period))
    if streamed:
        monkeypatch.setattr(rows, "KEPT_BYTES", 0)
    monkeypatch.setattr(rows, "_BLOCK_CELLS", 10_000)
    names = rng.permutation(SHARED)[: rng.integers(1, 34)].tolist()
    names = with_logs(names) if has_logs else [name + rng.choice(["", ":raw"]) for name in names]
    terms = parse_terms(names, history.actors)
    model = Model([history], terms, REMSTATS if as_in_r else CORRECTED, ordinal=ordinal)
    assert model.suits_kernels
    kernels, by_rows = model.likelihood, model.by_rows()
    assert_alike(kernels, by_rows, rng)
    assert_alike(kernels.tail(12), by_rows.tail(12), rng)
    n_fitted = kernels.n_events - kernels.tail(12).n_events
    assert_alike(kernels.head(n_fitted), by_rows.head(n_fitted), rng)


def test_no_result_depends_on_the_cores_or_on_keeping_the_rows(random_history, monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK_CELLS", 5000)
    history, beta = random_history(1, 7, 200, tied=True), np.array([-3, 0.1, 0.2, -0.1, 0.1])
    terms = parse_terms("inertia(half_life=0.3) * otp(window=(2, 9)) + isp(unique=True)", history.actors)
    kept = Model([history], terms).by_rows()
    monkeypatch.setattr(rows, "KEPT_BYTES", 0)
    streamed = Model([history], terms).by_rows()
    assert kept.rows.is_kept and not streamed.rows.is_kept
    assert_alike(kept, streamed, np.random.default_rng(1))
    for design in (kept, streamed):
        assert_array_equal(design.information(beta, threads=1), design.information(beta, threads=3))


def by_definition(w, name, s, r):
    """From the matrix of weighted counts, which is symmetric for undirected events."""
    others = [h for h in range(len(w)) if h not in (s, r)]
    return {
        "inertia": lambda: w[s, r],
        "reciprocity": lambda: w[r, s],
        "outdegreeSender": lambda: w[s].sum(),
        "indegreeReceiver": lambda: w[:, r].sum(),
        "totaldegreeSender": lambda: w[s].sum() + w[:, s].sum(),
        "degreeMin": lambda: min(w[s].sum(), w[r].sum()),
        "degreeDiff": lambda: abs(w[s].sum() - w[r].sum()),
        "otp": lambda: sum(min(w[s, h], w[h, r]) for h in others),
        "isp": lambda: sum(min(w[h, s], w[h, r]) for h in others),
        "sp": lambda: sum(min(w[s, h], w[r, h]) for h in others),
        "fourCycle": lambda: sum(min(w[s, h], w[k, h], w[k, r]) for h, k in product(others, others)),
    }[name]()


KINDS = {
    "directed": ({}, ["inertia", "reciprocity", "totaldegreeSender", "otp", "isp"]),
    "undirected": ({"undirected": True}, ["inertia", "degreeMin", "degreeDiff", "sp"]),
    "two modes": ({"risk_set": "two-mode"}, ["inertia", "outdegreeSender", "indegreeReceiver", "fourCycle"]),
}
MEMORIES = {
    "": lambda age: 1,
    "half_life=0.02": lambda age: 2 ** (-age / 0.02),
    "half_life=3": lambda age: 2 ** (-age / 3),
    "window=4": lambda age: age <= 4,
    "window=(1, 6)": lambda age: 1 < age <= 6,
}


@pytest.mark.parametrize(("kind", "memory"), list(product(KINDS, MEMORIES)))
def test_weights_types_memory_and_late_joiners_combine(kind, memory):
    (options, names), rng = KINDS[kind], np.random.default_rng(len(kind + memory))
    actors = pd.DataFrame({"name": range(6), "from": [0, 0, 5.25, 0, 0, 0], "to": [99] * 5 + [14.25]})
    pairs = np.array([rng.choice(6, 2, replace=False) for _ in range(50)])
    pairs = pairs % 3 + [0, 3] if kind == "two modes" else pairs
    events = pd.DataFrame(pairs, columns=["sender", "receiver"]).assign(
        time=np.sort(rng.integers(1, 40, 50)) / 2, w=rng.integers(0, 4, 50), sort=rng.choice(["a", "b"], 50)
    )
    entered, left = (actors[column].to_numpy()[pairs] for column in ("from", "to"))
    events = events[events["time"].between(entered.max(axis=1), left.min(axis=1))]
    terms = [f"{name}(scaling='raw', type='own', {memory})" for name in names]
    options = options | {"weight": "w", "type": "sort", "explain_type": True, "enter": "from", "leave": "to"}
    table = rc.statistics(events, actors, terms, **options).astype({"sender": int, "receiver": int})
    assert table["observed"].sum() == len(events)
    for (time, own), step in table.groupby(["time", "type"]):
        past, w = events[events["time"] < time], np.zeros((6, 6))
        for event in past[past["sort"] == own].itertuples():
            w[event.sender, event.receiver] += event.w * MEMORIES[memory](past["time"].max() - event.time)
        w = w + w.T if kind == "undirected" else w
        dyads = step[["sender", "receiver"]].to_numpy()
        expected = [[by_definition(w, name, s, r) for name in names] for s, r in dyads]
        assert_allclose(step.iloc[:, -len(names) :], expected, atol=1e-9)
        assert set(dyads.ravel()) == set(range(6)) - {2 if time <= 5.25 else 5 if time > 14.26 else None}


def last_step(text, terms, **options):
    events = pd.DataFrame([*map(list, text.split())], columns=["sender", "receiver"])
    table = rc.statistics(events.assign(time=events.index + 1), terms=terms, **options)
    table = table[table["step"] == len(events)]
    return table.set_index(table["sender"] + table.get("receiver", ""))


@pytest.mark.parametrize(
    ("term", "options", "expected"),
    [
        ("psABAB", {"undirected": True}, ["AB"]),
        ("psABAY", {"undirected": True}, ["AC", "AD", "BC", "BD"]),
        ("psABXY", {"undirected": True}, ["CD"]),
        ("psABA", {"model": "sender"}, ["B"]),
        ("psABB", {"model": "sender"}, ["A"]),
        ("psABX", {"model": "sender"}, ["C", "D"]),
        ("psABBA", {"model": "receiver"}, ["AB"]),
    ],
)
def test_shifts_in_other_kinds_of_model(term, options, expected):
    values = last_step("CD BA AC", term, **options)[term]
    assert list(values.index[values == 1]) == expected and values.sum() == len(expected)


def test_an_undirected_shift_holds_whichever_actor_comes_first():
    values = last_step("AB CD AC", "psABAY", undirected=True)["psABAY"]
    assert list(values.index[values == 1]) == ["AC", "AD", "BC", "BD"]


def test_a_logarithm_and_the_unique_four_cycles():
    terms = "inertia(scaling='log') + fourCycle:raw + fourCycle(unique=True):raw"
    step = last_step("Ax Ax Bx Bx By By Cx Cy Ay", terms, risk_set="two-mode")
    assert step.loc["Ax"].iloc[-3] == pytest.approx(np.log(3))
    assert list(step.loc["Ay"].iloc[-2:]) == [2 + 1, 2]
