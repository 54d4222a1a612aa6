import numpy as np
import pandas as pd
import pytest

from remcompanion import InputError, read_events

INSTANTS = pd.to_datetime(["2019-03-05 06:00", "2019-03-06 18:00", "2019-03-14 06:00"])


def read(times, **options):
    return read_events(pd.DataFrame({"time": times, "sender": "a", "receiver": "b"}), **options)


@pytest.mark.parametrize(
    "times",
    [
        INSTANTS,
        INSTANTS.tz_localize("UTC").tz_convert("Asia/Tokyo"),
        INSTANTS.strftime("%Y-%m-%dT%H:%M:%SZ"),
        INSTANTS.strftime("%Y/%m/%d %H:%M"),
        INSTANTS.strftime("%d.%m.%Y %H:%M"),
        INSTANTS.strftime("%m/%d/%y %I:%M %p"),
        INSTANTS.strftime("%d %B %Y %H:%M"),
        INSTANTS.strftime("%a %b %d %H:%M:%S +0000 %Y"),
        INSTANTS.strftime("%Y%m%d%H%M%S"),
        ["2019-03-05 07:00+01:00", "2019-03-06 13:00:00 -0500", "2019-03-14 08:00 GMT+2"],
        INSTANTS.strftime("%a, %d %b %Y %H:%M:%S +0000 (GMT+00:00)"),
        INSTANTS.strftime("[%d/%b/%Y:%H:%M:%S +0000]"),
        INSTANTS.strftime("%d%b%Y %H:%M:%S").str.lower(),
        INSTANTS.strftime("%d%b%Y:%H:%M:%S").str.upper(),
        INSTANTS.strftime("%Y-%m-%d %H:%M:%S,000 UTC"),
        INSTANTS.strftime("%B %d, %Y at %I:%M %p"),
        INSTANTS.strftime("%Y%m%dT%H%M%SZ"),
        *(
            INSTANTS.tz_localize("UTC").tz_convert(zone).strftime(layout)
            for zone in ("America/Chicago", "Europe/Paris", "Asia/Dubai")
            for layout in (
                "%Y-%m-%d %H:%M:%S %Z",
                "%a %b %d %H:%M:%S %Z %Y",
                "%a %b %d %Y %H:%M:%S GMT%z (Local Time)",
            )
        ),
        INSTANTS.as_unit("s").astype("int64") * [1, 10**9, 1000],
        INSTANTS.as_unit("s").astype("int64"),
        INSTANTS.as_unit("ms").astype("int64").astype(str),
    ],
)
def test_every_form_of_a_date_gives_days_from_one_mean_wait_before_the_first(times):
    data = read(times)
    np.testing.assert_array_equal(data.history.time, [4.5, 6, 13.5])
    assert data.origin.startswith("2019-02-28 18:00:00")
    assert data.time_unit == "days"


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([0, 2, 6], [3, 5, 9]),
        ([1.1, 2, 3], [1.1, 2, 3]),
        ([11849.2, 11854.2, 11869.2], [10, 15, 30]),
        ([2019, 2020, 2020, 2021], [1, 2, 2, 3]),
        ([-4, -2], [2, 4]),
        ([0], [1]),
        ([20190228, 20190301], [1, 2]),
        ([28022019, 1032019, 2032019], [1, 2, 3]),
        (["2024-03-31 00:30 GMT", "2024-03-31 02:30 IST"], [1 / 24, 2 / 24]),
        (["11:59:30 AM", "12:00:00 PM"], [30, 60]),
        (pd.to_timedelta([10, 25], unit="h"), [54000, 108000]),
    ],
)
def test_default_origin(times, expected):
    np.testing.assert_allclose(read(times).history.time, expected)


def test_origin_and_unit_override_the_defaults():
    for times in (INSTANTS, INSTANTS.as_unit("s").astype("int64")):
        data = read(times, origin="2019-03-05", time_unit="hour")
        np.testing.assert_array_equal(data.history.time, [6, 42, 222])
        assert "Time unit: hours" in str(data)
    np.testing.assert_array_equal(read([100, 101], origin="90").history.time, [10, 11])


@pytest.mark.parametrize(
    ("layouts", "time"),
    [
        ({"Date": "%Y-%m-%d 00:00:00", "Time": "%H:%M:%S"}, None),
        ({"date": "%Y%m%d", "time": "%H:%M"}, None),
        ({"date": "%d.%m.%Y", "hour": "%H"}, None),
        ({"Day": "%d", "Month": "%b", "Year": "%Y", "time": "%H:%M"}, None),
        ({"iyear": "%Y", "imonth": "%m", "iday": "%d", "hour": "%H", "minute": "%M", "second": "%S"}, None),
        ({"year": "%Y", "month": "%m", "day": "%d", "timestamp": "%Y-%m-%d %H:%M"}, None),
        ({"date": "%Y-%m-%d", "time": "%I:%M", "half": "%p"}, None),
        ({"date": "%Y-%m-%d", "time": "%H:%M", "shift": "AM"}, None),
        ({"time": "%Y-%m-%d %I:%M:%S", "ampm": "%p"}, None),
        ({"year": "%Y", "month": "%m", "day": "%d", "hour": "%I", "minute": "%M", "ampm": "%p"}, None),
        ({"date": "%Y-%m-%d", "hour": "%I", "ampm": "%p"}, None),
        ({"Tag": "%d", "Monat": "%m", "Jahr": "%Y", "Uhr": "%I:%M", "x": "%p"}, "Tag + Monat + Jahr + Uhr"),
    ],
)
def test_a_time_in_several_columns(layouts, time):
    columns = {
        name: INSTANTS.strftime(layout).str.lstrip("0").map(lambda cell: cell or "0")
        for name, layout in layouts.items()
    }
    data = read_events(pd.DataFrame({**columns, "from": "a", "to": "b"}), time=time)
    np.testing.assert_array_equal(data.history.time, [4.5, 6, 13.5])


def test_options_settle_what_is_ambiguous():
    dates = ["01/02/2019", "01/03/2019"]
    assert np.diff(read(dates, date_order="day-first").history.time) == 28
    assert np.diff(read(dates, date_order="month-first").history.time) == 1
    assert np.diff(read(["1,250", "2,500"], decimal=",").history.time) == 1.25
    assert np.diff(read(["1,250", "2,500"], decimal=".").history.time) == 1250


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["01/01/2019", "01/03/2019"], {}, "row 2: '01/03/2019'.*day-first or month-first.*date_order="),
        (["13/01/2019", "14/01/2019", "01/15/2019"], {}, "row 3.*not a valid day-first date"),
        (["19-03-14", "19-03-15"], {}, "the day, the month or the year"),
        (["2019-02-28", "2019-02-30"], {}, "row 2.*not a valid date"),
        (["2019-03-01", "today"], {}, "row 2.*not a number or a date"),
        (["2019-03-01 10:00Z", "2019-03-01 11:00"], {}, "row 2.*no time zone"),
        (["2019-03-01 10:00 CET", "2019-03-01 11:00 XYZ"], {}, "row 2.*unknown time zone"),
        (["Mar 1 10:00:00", "Mar 2 10:00:00"], {}, "row 1.*not a valid date"),
        (INSTANTS, {"origin": "2019-01-01 00:00+01:00"}, "Write origin=... like .* with no zone"),
        (["1,250", "2,500"], {}, "row 1.*decimal="),
        (["1", "2", "soon"], {}, "row 3: 'soon'.*not a number"),
        ([1, None, 3], {}, "row 2: the time .* is missing"),
        (["1", "NA"], {}, "row 2: the time .* is missing"),
        (["1", "1e999"], {}, "row 2.*too large"),
        ([1, 2], {"origin": 1.5}, "row 1.*before the origin"),
        ([1, 2], {"origin": "2019-01-01"}, "does not go with the times"),
        (INSTANTS, {"origin": 5}, "does not go with the times"),
        ([1, 2], {"time_unit": "dais"}, "Did you mean 'days'"),
    ],
)
def test_errors(times, options, message):
    with pytest.raises(InputError, match=message):
        read(times, **options)


def test_order_only():
    events = pd.DataFrame({"from": ["b", "a", "c"], "to": ["a", "c", "b"]})
    with pytest.raises(InputError, match="no time column.*ordinal=True"):
        read_events(events)
    assert list(read_events(events, ordinal=True).history.to_frame().sender) == ["b", "a", "c"]
    numbered = read_events(events.assign(number=[3, 1, 2]), ordinal=True)
    assert numbered.order_only
    assert list(numbered.history.to_frame().sender) == ["a", "c", "b"]
