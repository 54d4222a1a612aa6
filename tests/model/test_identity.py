"""A term has one identity, however it is written and whichever engine computes it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc
from remcompanion.analysis.defaults import vocabulary_of
from remcompanion.model.formula import read_formula
from remcompanion.model.model import Model
from remcompanion.model.terms import ENDOGENOUS, SHIFTS

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
COUNTS = ["inertia", "reciprocity", "indegreeReceiver", "otp"]
# Each line is one term.
SPELLINGS = [
    *([name, f"{name}(window=inf)", f"{name}(scaling='std')"] for name in COUNTS),
    *([f"{name}:raw", f"{name}(scaling='raw')", f"{name}(half_life=inf):raw"] for name in COUNTS),
    *([name, f"{name}:raw"] for name in [*SHIFTS, "rrankSend", "recencyContinue", "same_team"]),
    ["send_age", "send('age', scaling='std')"],
    ["send_age:raw", "send_age(scaling='raw')"],
]
OTHER_SPELLINGS = [
    ["psABBA:same_team", "same_team:psABBA", "(same_team:psABBA):raw"],
    ["inertia:otp", "otp:inertia"],
    ["inertia:raw:otp", "otp:inertia:raw", "otp:(inertia:raw)"],
    ["inertia:otp:raw", "otp:raw:inertia"],
    ["(inertia:otp):raw", "inertia:raw:otp:raw", "otp(scaling='raw'):inertia:raw"],
    ["inertia:inertia"],
    ["otp(half_life=3, scaling='log')", "otp(scaling='log', half_life=3.0)"],
    ["otp(window=4):raw", "otp(scaling='raw', window=(0, 4))"],
    ["after(5):inertia", "inertia:after(5.0)"],
    ["spline(inertia:raw, df=2)[1]", "spline(inertia(scaling='raw'), df=2)[1]"],
    ["spline(inertia, df=2)[1]"],
    ["send_team[red]"],
]


def random_data(rng, n_actors):
    actors = pd.DataFrame({"age": rng.uniform(1, 5, n_actors), "team": np.resize(["red", "blue"], n_actors)})
    actors = actors.set_axis([f"a{number}" for number in range(n_actors)]).rename_axis("name")
    sender, receiver = np.transpose([rng.choice(actors.index, 2, False) for _ in range(30)])
    events = pd.DataFrame({"time": rng.exponential(size=30).cumsum(), "sender": sender, "receiver": receiver})
    return rc.read_events(events, actors)


def drawn(rng, terms, count):
    return [str(rng.choice(terms[place])) for place in rng.choice(len(terms), count, False)]


@pytest.mark.parametrize("seed", range(45))
def test_the_engines_agree_on_random_formulas(seed):
    rng = np.random.default_rng(seed)
    data = random_data(rng, 2 + seed % 9)
    formula = drawn(rng, SPELLINGS, rng.integers(2, 7))
    terms = read_formula(" + ".join(formula), vocabulary_of(data, "tie", None, None))
    model = Model(data.histories, terms, ordinal=seed % 2 == 0)
    chosen, rows = model.likelihood, model.by_rows()
    beta = rng.normal(0, 0.1, len(chosen.names))
    for ours, theirs in zip(chosen.log_likelihood(beta), rows.log_likelihood(beta), strict=True):
        assert_allclose(ours, theirs, atol=1e-8)
    assert_allclose(chosen.information(beta), rows.information(beta), atol=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_every_name_reads_back_as_its_own_term(seed):
    rng = np.random.default_rng(seed)
    data, formula = random_data(rng, 2 + seed % 9), drawn(rng, SPELLINGS + OTHER_SPELLINGS, 8)
    formula = [term for term in formula if not term.startswith("spline")]
    table = rc.statistics(data, terms=formula)
    names, vocabulary = list(table.columns[-len(formula) :]), vocabulary_of(data, "tie", None, None)
    assert len(set(names)) == len(formula)
    assert read_formula(names, vocabulary) == read_formula(formula, vocabulary)
    pd.testing.assert_frame_equal(rc.statistics(data, terms=names), table)


def test_spellings_of_one_term_are_a_repeat_and_other_terms_print_apart():
    vocabulary = vocabulary_of(random_data(np.random.default_rng(1), 5), "tie", None, None)
    meanings = {}
    for number, spellings in enumerate(SPELLINGS + OTHER_SPELLINGS):
        for spelling in spellings:
            (term,) = read_formula(spelling, vocabulary)
            assert read_formula(term.name, vocabulary) == (term,)
            assert meanings.setdefault(term.name, number) == meanings.setdefault(term, number) == number
            with pytest.raises(rc.InputError, match="listed twice"):
                read_formula([spellings[0], spelling], vocabulary)


def test_a_statistic_in_two_scalings_is_two_terms():
    office, formula = rc.datasets.office(), "inertia + inertia(scaling='raw') + psABBA"
    fit = rc.fit(office, terms=formula, method="mle")
    table, beta = rc.statistics(office, terms=formula), fit.summary()["estimate"]
    predictor = table[beta.index] @ beta
    residual = table["observed"] - table["wait"] * np.exp(predictor)
    assert_allclose(residual @ table[beta.index], 0, atol=1e-3)
    expected = table["observed"] @ predictor - table["wait"] @ np.exp(predictor)
    assert fit.maximum_likelihood["log_likelihood"] == pytest.approx(expected)


def test_both_scalings_count_in_a_simulation():
    def repeats(effects):
        return rc.simulate(effects, 10, 60, seed=1).duplicated(["sender", "receiver"]).mean()

    for strong, idle in (("inertia", "inertia:raw"), ("inertia:raw", "inertia")):
        assert (
            repeats({strong: -20, idle: 1e-9})
            == repeats({idle: 1e-9, strong: -20})
            == 0
            < repeats({idle: 1e-9})
        )


def test_estimates_simulate_the_history_that_they_were_fitted_to():
    actors = pd.DataFrame(index=pd.Index(list("abcdefgh"), name="name"))
    friends = pd.DataFrame({"sender": list("abcd"), "receiver": list("badc"), "friend": 1})

    def share(events):
        return len(events.merge(friends)) / len(events)

    events = rc.simulate({"tie_friend:raw": 3}, actors, 2000, dyads=friends, seed=1)
    estimate = rc.fit(events, actors, "tie_friend:raw", dyads=friends, method="mle").summary()["estimate"]
    for scale in (1, 0.5):
        odds = 4 * np.exp(scale * estimate["tie_friend:raw"]) / 52
        again = rc.simulate(scale * estimate, actors, 2000, dyads=friends, seed=2)
        assert share(again) == pytest.approx(odds / (1 + odds), abs=0.04)


@pytest.mark.parametrize("formula", ["(inertia:otp):raw", "(inertia*otp):raw"])
def test_raw_after_brackets_goes_to_every_factor(formula):
    data = random_data(np.random.default_rng(1), 4)
    counts = rc.statistics(data, terms="inertia:raw + otp:raw")
    product = rc.statistics(data, terms=formula)["inertia:raw:otp:raw"]
    assert product.tolist() == (counts["inertia:raw"] * counts["otp:raw"]).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_a_shift_that_needs_more_actors_spoils_no_other_term(seed):
    events = rc.simulate({"psABBA": 1}, 3, 200, seed=seed)
    with_it, without = (
        rc.fit(events, 3, formula, method="mle").summary()[["estimate", "se"]]
        for formula in ("inertia + psABBA + psABXY", "inertia + psABBA")
    )
    assert_allclose(with_it.drop("psABXY"), without, atol=1e-6)


@pytest.mark.parametrize("name", ENDOGENOUS)
def test_each_statistic_of_two_actors_is_estimable_on_both_engines_or_on_neither(name):
    data = random_data(np.random.default_rng(1), 2)
    table = rc.statistics(data, terms=name)
    note = rc.fit(data, terms=name, method="mle").summary().loc[name, "note"]
    assert (note == "not identified") == (table[name].nunique() == 1)


@pytest.mark.parametrize(
    ("times", "options", "spellings"),
    [
        (["2024-01-01", "2024-01-03", "2024-01-05"], {}, ["'2024-01-02'", "'2024-01-02 00:00'"]),
        (["10:00", "10:30", "11:00"], {"clock": "mm:ss"}, ["'10:15'", "'00:10:15'"]),
        ([1704067200, 1704240000, 1704412800], {}, ["1704153600", "1704153600.0"]),
    ],
)
def test_a_time_is_one_term_however_it_is_written(times, options, spellings):
    data = rc.read_events(
        pd.DataFrame({"time": times, "sender": list("aba"), "receiver": list("bab")}), **options
    )
    terms = [f"after({spelling})" for spelling in spellings]
    for term in terms:
        assert rc.statistics(data, terms=term).iloc[[0, -1], -1].tolist() == [0, 1]
    with pytest.raises(rc.InputError, match="listed twice"):
        rc.statistics(data, terms=terms)
