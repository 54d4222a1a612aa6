"""Kinds of parameter, as pydantic types, and the options of a study.

A value may be text from the command line, or what YAML, papermill or a notebook cell made of it.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pydantic
from pydantic import AfterValidator, BeforeValidator, FiniteFloat, TypeAdapter, ValidationInfo

from remcompanion.errors import InputError, as_list, check_choice

_NOTHING = (None, "", "None", "null", "~", "{}")


def check(name: str, value: Any, kind: Any) -> Any:
    """The value, tidied. One that is not of this kind raises an `InputError`, which calls it `name`."""
    plain = value.tolist() if hasattr(value, "tolist") else value
    try:
        return TypeAdapter(kind).validate_python(plain, context=name)
    except pydantic.ValidationError as errors:
        error = errors.errors()[0]
    details = error.get("ctx", {})
    if isinstance(details.get("error"), InputError):
        raise details["error"]
    entry = ": ".join([name, *(key for key in error["loc"] if isinstance(key, str))])
    limit = details.get("ge", details.get("le"))
    remedy = error["msg"] if limit is None else f"The nearest valid value is {limit:.12g}"
    raise InputError(f"{entry} cannot be {error['input']!r}. {remedy}.")


def _existing(name: str, info: ValidationInfo) -> str:
    if not (path := Path(name).expanduser()).is_file():
        raise InputError(f"{info.context}: there is no file {name!r}. Give its path from the working folder.")
    return str(path)


def _text(value: Any) -> Any:
    return value if isinstance(value, list | tuple | dict) else str(value)


_AS_WORD = BeforeValidator(lambda value: str(value).strip())
Number = Annotated[FiniteFloat, _AS_WORD]  # by way of text, so that True is no number
Flag = Annotated[bool, _AS_WORD]
Text = Annotated[str, BeforeValidator(_text)]
File = Annotated[Text, AfterValidator(_existing)]


def number(low: float, high: float) -> Any:
    return Annotated[FiniteFloat, pydantic.Field(ge=low, le=high), _AS_WORD]


def whole(low: int, high: int) -> Any:
    """It is read as a number first, so 1e4 will do."""
    return Annotated[int, BeforeValidator(TypeAdapter(number(low, high)).validate_python)]


def choice(*choices: str) -> Any:
    def chosen(word: str, info: ValidationInfo) -> str:
        check_choice(str(info.context), word, choices)
        return word

    return Annotated[str, _AS_WORD, AfterValidator(chosen)]


def optional(kind: Any) -> Any:
    """A value of that kind, or None. Empty text and "None" mean None."""
    return Annotated[kind | None, BeforeValidator(lambda value: None if value in _NOTHING else value)]


def several(kind: Any) -> Any:
    """A list without repeats, given as a list, as one value, or as text with commas."""
    split = BeforeValidator(lambda value, info: as_list(info.context, value))
    return Annotated[list[kind], split, AfterValidator(lambda items: list(dict.fromkeys(items)))]


def whole_numbers(low: int, high: int) -> Any:
    """A sorted list of whole numbers, in which "1-20" stands for a range."""
    one = whole(low, high)

    def expand(item: Any, info: ValidationInfo) -> range:
        ends = re.fullmatch(r"(\d+)\s*[-–:]\s*(\d+)", str(item))
        first, last = (
            check(str(info.context), end, one) for end in (ends.groups() if ends else (item, item))
        )
        if first > last:
            raise InputError(f"{info.context}: the range {item} runs backwards. Did you mean {last}-{first}?")
        return range(first, last + 1)

    ranges = several(Annotated[Any, AfterValidator(expand)])
    return Annotated[ranges, AfterValidator(lambda found: sorted(set().union(*found)))]


def named(kind: Any) -> Any:
    """A mapping, given as one or as text such as "psABBA=1,otp=0". It may be empty."""

    def as_mapping(value: Any, info: ValidationInfo) -> Mapping[Any, Any]:
        if isinstance(value, Mapping):
            return value
        pairs = {}
        for item in [] if value in _NOTHING else as_list(str(info.context), value):
            if not (parts := re.fullmatch(r"(.+)[=:](.+)", str(item))):
                raise InputError(f"{info.context}: cannot read {item!r}. Write pairs such as psABBA=1,otp=0.")
            pairs[parts[1].strip(" '\"")] = parts[2]
        return pairs

    return Annotated[dict[Text, kind], BeforeValidator(as_mapping)]


STUDY = {
    "protocol": choice("paper", "corrected"),
    **dict.fromkeys(("without", "designs", "models"), several(Text)),
    "events": whole_numbers(20, 100_000),
    "replicates": whole_numbers(1, 10_000),
    "n_actors": whole(3, 500),
    "effects": named(number(-10, 10)),
    "draws": whole(100, 200_000),
    "seed": whole(0, 2**31 - 1),
    "jobs": whole(1, 1024),
}
