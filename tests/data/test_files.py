"""Files as people save them give the same history as a clean one."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata

from remcompanion import InputError, read_events

EVENTS = pd.DataFrame(
    {"time": [1.5, 2.25, 4.0], "sender": ["José", "Nan", "Ann Lee"], "receiver": ["Nan", "Ann Lee", "José"]}
)
CLEAN = EVENTS.to_csv(index=False, lineterminator="\n")
TEXTS = {
    "clean": CLEAN,
    "semicolon": EVENTS.to_csv(index=False, sep=";", decimal=","),
    "tab": EVENTS.to_csv(index=False, sep="\t"),
    "tab with decimal commas": EVENTS.to_csv(index=False, sep="\t", decimal=","),
    "spaces": 'time  sender receiver\n 1.5 José   Nan\n2.25 Nan "Ann Lee"\n4 "Ann Lee" José\n',
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "title": "Calls from sender to receiver over time\nWave 1, spring\n\n" + CLEAN,
    "padded title": "Calls,,\n" + CLEAN,
    "separator hint": "sep=,\n" + CLEAN,
    "write.csv": EVENTS.to_csv(),
    "write.table": '"time" "sender" "receiver"\n"2" 1.5 "José" "Nan"\n"5" 2.25 "Nan" "Ann Lee"\n'
    '"7" 4 "Ann Lee" "José"\n',
    "stray spaces": CLEAN.replace(",", " ,\u00a0 "),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "colour codes": CLEAN.replace("José", "\x1b[32mJosé\x1b[0m", 1),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "other names": CLEAN.replace("time,sender,receiver", "TIMESTAMP,Actor1,actor_2"),
    "lists in a column": EVENTS.assign(tags="a;b;c;d;e").to_csv(index=False, sep="\t"),
    "sentences in a column": EVENTS.assign(text="the quick brown fox jumps").to_csv(index=False, sep=";"),
    "other order": EVENTS.iloc[::-1, ::-1].to_csv(index=False),
}


def assert_clean(source, **options):
    history = read_events(source, **options).history
    assert history.to_frame().to_dict("list") == EVENTS.to_dict("list")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "events.csv"


@pytest.mark.parametrize("form", TEXTS)
def test_text_layouts(form, path):
    path.write_bytes(TEXTS[form].encode())
    assert_clean(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(encoding, path):
    path.write_bytes(CLEAN.encode(encoding))
    assert_clean(path)
    assert ("read as Windows-1252" in str(read_events(path))) == (encoding == "cp1252")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "cp1252"])
def test_names_that_are_unlike_prose_keep_their_letters(encoding, path):
    path.write_bytes("time,from,to\n1,ÉÈÀ,ÑÚÑEZ\n2,ÇÃO,A\xa0€\n".encode(encoding))
    assert set(read_events(path).actors.index) == {"ÉÈÀ", "ÑÚÑEZ", "ÇÃO", "A €"}


@pytest.mark.parametrize(
    "write",
    [
        lambda path: EVENTS.to_excel(path, index=False, startrow=2, startcol=1, engine="openpyxl"),
        lambda path: EVENTS.to_parquet(path),
        lambda path: EVENTS.set_index("time").to_parquet(path),
        lambda path: rdata.write_rds(path, EVENTS.astype({"sender": "category", "receiver": object})),
        lambda path: rdata.write_rda(path, {"calls": EVENTS.astype(object).astype({"time": float}), "n": 3}),
        lambda path: path.write_bytes(gzip.compress(CLEAN.encode())),
    ],
    ids=["xlsx", "parquet", "parquet with index", "rds", "rdata", "gzip"],
)
def test_other_formats_are_told_by_content(write, tmp_path):
    write(tmp_path / "events.xlsx")
    assert_clean(tmp_path / "events.xlsx")


def test_an_error_in_a_sheet_is_no_empty_cell(tmp_path):
    actors = pd.DataFrame({"name": EVENTS["sender"], "left": [None, "#REF!", 9]})
    actors.to_excel(tmp_path / "actors.xlsx", index=False)
    with pytest.raises(InputError, match="row 3: .* is a spreadsheet's error"):
        read_events(EVENTS, tmp_path / "actors.xlsx", leave="left")


def test_several_tables_need_a_choice(tmp_path):
    path = tmp_path / "waves.xlsx"
    with pd.ExcelWriter(path) as book:
        EVENTS.head(1).to_excel(book, sheet_name="pilot")
        EVENTS.to_excel(book, sheet_name="main")
    assert_clean(path, object="main")
    with pytest.raises(InputError, match="several tables: pilot, main.*object="):
        read_events(path)
    with pytest.raises(InputError, match="Did you mean 'main'"):
        read_events(path, object="mian")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"time,sender,receiver\n", "has no events"),
        (b"when,who,whom\n1,a,b\n2,b,a\n", "no sender column.*sender="),
        (b"time,from,source,to\n1,a,b,c\n", "'from' or 'source'.*sender="),
        (b"time,time,from,to\n1,2,a,b\n", "the time could be"),
        (b"time,from,to\n1,5,a,b\n3,7,b,a\n", "row 2: 4 cells"),
        (b'time,from,to,note\n1,a,b,x\n2,b,a,"oh\n3,a,b,y\n', "row 3: a quotation mark"),
        (b"Title\n\ntime,from,to\n1,a,b\n\n2,b,\n3,a,b\n", "row 6: the receiver .* is missing"),
        (b"time,from,to\n1,Jos\xc3\xa9,b\n2,Jos\xe9,b\n", "row 3: a character is not UTF-8"),
        (b"time,from,to\n1,a\0,b\n", "not a table"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\x1f\x8b cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "Save it as plain xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
    ],
)
def test_errors_name_the_file_and_the_cause(content, message, path):
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"events.csv.*{message}"):
        read_events(path)


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="could not be opened"):
            read_events(path)


@pytest.mark.parametrize(
    "limit",
    [
        "files.MAX_FILE_BYTES",
        "files.MAX_UNPACKED_BYTES",
        "table.MAX_ROWS",
        "table.MAX_CELLS",
        "attributes.MAX_ACTORS",
    ],
)
def test_limits(limit, path, monkeypatch):
    path.write_bytes(gzip.compress(CLEAN.encode()))
    monkeypatch.setattr(f"remcompanion.data.{limit}", 2)
    with pytest.raises(InputError, match="limit (is|of) 2"):
        read_events(path)


@pytest.mark.parametrize("name", ["small", "small_tied", "medium", "medium_tied"])
def test_reference_histories_keep_their_times(name):
    path = Path(__file__).parents[1] / "reference" / f"{name}_events.csv"
    data = read_events(path, path.with_name(f"{name}_actors.csv"))
    assert data.origin == "0"
    np.testing.assert_array_equal(data.history.time, pd.read_csv(path).time)


def test_r_file_with_several_histories(archived):
    path = archived("UUsummerschool.Rdata")
    with pytest.raises(InputError, match="several tables.*Class.*object="):
        read_events(path)
