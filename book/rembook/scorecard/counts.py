"""Every printed cell beside ours, from the stored results, and how many of them agree."""

from typing import NamedTuple

import pandas as pd

from rembook import spotify_printed, stored
from rembook.measures import CELL, MEASURES
from rembook.printed import beside_paper, printed_cells


class Tally(NamedTuple):
    """In an f-string, "2,422 of 2,452"."""

    agreeing: int
    cells: int

    def __str__(self) -> str:
        return f"{self.agreeing:,} of {self.cells:,}"

    @property
    def share(self) -> float:
        return self.agreeing / self.cells


class Headline(NamedTuple):
    """`distinct` leaves out the copies. `mle_exact` counts matches to the printed digit."""

    printed: Tally
    distinct: Tally
    mle_exact: Tally
    spotify: Tally
    spotify_panels: dict[str, Tally]  # "A", "B" and "C" of Figure 9


def tally(agrees: pd.Series) -> Tally:
    return Tally(int(agrees.sum()), len(agrees))


def compared(ours: pd.DataFrame | None = None) -> pd.DataFrame:
    """`beside_paper` for each printed cell, with its `table`, whether it `agrees`, and whether it is a `copy`.

    One that we lack differs. The copies are ABR's medians, which repeat its means, and its sparse ridge models,
    which repeat the full one.
    """
    ours = stored.study_tables("paper") if ours is None else ours
    printed = printed_cells()
    cells = beside_paper(printed[CELL].merge(ours, on=CELL, how="left"), printed)
    tables = [MEASURES[cell.metric].table(cell.design) for cell in cells.itertuples()]
    repeats_mean = cells["model"].str.startswith("abr") & (cells["criterion"] == "median")
    repeats_full = (cells["model"] == "abr_ridge") & cells["metric"].str.endswith("sparse")
    return cells.assign(table=tables, agrees=~cells["differs"], copy=repeats_mean | repeats_full)


def headline(cells: pd.DataFrame | None = None) -> Headline:
    cells, spotify = compared() if cells is None else cells, spotify_printed.cells()
    return Headline(
        tally(cells["agrees"]),
        tally(cells.loc[~cells["copy"], "agrees"]),
        tally(cells.loc[cells["model"] == "mle", "exact"]),
        tally(spotify["agrees"]),
        {item[-1]: tally(panel["agrees"]) for item, panel in spotify.groupby("item")},
    )
