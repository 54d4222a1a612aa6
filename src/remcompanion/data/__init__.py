"""From a file to a checked history: bytes, a table, a history, then doubts. `read.py` has that pipeline."""
