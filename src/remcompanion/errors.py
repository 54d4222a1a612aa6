"""The error and the warning that the package addresses to its users."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class FitWarning(UserWarning):
    """A fit that finished, but whose numbers need care."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice that is spelled most like `word`."""
    by_folded = {choice.casefold(): choice for choice in choices}
    return by_folded[difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0)[0]]


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among the choices, and suggest the nearest."""
    choices = list(choices)
    if value not in choices:
        raise InputError(
            f"Unknown {what} {value!r}. Did you mean {nearest(str(value), choices)!r}? "
            f"The choices are {', '.join(choices)}."
        )
