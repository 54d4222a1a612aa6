"""Our results beside the paper's Table 2 and Figure 9, cell by cell. By default they are the stored ones.

The claims of the paper's text are in `spotify_claims`.
"""

from collections.abc import Iterator

import pandas as pd

from rembook import spotify
from rembook import spotify_causes as causes
from rembook.spotify import Analysis
from rembook.stored import printed
from rembook.stored.spotify import ENDOGENOUS

PAPER_TABLE_2 = {
    "gender": ("same",),
    "age": ("minimum", "maximum"),
    "country": ("same",),
    "popularity": ("minimum", "maximum"),
}
HIT_TOLERANCE = {"in": 4, "out": 2}
MOSTLY = 0.9
PANELS = {"in": "Figure 9B", "out": "Figure 9C"}
UNEXPLAINED = "cause not found"
_UNNEEDED = causes.Evidence(False, "")


def paper_selection() -> pd.DataFrame:
    return printed("spotify_selection").set_index("term").astype(bool)


def paper_hits(sample: str) -> pd.DataFrame:
    """In the shape of `Analysis.hit_table`."""
    hits = printed("spotify_hits").set_index(["sample", "model"]).xs(sample)
    return hits.filter(like="top").rename(columns=lambda name: int(name.removeprefix("top")))


def hit_tolerances(sample: str) -> pd.Series:
    """By model. The MLE has no Monte Carlo error, so its counts must be identical."""
    return pd.Series({model: HIT_TOLERANCE[sample] * (model != "mle") for model in paper_hits(sample).index})


def cells(analysis: Analysis | None = None) -> pd.DataFrame:
    """Each cell of Figure 9. `agrees` allows for the tolerance. A cell that does not agree has a `cause`."""
    analysis, reruns = analysis or spotify.stored().variants["paper"], spotify.stored().reruns
    found = [*_selection_cells(analysis, reruns), *_hit_cells(analysis, reruns)]
    table = pd.DataFrame(
        found, columns=["item", "row", "column", "model", "ours", "paper", "agrees", "evidence"]
    )
    cause = [f"Monte Carlo error: {e.text}" if e.is_noise else UNEXPLAINED for e in table["evidence"]]
    return table.assign(
        identical=table["ours"] == table["paper"],
        evidence=[each.text for each in table["evidence"]],
        cause=pd.Series(cause).mask(table["agrees"], ""),
    )


def status(compared: pd.DataFrame) -> str:
    """Whether some rows of `cells` reproduce: the one rule for a panel, and for the whole figure.

    It is "yes" if all agree, "mostly" if 90% do and all the MLE's are among them, and otherwise "no". A miss
    counts whatever its cause.
    """
    agrees = compared["agrees"]
    if agrees.all():
        return "yes"
    return "mostly" if agrees.mean() >= MOSTLY and agrees[compared["model"] == "mle"].all() else "no"


def panels(analysis: Analysis | None = None) -> pd.DataFrame:
    """For each panel of Figure 9, how many cells agree, and its `status`."""
    rows = {
        item: {
            "cells": len(panel),
            "identical": panel["identical"].sum(),
            "agree": panel["agrees"].sum(),
            "unexplained": (panel["cause"] == UNEXPLAINED).sum(),
            "mle_exact": panel["identical"][panel["model"] == "mle"].all(),
            "status": status(panel),
        }
        for item, panel in cells(analysis).groupby("item")
    }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="panel"))


def items(analysis: Analysis | None = None) -> pd.DataFrame:
    """Table 2 and Figure 9: the `share` of checks that agree, the `status`, and a `detail` in words."""
    analysis = analysis or spotify.stored().variants["paper"]
    same, compared = attribute_statistics(analysis) == PAPER_TABLE_2, cells(analysis)
    verbs = {"yes": "reproduces", "mostly": "mostly reproduces", "no": "does not reproduce"}
    by_panel = " ".join(
        f"Panel {item[-1]} {verbs[row.status]}: {row.agree} of {row.cells} cells agree."
        for item, row in panels(analysis).iterrows()
    )
    causes_found = compared.loc[~compared["agrees"], "cause"] != UNEXPLAINED
    noise = f" Monte Carlo error explains {causes_found.sum()} of the {len(causes_found)} misses."
    terms = f"We fit {'the same' if same else 'other'} terms for the artists' attributes."
    rows = [
        ("Table 2", float(same), "yes" if same else "no", terms),
        (
            "Figure 9",
            compared["agrees"].mean(),
            status(compared),
            by_panel + noise * (not causes_found.empty),
        ),
    ]
    return pd.DataFrame(rows, columns=["item", "share", "status", "detail"])


def misses(analysis: Analysis | None = None) -> pd.DataFrame:
    """The cells of Figure 9 that do not agree, in words for `page.table`."""
    rows = []
    for cell in cells(analysis).query("not agrees").itertuples():
        if cell.item == "Figure 9A":
            where = ", ".join([*spotify.column_label(cell.column), cell.row])
            values = ["selected" if value else "not selected" for value in (cell.ours, cell.paper)]
        else:
            where = f"{spotify.LABELS[cell.model]}, top {cell.column.removeprefix('top')}%"
            values = [f"{value} hits" for value in (cell.ours, cell.paper)]
        cause = f"Cause not found: {cell.evidence}" if cell.cause == UNEXPLAINED else cell.cause
        rows.append([cell.item[-1], where, *values, cause])
    return pd.DataFrame(rows, columns=["Panel", "Cell", "Ours", "The paper's", "Cause"])


def attribute_statistics(analysis: Analysis) -> dict[str, tuple[str, ...]]:
    """Table 2, from the terms that were fitted."""
    by_attribute: dict[str, tuple[str, ...]] = {}
    for term in analysis.summary("mle").index.difference(["baseline", *ENDOGENOUS], sort=False):
        statistic, attribute = term.split("_", 1)
        by_attribute[attribute] = (*by_attribute.get(attribute, ()), statistic)
    return by_attribute


def _selection_cells(analysis: Analysis, reruns: pd.DataFrame) -> Iterator[tuple]:
    selection = analysis.selection()
    for (term, column), paper in paper_selection().stack().items():
        (model, criterion), ours = column.split(":"), selection.loc[term, column]
        if ours == paper:
            evidence = _UNNEEDED
        elif (term, column) in reruns.index:
            evidence = causes.from_reruns(reruns.loc[(term, column)], paper)
        else:
            evidence = causes.for_selection(analysis, model, criterion, term)
        yield "Figure 9A", term, column, model, int(ours), int(paper), ours == paper, evidence


def _hit_cells(analysis: Analysis, reruns: pd.DataFrame) -> Iterator[tuple]:
    for sample, item in PANELS.items():
        tolerances = hit_tolerances(sample)
        for (model, top), paper in paper_hits(sample).stack().items():
            ours, error = analysis.hits.loc[(sample, model, top), ["hits", "error"]]
            gap, cell = abs(ours - paper), (model, f"top{top}")
            rerun = sample == "in" and cell in reruns.index
            evidence = causes.from_reruns(reruns.loc[cell], paper) if rerun else causes.for_hits(gap, error)
            yield item, *cell, model, int(ours), int(paper), gap <= tolerances[model], evidence
