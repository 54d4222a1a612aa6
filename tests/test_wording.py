"""Python's messages name keywords, the command's name flags, and neither suggests what was done already."""

import ast
import pickle
import re
import warnings
from pathlib import Path

import pandas as pd
import pytest

import remcompanion as rc
from remcompanion import errors, locations
from remcompanion.cli import main, make_parser
from remcompanion.data.table import flag
from remcompanion.errors import worded

FIELD = Path(__file__).parent / "field"
FILES = sorted(path.name for path in FIELD.iterdir() if path.is_file())
CLEAN = pd.read_csv(FIELD / "clean.csv")
A_FLAG, A_KEYWORD = r"--[a-z]", r'\b[a-z_]+=(?:True|False|"|\.\.\.)'


def as_keywords(text):
    call = ast.parse(f"fit({text})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


def said(events, *actors, **options):
    try:
        return str(rc.read_events(events, *actors, **options))
    except rc.InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Use --method ebr, or --ordinal.", 'Use method="ebr", or ordinal=True.'),
        ("--timed, --directed or --simultaneous", "ordinal=False, undirected=False or row_order=False"),
        ("add --controls 100. Or --end=-2.5.", "add controls=100. Or end=-2.5."),
        ("as with --time 1 --sender V2 --ordinal", 'as with time="1", sender="V2", ordinal=True'),
        ("add --risk-set two-mode,once.", 'add risk_set="two-mode,once".'),
        ("with --actors FILE --enter COLUMN, or", "with actors=..., enter=..., or"),
        ("with --start and --end, or --half-life. Then", "with start=... and end=..., or half_life=... Then"),
        ("the events' --clock mm:ss (--dyads), one's", "the events' clock=\"mm:ss\" (dyads=...), one's"),
        ("leave out --goodness.", "leave out Fit.goodness_of_fit()."),
        ("choose another --output.", "choose another output folder."),
    ],
)
def test_flags_become_keywords_once_and_only_outside_a_command(flags, keywords, monkeypatch):
    assert worded(flags) == keywords == worded(keywords)
    for kind in (rc.InputError, rc.FitWarning):
        assert str(pickle.loads(pickle.dumps(kind(flags)))) == keywords
    monkeypatch.setattr(errors, "in_command", True)
    assert worded(flags) == str(rc.InputError(flags)) == flags


@pytest.mark.parametrize(
    "value",
    ["to", "TIME", "007", "a.b", "-x", "--ordinal", "a --end 3", "día", ";", " ", "it's", "$'\"", "a\\n`b`"],
)
def test_any_value_can_be_pasted(value):
    text = worded(f"{flag('time', value)} --ordinal")
    assert as_keywords(text) == {"time": value, "ordinal": True} and worded(text) == text


def test_each_flag_of_fit_becomes_the_keyword_that_it_sets():
    for action in make_parser().commands["fit"]._actions:
        if action.dest not in ("help", "events", "output", "quiet", "goodness", "pareto_k"):
            value, expected = ("", action.const) if action.nargs == 0 else (" x", "x")
            assert as_keywords(worded(action.option_strings[0] + value)) == {action.dest: expected}
            assert action.nargs != 0 or worded(f"{action.option_strings[0]} now").endswith(" now")


def test_no_message_in_the_source_takes_its_next_word_for_a_value():
    values = set()
    for folder in ("data", "model", "inference", "analysis", "experiments", "study"):
        for path in (locations.PACKAGE / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Constant) and "--" in str(node.value):
                    values |= set(re.findall(r'\w="([a-z]+)"', worded(node.value.replace('"', "'"))))
    assert values <= {
        *("mle", "abr", "ebr", "tie", "interval", "baseline"),
        *("all", "once", "none", "groups", "first", "last", "end", "seconds", "fit"),
    }


def test_the_users_own_text_stays(tmp_path):
    path = tmp_path / "calls --end 2024, v2.csv"
    events = CLEAN.rename(columns={"sender": "by --type x"}).assign(**{"a --ordinal": 1})
    events.to_csv(path, index=False)
    text = said(path, sender="by --type x")
    assert all(own in text for own in (str(path), "sender = by --type x", "'a --ordinal'"))
    events.loc[3, ["by --type x", "receiver"]] = "Jo's --timed"
    events.to_csv(path, index=False)
    text = said(path, sender="by --type x")
    assert all(own in text for own in (str(path), "sender = by --type x", "Jo's --timed", "loops=True"))


@pytest.mark.parametrize("name", FILES)
def test_field_files_get_keywords_that_settle_the_question_in_python_and_flags_in_a_command(
    name, monkeypatch
):
    text = said(FIELD / name)
    assert not re.search(A_FLAG, text)
    for advice in re.findall(r'(?:add|with|or) (\w+=(?:True|False|"[^"]+"|\d+)(?:, ordinal=True)?)', text):
        assert "read as with" in text or f"add {advice}" not in said(FIELD / name, **as_keywords(advice))
    monkeypatch.setattr(errors, "in_command", True)
    assert not re.search(A_KEYWORD, said(FIELD / name))


@pytest.mark.parametrize(
    ("name", "has_advice"),
    [
        ("nights.csv", False),
        ("late_joiners.csv", True),
        ("five_events.csv", False),
        ("unused_columns.csv", True),
    ],
)
def test_a_fit_speaks_to_its_caller(name, has_advice, tmp_path, capsys):
    command = ["fit", str(FIELD / name), "--terms", "inertia", "--method", "mle", "--controls", "5"]
    assert main([*command, "--output", str(tmp_path)]) == 0
    printed = "".join(capsys.readouterr())
    assert bool(re.search(A_FLAG, printed)) == has_advice and not re.search(A_KEYWORD, printed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = rc.fit(FIELD / name, terms="inertia", method="mle", controls=5, progress=False)
    text = " ".join([str(model), *model.notes, *model.warnings, *(str(each.message) for each in caught)])
    assert bool(re.search(A_KEYWORD, text)) == has_advice and not re.search(A_FLAG, text)


def test_a_command_that_fails_leaves_pythons_words_behind(tmp_path):
    assert main(["fit", str(FIELD / "twomode.csv"), "--output", str(tmp_path)]) == 2
    with pytest.raises(SystemExit):
        main(["fit"])
    assert 'risk_set="two-mode"' in said(FIELD / "twomode.csv")


RESTARTS = CLEAN.assign(time=CLEAN.index % 50 + CLEAN["time"] / 1000, team="x")
LISTS = CLEAN.assign(receiver=CLEAN["receiver"].mask(CLEAN.index % 9 == 5, "oak|fir"))


@pytest.mark.parametrize(
    ("events", "options", "advice", "repeat"),
    [
        (CLEAN, {"time": "tim"}, "Correct time=", "Name it"),
        (CLEAN, {"enter": "first", "leave": "left"}, 'leave="last"', "enter="),
        (CLEAN.assign(n=1, note=2), {"weight": "n"}, "See type=", "weight="),
        (CLEAN.assign(n=-1, kind="a"), {"weight": "n", "type": "kind"}, "their type", "type="),
        (FIELD / "order.csv", {"ordinal": True}, 'time="order"', "ordinal="),
        (RESTARTS, {"history": "team"}, "the histories' column", "history="),
        (RESTARTS, {"history": "team", "risk_set": "active"}, '"active,all"', '"all"'),
        (LISTS, {"split": ";", "drop_self_loops": True}, "write ';' between", "split="),
    ],
)
def test_advice_leaves_out_what_was_given(events, options, advice, repeat):
    text = said(events, **options)
    assert advice in text and repeat not in text


@pytest.mark.parametrize(
    ("terms", "options", "repeat"),
    [
        ("inertia * history", {"history": "team"}, "history="),
        ("same_age", {"actors": pd.DataFrame({"name": CLEAN["sender"].unique()})}, "actors="),
        ("inertia(half_life='2h')", {"ordinal": True, "time_unit": "hours"}, "time_unit="),
    ],
)
def test_advice_on_a_term_leaves_out_what_was_given(terms, options, repeat):
    events = CLEAN.assign(team="x").drop(columns=["time"] if "ordinal" in options else [])
    with pytest.raises(rc.InputError) as caught:
        rc.statistics(events, terms=terms, **options)
    assert repeat not in str(caught.value)
    with pytest.raises(rc.InputError, match=repeat):
        rc.statistics(CLEAN, terms=terms)
