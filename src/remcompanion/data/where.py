"""The rows that a filter such as `kind == 'call' and minutes > 2` keeps, and the parser that formulas share with it.

Python's parser finds the structure, and nothing is ever run.
"""

import ast
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, reduce
from itertools import pairwise
from operator import and_, eq, ge, gt, le, lt, ne, or_

import pandas as pd

from remcompanion.data.columns import list_columns
from remcompanion.data.table import Table, clean, look_alikes, one_spelling, quote, some_of
from remcompanion.data.times import read_times
from remcompanion.errors import InputError, nearest

_LONGEST = 50_000
_WORD = r"[\w.]+"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.])"
_TEXT = r"""'[^']*'|"(?:[^"]|"")*+\""""


def parse(text: str, names: Iterable[str], symbols: Mapping[str, str], remedy: str) -> ast.expr:
    """The tree of `text`, in which each of `symbols` means the Python that it maps to, and no other may occur.

    The parser sees only stand-ins for words, so `names` and anything in backticks may hold any character.
    """
    if len(text) > _LONGEST:
        raise InputError(f"{quote(text)} has more than {_LONGEST:,} characters. Write a shorter one.")
    text = clean(text)
    odd = sorted((name for name in names if name in text and not re.fullmatch(_WORD, name)), key=len)
    known = "|".join(re.escape(name) + r"(?!\w)" for name in reversed(odd)) or "(?!)"
    token = re.compile(rf"({known})|`([^`]*)`|({_TEXT})|({_NUMBER})|({_WORD}|[=!<>]=|&&|\|\||%in%|\S)")
    words: list[str] = []
    code = []
    for name, ticked, quoted, number, other in token.findall(text):
        if quoted:
            code.append(repr(quoted[1:-1].replace('""', '"') if quoted[0] == '"' else quoted[1:-1]))
        elif number:
            code.append(str(int(number)) if number.isdecimal() and len(number) < 30 else number)
        elif other in symbols:
            code.append(symbols[other])
        elif other and not re.fullmatch(_WORD, other):
            raise InputError(f"{quote(text)} cannot be read at {other!r}. {remedy}")
        else:
            code.append(f"_{len(words)}")
            words.append(name or ticked or other)
    tidy = " ".join(part for before, part in pairwise([",", *code]) if not before == part == ",")
    try:
        tree = ast.parse(tidy.strip() or "()", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{quote(text)} cannot be read. {remedy}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = words[int(node.id[1:])]
        elif isinstance(node, ast.keyword) and node.arg:
            node.arg = words[int(node.arg[1:])]
    return tree


def literal(node: ast.expr) -> str | int | float | None:
    """A number or quoted text. None for anything else."""
    match node:
        case ast.Constant(value=str() | int() | float() as value):
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as number)):
            return -number
    return None


def written(value: object) -> str:
    """A value as `parse` reads it back."""
    if isinstance(value, tuple):
        return f"({', '.join(map(written, value))})"
    if isinstance(value, str):
        return '"{}"'.format(value.replace('"', '""')) if "'" in value else f"'{value}'"
    return str(value).removesuffix(".0")


_FROM_R = {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "%in%": "in"}
_SYMBOLS = {symbol: symbol for symbol in "== != < <= > >= ( ) [ ] , - and or not in True False".split()}  # noqa: SIM905
_SYMBOLS |= {"=": "==", "TRUE": "True", "FALSE": "False", **_FROM_R}
_COMPARISONS = {ast.Eq: eq, ast.NotEq: ne, ast.Lt: lt, ast.LtE: le, ast.Gt: gt, ast.GtE: ge}
_REMEDY = (
    "A filter takes comparisons of a column with a value, joined by and, or and not, such as "
    "\"kind in ('call', 'text') and minutes > 2\"."
)


def filter_rows(table: Table, where: object) -> tuple[Table, set[str]]:
    """The rows for which the filter holds, with notes on it, and the columns that it reads."""
    tree, notes = parse(str(where), table.columns, _SYMBOLS, _REMEDY), list[str]()
    functions = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    columns = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in functions}
    for unknown in sorted(columns.difference(table.columns)):
        raise InputError(
            f"The filter names {quote(unknown)}, which is no column of {table.source}. Did you mean "
            f"{nearest(unknown, table.columns)!r}? Put quotes round a value. {list_columns(table)}"
        )
    for column in columns:
        table.refuse_unread(column)
    try:
        kept = _Filter(table, notes).holds(tree)
    except RecursionError:
        raise InputError(f"{quote(where)} is nested too deeply. {_REMEDY}") from None
    if not kept.any():
        remedy = " ".join([*notes[:1], "Correct --where."])
        raise InputError(f"No row of {table.source} has {quote(where)}. {remedy}")
    notes = [*table.notes, *dict.fromkeys(notes), f"The filter keeps {kept.sum():,} of {len(kept):,} rows."]
    return replace(table.keep(kept), notes=tuple(notes)), columns


class _Filter:
    def __init__(self, table: Table, notes: list[str]) -> None:
        self.table, self.notes = table, notes
        self._names = cache(table.names)  # a long list of choices asks for each
        self._is_numeric = cache(lambda column: (table.is_number(column) | table.is_missing(column)).all())

    def holds(self, node: ast.expr) -> pd.Series:
        match node:
            case ast.BoolOp(op=join, values=parts):
                return reduce(and_ if isinstance(join, ast.And) else or_, map(self.holds, parts))
            case ast.UnaryOp(op=ast.Not(), operand=part):
                return ~self.holds(part)
            case ast.Compare(left=left, ops=signs, comparators=rights):
                return reduce(and_, map(self._compare, [left, *rights], signs, rights))
        raise InputError(f"Part of the filter is not a comparison. {_REMEDY}")

    def _compare(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> pd.Series:
        is_order = not isinstance(sign, ast.Eq | ast.NotEq)
        match left, sign, right:
            case _, ast.NotIn(), _:
                return ~self._compare(left, ast.In(), right)
            case _, ast.In(), ast.Tuple(choices) | ast.List(choices) | ast.Call(ast.Name("c"), choices, []):
                found = (self._compare(left, ast.Eq(), choice) for choice in choices)
                return reduce(or_, found, pd.Series(False, self.table.cells.index))
            case _, ast.In(), _:
                return self._compare(left, ast.Eq(), right)
            case ast.Name(one), _, ast.Name(other):
                are_numbers = is_order or (self._is_numeric(one) and self._is_numeric(other))
                sides = [*map(self._numbers if are_numbers else self._names, (one, other))]
            case ast.Name(column), _, _ if (value := literal(right)) is not None:
                sides = self._alike(column, value, is_order)
            case _, _, ast.Name(column) if (value := literal(left)) is not None:
                sides = self._alike(column, value, is_order)[::-1]
            case _:
                raise InputError(f"A comparison in the filter lacks a column or a value. {_REMEDY}")
        return _COMPARISONS[type(sign)](*sides)

    def _alike(self, column: str, value: str | float, is_order: bool) -> list:
        """The column and the value, both as times, as numbers or as text."""
        cells, text = self._names(column), one_spelling(str(value))
        if is_order and isinstance(value, str):
            times, clock = read_times(self.table, column)
            return [times, clock.read_one(value, "--where")]
        # As text, a long identifier keeps all its digits.
        if is_order or (not isinstance(value, str) and abs(value) < 2**53 and self._is_numeric(column)):
            return [self._numbers(column), float(value)]
        if isinstance(value, bool):
            cells, text = cells.str.casefold(), text.casefold()
        if not (cells == text).any():
            self.notes.append(f"{quote(text)} is not in {column!r}, which holds {some_of(cells.unique())}.")
        elif text in (alike := look_alikes(cells.unique())):
            self.notes.append(f"These values of {column!r} look alike, and are different: {some_of(alike)}.")
        return [cells, text]

    def _numbers(self, column: str) -> pd.Series:
        numbers = self.table.numbers(column)
        if missing := numbers.isna().sum():
            self.notes.append(f"Rows with no number in {column!r}, for which only != holds: {missing:,}.")
        return numbers
