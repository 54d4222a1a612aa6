"""The MLE under the paper's protocol with departures switched off, one at a time and one after another.

`python -m remcompanion.study.departures DIR` makes the stored results: a study folder in DIR for each variant.
"""

import sys
from pathlib import Path

from remcompanion.experiments.runner import LocalWorkers
from remcompanion.study.fits import make_plan, make_settings
from remcompanion.study.protocol import PAPER
from remcompanion.study.study import Store, fill_store

EVENTS = 400
# No other departure changes the MLE's fit. The one that matters most goes first.
ORDER = ("D4", "D1", "D3", "D2", "D5", "D6")
ALONE = tuple((code,) for code in sorted(ORDER))
CUMULATIVE = tuple(
    ORDER[:count] for count in range(1, len(ORDER))
)  # with the last, it is the corrected study


def run_all(folder: Path) -> None:
    for codes in dict.fromkeys(ALONE + CUMULATIVE):
        protocol, store = PAPER.without(*codes), Store(folder / "-".join(["without", *codes]))
        plan = make_plan(protocol, ["dependent"], [EVENTS], models=["mle"])
        command = f"python -m remcompanion.study.departures {folder}"
        # In one process, variants that share a generator also share its histories.
        fill_store(store, make_settings(protocol), plan, LocalWorkers(1), command)


if __name__ == "__main__":
    run_all(Path(sys.argv[1] if len(sys.argv) > 1 else "_build/departures"))
