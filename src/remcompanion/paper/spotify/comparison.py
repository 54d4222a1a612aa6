"""Our results beside the paper's Table 2 and Figure 9, cell by cell."""

from collections.abc import Iterator

import pandas as pd

from remcompanion import locations
from remcompanion.model.terms import BASELINE, ENDOGENOUS
from remcompanion.paper.spotify import causes, store
from remcompanion.paper.spotify.results import Results

PAPER_TABLE_2 = {
    "gender": ("same",),
    "age": ("minimum", "maximum"),
    "country": ("same",),
    "popularity": ("minimum", "maximum"),
}
HIT_TOLERANCE = {"in": 4, "out": 2}
LEAST_SHARE_SELECTED_ALIKE = 0.95
PANELS = {"in": "Figure 9B", "out": "Figure 9C"}
UNEXPLAINED = "cause not found"
_UNNEEDED = causes.Evidence(False, "")


def paper_selection() -> pd.DataFrame:
    return pd.read_csv(locations.paper_data() / "spotify_selection.csv", index_col="term").astype(bool)


def paper_hits(sample: str) -> pd.DataFrame:
    """In the shape of `Results.hit_table`."""
    hits = pd.read_csv(locations.paper_data() / "spotify_hits.csv", index_col=["sample", "model"]).xs(sample)
    return hits.filter(like="top").rename(columns=lambda name: int(name.removeprefix("top")))


def hit_tolerances(sample: str) -> pd.Series:
    """By model. The MLE has no Monte Carlo error, so its counts must be identical."""
    return pd.Series({model: HIT_TOLERANCE[sample] * (model != "mle") for model in paper_hits(sample).index})


def cells(results: Results) -> pd.DataFrame:
    """Each cell of Figure 9. `agrees` allows for the tolerance. A cell that does not agree has a `cause`."""
    reruns = store.load().reruns
    found = [*_selection_cells(results, reruns), *_hit_cells(results, reruns)]
    table = pd.DataFrame(
        found, columns=["item", "row", "column", "model", "ours", "paper", "agrees", "evidence"]
    )
    cause = [f"Monte Carlo error: {e.text}" if e.is_noise else UNEXPLAINED for e in table["evidence"]]
    return table.assign(
        identical=table["ours"] == table["paper"],
        evidence=[each.text for each in table["evidence"]],
        cause=pd.Series(cause).mask(table["agrees"], ""),
    )


def panels(results: Results) -> pd.DataFrame:
    """For each panel of Figure 9, how many cells agree, and whether the panel reproduces."""
    rows = {}
    for item, panel in cells(results).groupby("item"):
        is_mle = panel["model"] == "mle"
        needed = LEAST_SHARE_SELECTED_ALIKE if item == "Figure 9A" else 1
        rows[item] = {
            "cells": len(panel),
            "identical": panel["identical"].sum(),
            "agree": panel["agrees"].sum(),
            "unexplained": (panel["cause"] == UNEXPLAINED).sum(),
            "mle_exact": panel["identical"][is_mle].all(),
            "reproduces": panel["agrees"][is_mle].all() and panel["agrees"][~is_mle].mean() >= needed,
        }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="panel"))


def items(results: Results) -> pd.DataFrame:
    """Whether Table 2 and Figure 9 reproduce."""
    ours, by_panel = attribute_statistics(results), panels(results)
    fitted = ", ".join(f"{statistic}_{name}" for name, statistics in ours.items() for statistic in statistics)
    counts = ", ".join(f"{row.agree} of {row.cells} in {item[-1]}" for item, row in by_panel.iterrows())
    misses, unexplained = (by_panel["cells"] - by_panel["agree"]).sum(), by_panel["unexplained"].sum()
    noise = f" Monte Carlo error explains {misses - unexplained} of the {misses} others." if misses else ""
    rows = [
        ("Table 2", ours == PAPER_TABLE_2, f"The attribute terms that we fit are {fitted}."),
        ("Figure 9", bool(by_panel["reproduces"].all()), f"Cells that agree: {counts}.{noise}"),
    ]
    return pd.DataFrame(rows, columns=["item", "reproduces", "detail"])


def attribute_statistics(results: Results) -> dict[str, tuple[str, ...]]:
    """Table 2, from the terms that were fitted."""
    by_attribute: dict[str, tuple[str, ...]] = {}
    for term in results.summary("mle").index.difference([BASELINE, *ENDOGENOUS], sort=False):
        statistic, attribute = term.split("_")
        by_attribute[attribute] = (*by_attribute.get(attribute, ()), statistic)
    return by_attribute


def _selection_cells(results: Results, reruns: pd.DataFrame) -> Iterator[tuple]:
    selection = results.selection()
    for (term, column), paper in paper_selection().stack().items():
        (model, criterion), ours = column.split(":"), selection.loc[term, column]
        if ours == paper:
            evidence = _UNNEEDED
        elif (term, column) in reruns.index:
            evidence = causes.from_reruns(reruns.loc[(term, column)], paper)
        else:
            evidence = causes.for_selection(results, model, criterion, term)
        yield "Figure 9A", term, column, model, int(ours), int(paper), ours == paper, evidence


def _hit_cells(results: Results, reruns: pd.DataFrame) -> Iterator[tuple]:
    for sample, item in PANELS.items():
        tolerances = hit_tolerances(sample)
        for (model, top), paper in paper_hits(sample).stack().items():
            ours, error = results.hits.loc[(sample, model, top), ["hits", "error"]]
            gap, cell = abs(ours - paper), (model, f"top{top}")
            rerun = sample == "in" and cell in reruns.index
            evidence = causes.from_reruns(reruns.loc[cell], paper) if rerun else causes.for_hits(gap, error)
            yield item, *cell, model, int(ours), int(paper), gap <= tolerances[model], evidence
