"""The paper's histories and a row of its tables, made again from the seeds."""

import numpy as np
import pandas as pd
import pytest

from remcompanion import locations
from remcompanion.cli import main
from remcompanion.study.fits import Replicate
from remcompanion.study.results import CELL
from remcompanion.study.study import planned


def test_histories_have_the_reference_checksums(reference_table):
    settings, _ = planned({})
    for row in reference_table("histories").fillna({"events": 100}).itertuples():
        history = Replicate(settings, row.design, int(row.events), row.replicate).history
        codes = 100 * (history.sender + 1) + history.receiver + 1
        assert (len(history), np.arange(1, len(history) + 1) @ codes) == (row.n_events, row.checksum), row
        assert history.time[-1] == pytest.approx(row.last_time, rel=1e-9)


def test_an_empty_folder_gives_the_papers_row_to_the_printed_digit(tmp_path):
    flags = ["--designs", "independent", "--events", "400", "--models", "mle", "--output", str(tmp_path)]
    assert main(["study", *flags]) == 0
    ours, printed = (
        pd.read_csv(tmp_path / "tables.csv"),
        pd.read_csv(locations.paper_data() / "paper_tables.csv"),
    )
    printed = printed.query("design == 'independent' and events == 400 and model == 'mle'")
    assert list(ours.columns) == list(printed.columns)
    ours, printed = (table.set_index(CELL).sort_index() for table in (ours, printed))
    variances = ours.index.get_level_values("metric") == "bias"  # printed with two decimals, not three
    rounded = ours.round(3)
    rounded.loc[variances, "parenthesis"] = ours.loc[variances, "parenthesis"].round(2)
    pd.testing.assert_frame_equal(rounded, printed, rtol=0, atol=1e-9)
    assert len(pd.read_parquet(tmp_path / "estimates.parquet")) == 100 * 51
