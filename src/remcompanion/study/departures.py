"""The MLE under the paper's protocol with departures switched off, one at a time and one after another.

`python -m remcompanion.study.departures DIR` makes the stored results: a study folder in DIR for each variant.
"""

import sys
from pathlib import Path

from remcompanion.study.study import run_command

# No other departure changes the MLE's fit. The one that matters most goes first. Without all, it is corrected.
_ORDER = ("D4", "D1", "D3", "D2", "D5", "D6")
VARIANTS = [(code,) for code in sorted(_ORDER)] + [_ORDER[:count] for count in range(2, len(_ORDER))]
# In one process, variants that share a generator also share its histories.
ROW = {"designs": "dependent", "events": 400, "models": "mle", "jobs": 1}

if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "_build/departures")
    for codes in VARIANTS:
        flags = ROW | {"without": codes, "output": folder / "-".join(["without", *codes])}
        run_command(flags, f"python -m remcompanion.study.departures {folder}")
