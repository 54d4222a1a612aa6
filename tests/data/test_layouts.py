"""Files without a header, with comments, or in an archive give the history of a clean one."""

import gzip
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from remcompanion import InputError, read_events

FIELD = Path(__file__).parents[1] / "field"
NAMED, NUMBERED = pd.read_csv(FIELD / "clean.csv"), pd.read_csv(FIELD / "edges_twin.csv")
COUNTED = NUMBERED.assign(time=range(1, 201))
EDGE = ["sender", "receiver", "time"]


def bare(frame, separator=" "):
    return frame.to_csv(index=False, header=False, sep=separator, lineterminator="\n")


def assert_same(data, clean):
    pd.testing.assert_frame_equal(data.events, read_events(clean).events)


@pytest.fixture
def written(tmp_path):
    def write(text, name="events.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


WAVES = NUMBERED.assign(time=NUMBERED.index // 20 + 1)
MOMENTS = pd.to_datetime(NUMBERED["time"], unit="s")
LAYOUTS = {
    "waves that look like actors": (bare(WAVES), WAVES),
    "a date and a clock": (bare(NUMBERED.assign(time=MOMENTS.dt.date, clock=MOMENTS.dt.time), ","), NUMBERED),
    "spaces and tabs": ("".join(f"{s} {r}\t1\t{t}\n" for t, s, r in NUMBERED.to_numpy()), NUMBERED),
    "an open quote in a comment": ('# sizes, "large\n' + NAMED.to_csv(), NAMED),
    "pasted from Markdown": ("```csv\n" + bare(NAMED, ",") + "```\n", NAMED),
    "full-width digits": (bare(NAMED, ",").replace("1.394", "１．３９４"), NAMED),
    "tabs": (bare(NAMED[EDGE], "\t"), NAMED),
    "decimal commas": (bare(NAMED, ";").replace(".", ","), NAMED),
    "commas in names and numbers": (
        bare(surnames := NAMED.replace(r"^(\w+)$", r"\1, Ann", regex=True), ";").replace(".", ","),
        surnames,
    ),
    "title": ("Calls, spring\n" + bare(NAMED, ","), NAMED),
    "small whole times first": (bare(COUNTED), COUNTED),
    "small whole times last": (bare(COUNTED[EDGE]), COUNTED),
    "sorted by sender": (bare(NUMBERED.sort_values("sender")[EDGE]), NUMBERED),
    "weights": (bare(NUMBERED.assign(w=NUMBERED.index % 7)[["sender", "receiver", "w", "time"]]), NUMBERED),
    "classes": (bare(NUMBERED.assign(a=NUMBERED.sender.mod(2).map("xy".__getitem__), b="x")), NUMBERED),
    "row numbers": (NAMED.to_csv(header=False), NAMED),
    "long preamble": ("# from the source, to the target over time\n" * 80 + bare(NUMBERED[EDGE]), NUMBERED),
    "header in a comment": (
        "# Nodes: 10\n# FromNodeId\tToNodeId\tTime\n" + bare(NUMBERED[EDGE], "\t"),
        NUMBERED,
    ),
    "spaced header in a comment": ("% a b c\n% Columns: src dst ts\n" + bare(NUMBERED[EDGE]), NUMBERED),
    "short names": ("SRC DST UNIXTS\n" + bare(NUMBERED[EDGE]), NUMBERED),
    "comments between": (
        "time,from,to\n"
        + bare(NAMED[:9], ",")
        + "# day 2, morning, early\n#0.5,elm,oak\n"
        + bare(NAMED[9:], ",")
        + "%\n",
        NAMED,
    ),
    "a column called #": (NAMED.rename_axis("#").to_csv(), NAMED),
    "R's default names": ("V1,V2,V3\n" + bare(NAMED, ","), NAMED),
    "hashtags": (bare(tags := NAMED.replace({"oak": "#oak"})[EDGE], ","), tags),
    "tickets": (
        NAMED.set_axis(["#12", "13", "# of guests?", "14"] * 50).rename_axis("ticket").to_csv(),
        NAMED,
    ),
    "numbered tickets": (NAMED.set_axis(["12", "#13"] * 100).rename_axis("ticket").to_csv(), NAMED),
    "pandas' numbers": ("0,1,2\n" + bare(NUMBERED.assign(time=MOMENTS), ","), NUMBERED),
    "a start and an end": (
        bare(WAVES.assign(time=WAVES.time + 0.5, end=WAVES.index / 10 // 1.5 + 2.5), ","),
        WAVES.assign(time=WAVES.time + 0.5),
    ),
    "a start and an end in whole numbers": (
        bare(COUNTED.assign(end=COUNTED.time + COUNTED.index % 4)[["time", "end", "sender", "receiver"]]),
        COUNTED,
    ),
    "weights that look like actors": (
        bare(COUNTED.assign(w=COUNTED.sender.iloc[::-1].array)[["w", *EDGE]]),
        COUNTED,
    ),
    "a header with spaces": ("time node1 node2\n" + bare(NUMBERED), NUMBERED),
    "a header with spaces above tabs": ("time node1 node2\n" + bare(NUMBERED, "\t"), NUMBERED),
    "hashtags below a header": (tags.to_csv(index=False, sep=" "), tags),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, written):
    text, clean = LAYOUTS[layout]
    assert_same(data := read_events(written(text)), clean)
    assert not data.warnings


def test_columns_go_by_number_even_where_the_cells_hold_those_numbers(written):
    events = pd.concat([pd.DataFrame([[3, 1, 2]], columns=COUNTED.columns), COUNTED])
    assert_same(read_events(written(bare(events[EDGE])), sender="1", receiver="2", time="3"), events)


def test_the_numbers_that_pandas_writes_stay_a_header(written):
    assert_same(
        read_events(written("0,1,2\n" + bare(COUNTED, ",")), time="0", sender="1", receiver="2"), COUNTED
    )


def test_a_column_that_may_be_a_weight_is_doubted(written):
    path = written(bare(COUNTED.sample(frac=1, random_state=1)[EDGE]))
    with pytest.raises(InputError, match='may be weights.*time="3"'):
        read_events(path)
    assert_same(data := read_events(path, time="3"), COUNTED)
    assert not data.warnings


def test_pairs_alone_keep_their_first_row(written):
    data = read_events(written(bare(NAMED[["sender", "receiver"]])), ordinal=True)
    assert list(data.events["sender"]) == list(NAMED["sender"])


@pytest.mark.parametrize(("row", "fault"), [("0.5,,elm", "the sender"), ("soon,oak,elm", "'soon'")])
def test_a_faulty_first_row_is_no_header(row, fault, written):
    with pytest.raises(InputError, match=f"row 1: {fault}"):
        read_events(written(f"{row}\n" + bare(NAMED, ",")))


@pytest.mark.parametrize("first", ["", "idle,30,a\n"])
def test_an_actor_file_without_a_header_keeps_its_first_row(first, written):
    path = written(first + bare(pd.read_csv(FIELD / "clean_actors.csv"), ","))
    actors = read_events(NAMED, path).actors
    assert len(actors) == 10 + bool(first)
    assert actors.loc["alder"].to_dict() == {"2": 23, "3": "a"}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("person,2019", "{name},{age}"),
        ("person,1,2", "{name},{age},{age}"),
        (",age,team", "{name},{age},{team}"),
        (",age", "{name},{age}"),
        ("student,role,team", "{name},student,{team}"),
    ],
)
def test_an_odd_header_stays_the_header_of_an_actor_file(header, row, written):
    rows = [row.format(**actor) for actor in pd.read_csv(FIELD / "clean_actors.csv").to_dict("records")]
    actors = read_events(NAMED, written("\n".join([header, *rows]))).actors
    assert (len(actors), list(actors)) == (10, header.split(",")[1:])


@pytest.mark.parametrize("heading", ["name\n", "Actor ID\n", ""])
@pytest.mark.parametrize("names", [["Ann Lee", "Bo Berg"], ["Lee, Ann", "Berg, Bo"]])
def test_a_list_of_names_is_one_column(heading, names, written):
    events = pd.DataFrame({"time": [1, 2], "sender": names, "receiver": names[::-1]})
    assert set(read_events(events, written(heading + "\n".join(names))).actors.index) == set(names)


@pytest.mark.parametrize("top", ["Staff list\nSpring 2024\n", "Staff\n\nSpring\n", "Di Wu\n"])
def test_unclear_rows_above_a_list_of_names_are_refused(top, written):
    events = pd.DataFrame({"time": [1], "sender": ["Ann Lee"], "receiver": ["Bo Berg"]})
    with pytest.raises(InputError, match="could be a title, a heading or actors.*actor_name="):
        read_events(events, written(top + "Ann Lee\nBo Berg\n"))
    assert len(read_events(events, written(top + "name\nAnn Lee\nBo Berg\n")).actors) == 2
    assert len(read_events(events, written(top + "who\nCy\nAnn Lee\nBo Berg"), actor_name="who").actors) == 3


def test_an_unusual_heading_above_a_list_of_names_is_noted(written):
    data = read_events(NAMED, written("who\n" + "\n".join(NAMED["sender"].unique())))
    assert "'who' is taken to be a heading" in str(data)


@pytest.mark.parametrize("separator", ",;")
def test_a_title_above_two_columns_without_a_header(separator, written):
    actors = pd.read_csv(FIELD / "clean_actors.csv")[["name", "age"]]
    path = written("Staff list\nSpring 2024\n" + bare(actors, separator))
    assert read_events(NAMED, path).actors["2"].to_dict() == dict(actors.to_numpy())


@pytest.mark.parametrize("separator", " \t")
def test_actors_as_the_row_names_of_write_table(separator, written):
    actors = pd.read_csv(FIELD / "clean_actors.csv", index_col="name")
    path = written(actors.to_csv(sep=separator, index_label=False))
    assert read_events(NAMED, path).actors.to_dict() == actors.to_dict()


def test_the_rows_order_stays_the_order_under_names_such_as_v1(written):
    path = written("V1,V2,V3\n" + bare(NAMED[::-1], ","))
    data = read_events(path, sender="V2", receiver="V3", ordinal=True)
    assert list(data.events["sender"]) == list(NAMED["sender"][::-1])


def test_a_sheet_without_a_header(tmp_path):
    NAMED.to_excel(tmp_path / "events.xlsx", header=False, index=False)
    assert_same(read_events(tmp_path / "events.xlsx"), NAMED)


def test_a_zip_with_the_usual_extras_or_with_several_tables(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "data.zip", "w") as archive:
        archive.writestr("data/", "")
        archive.writestr("data/README", 'An "odd, text')
        archive.writestr("about.txt", 'An "odd, text')
        archive.writestr("Thumbs.db", b"\xd0\xcf\x11\xe0")
        archive.writestr("__MACOSX/data/._calls.csv", b"\0\5\x16\7")
        archive.writestr("data/calls.csv.gz", gzip.compress(NAMED.to_csv().encode()))
    assert_same(read_events(path), NAMED)
    with zipfile.ZipFile(path, "a") as archive:
        archive.write(FIELD / "clean_actors.csv", "staff.csv")
    assert list(read_events(path, path).actors) == ["age", "team"]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("more.csv", NUMBERED.to_csv())
    with pytest.raises(InputError, match="several tables: data/calls.csv.gz, more.csv.*object="):
        read_events(path)
    assert_same(read_events(path, object="more.csv"), NUMBERED)


@pytest.mark.parametrize("version", [114, 118])
def test_stata_floats_and_dates(version, tmp_path):
    NAMED.astype({"time": "float32"}).to_stata(tmp_path / "floats.dta", version=version)
    assert_same(read_events(tmp_path / "floats.dta"), NAMED)
    dated = NUMBERED.assign(time=pd.to_datetime(NUMBERED["time"], unit="s"))
    dated.to_stata(tmp_path / "dates.dta", version=version, convert_dates={"time": "tc"})
    assert_same(read_events(tmp_path / "dates.dta"), dated)
