import numpy as np
import pandas as pd
import pytest

from rembook import experiments, page


def rows(*cells):
    """Of ridge's mean, in one world: each cell is a metric, a size, a value and its error."""
    frame = pd.DataFrame(cells, columns=["metric", "events", "value", "error"])
    return frame.assign(world="usual", model="abr_ridge", criterion="mean")


@pytest.mark.parametrize(("metric", "better"), [("mcc", 1), ("log_score", 1), ("distance", -1), ("fdr", -1)])
def test_a_lead_takes_two_standard_errors_in_the_metrics_direction(metric, better):
    gaps = [(0.21, 0.1), (0.19, 0.1), (-0.21, 0.1), (0, 0), (0.5, np.nan)]
    gaps = rows(*((metric, size, *gap) for size, gap in enumerate(gaps)))
    assert experiments.Summary(gaps, gaps).leads(metric).tolist() == [better, 0, -better, 0, 0]


def test_the_table_has_levels_but_the_log_scores_gap(monkeypatch):
    tables = []
    monkeypatch.setattr(page, "table", lambda frame, *_, **options: tables.append((frame, options["csv"])))
    monkeypatch.setattr(page, "figure", lambda figure, *_, **__: experiments.plt.close(figure))
    levels = rows(("mcc", 1600, 0.8, np.nan), ("log_score", 1600, -4, 0.1))
    gaps = rows(("mcc", 1600, -0.1, 0.02), ("log_score", 1600, -0.0012, 0.0002))
    experiments.Summary(levels, gaps).show("Ridge.", "ridge", metrics=["mcc", "log_score"])
    ((shown, whole),) = tables
    assert shown["Ridge, mean"].tolist() == ["0.800", "−0.0012 (0.0002)"]
    assert whole[["value", "gap"]].to_numpy().tolist() == [[0.8, -0.1], [-4, -0.0012]]
