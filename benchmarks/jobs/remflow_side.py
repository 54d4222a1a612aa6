"""remflow's side of the race: a script for its own environment, which has none of our code.

It reads the arguments of `race` as JSON from standard input, and prints the fields of a `Timing`.
"""

import json
import re
import sys
import time
from pathlib import Path
from typing import Any

import pandas as pd
import psutil
import remflow


def fit(events: pd.DataFrame, n_actors: int, terms: list[str]) -> dict[str, Any]:
    """Its time goes into the statistics, which neither `ncores` nor a JAX backend touches."""
    history = remflow.remify(
        events, actors=range(1, n_actors + 1), model="tie", origin=0, riskset_decode="none"
    )
    formula = "~ " + " + ".join(f"{term}()" for term in terms)
    model = remflow.remstimate(history, remflow.remstats(history, tie_effects=formula, first=1))
    return {"estimate": model.coef.tolist(), "se": model.se.tolist(), "log_likelihood": model.log_likelihood}


def race(events: dict[str, list], n_actors: int, terms: list[str], budget: float) -> dict[str, Any]:
    """As many repeats as fit in `budget` seconds, and at least one."""
    table, seconds, cpu_seconds, answers = pd.DataFrame(events), [], [], []
    fit(table[:3], n_actors, terms)  # which imports its optimiser
    while not seconds or sum(seconds) + seconds[-1] <= budget:
        wall, cpu = time.perf_counter(), time.process_time()
        answers.append(fit(table, n_actors, terms))
        seconds.append(time.perf_counter() - wall)
        cpu_seconds.append(time.process_time() - cpu)
    return {
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "peak_mb": _peak_bytes() / 1e6,
        "answers": answers,
    }


def _peak_bytes() -> int:
    """As `resources.peak_bytes` measures ours."""
    status = Path("/proc/self/status")
    if status.exists() and (mark := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(mark[1]) * 1024
    return psutil.Process().memory_info().rss


if __name__ == "__main__":
    print(json.dumps(race(**json.load(sys.stdin))))
