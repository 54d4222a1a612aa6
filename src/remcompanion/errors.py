"""The error and the warning that the package addresses to its users, and the checks of a function's arguments."""

import difflib
import inspect
import re
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from numbers import Integral, Real
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
in_command = False  # set by `cli.main`; no context variable, as our threads must see it too
_IRREGULAR = {"timed": "ordinal=False", "directed": "undirected=False", "simultaneous": "row_order=False"}
_IRREGULAR |= {"goodness": "Fit.goodness_of_fit()", "pareto-k": "Fit.pareto_k", "output": "output folder"}
_SWITCH = "|".join(
    [*_IRREGULAR, "ordinal|undirected|row-order|drop-self-loops|explain-type|collinearity|hyperevents"]
)
# A value needs no quotes if it is neither a placeholder, such as COLUMN, nor how a sentence goes on.
PLAIN_VALUE = r"(?!(?:[A-Z]+|and|or|like|instead|if|to)\b)(?:-?\d+\.\d+|[\w:,+-]*[^\W_])"
_VALUE = rf"""[ =](?:[A-Z]+\b|((?:"[^"]*"|'[^']*')+|{PLAIN_VALUE}))"""
# What stands in quotes is the user's, and so is what goes on to a file's suffix.
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_FLAG = rf"""(?<![^\s(])--(?![^.'"]*\.[A-Za-z])(?:({_SWITCH})\b|([a-z][a-z-]*)(?:{_VALUE})?)( (?=--)|\.?)"""


def worded(text: str) -> str:
    """A message that is written with flags, for its reader: outside a command, they become keywords."""
    return text if in_command else re.sub(f"{_QUOTED}|{_FLAG}", _as_keyword, text)


def _as_keyword(found: re.Match[str]) -> str:
    switch, name, value, after = found.groups("")
    keyword, after = (switch or name).replace("-", "_"), after.replace(" ", ", ")
    if switch:
        return _IRREGULAR.get(switch, f"{keyword}=True") + after
    if not value:
        return f"{keyword}=...{after.strip('.')}" if name else found[0]
    is_number = re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", value) and name not in ("time", "sender", "receiver")
    written = value if is_number or value[0] in "'\"" else f'"{value}"'
    return f"{keyword}={written}{after}".replace("\\", "\\\\")  # a shell's quotes are Python's, but for this


class _Worded(Exception):
    def __init__(self, message: object) -> None:
        super().__init__(worded(str(message)))


class InputError(_Worded, ValueError):
    """A `ValueError` for input that cannot be used. The message names the cause and the remedy."""


class FitWarning(_Worded, UserWarning):
    """A `UserWarning` for a fit or a simulation that finished, but [whose numbers need care](your-data.md#warnings)."""


def warn(message: str) -> None:
    """A `FitWarning`, at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("remcompanion."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice that is spelled most like `word`."""
    by_folded = {choice.casefold(): choice for choice in choices}
    matcher, best = difflib.SequenceMatcher(b=word.casefold()), (-1.0, "")
    for folded in by_folded:
        matcher.set_seq1(folded)
        if (matcher.quick_ratio(), folded) > best:  # an upper bound, which spares most of many actors
            best = max(best, (matcher.ratio(), folded))
    return by_folded.get(best[1], "")


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among the choices, and suggest the nearest."""
    choices = list(choices)
    if value not in choices:
        raise InputError(
            f"Unknown {what} {value!r}. Did you mean {nearest(str(value), choices)!r}? "
            f"The choices are {', '.join(choices)}."
        )


def checks_keywords(*passed_on_to: Callable[..., Any]) -> Callable[[Function], Function]:
    """For a public function, or each method of a class: refuse an unknown keyword, and suggest the nearest."""

    def decorate(function: Any) -> Any:
        if inspect.isclass(function):
            for name, method in inspect.getmembers(function, inspect.isfunction):
                if name[0] != "_" and not hasattr(method, "__wrapped__"):
                    setattr(function, name, decorate(method))
            return function
        every = (inspect.signature(each).parameters.values() for each in (function, *passed_on_to))
        names = {each.name for own in every for each in own if each.kind != each.VAR_KEYWORD}

        @wraps(function)
        def checked(*values: Any, **keywords: Any) -> Any:
            for name in sorted(keywords.keys() - names):
                meant = nearest(name, names - {"self"})
                remedy = f"Did you mean {meant!r}?" if meant else "Leave it out."
                raise InputError(f"{function.__name__} has no keyword {name!r}. {remedy}")
            return function(*values, **keywords)

        return checked

    return decorate


def check_share(what: str, value: object, example: float) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{what} must lie between 0 and 1, such as {example}, not {value!r}.")


def check_whole(what: str, value: object, low: int, high: int) -> None:
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        raise InputError(f"{what} must be a whole number from {low} to {high:,}, not {value!r}.")


def as_list(what: str, value: Any) -> list[Any]:
    """The distinct items of a list, of one value, or of text with commas. There must be at least one."""
    if isinstance(value, str):
        value = [item.strip(" '\"") for item in _split(value.strip()) if item.strip()]
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]
    if not items:
        raise InputError(f"{what} is empty. Give at least one value.")
    if any(isinstance(item, Iterable) and not isinstance(item, str) for item in items):
        raise InputError(f"{what} must be one value or a list of single values, not {value!r}.")
    return list(dict.fromkeys(items))


def _split(text: str) -> list[str]:
    """At the commas outside brackets. A pair of brackets round the whole is dropped."""
    items: list[str] = []
    for part in (text[1:-1] if text[:1] + text[-1:] in ("[]", "{}") else text).split(","):
        is_open = items and sum(map(items[-1].count, "([")) > sum(map(items[-1].count, ")]"))
        items.append(f"{items.pop()},{part}" if is_open else part)
    return items


@contextmanager
def warnings_last() -> Iterator[None]:
    """For a command: ours follow the block's output, where they are seen. Those of libraries are dropped."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        try:
            yield
        finally:
            for problem in (warning.message for warning in caught if warning.category is FitWarning):
                print(
                    "\n" + textwrap.fill(f"Warning: {problem}", 100, subsequent_indent="  "), file=sys.stderr
                )
