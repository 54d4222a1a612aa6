"""What the study measures, what each measure is called, and where the paper prints it."""

from collections.abc import Iterable
from typing import NamedTuple

from rembook.style import CRITERION_LABELS, MODEL_LABELS


class Measure(NamedTuple):
    """`tables` holds the paper's numbers for the dependent and the independent design."""

    title: str
    axis: str
    meaning: str
    chapter: str
    figure: str
    tables: tuple[str, str]

    def table(self, design: str) -> str:
        return self.tables[design == "independent"]


def _hit_rate(sample: str, kind: str, figure: str, tables: tuple[str, str]) -> Measure:
    title = {"in": "In-sample", "out": "Out-of-sample"}[sample] + f" hit rate of the {kind} models"
    events = {"in": "training events", "out": "test events"}[sample]
    meaning = f"the share of the {events} whose pair was among the most likely 20%, 10% or 5%"
    return Measure(title, "Hit rate", meaning, "06_prediction", figure, tables)


def _selection(title: str, axis: str, meaning: str, figure: str, tables: tuple[str, str]) -> Measure:
    return Measure(title, axis, meaning, "04_selection", figure, tables)


MEASURES = {
    "tdr": _selection(
        "True discovery rate", "TDR", "the share of real effects that are selected", "1", ("B.3", "E.12")
    ),
    "fdr": _selection(
        "False discovery rate", "FDR", "the share of null effects that are selected", "2", ("B.4", "E.13")
    ),
    "distance": _selection(
        "Distance from perfect selection",
        "Distance",
        "0 is perfect, and lower is better",
        "3",
        ("B.5", "E.14"),
    ),
    "mcc": _selection(
        "Matthews' correlation", "MCC", "1 is perfect, and 0 is no better than chance", "4", ("B.6", "E.15")
    ),
    "bias": Measure(
        "Bias and variance",
        "Bias",
        "the mean and the variance of estimate − truth, over replicates and all terms but the shifts",
        "05_bias",
        "",
        ("C.7", "E.16"),
    ),
    "hit_in_full": _hit_rate("in", "full", "5", ("D.8", "E.17")),
    "hit_out_full": _hit_rate("out", "full", "6", ("D.9", "E.18")),
    "hit_in_sparse": _hit_rate("in", "sparse", "7", ("D.10", "E.19")),
    "hit_out_sparse": _hit_rate("out", "sparse", "8", ("D.11", "E.20")),
}
SELECTION = ("tdr", "fdr", "distance", "mcc")

GROUP_LABELS = {
    "endogenous": "Endogenous",
    "exogenous": "Exogenous",
    "weak": "Weak exogenous",
    "moderate": "Moderate exogenous",
    "strong": "Strong exogenous",
    "top20": "Top 20%",
    "top10": "Top 10%",
    "top5": "Top 5%",
    "all": "All terms",
}

Method = tuple[str, str]  # a model and a criterion
FULL = "none"  # the criterion of a model that keeps every term
MLE_TEST = ("mle", "p_value")
CELL = ["design", "metric", "group", "events", "model", "criterion"]  # the keys of `Study.tables()`
_ORDER = ("mle", "abr_ridge", "abr_hs", "abr_grouped", "abr_lasso", "abr_spike_slab", "ebr_hs")


def in_order(methods: Iterable[Method]) -> list[Method]:
    """The distinct methods, as the paper's tables have them."""
    criteria = [FULL, *CRITERION_LABELS]
    return sorted(set(methods), key=lambda method: (_ORDER.index(method[0]), criteria.index(method[1])))


def method_label(method: Method) -> str:
    """ "ABR horseshoe, mean", or the model alone if it is full."""
    model, criterion = method
    return MODEL_LABELS[model] + ("" if criterion == FULL else f", {CRITERION_LABELS[criterion]}")


def criterion_labels(threshold: float = 0.1, alpha: float = 0.05, level: float = 0.95) -> dict[str, str]:
    """The criteria with their cut-offs, for a legend."""
    return {
        "p_value": f"MLE, p < {alpha:g}",
        "interval": f"{100 * level:g}% interval",
        **{name: f"|{name}| ≥ {threshold:g}" for name in ("mean", "median", "mode")},
    }
