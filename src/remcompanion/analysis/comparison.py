"""Which of two fits is better: by the likelihood-ratio test, and by the log score of events that neither has seen."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, comb, stdtr

from remcompanion.analysis.checks import parts_of
from remcompanion.analysis.defaults import Specification
from remcompanion.analysis.estimate import Estimate
from remcompanion.errors import InputError
from remcompanion.model.formula import as_formula
from remcompanion.model.likelihood import Likelihood

Fitted = tuple[Specification, Estimate]
_SAME_DATA = "Read the events once, with read_events, and fit both models to those"


def refuse_unlike(one: Fitted, other: Fitted) -> None:
    for (what, ours, remedy), (_, theirs, _) in zip(_basis(*one), _basis(*other), strict=True):
        if not np.array_equal(ours, theirs):
            raise InputError(f"These fits have different {what}, so they cannot be compared. {remedy}.")


def _basis(asked: Specification, fitted: Estimate) -> list[tuple[str, Any, str]]:
    """What two likelihoods must share to be on one scale. Weights, attributes and the like are only explanations."""
    model, likelihood, how = asked.model, fitted.likelihood, fitted.how
    unexplained = ["weight", *["type"] * (not asked.data.history.setting.explain_type)]
    events = asked.data.events.drop(columns=["time", *unexplained], errors="ignore")
    sample = 0 if likelihood.is_exact else likelihood.by_rows().rows.offset
    times, exposure = asked.data.events["time"], np.float32(likelihood.exposure)
    return [
        ("data", events, _SAME_DATA),
        ("orientations", model.orientation, "Give both the same --model"),
        ("likelihoods", model.ordinal, "One uses the order alone: give both --ordinal, or both --timed"),
        ("times", np.diff(times) > 0 if model.ordinal else times, _SAME_DATA),
        ("risk sets", likelihood.n_at_risk, _SAME_DATA),
        ("conventions", how.conventions, "Give both the same --conventions"),
        ("controls", sample, "Give both the same --controls and --seed, or --controls all"),
        ("periods of observation", exposure * (likelihood.is_exact and not model.ordinal), _SAME_DATA),
    ]


def likelihood_ratio(one: Fitted, other: Fitted) -> dict[str, Any]:
    """An SD cannot be below 0. So where the larger model adds some, the χ² has as many degrees as come out above."""
    if {one[1].how.method, other[1].how.method} != {"mle"}:
        return {"note": "only for two fits by maximum likelihood"}
    small, large = sorted([one, other], key=lambda each: each[1].maximum.n_parameters)
    df = large[1].maximum.n_parameters - small[1].maximum.n_parameters
    gain = one[1].maximum.log_likelihood - other[1].maximum.log_likelihood
    row = {"difference": gain, "events": one[1].likelihood.n_events}
    if not (df and _is_within(small, large)):
        return row | {"note": "neither model is nested in the other"}
    statistic = max(2 * (gain if large is one else -gain), 0)
    n_sds = len(large[0].model.random) - len(small[0].model.random)
    above = np.arange(n_sds + 1)
    tails = np.where(df - n_sds + above, chdtrc(df - n_sds + above, statistic), statistic < 1e-6)
    return row | {"statistic": statistic, "df": df, "p_value": comb(n_sds, above) @ tails / 2**n_sds}


def _is_within(small: Fitted, large: Fitted) -> bool:
    """By the terms' values at the events, as one name may stand for other values, and a spline holds a line."""
    (own, inner), (asked, outer) = ((each[0], each[1].likelihood) for each in (small, large))
    if asked.fits_half_life:  # which may then be the smaller model's
        half_life = own.half_life or max(
            (term.half_life for term in inner.terms if term.is_count), default=np.inf
        )
        asked = replace(asked, terms=as_formula([*outer.terms, *asked.model.random]), half_life=half_life)
        outer = asked.model.likelihood
    x, values = (
        each.at_events.T / np.abs(each.at_events).max(axis=1).clip(1e-300) for each in (outer, inner)
    )
    is_spanned = np.allclose(x @ np.linalg.lstsq(x, values)[0], values, atol=1e-6)
    # The events say too little of a term that runs off to infinity.
    named = {*compress(inner.terms, small[1].mle.divergent), *own.model.random}
    return (
        is_spanned
        and named <= {*outer.terms, *asked.model.random}
        and asked.fits_half_life >= own.fits_half_life
    )


def paired_score(one: tuple[Likelihood, np.ndarray], other: tuple[Likelihood, np.ndarray]) -> dict[str, Any]:
    """Events in a burst are much alike, so the error comes from runs of events, and not from single ones."""
    (ours, our_beta), (theirs, their_beta), runs = one, other, []
    for part, twin in zip(parts_of(ours), parts_of(theirs), strict=True):
        runs.append((part.n_events, part.log_likelihood(our_beta)[0] - twin.log_likelihood(their_beta)[0]))
    if not (df := len(runs) - 1):
        raise InputError("The held-out events are too few to give an error. Hold out a larger share.")
    sizes, gains = map(np.array, zip(*runs, strict=True))
    mean = gains.sum() / sizes.sum()
    se = np.sqrt(((gains - mean * sizes) ** 2).sum() * len(sizes) / df) / sizes.sum()
    test = {"statistic": (t := mean / max(se, 1e-300)), "df": df, "p_value": 2 * stdtr(df, -abs(t))}
    return {"difference": mean, "se": se, **test, "events": sizes.sum()}


def table(ratio: dict[str, Any], score: dict[str, Any]) -> pd.DataFrame:
    columns = ["difference", "se", "statistic", "df", "p_value", "events", "note"]
    tests = pd.Index(["likelihood ratio", "held-out log score"], name="test")
    rows = pd.DataFrame([{"note": ""} | ratio, {"note": ""} | score], tests, columns)
    return rows.astype({"df": "Int64", "events": "Int64"})
