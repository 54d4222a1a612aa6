"""Data that contradict a default stop with a flag for each reading, and ordinary histories never do."""

import re
import shlex
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import remcompanion as rc
from remcompanion import errors
from remcompanion.cli import make_parser

FIELD = Path(__file__).parents[1] / "field"
CLEAN = pd.read_csv(FIELD / "clean.csv")
SECONDS = (CLEAN["time"] * 10).round()
DATES = pd.Timestamp("2024-03-04") + pd.to_timedelta(CLEAN["time"], unit="h").dt.round("s")
NUMBERED = pd.read_csv(FIELD / "clean_numbered.csv")
SHUFFLED = np.random.default_rng(0).permutation(200)


def clock(seconds, layout="%H:%M:%S"):
    return pd.to_datetime(seconds, unit="s").dt.strftime(layout)


def in_order_of(events, key):
    swap = events["sender"].map(key) > events["receiver"].map(key)
    return events.assign(
        sender=events["sender"].mask(swap, events["receiver"]),
        receiver=events["receiver"].mask(swap, events["sender"]),
    )


def working_hours(hours_a_day):
    hours = CLEAN["time"] / 5
    return hours // hours_a_day * 24 + 9 + hours % hours_a_day


def in_meetings(column):
    parts = CLEAN.index // 50
    return CLEAN.assign(
        time=CLEAN["time"] - CLEAN["time"].groupby(parts).transform("min") + 0.5, **{column: parts}
    )


def listing(layout):
    others = CLEAN["receiver"].shift(3).where(CLEAN.index % 9 == 5)
    lists = others.notna() & (others != CLEAN["sender"]) & (others != CLEAN["receiver"])
    cells = [layout.format(*two) for two in zip(CLEAN["receiver"], others, strict=True)]
    return CLEAN.assign(receiver=CLEAN["receiver"].mask(lists, pd.Series(cells)))


def among(pairs, n_events):
    sender, receiver = np.random.default_rng(0).choice(list(pairs), n_events).T
    return CLEAN[:n_events].assign(sender=sender, receiver=receiver)


MIRRORED = pd.concat([CLEAN, CLEAN.rename(columns={"sender": "receiver", "receiver": "sender"})])
EXPORTED = pd.date_range("2025", periods=200, freq="s")
PAGES = CLEAN.assign(receiver="page " + CLEAN["receiver"])
TEAMS = pd.concat(
    CLEAN.assign(
        time=CLEAN["time"] + n / 3, sender=t + CLEAN["sender"], receiver=t + CLEAN["receiver"], team=t
    )
    for n, t in enumerate("xyz")
).sort_values("time", ignore_index=True)
ONCE = CLEAN.drop_duplicates(["sender", "receiver"])
REPLIES = rc.simulate({"psABBA": 2.5}, 10, 300)
KINDS = {
    "two modes": (PAGES, "two-mode", "--risk-set two-mode"),
    "a name in both modes": (
        PAGES.replace({"page oak": "oak"})[lambda e: (e.receiver != "oak") | (e.index == 7)],
        "two-mode",
        "--risk-set two-mode",
    ),
    "two small modes": (
        CLEAN.assign(sender=SHUFFLED % 2, receiver=10 + SHUFFLED % 3),
        "two-mode",
        "--risk-set two-mode",
    ),
    "modes numbered alike": (
        NUMBERED.assign(sender=SHUFFLED % 30 + 1).query("sender != receiver"),
        "two-mode",
        "--risk-set two-mode",
    ),
    "sorted numbers": (in_order_of(NUMBERED, int), "undirected", "--undirected"),
    "larger first": (in_order_of(NUMBERED, lambda name: -name), "undirected", "--undirected"),
    "an order of their own": (in_order_of(CLEAN, lambda name: name[::-1]), "undirected", "--undirected"),
    "three by four": (among(product("abc", "wxyz"), 60), "two-mode", "--risk-set two-mode"),
    "five in sorted order": (among(combinations("abcde", 2), 70), "undirected", "--undirected"),
    "six in a roster's order": (among(combinations("dafceb", 2), 200), "undirected", "--undirected"),
    "both directions": (MIRRORED, "undirected", "--undirected"),
    "most in both directions": (MIRRORED[:-25], "undirected", "--undirected"),
    "Chinese commas": (listing("{}、{}"), "several recipients", '--split "、"'),
    "bars": (listing("{}|{}"), "several recipients", '--split "|"'),
    "spaces": (listing("{} {}"), "several recipients", '--split " "'),
    "Python lists": (listing("['{}', '{}']"), "several recipients", '--split ","'),
    "meetings by any name": (in_meetings("Sitzung Nr"), "restart", '--history "Sitzung Nr"'),
    "meetings, newest first": (in_meetings("topic")[::-1], "restart", "--history topic"),
    "many short meetings": (
        CLEAN.assign(
            time=np.random.default_rng(0).exponential(size=(40, 5)).cumsum(axis=1).ravel(),
            talk=CLEAN.index // 5,
        ),
        "restart",
        "--history talk",
    ),
    "meetings on Excel's day": (
        in_meetings("m").assign(time=lambda e: pd.to_datetime(e["time"], unit="m", origin="1899-12-30")),
        "restart",
        "--history m",
    ),
    "meetings sorted by time": (in_meetings("session").sort_values("time"), "restart", "--history session"),
    "days by the clock": (
        CLEAN.assign(time=clock(working_hours(8) * 3600), day=working_hours(8) // 24),
        "restart",
        "--history day",
    ),
    "turns": (CLEAN.assign(time=CLEAN["time"] // 5, turn=CLEAN.index), "'turn'", "--time turn --ordinal"),
    "a date and its clock": (
        CLEAN.assign(time=DATES.dt.time, Tag=DATES.dt.date).sample(frac=1, random_state=0),
        "'time'.*'Tag'",
        '--time "Tag + time"',
    ),
    "a finer time": (CLEAN.assign(time=DATES.dt.date, sent_at=DATES), "'time'.*'sent_at'", "--time sent_at"),
    "an export in order": (
        CLEAN.assign(time=EXPORTED, date_of_event=DATES),
        "'time'.*'date_of_event'",
        "--time date_of_event",
    ),
    "an export out of order": (
        CLEAN.assign(sent=DATES).iloc[SHUFFLED].assign(time=EXPORTED),
        "'sent'",
        "--time sent",
    ),
    "Excel's minutes": (
        CLEAN.assign(time=clock(SECONDS, "%M:%S:00")),
        "in minutes",
        "--clock mm:ss",
    ),
    "minutes and seconds": (CLEAN.assign(time=clock(SECONDS, "%M:%S")), "in minutes", "--clock mm:ss"),
    "year and week": (
        CLEAN.assign(time=pd.date_range("2019", periods=200, freq="8D").strftime("%G%V")),
        "year and week",
        "--ordinal",
    ),
    "days of a week by the clock": (
        CLEAN.assign(time=DATES.dt.time, Tag=DATES.dt.day_of_year),
        "restart",
        "--history Tag",
    ),
    "a column that says undirected": (CLEAN.assign(Type="Undirected"), "says so", "--undirected"),
    "a column that says not directed": (CLEAN.assign(is_directed=False), "says so", "--undirected"),
    "closed teams": (TEAMS, "3 groups", "--history team"),
    "closed groups with no column": (TEAMS.drop(columns="team"), "3 groups", "--history groups"),
    "ties that are made once": (ONCE, "repeats a pair", "--risk-set once"),
    "ratings": (ONCE.assign(receiver="film " + ONCE["receiver"]), "two-mode", "--risk-set two-mode,once"),
    "two waves": (CLEAN.assign(time=CLEAN["time"] + 2000 * (CLEAN.index > 80)), "rows 1, 2, 3", "--ordinal"),
    "days in true order": (CLEAN.assign(time=DATES.dt.date), "200 events are tied", "--row-order"),
    "days, newest first": (CLEAN.assign(time=DATES.dt.date)[::-1], "tied", "--row-order"),
    "numbered days with replies": (REPLIES.assign(time=REPLIES.index // 8), "tied", "--row-order"),
    "steps of a second": (
        CLEAN.assign(time=DATES.dt.normalize() + pd.to_timedelta(CLEAN.index, "s")),
        "row 2: .* tiny step",
        "--simultaneous",
    ),
    "steps of a hundredth": (
        CLEAN.assign(time=CLEAN.index // 25 + CLEAN.index % 25 / 100),
        "tiny step",
        "--simultaneous",
    ),
    "random jitter": (CLEAN.assign(time=CLEAN["time"] // 5 + SHUFFLED / 1e5), "tiny step", "--simultaneous"),
}
FIT = make_parser()


@pytest.fixture(autouse=True)
def in_the_commands_words(monkeypatch):
    monkeypatch.setattr(errors, "in_command", True)


def keywords(flags):
    given = vars(FIT.parse_args(["fit", "events", "--output", "out", *shlex.split(flags)]))
    return {name: given[name] for name in given.keys() - {"command", "events", "actors", "output", "quiet"}}


def refusal(*tables, **options):
    with pytest.raises(rc.InputError) as caught:
        rc.read_events(*tables, **options)
    return str(caught.value)


def advice(message):
    """Each flag in the message that can be pasted."""
    return re.findall(
        r'(?:add|with|or) (--[a-z-]+(?: "[^"]+"| (?!to |or )[\w:,-]+\b)?(?: --ordinal)?)', message
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_refusal_names_the_cause_the_columns_and_a_flag_for_each_reading(kind):
    events, cause, flags = KINDS[kind]
    message = refusal(events)
    assert re.search(cause, message) and "sender = sender" in message
    assert flags in advice(message) and (
        len(advice(message)) == 2 or "list all actors in --actors" in message
    )
    assert len(rc.read_events(events, **keywords(flags)).events) >= len(events) / 2
    for other in advice(message):  # it settles this question, though another may follow
        try:
            rc.read_events(events, **keywords(other))
        except rc.InputError as error:
            assert other not in advice(str(error))


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.events, other.events)
    assert list(one.actors.index) == list(other.actors.index)


EPOCH = 1_700_000_000 + SECONDS * 100
STRAYS = {
    "a year too early": (DATES, {121: DATES[121] - pd.DateOffset(years=1)}),
    "a month too late": (DATES, {50: DATES[50] + pd.DateOffset(months=1)}),
    "three slips": (
        DATES,
        {9: pd.Timestamp("2042-03-04"), 70: pd.Timestamp("2004-03-07"), 99: pd.Timestamp("2204")},
    ),
    "one wrong year in many rows": (
        DATES,
        {row: DATES[row] - pd.Timedelta(days=30) for row in range(3, 200, 11)},
    ),
    "a short history": (DATES[:25], {5: pd.Timestamp("2015-03-04")}),
    "many placeholders": (DATES, dict.fromkeys(range(3, 200, 5), pd.Timestamp("1900-01-01"))),
    "the end of time": (DATES.dt.as_unit("s"), {199: pd.Timestamp("9999-12-31")}),
    "day first": ((DATES + pd.Timedelta(days=20)).dt.strftime("%d/%m/%Y %H:%M:%S"), {7: "24/03/2014 10:00"}),
    "zero among epochs": (EPOCH, {0: 0, 41: 0}),
    "a code among numbers": (CLEAN["time"], {17: -999, 30: 99999}),
    "among bursts": (pd.Series(np.random.default_rng(0).lognormal(0, 2, 200).cumsum()), {17: 9e6}),
}


@pytest.mark.parametrize("kind", STRAYS)
def test_stray_times_are_named_and_the_filter_leaves_out_just_them(kind):
    times, slips = STRAYS[kind]
    events = CLEAN[: len(times)].assign(time=[slips.get(row, time) for row, time in times.items()])
    message = refusal(events)
    assert ", ".join(str(row + 1) for row in list(slips)[:8]) in message
    leave_out, *others = advice(message)
    assert_same(rc.read_events(events, **keywords(leave_out)), rc.read_events(events.drop(list(slips))))
    assert others == ["--ordinal", "--timed"]
    assert all(len(rc.read_events(events, **keywords(flag)).events) == len(events) for flag in others)


def test_a_stray_date_beside_a_clock_in_one_of_several_histories_and_under_a_filter():
    events = CLEAN.assign(date=DATES.dt.date, time=DATES.dt.time, team=SHUFFLED % 2, n=SHUFFLED)
    events.loc[60, ["date", "n"]] = pd.Timestamp("2014-03-06").date(), 100
    message = refusal(events, history="team", where="n > 3")
    assert "row 61 " in message
    data = rc.read_events(events, history="team", **keywords(advice(message)[0]))
    assert_same(data, rc.read_events(events.drop(60), history="team", where="n > 3"))


@pytest.mark.parametrize(
    ("events", "code"),
    [(NUMBERED, code) for code in (-1, -99, 999, 0, "NA", "unknown", "?")]
    + [(CLEAN, code) for code in ("Unknown", "[deleted]", "NA", "None", "-1", "all", "(anonymous)")],
)
def test_a_code_for_no_one_is_left_out_by_the_advice_or_listed_as_an_actor(events, code):
    coded = events.assign(receiver=events["receiver"].astype(object).mask(events.index % 5 == 2, code))
    message = refusal(coded)
    assert f"row 3: '{code}'" in message
    assert_same(
        rc.read_events(coded, **keywords(advice(message)[0])), rc.read_events(events[events.index % 5 != 2])
    )
    assert len(rc.read_events(coded, pd.DataFrame({"name": coded["receiver"].unique()})).actors) == 11


@pytest.mark.parametrize(
    "names",
    [
        ["NA", "ZA", "BW", "NL", "DE", "FR", "US", "GB", "AO", "ZM"],
        ["Nan", "Na", "Al", "Ann", "Bo", "李", "Cy", "Ölaf", "Иван", "Di"],
        range(10),
        range(-10, 0),
        range(90, 100),
        [10**18 + 7**n for n in range(10)],
    ],
)
def test_names_that_only_look_like_codes(names):
    events = CLEAN.replace(dict(zip(CLEAN["sender"].unique(), map(str, names), strict=True)))
    assert len(rc.read_events(events).actors) == 10


@pytest.mark.parametrize("rounding", ["{:.5E}".format, float, lambda number: number // 10**4 * 10**4])
def test_rounded_identifiers_are_refused_even_where_self_loops_may_go(rounding):
    ids = (1310220000000000017 + NUMBERED[["sender", "receiver"]] // 2 * 10**15).map(rounding)
    message = refusal(NUMBERED.assign(**ids), drop_self_loops=True)
    assert "was rounded" in message and "self-loops" not in message


def test_times_under_the_names_of_actors():
    spells = CLEAN.set_axis(["time", "a", "b"], axis=1).assign(
        **{"from": DATES, "to": DATES.shift(-1).ffill()}
    )
    assert re.search("(?s)is a time, not an actor.*sender = from, receiver = to", refusal(spells))


def test_row_order_keeps_the_dates_for_entry_exit_and_the_period():
    events, actors = CLEAN.assign(time=DATES.dt.date), pd.DataFrame({"name": CLEAN["sender"].unique()})
    spells = actors.assign(joined="2024-03-04", left="2024-03-12")
    for rows in (events, events[::-1]):
        data = rc.read_events(rows, spells, row_order=True, enter="joined", leave="left", start="2024-03-06")
        assert data.order_only and data.events["time"].is_unique
        assert data.events[["sender", "receiver"]].equals(CLEAN[["sender", "receiver"]])
        assert data.history.n_before_start == (CLEAN["time"] < 48).sum()
        assert set(rc.statistics(data, terms="psABBA").groupby("step").size()) == {90}


def test_events_that_were_split_from_one_row_stay_tied_in_row_order():
    events = pd.DataFrame({"time": 1, "from": ["b", "a"], "to": ["a;c", "c"]})
    data = rc.read_events(events, split=";", row_order=True).events
    assert list(data["sender"]) == list("bba") and data["time"].nunique() == 2


def test_groups_have_their_own_actors_at_risk_beside_an_actor_file():
    actors = pd.DataFrame({"name": TEAMS["sender"].unique()})
    assert "--history groups" in refusal(TEAMS, actors)
    assert [each.n_actors for each in rc.read_events(TEAMS, actors, history="groups").histories] == [10] * 3
    assert "--history team" in refusal(TEAMS, actors.assign(team=actors["name"].str[0]))


def test_a_flag_and_its_opposite_exclude_each_other():
    assert keywords("--directed --timed --simultaneous") == dict.fromkeys(
        ["undirected", "ordinal", "row_order"], False
    )
    with pytest.raises(SystemExit):
        keywords("--directed --undirected")
    with pytest.raises(rc.InputError, match="Pass ordinal to read_events"):
        rc.fit(rc.read_events(CLEAN, ordinal=True), ordinal=False)


@pytest.mark.parametrize(
    "times",
    [
        working_hours(8) * 3600,
        DATES[0] + pd.to_timedelta(working_hours(8), unit="h")[:70],
        pd.Series(pd.bdate_range("2024-01-01", periods=200)),
    ],
    ids=["nights in seconds", "one night", "weekends"],
)
def test_regular_gaps_leave_a_fit_the_order_alone_unless_it_is_told_otherwise(times):
    data = rc.read_events(CLEAN[: len(times)].assign(time=times))
    chosen, timed = (
        rc.fit(data, terms="psABBA", method="mle", ordinal=ordinal, progress=False)
        for ordinal in (None, False)
    )
    assert chosen.settings["ordinal"] and not timed.settings["ordinal"]
    assert "only the order" in chosen.notes[0] and not chosen.warnings


def test_entry_and_exit_at_the_first_and_last_event_equal_an_actor_file_that_says_so():
    events = pd.read_csv(FIELD / "late_joiners.csv")
    seen = events.melt("time", value_name="name").groupby("name")["time"].agg(since="min", until="max")
    assert "--enter first" in rc.read_events(events).warnings[0]
    expected = rc.statistics(events, seen, "inertia", enter="since", leave="until")
    for actors, enter in ((None, "first"), (seen.reindex([*seen.index, "idle"]), "first"), (seen, "since")):
        data = rc.read_events(events, actors, enter=enter, leave="last")
        assert not data.warnings
        pd.testing.assert_frame_equal(rc.statistics(data, terms="inertia"), expected, check_categorical=False)
    named_first = rc.read_events(events, seen.assign(first=0), enter="first")
    assert set(named_first.history.setting.spells["enter"]) == {0}


def test_late_actors_are_named_until_their_entry_or_a_start_is_given():
    events = pd.read_csv(FIELD / "late_joiners.csv")
    early = {*events["sender"][:145], *events["receiver"][:145]}
    actors = pd.DataFrame({"name": events["sender"].unique()})
    (warning,) = rc.read_events(events).warnings
    assert set(re.findall(r"'(\w+)'", warning)) == set(actors["name"]) - early
    actors["joined"] = np.where(actors["name"].isin(early), 0, events["time"][144])
    assert not rc.read_events(events, actors, enter="joined").warnings
    assert not rc.read_events(events, start=events["time"][144]).warnings


def simulated(n_actors, n_events, seed):
    return rc.simulate({"baseline": -5}, n_actors, n_events, seed=seed)[["time", "sender", "receiver"]]


@pytest.mark.parametrize(("n_late", "n_actors", "n_events"), [(1, 20, 1000), (3, 10, 120), (4, 8, 100)])
def test_a_few_late_actors_are_found(n_late, n_actors, n_events):
    events = pd.concat([simulated(n_actors - n, n_events // 2, 0) for n in (n_late, 0)])
    (warning,) = rc.read_events(events.assign(time=range(n_events))).warnings
    assert "join late" in warning


@pytest.mark.parametrize("seed", range(8))
def test_those_who_wait_for_their_next_conversation_are_not_late(seed):
    rng = np.random.default_rng(seed)
    groups = [rng.choice(20, 4, False) for _ in range(20)]
    sender, receiver = np.transpose([rng.choice(group, 2, False) for group in groups for _ in range(15)])
    assert not rc.read_events(pd.DataFrame({"time": range(300), "from": sender, "to": receiver})).warnings


def test_any_column_that_breaks_the_ties_is_named_when_only_the_order_counts():
    assert "--time utterance" in refusal(
        CLEAN.assign(time=CLEAN["time"] // 5, utterance=CLEAN.index), ordinal=True
    )


def test_types_that_stand_in_blocks_are_no_meetings():
    assert not rc.read_events(
        CLEAN.assign(how=SHUFFLED % 2).sort_values(["how", "time"]), type="how"
    ).warnings


def test_actors_who_leave_early_are_named_too():
    events = pd.read_csv(FIELD / "late_joiners.csv").assign(time=lambda events: -events["time"])
    (warning,) = rc.read_events(events).warnings
    assert re.search("leave early.*'fir'.*--leave", warning)
    assert not rc.read_events(events, end=events["time"][146]).warnings


def test_a_clock_that_restarts_with_no_column_to_say_so():
    assert re.search("restart at row 51.*--history", refusal(in_meetings("meeting").drop(columns="meeting")))


@pytest.mark.parametrize(("mark", "flag"), [("sym", "--undirected"), ("bip", "--risk-set two-mode")])
def test_a_file_that_declares_its_kind_is_believed(mark, flag, tmp_path):
    (tmp_path / "out").write_text((FIELD / "konect.txt").read_text().replace("asym", mark))
    assert flag in refusal(tmp_path / "out")


ORDINARY = {
    "shuffled": CLEAN.iloc[SHUFFLED],
    "newest first": CLEAN[::-1],
    "by sender": CLEAN.assign(dept=CLEAN["sender"].str[0]).sort_values(["sender", "time"]),
    "by channel": CLEAN.assign(channel=SHUFFLED % 2).sort_values(["channel", "time"]),
    "the sender's team": CLEAN.assign(team=CLEAN["sender"].str.len()),
    "groups side by side": CLEAN.assign(group=SHUFFLED % 3, conversation_id=SHUFFLED % 7),
    "a stray last row": CLEAN.assign(time=clock(9 * 3600 + SECONDS * 12)).iloc[[*range(1, 200), 0]],
    "numbers that are called times": CLEAN.assign(time=DATES, full_time=SHUFFLED % 2, call_time=SHUFFLED),
    "meetings in a row": CLEAN.assign(meeting=CLEAN.index // 50),
    "an end and a duration": CLEAN.assign(end_time=CLEAN["time"] + SHUFFLED, response_time=SHUFFLED),
    "the time twice": CLEAN.assign(time=DATES, sent_date=DATES.dt.date, local_time=DATES.dt.time, at=DATES),
    "ties and an identifier": CLEAN.iloc[SHUFFLED].assign(time=CLEAN["time"] // 5, id=CLEAN.index),
    "an order without ties": CLEAN.assign(order=CLEAN.index),
    "whole days, by sender": CLEAN.assign(time=DATES.dt.date).sort_values(["time", "sender"]),
    "whole days, shuffled": CLEAN.assign(time=DATES.dt.date).iloc[SHUFFLED],
    "one working day": CLEAN.assign(time=clock(9 * 3600 + SECONDS * 12, "%H:%M")),
    "one whole day": CLEAN.assign(time=clock(SECONDS * 86000 / SECONDS.max(), "%H:%M")),
    "surnames first": CLEAN.replace(r"^(\w+)$", r"\1, Ann", regex=True),
    "senders numbered first": NUMBERED.assign(receiver=NUMBERED["receiver"] + 10 * (SHUFFLED % 4 == 0)),
    "a handful": CLEAN[:5],
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_files_get_no_warning(kind):
    assert not rc.read_events(ORDINARY[kind]).warnings


@pytest.mark.parametrize("seed", range(6))
def test_sparse_bursty_histories_get_no_warning_even_if_numbered_as_they_appear(seed):
    rng, pairs = np.random.default_rng(seed), []
    for _ in range(n_events := [40, 600][seed % 2]):
        pairs.append(rng.choice(pairs[-10:]) if pairs and rng.random() < 0.6 else rng.choice(500, 2, False))
    sender, receiver = pd.factorize(np.ravel(pairs))[0].reshape(-1, 2).T
    events = pd.DataFrame(
        {"time": rng.lognormal(0, 2, n_events).cumsum(), "sender": sender, "receiver": receiver}
    )
    assert not rc.read_events(events).warnings


@pytest.mark.parametrize(
    "order",
    [slice(None), slice(None, None, -1), SHUFFLED, np.argsort(clock(23 * 3600 + SECONDS * 4))],
    ids=["forward", "back", "shuffled", "sorted"],
)
def test_clock_times_pass_midnight_in_any_order_and_so_do_the_flags(order):
    events = CLEAN.assign(time=clock(23 * 3600 + SECONDS * 4)).iloc[order]
    data = rc.read_events(events, origin="23:00", end="03:00")
    np.testing.assert_allclose(data.history.time, SECONDS * 4)
    assert data.history.setting.end == 4 * 3600
    assert "midnight" in str(data) and not data.warnings


@pytest.mark.parametrize(
    ("times", "options", "seconds"),
    [
        (["0:30", "12:05", "61:00"], {"clock": "mm:ss"}, [30, 725, 3660]),
        (["0:30", "12:05", "61:00"], {"clock": "hh:mm"}, [1800, 43500, 219600]),
        (["0:30.5", "12:05", "13:00"], {}, [30.5, 725, 780]),
        (["0:30", "59:59", "1:00:03"], {}, [30, 3599, 3603]),
        (["9:30", "9:30:05", "10:00"], {}, [34200, 34205, 36000]),
    ],
)
def test_times_in_two_parts(times, options, seconds):
    data = rc.read_events(CLEAN[:3].assign(time=times), origin="0:00", **options)
    assert list(data.history.time) == seconds
    assert not data.warnings


@pytest.mark.parametrize(
    ("times", "origin", "days"),
    [
        ([201911, 201912, 202002], 201910, [31, 61, 123]),
        ([2019123112, 2020010100, 2020010212], 20191231, [0.5, 1, 2.5]),
        ([201912311200, 202001010000, 202001021200], 20191231, [0.5, 1, 2.5]),
        (
            ["2024-03-30 12:00+01:00", "2024-03-31 12:00+02:00", "2024-04-01 12:00+02:00"],
            "2024-03-30",
            [0.5, 35 / 24, 59 / 24],
        ),
        (
            ["2024-01-01 06:00-0330", "2024-01-01 12:00-0330", "2024-01-02 00:00-0330"],
            "2024-01-01",
            [0.25, 0.5, 1],
        ),
    ],
)
def test_an_origin_is_on_the_events_own_calendar_and_clock(times, origin, days):
    np.testing.assert_allclose(rc.read_events(CLEAN[:3].assign(time=times), origin=origin).history.time, days)


def test_every_other_time_is_in_the_events_zone_too():
    events = CLEAN.assign(time=DATES.dt.tz_localize("Asia/Tokyo"))
    actors = pd.DataFrame({"name": CLEAN["sender"].unique(), "joined": "2024-03-04 01:00"})
    moments = {"origin": "2024-03-04", "start": "2024-03-05", "end": "2024-03-07", "time_unit": "hours"}
    history = rc.read_events(events, actors, enter="joined", where="time < '2024-03-06'", **moments).history
    assert (history.setting.start, history.setting.end, *set(history.setting.spells["enter"])) == (24, 72, 1)
    assert len(history) == (CLEAN["time"] < 48).sum()


def test_rows_without_actors_are_offered_as_flags_wherever_they_stand():
    bounds = pd.DataFrame({"time": pd.to_datetime(["2024-04-01 18:00", "2024-03-04 00:00"])})
    data = rc.read_events(pd.concat([bounds, CLEAN.assign(time=DATES)]))
    assert '--end "2024-04-01 18:00:00"' in str(data) and '--origin "2024-03-04 00:00:00"' in str(data)
    with pytest.raises(rc.InputError, match="row 1: the sender"):
        rc.read_events(pd.concat([pd.DataFrame({"time": [50]}), CLEAN]))


def test_splitting_keeps_each_rows_marks_and_drops_a_copy_to_oneself():
    events = pd.DataFrame({"from": ["a", "b"], "to": ["b; c; a", "c"], "n": [2, 3]})
    data = rc.read_events(events, split=";", weight="n", ordinal=True, drop_self_loops=True)
    assert data.events.to_numpy().tolist() == [[1, "a", "b", 2], [1, "a", "c", 2], [2, "b", "c", 3]]
    with pytest.raises(rc.InputError, match='row 1.*--split ";"'):
        rc.read_events(events, pd.DataFrame({"name": list("abc")}), ordinal=True)


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#NAME?", "#DIV/0!", "#BEZUG!", "Err:502"])
def test_a_spreadsheets_error_is_missing_in_every_column(error):
    events = CLEAN.assign(n=1, kind="call").astype(object)
    for column in events:
        broken = events.copy()
        broken.loc[4, column] = error
        with pytest.raises(rc.InputError, match=f"row 5: '{re.escape(error)}' in column '{column}'"):
            rc.read_events(broken, weight="n", type="kind")
    actors = pd.read_csv(FIELD / "clean_actors.csv").astype(object)
    actors.loc[0, ["age", "team"]] = error
    assert rc.read_events(CLEAN, actors).actors.loc["alder"].isna().all()


@pytest.mark.parametrize("name", ["oak.", "ｏａｋ", "Oak"])
def test_names_that_look_alike_are_noted(name):
    events = CLEAN.assign(sender=[name, *CLEAN["sender"][1:]])
    assert any("look alike" in note and name in note for note in rc.read_events(events).notes)
