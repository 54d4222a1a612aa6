import pandas as pd
import pytest

from remcompanion import InputError, read_events, statistics


def events(senders, receivers):
    return pd.DataFrame({"time": range(1, len(senders) + 1), "sender": senders, "receiver": receivers})


def test_one_actor_however_the_number_is_written():
    history = read_events(events([7.0, 100000.0, 10.0], ["1e+05", " 7 ", "007"])).history
    assert list(history.actors.index) == ["7", "10", "007", "100000"]
    assert (list(history.sender), list(history.receiver)) == ([0, 3, 1], [3, 0, 2])


def test_attributes_are_numbers_where_they_can_be_and_silent_actors_are_at_risk(tmp_path):
    path = tmp_path / "actors.csv"
    path.write_text('Staff\n"";Name;age;region;boss\n1;c;NA;EU;TRUE\n2;b;40;NA;FALSE\n3;a;31,5;EU;TRUE\n')
    data = read_events(events(["a"], ["b"]), path)
    actors = data.history.actors
    assert actors.loc[["a", "b"]].to_dict("list") == {
        "age": [31.5, 40],
        "region": ["EU", "NA"],
        "boss": [1, 0],
    }
    assert list(actors.index) == ["a", "b", "c"]
    assert "row 3: 'age' is missing" in data.actor_table.gaps["age"]
    assert list(data.actor_table.not_numeric) == ["region"]


def test_names_in_the_index_or_alone_in_a_file(tmp_path):
    calls = events(["Ann Lee"], ["Bo Wu"])
    indexed = read_events(calls, pd.DataFrame({"age": [2, 1]}, index=["Bo Wu", "Ann Lee"]))
    assert indexed.history.actors.age.to_dict() == {"Ann Lee": 1, "Bo Wu": 2}
    (tmp_path / "actors.csv").write_text("actor name\nAnn Lee\nBo Wu\nCy Do\n")
    assert read_events(calls, tmp_path / "actors.csv").history.n_actors == 3


def test_self_loops_are_dropped_only_on_request():
    calls = events(["a", "b", "b"], ["b", "b", "a"])
    with pytest.raises(InputError, match="row 2: 'b'.*self-loop.*drop_self_loops=True"):
        read_events(calls)
    data = read_events(calls, drop_self_loops=True)
    assert list(data.history.time) == [1, 3]
    assert "Self-loops left out: 1" in str(data)


@pytest.mark.parametrize("nobody", [None, "NA"])
def test_a_closing_row_without_actors_is_not_an_event(nobody):
    data = read_events(events([1, 2, nobody], [2, 1, nobody]))
    assert len(data.history) == 2
    assert "Row 3, the last" in str(data)


@pytest.mark.parametrize(
    ("senders", "names", "message"),
    [
        (["ann", "bobb"], ["ann", "bob", "2"], "row 2: 'bobb'.*not among the actors.*nearest is 'bob'"),
        (["1", "3"], ["1", "2", "3", "1.0"], "row 4.*listed twice, here and in row 1"),
        (["1", "3"], [], "lists no actors"),
        (["1", "NA"], None, "row 2: 'NA'.*a code for no one"),
        ([None, "1"], None, "row 1: the sender"),
    ],
)
def test_errors(senders, names, message):
    with pytest.raises(InputError, match=message):
        read_events(events(senders, ["2", "2"]), None if names is None else pd.DataFrame({"name": names}))


def test_the_callers_frame_is_left_as_it_was():
    calls = events([" a", "b"], ["b", "a"]).set_axis([5, 5])
    before = calls.copy()
    assert len(read_events(calls).history) == 2
    pd.testing.assert_frame_equal(calls, before)


def test_a_row_of_totals_is_not_an_actor():
    with pytest.raises(InputError, match="row 3: 'Total'.*row of totals"):
        read_events(events(["a"], ["b"]), pd.DataFrame({"name": ["a", "b", "Total"], "age": [20, 30, 50]}))


@pytest.mark.parametrize("names", [["a", "b", "c"], [1, 2, 3], [30, 0, 200]])
@pytest.mark.parametrize(
    "form", ["frame", "csv", "no row names", "write.table", "xlsx", "other order", "titled"]
)
def test_a_matrix_gives_the_ties_of_a_list(names, form, tmp_path):
    matrix = pd.DataFrame([[None, 2.5, 3], [4, None, 6], [7, 8, None]], names, names)
    source, calls = tmp_path / "value.txt", events(names, [*names[1:], names[0]])
    if form == "xlsx":
        matrix.to_excel(source := source.with_suffix(".xlsx"))
    elif form in ("frame", "other order"):
        source = matrix if form == "frame" else matrix[::-1]
    elif form == "titled":
        source.write_text(f"Distances\n\n{matrix.to_csv()}Total,11,10.5,9\n")
    elif form == "write.table":
        matrix.to_csv(source, sep=" ", index_label=False, na_rep="NA")
    else:
        matrix.to_csv(source, index=form == "csv")
    rows = statistics(calls, terms="tie_value:raw", dyads=source).query("step == 1")
    expected = {(str(s), str(r)): value for (s, r), value in matrix.stack().dropna().items()}
    assert rows.set_index(["sender", "receiver"])["tie_value:raw"].to_dict() == expected


def test_likely_slips_are_noted():
    actors = pd.DataFrame({"name": ["O'Neil", "O’Neil", "cy"], "team": ["red", "Red", "NA"]})
    notes = "\n".join(read_events(events(["O'Neil"], ["O’Neil"]), actors).notes)
    for text in (
        "in no event: 'cy'",
        "different categories: 'Red', 'red'",
        "for that): 'NA'",
        "different actors",
    ):
        assert text in notes
