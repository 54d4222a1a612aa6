"""Files that R itself wrote, with `from_r/make.R`."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata

from remcompanion import InputError, read_events, statistics
from remcompanion.data.rfile import r_objects

FOLDER = Path(__file__).with_name("from_r")
EVENTS = {"time": [1.5, 2.25, 4], "sender": ["José", "Bo", "Cy"], "receiver": ["Bo", "Cy", "José"]}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("same*")), ids=lambda path: path.name)
def test_every_way_of_saving_gives_the_same_events(path):
    assert read_events(path).events.to_dict("list") == EVENTS


@pytest.mark.parametrize("name", ["same_unnamed.rds", "same_workspace.RData"])
def test_one_file_gives_both_tables(name):
    assert list(read_events(FOLDER / name, FOLDER / name).actors["age"]) == [30, 40, 50]


@pytest.mark.parametrize("kind", ["ct", "lt"])
def test_times_keep_their_zone_and_its_summer_time(kind):
    data = read_events(FOLDER / "times.rds", object=kind, origin="2024-03-30", time_unit="hours")
    assert list(data.history.time) == [12, 35, 59]
    assert not data.warnings


def test_an_origin_beside_times_of_an_unstated_zone_needs_its_own():
    options = {"object": "unstated", "time_unit": "hours"}
    with pytest.raises(InputError, match=r"Write origin=... like .*\+00:00, with an offset"):
        read_events(FOLDER / "times.rds", origin="2024-03-30", **options)
    data = read_events(FOLDER / "times.rds", origin="2024-03-30T00:00+01:00", **options)
    assert list(data.history.time) == [12, 35, 59]
    assert not data.warnings


def test_large_identifiers_keep_every_digit():
    names = ["9007199254740993", "9007199254740992", "-5"]
    assert (
        list(read_events(FOLDER / "integer64.rds", pd.DataFrame({"name": names})).events["sender"]) == names
    )


def test_a_list_column_can_be_split():
    with pytest.raises(InputError, match='split=";"'):
        read_events(FOLDER / "list_column.rds")
    assert list(read_events(FOLDER / "list_column.rds", split=";").events["receiver"]) == [
        "Bo",
        "Cy",
        "Cy",
        "José",
    ]


def test_named_vectors_are_attributes_by_name():
    path = FOLDER / "named_vectors.RData"
    assert read_events(path, path).actors.to_dict("list") == {"age": [30, 40, 50], "team": [2, 2, 7]}
    assert list(read_events(path, path, actors_object="team").actors) == ["team"]


def test_codes_with_labels_are_categories():
    columns = list(statistics(FOLDER / "same_gzip.rds", FOLDER / "labelled.rds"))
    assert "send_age" in columns and "send_team" not in columns


def test_unnamed_vectors_are_attributes_by_number():
    data = read_events(FOLDER / "relevent.RData", FOLDER / "relevent.RData", actors_object="is_teacher")
    assert data.events.to_dict("list") == {
        "time": EVENTS["time"],
        "sender": list("312"),
        "receiver": list("123"),
    }
    assert data.actors["is_teacher"].to_dict() == {"1": 1, "2": 0, "3": 0}


@pytest.mark.parametrize("kind", ["hms", "difftime", "negative", "period", "duration", "ITime"])
def test_lengths_of_time_keep_their_unit(kind):
    assert list(np.diff(read_events(FOLDER / "lengths.rds", object=kind).history.time)) == [90, 108000]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(("unknown_types.rds", kind) for kind in ("yearqtr", "times", "complex", "Interval")),
        ("unknown_types.parquet", None),
    ],
)
def test_a_column_of_an_unknown_type_is_refused_by_name_only_when_it_is_used(name, kind):
    assert read_events(FOLDER / name, object=kind).events.to_dict("list") == EVENTS
    for use in ("time", "sender", "weight", "type", "history", "where"):
        with pytest.raises(InputError, match="the column 'odd' is of the type"):
            read_events(FOLDER / name, object=kind, **{use: "odd != 1" if use == "where" else "odd"})


def test_typed_attributes():
    data = read_events(FOLDER / "same_gzip.rds", FOLDER / "typed_actors.rds")
    assert list(data.actors["tenure"]) == [86400, 172800, 259200]
    assert list(data.actors["trust"]) == [2, 3, 4]
    for name, fault in {
        "quarter": "type yearqtr",
        "income": "row 2: 'income' is missing",
        "age": "'refused'",
    }.items():
        with pytest.raises(InputError, match=fault):
            statistics(data, terms=f"send_{name}")


def test_a_matrix_of_pairs():
    path = FOLDER / "matrix.RData"
    rows = statistics(path, terms="tie_friends:raw", dyads=path, dyads_object="friends").query("step == 1")
    assert list(rows["tie_friends:raw"]) == [1, 0, 0, 1, 1, 1]


def test_a_file_cut_short_is_refused_wherever_it_ends(tmp_path):
    data = gzip.decompress((FOLDER / "same_gzip.rds").read_bytes())
    for size in range(3, len(data), 7):
        (tmp_path / "cut.rds").write_bytes(data[:size])
        with pytest.raises(InputError, match="damaged"):
            read_events(tmp_path / "cut.rds")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["UUsummerschool.Rdata", "Social_Evolution.RData", "covar_spotify.RData"])
def test_public_files_read_as_another_reader_has_them(name, archived):
    ours = r_objects(gzip.decompress(archived(name).read_bytes()))
    theirs = {
        key: value for key, value in rdata.read_rda(archived(name)).items() if isinstance(value, pd.DataFrame)
    }
    assert theirs
    for key, frame in theirs.items():
        np.testing.assert_array_equal(ours[key].astype(str).fillna(""), frame.astype(str).fillna(""))
