"""How collinear the statistics of the simulated histories are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from remcompanion.inference.collinearity import correlations, variance_inflation
from remcompanion.model.design import Design
from remcompanion.model.formula import parse_terms
from remcompanion.model.information import information
from remcompanion.paper.generator import Scenario, generate, make_actors, model_terms
from remcompanion.paper.protocol import CORRECTED, PAPER
from remcompanion.study.settings import make_settings
from remretired.questions.comparing import median


def diagnose(events: int, replicates: Sequence[int]) -> tuple[list[pd.DataFrame], dict[str, pd.DataFrame]]:
    """Each corrected history's correlations among the paper's terms, and its inflation factors, as replicate × term,
    among the `paper` and the `corrected` terms. The rates are the true ones, so no fit comes in."""
    truth, names = make_settings(PAPER).truth, list(make_settings(PAPER).truth)
    kept = [name for name in names if name in make_settings(CORRECTED).truth]
    factors: dict[str, list[pd.Series]] = {"paper": [], "corrected": []}
    maps = []
    for replicate in replicates:
        design = Design(generate(CORRECTED, Scenario(), replicate, events), model_terms(PAPER))
        matrix = pd.DataFrame(information(design, np.array(list(truth.values()))), names, names)
        maps.append(correlations(matrix.to_numpy(), names))
        for which, terms in (("paper", names), ("corrected", kept)):
            factors[which].append(variance_inflation(matrix.loc[terms, terms].to_numpy(), terms))
    return maps, {which: pd.DataFrame(rows).reset_index(drop=True) for which, rows in factors.items()}


def strongest_pair(maps: list[pd.DataFrame], terms: Sequence[str]) -> tuple[str, str]:
    pairs = mean_map(maps).loc[list(terms), list(terms)].abs().stack()
    return pairs[[first != second for first, second in pairs.index]].idxmax()


def pair_values(maps: list[pd.DataFrame], first: str, second: str) -> pd.Series:
    return pd.Series([each.at[first, second] for each in maps if first in each and second in each])


def mean_map(maps: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(maps).groupby("term", sort=False).mean()


def by_family(factors: pd.DataFrame) -> pd.DataFrame:
    """Replicate × family: the largest factor among the family's terms."""
    terms = parse_terms(factors.columns, make_actors())
    return factors.T.groupby(["attributes" if term.attribute else term.family for term in terms]).max().T


def table(factors: dict[str, pd.DataFrame]) -> pd.DataFrame:
    def shown(values: pd.Series) -> str:
        return format(median(values), ".1f" if values.median() < 20 else ".0f")

    headings = {"paper": "With the paper's terms", "corrected": "With the corrected terms"}
    columns = {headings[which]: by_family(rows).apply(shown) for which, rows in factors.items()}
    return pd.DataFrame(columns).rename_axis("Family")
