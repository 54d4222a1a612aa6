"""Event histories to try the models on. Each function gives an `EventData`, which `fit` takes as it is.

Printing one shows its source, licence and citation, which are in its `notes`. Other people's data do not ship
with this package. They are read from the folder that `REMCOMPANION_DATA` names, or else downloaded once into the
cache, and checked against a SHA-256 either way. `REMCOMPANION_OFFLINE=1` forbids downloads. Data that cannot be
had raise an `InputError`.

`OFFICE_EFFECTS` is a read-only mapping from term to true effect for `office()`, on the scale that `fit` reports.
`Fit.plot(truth=...)` and `simulate` take it. `OFFICE_FILES` holds the paths of its event file and its actor file, for
trying the options of `read_events`.
"""

from remcompanion.datasets.histories import OFFICE_EFFECTS, OFFICE_FILES, apollo, office, spotify

__all__ = ["OFFICE_EFFECTS", "OFFICE_FILES", "apollo", "office", "spotify"]
