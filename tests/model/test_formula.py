"""Formulas: their names and order, R's spellings, what is refused, and arbitrary text."""

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import remcompanion as rc
from remcompanion.analysis.defaults import vocabulary_of
from remcompanion.model.formula import as_formula, read_formula

EVENTS = pd.DataFrame(
    {"time": [1, 2, 3], "sender": list("aab"), "receiver": list("cdc"), "kind": ["chat", "work", "chat"]}
)
ACTORS = pd.DataFrame(
    {
        "name": list("abcd"),
        "age": [1, 2, 3, 5],
        "team": ["red", "blue", "a+b", "red"],
        "pay (€)": [1, 2, 2, 4],
    }
)


def vocabulary(model="tie", **options):
    return vocabulary_of(rc.read_events(EVENTS, ACTORS, **options), model, None, None)


DATA = rc.read_events(EVENTS, ACTORS, type="kind", explain_type=True)
TYPED = vocabulary_of(DATA, "tie", None, None)


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("otp,inertia:raw", "otp | inertia:raw"),
        ("otp + psABBA * same_team", "otp | psABBA | same_team | psABBA:same_team"),
        ("otp:itp + otp:otp", "otp:itp | otp:otp"),
        ("otp * itp + otp * osp", "otp | itp | otp:itp | osp | otp:osp"),
        ("inertia:raw:(otp + itp)", "inertia:raw:otp | inertia:raw:itp"),
        ("otp(window=(15, 120)),otp( window = 60.0 )", "otp(window=(15, 120)) | otp(window=60)"),
        ("send_team", "send_team[blue] | send_team[red]"),
        ("factor(`send_pay (€)`)", "factor(send_pay (€))[2] | factor(send_pay (€))[4]"),
        ("send_pay (€) + after(2):otp", "send_pay (€) | after(2):otp"),
        ("spline(otp, df=2)", "spline(otp, df=2)[1] | spline(otp, df=2)[2]"),
        (
            '~ 1 + otp(scaling="std") + psABBA() + same("team") + FEtype()',
            "otp | psABBA | same_team | type_work",
        ),
    ],
)
def test_terms_keep_the_order_written_and_can_be_read_again(formula, names):
    terms = read_formula(formula, TYPED)
    assert " | ".join(term.name for term in terms) == names
    assert read_formula(as_formula(terms), TYPED) == terms


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("inertia()", {}, "Write inertia:raw for R's value, or inertia for"),
        ('send("age")', {}, "Write send_age:raw for"),
        ("otp(unique=TRUE)", {}, r"Write otp\(unique=True\):raw for"),
        ("otp(halflife=2)", {}, "Did you mean 'half_life'"),
        ("otp(half_life=2, window=3)", {}, "either a half-life or a window"),
        ("otp(window=(9, 3))", {}, "a shorter and a longer one"),
        ("otp(window='2h')", {}, "the times are plain numbers"),
        ("psABBA(window=3)", {}, "no argument 'window'"),
        ("otp(scaling='prop')", {}, "no share of anything"),
        ("otp(type='chat')", {}, "with type="),
        ("otp(type='own')", {"type": "kind"}, "needs explain_type=True"),
        ("otp(type='caht')", {"type": "kind"}, "chat"),
        ("tie_distance", {}, "a file for dyads="),
        ("log(inertia)", {}, r"inertia\(scaling='log'\)"),
        ("factor(inertia)", {}, "factor takes a send_"),
        ("otp - 1", {}, "with ordinal=True"),
        ("reciprocity", {"undirected": True}, "Use inertia instead"),
        ("otp", {"undirected": True}, "Use sp instead"),
        ("send_age", {"undirected": True}, "Use average_age instead"),
        ("send_team", {"undirected": True}, "Use same_team instead"),
        ("otp", {"risk_set": "two-mode"}, "Use fourCycle instead"),
        ("sp", {}, "Use otp instead"),
        ("inertia", {"model": "sender"}, "Use outdegreeSender instead"),
        ("reciprocity", {"model": "sender", "risk_set": "two-mode"}, "Use outdegreeSender instead"),
        ("*".join(f"otp(window={n})" for n in range(1, 40)), {}, "the limit is 300"),
        (":".join(["otp"] * 2000), {}, "factors"),
        ("(" * 3000 + "otp" + ")" * 3000, {}, "cannot be read"),
        ("spline(" * 150 + "otp" + ")" * 150, {}, "spline takes one term|nested too deeply"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_says_what_to_write(formula, options, message):
    with pytest.raises(rc.InputError, match=message):
        read_formula(formula, vocabulary(**options))


def test_text_is_never_run(tmp_path):
    for formula in (f"open('{tmp_path}/x', 'w')", f"otp(window=open('{tmp_path}/x', 'w'))"):
        with pytest.raises(rc.InputError):
            read_formula(formula, TYPED)
    assert not list(tmp_path.iterdir())


VALUES = st.sampled_from(
    "0 1 3 -2 1e999 1e-320 'own' 'log' 'prop' chat TRUE True (1,2) (0,1,2) (a,b) c(1,5) () '' '2h' inf nan".split()  # noqa: SIM905
)
KEYS = st.sampled_from(["scaling", "half_life", "window", "unique", "type", "df", "knots", "variable"])
NAMES = st.sampled_from(
    "inertia otp psABBA rrankSend send_age send_team send type baseline after spline factor raw 1".split()  # noqa: SIM905
)
FORMULAS = st.recursive(
    NAMES,
    lambda part: st.one_of(
        st.builds("{}{}{}".format, part, st.sampled_from("+*:,"), part),
        st.builds("{}({})".format, NAMES | st.just(""), part | VALUES),
        st.builds("{}({}={})".format, NAMES, KEYS, VALUES),
        st.builds("spline({}, {}={})".format, part, KEYS, VALUES),
        st.builds("{}[{}]".format, part, VALUES),
    ),
    max_leaves=5,
)
SOUP = st.lists(NAMES | VALUES | KEYS | st.sampled_from("+*:,()[]=-~'\"` \n\\")).map("".join)


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(FORMULAS | SOUP | st.text())
@example("otp(window=" + "9" * 5000 + ")")
@example("otp(**inertia)")
def test_any_text_gives_a_model_or_a_clear_error(text):
    try:
        table = rc.statistics(DATA, terms=text)
    except rc.InputError as error:
        assert 20 < len(str(error)) < 1000
    else:
        assert table.notna().all(axis=None) and table.columns.is_unique
