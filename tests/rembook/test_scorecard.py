import subprocess
import sys

import pytest

from rembook.measures import CELL
from rembook.printed import printed_cells
from rembook.scorecard import counts


def test_the_paper_agrees_with_itself():
    headline = counts.headline(counts.compared(printed_cells()))
    assert headline[:3] == ((2452, 2452), (1752, 1752), (322, 322))
    assert f"{headline.distinct}" == "1,752 of 1,752"


def test_a_cell_that_we_lack_counts_against_us():
    headline = counts.headline(counts.compared(printed_cells().query("model != 'mle'")))
    assert headline[:3] == ((2130, 2452), (1430, 1752), (0, 322))


@pytest.mark.parametrize("side", ["paper", "value"])
def test_each_copy_repeats_a_cell_that_is_counted(side):
    cells = counts.compared()
    copies, distinct = cells[cells["copy"]], cells[~cells["copy"]]
    is_full = (copies["model"] == "abr_ridge") & copies["metric"].str.endswith("sparse")
    sources = copies[CELL].assign(
        criterion=is_full.map({True: "none", False: "mean"}),
        metric=copies["metric"].mask(is_full, copies["metric"].str.replace("sparse", "full")),
    )
    assert sources.merge(distinct, how="left")[side].tolist() == copies[side].tolist()


def test_the_stored_results_reproduce_the_paper():
    headline = counts.headline()
    assert headline.distinct.share >= 0.97 and headline.mle_exact.share == 1
    assert {name: panel.cells for name, panel in headline.spotify_panels.items()} == {
        "A": 352,
        "B": 15,
        "C": 15,
    }


def test_the_picture_is_written_under_its_released_name(tmp_path):
    command = [sys.executable, "-m", "rembook.scorecard.picture", tmp_path / "cells.png"]
    subprocess.run(command, check=True)
    assert (tmp_path / "cells.png").read_bytes().startswith(b"\x89PNG")
