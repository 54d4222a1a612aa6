"""Where a prior with one scale for each family gains, and where it loses."""

import pandas as pd

from rembook import style
from remcompanion.model.formula import parse_terms
from remcompanion.paper.generator import make_actors
from remcompanion.study.results import Results
from remretired.questions.comparing import mean


def false_positives(results: Results, threshold: float) -> pd.DataFrame:
    truth = results.settings.truth
    family = {term.name: term.family for term in parse_terms(truth, make_actors())}
    active = {family[term] for term in family if truth[term]}
    rows = results.estimates[
        (results.estimates["term"].map(truth) == 0) & (results.estimates["model"] != "mle")
    ]
    kind = (
        rows["term"]
        .map(family)
        .isin(active)
        .map({True: "With a real relative", False: "In an all-null family"})
    )
    shares = (
        (rows["median"].abs() >= threshold)
        .groupby([rows["model"], kind.rename(None), rows["replicate"]])
        .mean()
    )
    cells = shares.groupby(level=[0, 1]).apply(lambda values: f"{mean(values):.3f}").unstack()
    return cells.rename(index=style.MODEL_LABELS).rename_axis("Prior")
