"""Statistics and MLE against remflow, the other Python package for these models."""

import json
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, distributions
from pathlib import Path

import numpy as np
import pandas as pd

import remcompanion as rc
from benchmarks import agreement
from benchmarks.measuring import Timing, isolated, timed
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Check, Job
from remcompanion.inference.mle import MLE

PEER, TASK = "remflow", "remflow mle"
# It needs an older NumPy than ours, so `make bench` gives it an environment inside our own.
ENVIRONMENT = Path(sys.prefix, "share", PEER)
# The three counts are the model of its README. It scales no term unless asked.
EFFECTS = {"inertia": 0.05, "reciprocity": 0.03, "otp": 0.01, "psABBA": 2.0}
RAW_TERMS = [f"{term}:raw" for term in EFFECTS]


def version() -> str:
    folders = [str(folder) for folder in ENVIRONMENT.glob("lib/*/site-packages")]
    for installed in distributions(name=PEER, path=folders):
        return installed.version
    raise PackageNotFoundError(PEER)


def run(scale: Scale) -> Job:
    n_events, n_actors = scale.remflow_size
    effects = {"baseline": -5.0, **dict(zip(RAW_TERMS, EFFECTS.values(), strict=True))}
    events = rc.simulate(effects, n_actors, n_events)
    own = isolated(_ours, events, n_actors, scale.repeats)
    theirs = _theirs(events, n_actors, scale.remflow_seconds)
    history, settings = rc.read_events(events, n_actors).history, " + ".join(EFFECTS)
    fit, answer = own.answers[0], theirs.answers[0]
    se_gap = float(np.abs(answer["se"] / fit.se - 1).max())
    return Job(
        [timing.of(TASK, who, history, settings=settings) for who, timing in ((OURS, own), (PEER, theirs))],
        [
            agreement.of_convergence(own.answers),
            *agreement.of_maxima(fit, PEER, np.array(answer["estimate"]), answer["log_likelihood"]),
            Check(f"Standard errors against {PEER}, as a share of ours", se_gap, 0.001),
        ],
    )


def _ours(events: pd.DataFrame, n_actors: int, repeats: int) -> Timing:
    """Reading and checking the events is timed too, as it is for remflow."""

    def fit(_: int) -> MLE:
        return rc.fit(
            events, n_actors, RAW_TERMS, method="mle", ordinal=False, origin=0, progress=False
        )._fitted.mle

    fit(0)  # which loads the kernels
    return timed(fit, repeats)


def _theirs(events: pd.DataFrame, n_actors: int, seconds: float) -> Timing:
    task = {"events": events.to_dict("list"), "n_actors": n_actors, "terms": list(EFFECTS), "budget": seconds}
    # Without -I, the script would import this file as remflow.
    command = [ENVIRONMENT / "bin" / "python", "-I", Path(__file__).with_name("remflow_side.py")]
    return Timing(**json.loads(subprocess.check_output(command, input=json.dumps(task), text=True)))
