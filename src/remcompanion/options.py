"""Kinds of parameter. Each makes a check that takes a name and a value and returns the value, tidied.

A value may be text from the command line, or what YAML, papermill or a notebook cell made of it.

The options of a study, as the command line, `run_study` and the chapters take them.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from remcompanion.errors import InputError, check_choice

Check = Callable[[str, Any], Any]

_NOTHING = (None, "", "None", "null", "~", "{}")


def number(low: float = -math.inf, high: float = math.inf) -> Check:
    """A finite number from `low` to `high`."""
    return lambda name, value: float(_within(name, _as_number(name, value), low, high))


def whole(low: int, high: int) -> Check:
    """A whole number from `low` to `high`."""

    def check(name: str, value: Any) -> int:
        parsed = _within(name, _as_number(name, value), low, high)
        if parsed != round(parsed):
            raise InputError(f"{name} must be a whole number, not {value}. The nearest is {round(parsed)}.")
        return int(parsed)

    return check


def choice(*choices: str) -> Check:
    """One of a few words."""

    def check(name: str, value: Any) -> str:
        check_choice(name, str(value).strip(), choices)
        return str(value).strip()

    return check


def flag(name: str, value: Any) -> bool:
    """True or false."""
    word = str(value).strip().lower()
    check_choice(f"value of {name}", word, ["true", "false", "yes", "no", "1", "0"])
    return word in ("true", "yes", "1")


def text(name: str, value: Any) -> str:
    """Any text."""
    if isinstance(value, list | tuple | dict):
        raise InputError(f"{name} must be one value, not {value!r}.")
    return str(value)


def file(name: str, value: Any) -> str:
    """The path of a file that exists, relative to the working folder."""
    path = Path(text(name, value)).expanduser()
    if not path.is_file():
        raise InputError(f"{name}: there is no file {str(value)!r}. Give its path from the working folder.")
    return str(path)


def optional(kind: Check) -> Check:
    """A value of that kind, or None. Empty text and "None" mean None."""
    return lambda name, value: None if value in _NOTHING else kind(name, value)


def several(kind: Check) -> Check:
    """A list without repeats, given as a list, as one value, or as text with commas."""

    def check(name: str, value: Any) -> list[Any]:
        return list(dict.fromkeys(kind(name, item) for item in _items(name, value)))

    return check


def whole_numbers(low: int, high: int) -> Check:
    """A sorted list of whole numbers, in which "1-20" stands for a range."""
    one = whole(low, high)

    def expand(name: str, item: Any) -> range:
        ends = re.fullmatch(r"(\d+)\s*[-–:]\s*(\d+)", str(item))
        first, last = (one(name, end) for end in (ends.groups() if ends else (item, item)))
        if first > last:
            raise InputError(f"{name}: the range {item} runs backwards. Did you mean {last}-{first}?")
        return range(first, last + 1)

    return lambda name, value: sorted({n for item in _items(name, value) for n in expand(name, item)})


def named(kind: Check, key: Check = text) -> Check:
    """A mapping, given as one or as text such as "psABBA=1,otp=0". It may be empty."""

    def check(name: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            value = dict(_pair(name, item) for item in _items(name, value)) if value not in _NOTHING else {}
        return {key(name, label): kind(f"{name}: {label}", item) for label, item in value.items()}

    return check


def _pair(name: str, item: Any) -> tuple[str, str]:
    parts = re.fullmatch(r"(.+)[=:](.+)", str(item))
    if not parts:
        raise InputError(f"{name}: cannot read {item!r}. Write pairs such as psABBA=1,otp=0.")
    return parts[1].strip(" '\""), parts[2].strip()


def _items(name: str, value: Any) -> list[Any]:
    if isinstance(value, str):
        value = [item.strip(" '\"") for item in _split(value.strip()) if item.strip()]
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]
    if not items:
        raise InputError(f"{name} is empty. Give at least one value.")
    return items


def _split(text: str) -> list[str]:
    """At the commas outside brackets. A pair of brackets round the whole is dropped."""
    items: list[str] = []
    for part in (text[1:-1] if text[:1] + text[-1:] in ("[]", "{}") else text).split(","):
        is_open = items and sum(map(items[-1].count, "([")) > sum(map(items[-1].count, ")]"))
        items.append(f"{items.pop()},{part}" if is_open else part)
    return items


def _as_number(name: str, value: Any) -> float:
    try:
        parsed = float(str(value))
    except ValueError:
        parsed = math.nan
    if not math.isfinite(parsed):
        raise InputError(f"{name} must be a number, with a point for decimals, not {value!r}.")
    return parsed


def _within(name: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(
            f"{name} must be from {low:.12g} to {high:.12g}, not {value:.12g}. "
            f"The nearest valid value is {min(max(value, low), high):.12g}."
        )
    return value


CHECKS: dict[str, Check] = {
    "protocol": choice("paper", "corrected"),
    "without": several(text),
    "designs": several(text),
    "events": whole_numbers(20, 100_000),
    "replicates": whole_numbers(1, 10_000),
    "models": several(text),
    "n_actors": whole(3, 500),
    "effects": named(number(-10, 10)),
    "draws": whole(100, 200_000),
    "seed": whole(0, 2**31 - 1),
    "jobs": whole(1, 1024),
}

STUDY = CHECKS


def check(name: str, value: Any, kind: Check) -> Any:
    return kind(name, value.tolist() if hasattr(value, "tolist") else value)
