"""The ship's crew whose radio calls the teaching chapters simulate, and the terms that they fit to the calls."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from remcompanion import InputError

TEAMS = ("deck", "engine", "bridge")
CANDIDATES = (
    *("inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver", "outdegreeReceiver"),
    *("otp", "itp", "osp", "isp", "psABBA", "psABBY", "psABXA", "psABXB", "psABAY", "psABAB"),
    *("rrankSend", "rrankReceive", "recencyContinue"),
    *("same_team", "same_room", "send_experience", "receive_experience", "difference_experience"),
)


def members(n_actors: int, seed: int | np.random.Generator) -> pd.DataFrame:
    """Each member's `team`, `room` and years of `experience`. They are numbered from 1, team by team."""
    rng, numbers = np.random.default_rng(seed), np.arange(n_actors)
    attributes = {
        "team": np.array(TEAMS)[numbers * len(TEAMS) // n_actors],
        "room": rng.permutation(np.resize(["fore", "aft"], n_actors)),
        "experience": rng.permutation(np.linspace(1, 20, n_actors)).round(1),
    }
    return pd.DataFrame(attributes, index=pd.Index(numbers + 1, name="member"))


def candidate_terms(terms: Iterable[str] | None, effects: Mapping[str, float]) -> list[str]:
    """`terms`, or else a broad set, with the real effects among them on the scale that they were simulated on."""
    real = [name for name, effect in effects.items() if effect]
    in_scale = {term.removesuffix(":raw"): term for term in real}
    offered = [in_scale.get(term.removesuffix(":raw"), term) for term in terms or CANDIDATES]
    return [term for term in dict.fromkeys([*offered, *real]) if term != "baseline"]


def true_coefficients(effects: Mapping[str, float], names: Iterable[str]) -> pd.Series:
    """The effects under the names that a fit gives its terms, with 0 for every other term."""
    truth = pd.Series(dict(effects), dtype=float).reindex(list(names), fill_value=0.0)
    for name, effect in effects.items():
        if effect and name not in truth:
            raise InputError(f"Unknown effect {name!r}. The choices are {', '.join(truth.index)}.")
    return truth
