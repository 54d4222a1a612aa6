"""The largest inputs that are accepted. Each is checked before the memory for it is taken."""

from remcompanion.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 800_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 60_000_000
MAX_ACTORS = 200_000
MAX_EXACT_ACTORS = 2_000  # where every pair's rate is computed
MAX_TERMS = 300
MAX_FACTORS = 10
MAX_STATISTICS = 50_000_000  # cells of the long table


def check_limit(source: str, amount: int, limit: int, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"{source} has {amount:,} {what}, and the limit is {limit:,}. {remedy}")


def check_shape(source: str, rows: int, cells: int) -> None:
    check_limit(source, rows, MAX_ROWS, "rows", "Keep a shorter period, or delete empty rows at the end.")
    check_limit(source, cells, MAX_CELLS, "cells", "Keep only the columns that the model needs.")


def check_unpacked(source: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes. "
            "Save only the table and the columns that the model needs."
        )
