"""A posterior's summary, by the rules of a protocol."""

import numpy as np
import pandas as pd

from remcompanion.inference.summary import summarise
from remcompanion.paper import ebr_mode
from remcompanion.paper.protocol import Protocol


def summarise_under(
    protocol: Protocol, model: str, ordered: np.ndarray, names: list[str], level: float = 0.95
) -> pd.DataFrame:
    summary = summarise(ordered, names, level, protocol.summary_rules(model))
    if model == "ebr_hs" and protocol.coarse_summaries:
        summary["mode"] = [ebr_mode.mode(draws) for draws in ordered]
    return summary
