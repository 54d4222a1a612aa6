"""Tables from Excel, Parquet, Stata and R."""

import io
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from remcompanion.errors import InputError
from remcompanion.events import limits
from remcompanion.events.columns import candidates
from remcompanion.events.headers import Wanted
from remcompanion.events.rfiles import read_r
from remcompanion.events.table import Row, Table, filled, from_frame, from_rows

# For each table in a file, by name, a function that reads it under a given label.
Tables = dict[str, Callable[[str], Table]]


def sheets(data: bytes, wanted: Wanted) -> Tables:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl remarks on styles, which play no part here
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: partial(_read_sheet, sheet, wanted) for sheet in book.worksheets}


def _read_sheet(sheet: Any, wanted: Wanted, label: str) -> Table:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    rows: list[Row] = []
    n_cells = 0
    for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        if filled(cells):
            rows.append((number, list(cells)))
            n_cells += len(cells)
            limits.check_shape(label, len(rows) - 1, n_cells)
    return from_rows(*wanted.split(rows), label) if rows else Table(pd.DataFrame(), label)


def read_parquet(data: bytes, label: str) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    limits.check_shape(label, about.num_rows, about.num_rows * about.num_columns)
    limits.check_unpacked(label, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return from_frame(file.read().to_pandas(integer_object_nulls=True), label)


def read_stata(data: bytes, label: str) -> Table:
    """Values with labels become categories, by their labels unless two values share one."""
    with warnings.catch_warnings(action="ignore"):
        try:
            frame = pd.read_stata(io.BytesIO(data))
        except ValueError:
            frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    for name, column in frame.select_dtypes("float32").items():
        # Stata's usual type has seven digits, and 1.394 would become 1.394000053.
        frame[name] = column.astype(float).where(column % 1 == 0, column.to_numpy().astype(str).astype(float))
    return from_frame(frame, label)


def r_tables(data: bytes, wanted: Wanted, choice: str | None) -> list[Tables]:
    """Vectors that go together make a table: those of one length, or those that `choice` lists."""
    frames, unnamed_frames, vectors = read_r(data)
    groups = defaultdict(list)
    for name, vector in vectors.items():
        groups[frozenset(vector.index)].append(name)
    joined = {",".join(names): names for names in groups.values()}
    if (listed := [name.strip() for name in str(choice).split(",")]) and set(listed) <= set(vectors):
        joined[str(choice)] = listed
    return [
        {name: partial(from_frame, frame) for name, frame in frames.items()},
        {name: partial(from_frame, frame) for name, frame in unnamed_frames.items()},
        {
            key: partial(_from_vectors, {name: vectors[name] for name in names}, wanted)
            for key, names in joined.items()
        },
    ]


def _from_vectors(vectors: Mapping[str, pd.Series], wanted: Wanted, label: str) -> Table:
    """Attributes without names belong to the actors 1, 2 and so on, as in relevent."""
    columns = {name.rpartition("$")[2] or "value": vector for name, vector in vectors.items()}
    if "name" not in wanted.roles:
        columns = {name: vector.reset_index(drop=True) for name, vector in columns.items()}
    if len({frozenset(vector.index) for vector in columns.values()}) > 1:
        raise InputError(
            f"{label}: these vectors differ in their lengths or names. Choose some that go together."
        )
    frame = pd.DataFrame(columns)
    has_names = frame.index.name or candidates(list(frame), "name", wanted.roles.get("name"))
    if has_names or not wanted.actors or not all(map(str.isdecimal, wanted.actors)):
        return from_frame(frame, label)
    note = f"{label} has no names, so its values are taken to be those of the actors 1, 2 and so on."
    return replace(from_frame(frame.assign(name=range(1, len(frame) + 1)), label), notes=(note,))
