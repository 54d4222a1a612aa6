"""The results that are committed."""

import pandas as pd
import pytest

import remcompanion as rc
from remcompanion import locations
from remcompanion.study import departures
from remcompanion.study.fits import STUDY
from remcompanion.study.protocol import PROTOCOLS
from remcompanion.study.study import planned


@pytest.mark.parametrize("name", PROTOCOLS)
def test_a_shipped_study_is_whole_small_and_scored_by_todays_code(name, capsys):
    study, folder = rc.load_study(name), locations.results() / name
    assert STUDY.held({"fits": study.fits}) == set(planned({"protocol": name})[1])
    assert (study.fits["error"] == "").all()
    assert rc.run_study(name, events=100, replicates=1, models="mle").runs == study.runs
    assert "Computing" not in capsys.readouterr().out
    assert sum(run["fits"] for run in study.runs) == len(study.fits)
    assert sum(path.stat().st_size for path in folder.rglob("*")) <= 25e6
    pd.testing.assert_frame_equal(pd.read_csv(folder / "tables.csv"), study.tables())


@pytest.mark.parametrize("name", PROTOCOLS)
def test_the_stored_ebr_fits_meet_the_standard_that_we_set(name):
    fits = rc.load_study(name).subset(models="ebr_hs").estimates.groupby(["events", "replicate"])
    assert ((fits["r_hat"].max() <= 1.01) & (fits["ess_bulk"].min() >= 400)).mean() >= 0.9


@pytest.mark.parametrize("codes", departures.VARIANTS, ids="-".join)
def test_each_variant_of_the_protocol_is_shipped(codes, capsys):
    study = rc.run_study(without=codes, **departures.ROW)
    assert len(study.fits) == 100
    assert "Computing" not in capsys.readouterr().out
