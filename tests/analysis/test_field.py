"""The made-up files in `tests/field`, each with one fault that public files have, from the file to the fit."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import remcompanion as rc
from remcompanion.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
TERMS = "inertia,reciprocity,psABBA"
ORIGIN = {"origin": "2024-06-03T08:00+02:00"}


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1] / "field")


def fit(events, actors=None, terms=TERMS, **options):
    return rc.fit(events, actors, terms, method="mle", progress=False, **options)


def assert_same(one, other):
    pd.testing.assert_series_equal(one.summary()["estimate"], other.summary()["estimate"], rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "options", "twin", "twin_options"),
    [
        ("recipients.csv", {"split": ";"}, "recipients_twin.csv", {}),
        ("recipients_comma.csv", {"split": ","}, "recipients_twin.csv", {}),
        ("two_times_clock.csv", {"time": "event_date"}, "two_times_twin.csv", {}),
        ("order.csv", {"time": "order", "ordinal": True}, "order_twin.csv", {"ordinal": True}),
        ("midnight.csv", {}, "midnight_twin.csv", {}),
        ("yyyymm.csv", {"row_order": False}, "yyyymm_twin.csv", {"row_order": False}),
        ("headerless.csv", {}, "clean.csv", {}),
        *(
            (f"{name}.csv", {}, f"{name}_twin.csv", {})
            for name in ("mixed_epoch", "nano_epoch", "split_date")
        ),
        ("spaced_header.txt", {}, "spaced_header_twin.csv", {}),
        ("spells.txt", {}, "spells.txt", {"time": "1", "sender": "3", "receiver": "4"}),
        ("origin_zone.csv", {"origin": "2024-06-03 08:00"}, "origin_zone.csv", ORIGIN),
        ("origin_zone.rds", {"origin": "2024-06-03 08:00"}, "origin_zone.csv", ORIGIN),
        ("konect.txt", {}, "edges_twin.csv", {}),
        ("snap.txt", {}, "edges_twin.csv", {}),
        ("one_csv.zip", {}, "clean.csv", {}),
        ("stata.dta", {}, "clean.csv", {}),
        ("unnamed_list.rds", {}, "clean.csv", {}),
        ("with_function.RData", {}, "clean.csv", {}),
        ("posixlt.rds", {}, "two_times_twin.csv", {}),
        ("integer64_ids.rds", {"actors": "clean_numbered_actors.csv"}, "clean_numbered.csv", {}),
    ],
)
def test_a_file_gives_the_fit_of_its_twin(name, options, twin, twin_options):
    assert_same(ours := fit(name, **options), fit(twin, **twin_options))
    assert not ours.warnings


@pytest.mark.parametrize(
    ("command", "cause", "flag", "twin"),
    [
        ("twomode.csv", "two-mode data", "--risk-set two-mode", None),
        ("undirected.csv", "sorted", "--undirected", None),
        ("undirected_both.csv", "both directions", "--undirected", None),
        ("seen_but_fitted.csv", "sorted", "--undirected", None),
        ("says_undirected.csv", "says so", "--undirected", None),
        ("meetings.csv", "restart", "--history meeting", None),
        ("closed_groups.csv", "never mix", "--history team", None),
        ("once_only.csv", "repeats a pair", "--risk-set once", None),
        ("recipients.csv", "'maple;birch'", '--split ";"', "recipients_twin.csv"),
        ("two_times_clock.csv", "'event_date'", "--time event_date", "two_times_twin.csv"),
        ("two_times_export.csv", "'event_date'", "--time event_date", "two_times_twin.csv"),
        ("order.csv", "'order'", "--time order --ordinal", "order_twin.csv --ordinal"),
        ("row_order.csv --ordinal", "tied", "--row-order", "row_order_twin.csv --ordinal"),
        ("row_order.csv", "tied", "--row-order", "row_order_twin.csv --ordinal"),
        ("jitter.csv", "tiny step", "--simultaneous", "jitter_twin.csv"),
        ("jitter.csv --ordinal", "tiny step", "--simultaneous", "jitter_twin.csv --ordinal"),
        ("placeholder_time.csv", "rows 42, 172 ", '--where "[^"]+"', "placeholder_time_twin.csv"),
        ("unknown_actor.csv", "'-1'", '--where "[^"]+"', "unknown_actor_twin.csv"),
    ],
)
@pytest.mark.usefixtures("fixed_defaults")
def test_the_command_stops_and_its_advice_gives_the_right_fit(
    command, cause, flag, twin, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(rc.Fit, "plot", lambda self: Figure((1, 1)).subplots())  # drawing takes longest

    def run(words, folder):
        return main(["fit", *shlex.split(words), "--method", "mle", "--output", str(tmp_path / folder)])

    assert run(command, "ours") == 2 and not (tmp_path / "ours").exists()
    assert cause in (message := capsys.readouterr().err)
    assert run(f"{command} {re.search(flag, message)[0]}", "ours") == 0
    if twin:
        assert run(twin, "twin") == 0
        ours, theirs = (pd.read_csv(tmp_path / folder / "coefficients.csv") for folder in ("ours", "twin"))
        pd.testing.assert_frame_equal(ours[["term", "estimate"]], theirs[["term", "estimate"]], atol=1e-5)


def test_the_advice_on_a_mistyped_year_comes_close_to_the_twin():
    with pytest.raises(rc.InputError, match="row 122 ") as caught:
        fit("stray_year.csv")
    twin = fit("stray_year_twin.csv").summary()["estimate"].drop("baseline")
    for advice in ({"where": re.search('where="([^"]+)"', str(caught.value))[1]}, {"ordinal": True}):
        np.testing.assert_allclose(
            fit("stray_year.csv", **advice).summary()["estimate"][twin.index], twin, atol=0.05
        )


def test_closed_groups_of_noise_give_no_effects_as_histories():
    assert (fit("closed_groups.csv", history="team").summary().drop("baseline")["p_value"] > 0.01).all()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rounded_ids.csv", "row 2: '1.31742E\\+18' .* was rounded"),
        ("formats/two_frames.RData", "several tables: calls, pilot"),
    ],
)
def test_files_that_only_their_owner_can_settle(name, message):
    with pytest.raises(rc.InputError, match=message):
        fit(name)


def test_a_square_matrix_gives_the_fit_of_a_list_of_pairs(fixed_defaults):
    ours, twin = (
        fit("dyad_matrix.csv", None, None, dyads=f"dyad_matrix_pairs{end}.csv") for end in ("", "_twin")
    )
    assert ours.terms[-1] == "tie_dyad_matrix_pairs:raw"
    np.testing.assert_allclose(ours.summary()["estimate"], twin.summary()["estimate"], rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        *(
            (name, "events.rds")
            for name in ("arrow_events.rds", "usetz.csv", "stata_export.csv", "email.csv")
        ),
        ("date_time_readr.rds", "date_time.csv"),
        ("labelled.rds", "labelled.dta"),
        ("stata_tC.dta", "stata_twin.dta"),
        ("uuid_binary.parquet", "uuid.parquet"),
    ],
)
def test_typed_columns_and_dates_give_the_events_of_their_twin(name, twin):
    ours, theirs = (rc.read_events(f"formats/{each}") for each in (name, twin))
    pd.testing.assert_frame_equal(ours.events, theirs.events)
    assert ours.origin[:10] == theirs.origin[:10]


def test_periods_clocks_zones_and_far_dates():
    assert list(rc.read_events("formats/period_ms.rds").history.time) == list(range(37, 2221, 37))
    assert set(np.diff(rc.read_events("formats/past_midnight.xlsx").history.time)) == {300}
    assert len(rc.read_events("formats/email.csv", end="2024-03-28 17:00").events) == 24
    assert len(rc.read_events("formats/two_frames.RData", object="calls").events) == 60


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("shared_label.dta", ["same_team", "same_smoker"]),
        ("category.parquet", ["same_floor"]),
        ("user_na.rds", []),
    ],
)
def test_typed_attributes_get_the_terms_of_their_type(name, terms):
    columns = rc.statistics("formats/events.rds", f"formats/staff_{name}").columns
    assert [column for column in columns if "_" in column] == terms


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("late_joiners.csv", "join late.*'fir'.*enter="),
        ("five_events.csv", "5 events for 3 terms"),
    ],
)
def test_an_unsuitable_fit_runs_with_a_warning(name, message):
    with pytest.warns(rc.FitWarning, match=message):
        fit(name)


def test_the_command_prints_and_stores_the_warning_once(tmp_path, capsys):
    assert (
        main(["fit", "late_joiners.csv", "--method", "mle", "--terms", TERMS, "--output", str(tmp_path)]) == 0
    )
    printed = capsys.readouterr()
    assert printed.err.count("join late") == 1 and "join late" not in " ".join(printed.out.split())
    assert len(json.loads((tmp_path / "settings.json").read_text())["warnings"]) == 1


def test_nights_give_the_fit_of_the_order_with_a_baseline_and_a_note():
    data = rc.read_events("nights.csv")
    chosen, asked, receiver = fit(data), fit(data, ordinal=True), fit(data, model="receiver")
    pd.testing.assert_frame_equal(chosen.summary().drop("baseline"), asked.summary())
    assert ["nights" in " ".join(each.notes) for each in (chosen, asked, receiver)] == [True, False, False]
    assert not (chosen.warnings or asked.warnings or receiver.warnings)


def test_events_listed_in_both_directions_count_once():
    once = pd.read_csv("undirected_both.csv").query("sender < receiver")
    assert_same(*(fit(each, terms="inertia", undirected=True) for each in ("undirected_both.csv", once)))


def test_the_end_that_is_offered_gives_the_closed_form():
    (end,) = re.findall(r"end=(\d+)", str(rc.read_events("end_row.csv")))
    baseline = fit("end_row.csv", terms=[], end=end).summary().loc["baseline", "estimate"]
    assert baseline == pytest.approx(np.log(200 / (90 * 300)))


def test_unused_columns_are_named_and_used_ones_are_not():
    assert "not used: 'n_messages', 'channel'." in str(rc.read_events("unused_columns.csv"))
    assert "not used" not in str(
        rc.read_events("unused_columns.csv", weight="n_messages", where="channel == 'call'")
    )


def test_error_cells_are_refused():
    with pytest.raises(rc.InputError, match="row 18: .* spreadsheet's error"):
        fit("error_cells.xlsx")


@pytest.mark.parametrize("model", ["tie", "sender"])
def test_identifiers_and_factor_codes_get_no_numeric_terms(model, fixed_defaults):
    clean = fit("clean.csv", "clean_actors.csv", None, model=model)
    for actors in ("id_actors.csv", "factor_actors.rds"):
        ours = fit("clean.csv", actors, None, model=model)
        np.testing.assert_allclose(ours.summary()["estimate"], clean.summary()["estimate"], rtol=1e-7)
        assert not ours.warnings


def test_which_numbers_are_identifiers_codes_and_amounts(fixed_defaults):
    actors = pd.read_csv("id_actors.csv")[["name", "staff_id", "badge_no"]].assign(
        X=range(5, 15),
        mobile=[612345678 + 7919 * n**3 for n in range(10)],
        team_id=[1, 2, 3] * 3 + [1],
        age=range(20, 30),
        income=[1e6 + 1000 * n**2 for n in range(10)],
    )
    notes = fit("clean.csv", actors, None).notes
    assert re.findall(r"'(\w+)'. It looks like an identifier", " ".join(notes)) == [
        "staff_id",
        "badge_no",
        "X",
        "mobile",
    ]
    columns = rc.statistics(pd.read_csv("five_events.csv"), actors).columns
    assert [column for column in columns if "team" in column] == ["same_team_id"]
    assert {"send_age", "send_income"} <= set(columns)


@pytest.mark.parametrize(
    ("names", "lowest", "is_identifier"),
    [
        (
            ["Personalnummer", "empno", "id2", "employee_id_2019", "participant", "userid", "staff_num"],
            1,
            True,
        ),
        (["hours_unpaid", "covid", "publications_num", "number_of_kids"], 1, False),
        (["followers"], 1234567, False),
    ],
)
def test_names_of_identifiers(names, lowest, is_identifier):
    actors = pd.read_csv("clean_actors.csv")[["name"]].assign(
        **dict.fromkeys(names, lowest + np.arange(10) ** 2)
    )
    columns = rc.statistics(pd.read_csv("five_events.csv"), actors).columns
    assert {f"send_{name}" not in columns for name in names} == {is_identifier}


def test_a_numeric_term_on_a_factor_still_runs_with_a_warning():
    (warning,) = fit("clean.csv", "factor_actors.rds", "send_team").warnings
    assert "'send_team'" in warning and "factor()" in warning


def test_a_scaled_column_is_a_column():
    assert_same(
        *(
            fit("clean.csv", actors, "inertia,send_age")
            for actors in ("scaled_actors.rds", "clean_actors.csv")
        )
    )


def test_a_small_estimate_keeps_its_digits():
    model = fit("tiny_scale.csv", "tiny_scale_actors.csv", "send_income:raw")
    (line,) = (line for line in str(model).splitlines() if line.startswith("send_income"))
    expected = model.summary().loc["send_income:raw", ["estimate", "se", "lower", "upper"]]
    np.testing.assert_allclose(list(map(float, line.split()[1:5])), expected.astype(float), rtol=0.05)


def test_a_recency_keeps_its_digits_beside_a_huge_time(fixed_defaults):
    events = pd.read_csv(
        "nano_epoch.csv"
    )  # as plain numbers, some are so large that adding 1 changes nothing
    table = fit(events.assign(time=events["time"] * 50.0), terms=None, ordinal=False).summary()
    assert np.isfinite(table["estimate"]).all()
