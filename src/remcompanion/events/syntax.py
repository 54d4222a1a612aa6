"""Users' formulas and filters as syntax trees. Python's parser finds the structure, and nothing is ever run."""

import ast
import re
from collections.abc import Iterable, Mapping
from itertools import pairwise

from remcompanion.errors import InputError
from remcompanion.events.table import clean, quote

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
