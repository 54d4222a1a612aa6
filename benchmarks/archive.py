"""The real networks that some jobs fit. They are other people's, so they are read from REMCOMPANION_DATA."""

import os
from pathlib import Path

import pandas as pd

COLLEGE, WIKIPEDIA, SOCIAL = "CollegeMsg.txt.gz", "WikiEvent2018.first100k.rda", "Social_Evolution.RData"
ENRON, WORKPLACE = "enron_events.csv.gz", "workplace2013.rda"


def _logged(*counts: str) -> list[str]:
    return [f"{count}(scaling='log')" for count in counts]


COLLEGE_TERMS = [
    *_logged("inertia", "reciprocity", "outdegreeSender", "indegreeReceiver", "otp", "itp"),
    *("psABBA", "psABBY", "psABAY", "psABAB"),
]
WIKIPEDIA_TERMS = [
    *_logged("inertia", "outdegreeSender", "indegreeReceiver", "fourCycle"),
    *("psABAB", "psABAY", "psABXB", "rrankSend", "recencySendSender", "recencyReceiveReceiver"),
]
ENRON_TERMS = [
    *("repetition", "repetitionAnyRole", "subset(1)", "subset(2)", "subset(3)"),
    *("subsetSender(1)", "subsetSender(2)", *_logged("reciprocity", "otp"), "same_department"),
]


def find(name: str) -> Path | None:
    path = Path(os.environ.get("REMCOMPANION_DATA", ""), name).expanduser()
    return path if path.is_file() else None


def lacking(name: str) -> str:
    return f"REMCOMPANION_DATA names no folder with {name}"


def first_messages(path: Path, count: int) -> pd.DataFrame:
    return pd.read_csv(path, sep=" ", nrows=count)
