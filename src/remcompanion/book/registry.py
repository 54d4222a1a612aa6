"""The values that each parameter may take."""

from datetime import date
from typing import Any

from remcompanion import kinds
from remcompanion.fitting.settings import PRIORS
from remcompanion.study.options import CHECKS as STUDY

# A reader's own notebook may use these words for something else, so only `fit` checks their values.
_PLAIN_WORDS = ("model", "risk_set", "half_life", "window", "start", "end", "where", "controls")
_as_given = kinds.optional(lambda _, value: str(value) if isinstance(value, date) else value)
_terms = kinds.several(lambda name, term: term if callable(term) else kinds.text(name, term))

CHECKS: dict[str, kinds.Check] = {
    # Selection
    "threshold": kinds.number(0, 100),
    "alpha": kinds.number(0.0001, 0.5),
    "level": kinds.number(0.5, 0.999),
    "criterion": kinds.optional(kinds.choice("p_value", "interval", "mean", "median", "mode")),
    # Estimation
    "method": kinds.choice("mle", "abr", "ebr"),
    "prior": kinds.choice(*PRIORS),
    "conventions": kinds.choice("corrected", "remstats"),
    "ordinal": kinds.flag,
    "nuts": kinds.flag,
    "global_scale": kinds.number(0.01, 10),
    # The simulation study
    **{name: STUDY[name] for name in ("protocol", "replicates", "n_actors", "effects", "draws", "seed")},
    "design": kinds.choice("dependent", "independent"),
    "sizes": STUDY["events"],
    "replicate": kinds.whole(1, 10_000),
    "with_ebr": kinds.flag,
    "n_events": kinds.whole(20, 100_000),
    # The experiments
    "results_folder": kinds.optional(kinds.text),
    "dask_scheduler": kinds.optional(kinds.text),
    "hidden_sd": kinds.number(0, 3),
    "network_sizes": kinds.whole_numbers(5, 500),
    "product_scales": kinds.several(kinds.number(0.01, 10)),
    "inertia_ceiling": kinds.whole(1, 100),
    "change_share": kinds.number(0.2, 0.8),
    "twin_correlation": kinds.number(0, 0.999),
    "recent_events": kinds.whole(1, 10_000),
    "effect_per_sd": kinds.number(0.01, 3),
    "control_counts": kinds.whole_numbers(1, 10_000),
    "n_messages": kinds.whole(200, 3882),
    "half_lives": kinds.several(kinds.number(0.001, 1e9)),
    # Spotify
    "split": kinds.number(0.3, 0.95),
    # Benchmarks
    "benchmarks_file": kinds.optional(kinds.file),
    # The reader's own data
    "events_file": kinds.optional(kinds.file),
    "actors_file": kinds.optional(kinds.file),
    "terms": kinds.optional(_terms),
    "goodness": kinds.flag,
    "holdout": kinds.number(0.01, 0.9),
    "time_column": kinds.optional(kinds.text),
    "sender_column": kinds.optional(kinds.text),
    "receiver_column": kinds.optional(kinds.text),
    "actor_name": kinds.optional(kinds.text),
    "events_object": kinds.optional(kinds.text),
    "actors_object": kinds.optional(kinds.text),
    "origin": kinds.optional(kinds.text),
    "time_unit": kinds.optional(kinds.text),
    "date_order": kinds.optional(kinds.choice("day-first", "month-first", "year-first")),
    "decimal": kinds.optional(kinds.choice(".", ",")),
    "clock_times": kinds.optional(kinds.choice("hh:mm", "mm:ss")),
    "split_at": kinds.optional(kinds.text),
    "drop_self_loops": kinds.flag,
    "undirected": kinds.flag,
    "explain_type": kinds.flag,
    "dyads_file": kinds.optional(kinds.file),
    "dyads_object": kinds.optional(kinds.text),
    **{
        f"{role}_column": kinds.optional(kinds.text)
        for role in ("weight", "type", "history", "enter", "leave")
    },
    **dict.fromkeys(_PLAIN_WORDS, _as_given),
}


def tidy(name: str, value: Any, default: Any) -> Any:
    """The checked value. A parameter that a reader added, and that has no check, goes by its default."""
    by_type = {bool: kinds.flag, int: kinds.whole(-(2**53), 2**53), float: kinds.number()}
    own, usual = CHECKS.get(name), by_type.get(type(default))
    check = (usual or own) if name in _PLAIN_WORDS else (own or usual)
    if check and default is None:
        check = kinds.optional(check)
    return check(name, value) if check else value
