"""The simulated example: messages in an imaginary office.

`python -m remcompanion.datasets.example FOLDER` writes its two files. The package's own are copies of them.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from remcompanion import atomic
from remcompanion.datasets import OFFICE_EFFECTS
from remcompanion.errors import InputError
from remcompanion.model.simulate import simulate_from

N_ACTORS, N_EVENTS, SEED = 24, 600, 1
START = pd.Timestamp("2024-01-08")


def example_files() -> dict[str, str]:
    """The text of each file, by name."""
    rng = np.random.default_rng(SEED)
    attributes = {
        "age": rng.integers(22, 65, N_ACTORS),
        "tenure": rng.gamma(3, 1.5, N_ACTORS).round(1),
        "team": np.resize(["design", "sales", "support", "finance"], N_ACTORS),
        "floor": rng.choice(["ground", "first", "second"], N_ACTORS),
    }
    actors = pd.DataFrame(attributes, pd.Index([f"p{i + 1:02}" for i in range(N_ACTORS)], name="name"))
    draws = rng.standard_exponential(N_EVENTS), rng.random(N_EVENTS)
    events = simulate_from(dict(OFFICE_EFFECTS), actors, *draws).to_frame()
    events["time"] = START + pd.to_timedelta(events["time"], unit="D").dt.round("s")
    tables = {"calls.csv": events.set_index("time"), "staff.csv": actors}
    return {name: table.to_csv(lineterminator="\n") for name, table in tables.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description="Write calls.csv and staff.csv, for the manual's examples.")
    parser.add_argument("folder", type=Path)
    args, files = parser.parse_args(), example_files()
    try:
        with atomic.together() as changes:
            for name, text in files.items():
                path = args.folder / name
                if path.exists() and path.read_bytes() != text.encode():
                    raise InputError(f"{path} is another file, and would be lost. Name another folder.")
                changes.write_text(path, text)
    except (InputError, OSError) as error:
        parser.exit(2 if isinstance(error, InputError) else 1, f"error: {error}\n")
    print(f"Written to {args.folder}: {', '.join(files)}.")


if __name__ == "__main__":
    main()
