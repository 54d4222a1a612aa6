"""The results that are committed."""

import pandas as pd
import pytest

import remcompanion as rc
from remcompanion.study import departures
from remcompanion.study import study as library
from remcompanion.study.fits import make_plan, make_settings
from remcompanion.study.protocol import PROTOCOLS
from remcompanion.study.tables import all_tables


@pytest.mark.parametrize("name", PROTOCOLS)
def test_a_shipped_study_is_whole_small_and_scored_by_todays_code(name):
    store = library.shipped(name)
    results = store.read()
    assert results.settings == make_settings(name)
    assert results.keys == set(make_plan(PROTOCOLS[name])) and results.failures.empty
    assert sum(run["fits"] for run in store.runs) == len(results.fits)
    assert sum(path.stat().st_size for path in store.folder.rglob("*")) <= 25e6
    pd.testing.assert_frame_equal(pd.read_csv(store.folder / "tables.csv"), all_tables(results))


@pytest.mark.parametrize("name", PROTOCOLS)
def test_the_stored_ebr_fits_meet_the_standard_that_we_set(name):
    fits = rc.load_study(name).subset(models="ebr_hs").estimates.groupby(["events", "replicate"])
    assert ((fits["r_hat"].max() <= 1.01) & (fits["ess_bulk"].min() >= 400)).mean() >= 0.9


@pytest.mark.parametrize("codes", departures.ALONE + departures.CUMULATIVE, ids="-".join)
def test_each_variant_of_the_protocol_is_shipped(codes, capsys):
    study = rc.run_study(without=codes, designs="dependent", events=departures.EVENTS, models="mle")
    assert len(study.fits) == 100
    assert "Computing" not in capsys.readouterr().out
