"""Each kind of unsuitable data gets a warning whose flag mends it, and ordinary histories get none."""

import re
import shlex
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import remcompanion as rc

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
    "nights in seconds": (CLEAN.assign(time=working_hours(8) * 3600), "gaps", "--ordinal"),
    "one night": (
        CLEAN.assign(time=DATES[0] + pd.to_timedelta(working_hours(8), unit="h"))[:70],
        "gaps",
        "--ordinal",
    ),
    "breaks": (CLEAN.assign(time=CLEAN["time"] + CLEAN["time"] // 45 * 333), "gaps", "--ordinal"),
    "weekends": (CLEAN.assign(time=pd.bdate_range("2024-01-01", periods=200)), "gaps", "--ordinal"),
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
        "minutes and seconds",
        "--clock mm:ss",
    ),
    "minutes and seconds": (
        CLEAN.assign(time=clock(SECONDS, "%M:%S")),
        "minutes and seconds",
        "--clock mm:ss",
    ),
    "year and week": (
        CLEAN.assign(time=pd.date_range("2019", periods=200, freq="3D").strftime("%G%V")),
        "year and week",
        "--ordinal",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_warning_names_the_cause_and_a_flag_that_mends_it(kind):
    events, cause, flags = KINDS[kind]
    (warning,) = rc.read_events(events).warnings
    assert re.search(cause, warning) and flags in warning
    options = {
        name.replace("-", "_"): (value or [True])[0]
        for name, *value in map(shlex.split, flags.split("--")[1:])
    }
    assert not rc.read_events(events, **options).warnings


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
    (warning,) = rc.read_events(
        CLEAN.assign(time=CLEAN["time"] // 5, utterance=CLEAN.index), ordinal=True
    ).warnings
    assert "--time utterance" in warning


def test_dates_with_the_year_last_and_no_separators():
    assert "year last" in rc.read_events(CLEAN.assign(time=DATES.dt.strftime("%d%m%Y"))).warnings[0]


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
    (warning,) = rc.read_events(in_meetings("meeting").drop(columns="meeting")).warnings
    assert "restart at row 51" in warning and "--history" in warning


@pytest.mark.parametrize(("mark", "flag"), [("sym", "--undirected"), ("bip", "--risk-set two-mode")])
def test_a_file_that_declares_its_kind_is_believed(mark, flag, tmp_path):
    (tmp_path / "out").write_text((FIELD / "konect.txt").read_text().replace("asym", mark))
    assert flag in rc.read_events(tmp_path / "out").warnings[0]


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
    "ties and an identifier": CLEAN.assign(time=CLEAN["time"] // 5, id=CLEAN.index),
    "an order without ties": CLEAN.assign(order=CLEAN.index),
    "whole days": CLEAN.assign(time=DATES.dt.date),
    "one working day": CLEAN.assign(time=clock(9 * 3600 + SECONDS * 12, "%H:%M")),
    "one whole day": CLEAN.assign(time=clock(SECONDS * 86000 / SECONDS.max(), "%H:%M")),
    "surnames first": CLEAN.replace(r"^(\w+)$", r"\1, Ann", regex=True),
    "a handful": CLEAN[:5],
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_files_get_no_warning(kind):
    assert not rc.read_events(ORDINARY[kind]).warnings


@pytest.mark.filterwarnings("ignore:This history collapses")
@pytest.mark.parametrize(("n_actors", "n_events"), [(6, 200), (25, 400), (80, 60), (80, 400)])
@pytest.mark.parametrize(
    "effects", [{}, {"inertia": 0.3}, {"psABBA": 6}, {"outdegreeSender": 0.5, "rrankSend": 2}]
)
def test_simulated_histories_get_no_warning(effects, n_actors, n_events):
    for seed in range(2):
        assert not rc.read_events(
            rc.simulate({"baseline": -5, **effects}, n_actors, n_events, seed=seed)
        ).warnings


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
    "order", [slice(None), slice(None, None, -1), SHUFFLED], ids=["forward", "back", "shuffled"]
)
def test_clock_times_pass_midnight_in_any_order_and_so_do_the_flags(order):
    events = CLEAN.assign(time=clock(23 * 3600 + SECONDS * 4)).iloc[order]
    data = rc.read_events(events, origin="23:00", end="03:00")
    np.testing.assert_allclose(data.history.time, SECONDS * 4)
    assert data.history.setting.end == 4 * 3600
    assert "midnight" in str(data) and not data.warnings


def test_clock_times_that_were_sorted_across_midnight_are_doubted():
    events = CLEAN.assign(time=clock(23 * 3600 + SECONDS * 4)).sort_values("time")
    assert "midnight" in rc.read_events(events).warnings[0]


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
