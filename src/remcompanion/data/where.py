"""Users' formulas and filters as syntax trees. Python's parser finds the structure, and nothing is ever run.

The rows of a table that a filter such as `kind == 'call' and minutes > 2` keeps.
"""

import ast
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

import pandas as pd

from remcompanion.data.columns import list_columns
from remcompanion.data.table import (
    Table,
    clean,
    is_missing,
    look_alikes,
    looks_numeric,
    one_spelling,
    quote,
    read_names,
    read_numbers,
    some_of,
)
from remcompanion.data.times import make_clock, read_times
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


_SYMBOLS = {
    **{symbol: symbol for symbol in "== != < <= > >= ( ) [ ] , - and or not in".split()},  # noqa: SIM905
    "=": "==",
    "&": "and",
    "&&": "and",
    "|": "or",
    "||": "or",
    "!": "not",
    "%in%": "in",
    **dict.fromkeys(("True", "TRUE"), "True"),
    **dict.fromkeys(("False", "FALSE"), "False"),
}
_COMPARISONS: dict[type, Callable[[Any, Any], pd.Series]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_REMEDY = (
    "--where takes comparisons of a column with a value, joined by and, or and not, such as "
    "\"kind in ('call', 'text') and minutes > 2\"."
)


class Filter:
    def __init__(
        self, table: Table, date_order: str | None, decimal: str | None, clock: str | None = None
    ) -> None:
        self.table, self.date_order, self.decimal, self.clock = table, date_order, decimal, clock
        self.notes: list[str] = []
        self.columns: set[str] = set()
        self._names: dict[str, pd.Series] = {}

    def apply(self, where: object) -> Table:
        tree = parse(str(where), self.table.columns, _SYMBOLS, _REMEDY)
        try:
            kept = self._holds(tree)
        except RecursionError:
            raise InputError(f"{quote(where)} is nested too deeply. {_REMEDY}") from None
        if not kept.any():
            remedy = " ".join([*self.notes[:1], "Correct --where."])
            raise InputError(f"No row of {self.table.source} has {quote(where)}. {remedy}")
        self.notes = [*dict.fromkeys(self.notes), f"The filter keeps {kept.sum():,} of {len(kept):,} rows."]
        return self.table.keep(kept)

    def _holds(self, node: ast.expr) -> pd.Series:
        match node:
            case ast.BoolOp(op=join, values=parts):
                return reduce(
                    operator.and_ if isinstance(join, ast.And) else operator.or_, map(self._holds, parts)
                )
            case ast.UnaryOp(op=ast.Not(), operand=part):
                return ~self._holds(part)
            case ast.Compare(left=left, ops=signs, comparators=rights):
                return reduce(operator.and_, map(self._compare, [left, *rights], signs, rights))
        raise InputError(f"Part of the filter is not a comparison. {_REMEDY}")

    def _compare(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> pd.Series:
        if isinstance(sign, ast.In | ast.NotIn):
            match right:
                case ast.Tuple(elts=choices) | ast.List(elts=choices) | ast.Call(ast.Name("c"), choices, []):
                    pass
                case _:
                    choices = [right]
            found = pd.Series(False, self.table.cells.index)
            for choice in choices:
                found |= self._compare(left, ast.Eq(), choice)
            return found if isinstance(sign, ast.In) else ~found
        compare = _COMPARISONS[type(sign)]
        is_order = compare not in (operator.eq, operator.ne)
        if isinstance(left, ast.Name) and isinstance(right, ast.Name):
            if right.id not in self.table.columns and (self._text(self._column(left)) == right.id).any():
                raise InputError(f"Put quotes round a value in the filter, as in {quote(right.id)}.")
            columns = self._column(left), self._column(right)
            as_numbers = is_order or all(map(self._is_numeric, columns))
            return compare(*map(self._numbers if as_numbers else self._text, columns))
        for name, other, turn in ((left, right, 1), (right, left, -1)):
            if isinstance(name, ast.Name) and (value := literal(other)) is not None:
                return compare(*self._alike(self._column(name), value, is_order)[::turn])
        raise InputError(f"A comparison in the filter lacks a column or a value. {_REMEDY}")

    def _alike(self, column: str, value: str | float, is_order: bool) -> tuple[pd.Series, Any]:
        """The column and the value, both as numbers, as times or as text."""
        if is_order and isinstance(value, str):
            times = read_times(self.table, column, self.date_order, self.decimal, self.clock)
            clock = make_clock(times, None, self.decimal, self.date_order)
            return clock.past_midnight(times.values), clock.read_one(value, "--where")
        cells, text = self._text(column), one_spelling(str(value))
        if not isinstance(value, str) and (is_order or self._is_numeric(column)):
            # As text, a long identifier keeps all its digits.
            if is_order or abs(value) < 2**53:
                return self._numbers(column), float(value)
        elif isinstance(value, bool):
            cells, text = cells.str.casefold(), text.casefold()
        if not (cells == text).any():
            self.notes.append(f"{quote(text)} is not in {column!r}, which holds {some_of(cells.unique())}.")
        elif text in (alike := look_alikes(cells.unique())):
            self.notes.append(f"These values of {column!r} look alike, and are different: {some_of(alike)}.")
        return cells, text

    def _column(self, name: ast.Name) -> str:
        if name.id not in self.table.columns:
            raise InputError(
                f"The filter names {quote(name.id)}, which is no column of {self.table.source}. Did you mean "
                f"{nearest(name.id, self.table.columns)!r}? Put quotes round a value. {list_columns(self.table)}"
            )
        self.columns.add(name.id)
        return name.id

    def _text(self, column: str) -> pd.Series:
        if column not in self._names:
            self._names[column] = read_names(self.table, column)
        return self._names[column]

    def _is_numeric(self, column: str) -> bool:
        text = pd.Series(self._text(column).unique(), dtype=object)
        return bool((looks_numeric(text) | is_missing(text)).all())

    def _numbers(self, column: str) -> pd.Series:
        numbers = read_numbers(self.table, column, self.decimal)
        if missing := numbers.isna().sum():
            self.notes.append(f"Rows with no number in {column!r}, for which only != holds: {missing:,}.")
        return numbers
