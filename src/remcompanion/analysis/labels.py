"""Terms in words, from their names alone, which is all that a saved fit has of them."""

import re
from collections.abc import Mapping

from remcompanion.model.terms import STATISTICS

_WORDS = {
    "otp": "outgoing two-paths",
    "itp": "incoming two-paths",
    "osp": "outgoing shared partners",
    "isp": "incoming shared partners",
    "sp": "shared partners",
    "psABBA": "immediate reply",
    "psABAB": "immediate repeat",
    "rrankSend": "recency rank of sending",
    "rrankReceive": "recency rank of receiving",
    "recencyContinue": "recency of the pair",
    "elapsed": "time elapsed",
}
# The first that matches.
_PATTERNS = {
    r"ps(AB)([ABXY]+)": r"shift \1-\2",
    r"(in|out|total)degree(Send|Receiv)er": r"\2er's \1 degree",
    r"recency(Send|Receiv)e?(Sender|Receiver)": r"\2's recency of \1ing",
    r"(send|receiv)e?_(.+)": r"\1er's \2",
    r"difference_(.+)": r"difference in \1",
    r"tie_(.+)": r"\1",
    r"(same|average|minimum|maximum|type)_(.+)": r"\1 \2",
}
_STARTS = "|".join(
    [*STATISTICS, "after", "spline", "factor", "among", "type_", "history", "size", "elapsed", "`"]
)
_PRODUCT = re.compile(rf":(?=(?:{_STARTS}))(?![^(\[]*[)\]])")


def stem(name: str) -> str:
    """Without its arguments and its category. A product has none."""
    bare = re.sub(r"^factor\((.*)\)(?=\[)|^`(.*)`", r"\1\2", name)
    return name if _PRODUCT.search(name) else re.split(r"(?<=.)(?::raw$|\(|\[)", bare)[0]


def label(name: str, given: Mapping[str, str]) -> str:
    """A label that is given for a statistic also serves in its products, and with any arguments."""
    if name in given:
        return given[name]
    if len(factors := _PRODUCT.split(name)) > 1:
        return " × ".join(label(factor, given) for factor in factors)
    rest = name.partition(own := stem(name))[2].removeprefix(")").removeprefix("`")
    rest = re.sub(r"scaling=|=True|'", "", rest).replace("half_life", "half-life").replace("=", " ")
    rest = re.sub(r"^\(", " (", re.sub(r"\[(.*)\]", r": \1", rest).replace(":raw", " (raw)"))
    return (given.get(own) or _in_words(own)) + rest


def _in_words(name: str) -> str:
    words = _WORDS.get(name, name)
    if pattern := next((each for each in _PATTERNS if re.fullmatch(each, words)), None):
        words = re.sub(pattern, _PATTERNS[pattern], words)
    if name in STATISTICS:
        words = re.sub(r"(?<=[a-z]) ?([A-Z][a-z])", lambda found: f" {found[1].lower()}", words)
        words = re.sub(r"(in|out) degree", r"\1degree", words)
    return (words[:1].upper() + words[1:]).replace("_", " ")


def random_label(group: str, term: str, given: Mapping[str, str]) -> str:
    groups = f"{group}s".replace("historys", "histories")
    return f"SD of {groups}" if term == "intercept" else f"SD of {label(term, given)} across {groups}"
