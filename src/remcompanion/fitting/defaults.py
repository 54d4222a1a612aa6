"""The terms that a model has when the user names none."""

import re

import pandas as pd

from remcompanion.events.columns import words_of
from remcompanion.events.dyads import is_indicator
from remcompanion.events.listing import Listing
from remcompanion.fitting.controls import is_large
from remcompanion.model.meaning import OF_THE_SENDER, objection
from remcompanion.model.terms import ALL_COUNTS, FOUR_CYCLE, TIE, TYPE
from remcompanion.model.vocabulary import Vocabulary, is_numeric

# No total degrees and not every shift, which are sums of the others. No recency: it depends on the time unit.
DEFAULT_ENDOGENOUS = (
    *("inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver", "outdegreeReceiver"),
    *("otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY", "rrankSend", "rrankReceive"),
)
_UNDIRECTED = ("inertia", "degreeMin", "degreeMax", "sp", "psABAB", "psABAY")
_TWO_MODES = ("inertia", "outdegreeSender", "indegreeReceiver", FOUR_CYCLE, "psABAY", "psABXB", "rrankSend")
_SENDERS = ("indegreeSender", "outdegreeSender", "psABA", "psABB")
_MOST_DUMMIES = 10
# Of a column's name, with a space between its words. A plural before "number" makes it a count.
_CODE = re.compile(
    r"\b(?:id|code|no|nr|key|uid|zip|zipcode|postcode|(?:team|group|class|dept|department|room|site) ?num(?:ber)?)$"
)
_IDENTIFIER = re.compile(
    r"\bid\d*\b|(?<!pa)(?<!cov)(?<!val)id$|(?:nummer|nr|(?:emp|staff|badge|case)no)$|(?<!s )\bnum(?:ber)?$"
    r"|\b(?:badge|phone|telephone|ssn|serial|identifier|matricule|participant|respondent|subject)$"
)
# These may well run 1, 2, 3, or have seven digits each, and still measure something.
_QUANTITY = re.compile(
    r"\b(?:age|rank|ranking|seniority|tenure|year|score|level|order|income|salary|population|count)\b|[^su]s\b"
)


def default_terms(vocabulary: Vocabulary) -> tuple[list[str], list[str]]:
    """With a note on each attribute that gets none."""
    setting, model = vocabulary.setting, vocabulary.model
    past: tuple[str, ...] = (
        _UNDIRECTED if setting.undirected else DEFAULT_ENDOGENOUS if setting.n_senders is None else _TWO_MODES
    )
    if model == "receiver":  # given the sender, psABBY is the opposite of psABBA, and psABAY that of psABAB
        past = tuple(name.replace("psABAY", "psABAB") for name in past if name != "psABBY")
    terms = [name for name in (_SENDERS if model == "sender" else past) if _suits(name, vocabulary)]
    notes = []
    if is_large(vocabulary.histories):
        terms = [f"{name}(scaling='log')" if name in ALL_COUNTS else name for name in terms]
        notes.append(
            "In so large a network the default counts are log(1 + x). Standardised, one event would be hundreds of "
            "standard deviations."
        )
    terms += [TYPE] * (setting.explain_type and len(setting.types) > 1)
    for table in (vocabulary.actor_table, vocabulary.dyad_table):
        for name in [] if table is None else table.values:
            assert table is not None
            coded = _is_coded(table, name)
            kinds = [TIE] if table is vocabulary.dyad_table else _statistics(vocabulary, name, coded)
            faults = {
                kind: _fault(vocabulary, table, kind, name) for kind in kinds if _suits(kind, vocabulary)
            }
            usable = [f"{kind}_{name}" for kind, fault in faults.items() if not fault]
            terms += [f"factor({term})" if coded and not term.startswith("same") else term for term in usable]
            if coded and usable and name not in table.factors:
                notes.append(f"The numbers in {name!r} are taken to be codes for categories.")
            if faults and all(faults.values()):
                notes.append(f"No default terms for {name!r}. {next(iter(faults.values()))}")
    return terms, notes


def _suits(statistic: str, vocabulary: Vocabulary) -> bool:
    is_given = vocabulary.model == "receiver" and statistic in OF_THE_SENDER
    return not is_given and objection(statistic, vocabulary.setting, vocabulary.model) is None


def _is_coded(table: Listing, name: str) -> bool:
    """Whether the attribute's numbers stand for categories, as those of an R factor or of `team_id` do."""
    values = table.values[name].dropna()
    if not is_numeric(values) or is_indicator(values) and name not in table.factors:
        return False
    return name in table.factors or (_is_called(name, _CODE) and (values % 1 == 0).all())


def _is_called(name: str, pattern: re.Pattern) -> bool:
    return pattern.search(" ".join(words_of(name))) is not None


def _is_identifier(name: str, values: pd.Series) -> bool:
    """Of values that all differ: text, or whole numbers that are named or made like an identifier."""
    if not is_numeric(values):
        return True
    distinct = values.drop_duplicates()
    if (distinct % 1 != 0).any():
        return False
    if _is_called(name, _CODE) or _is_called(name, _IDENTIFIER):
        return True
    is_count = distinct.max() - distinct.min() + 1 == len(distinct) >= 6
    is_long = distinct.min() >= 1e6 and len({len(f"{value:.0f}") for value in distinct}) == 1
    return not _is_called(name, _QUANTITY) and (is_count or (is_long and (distinct % 100).any()))


def _statistics(vocabulary: Vocabulary, name: str, coded: bool) -> tuple[str, ...]:
    values = vocabulary.values("same", name)
    if coded or not is_numeric(values):
        return (
            ("send", "receive")
            if vocabulary.model == "sender" or _is_of_one_mode(vocabulary, values)
            else ("same",)
        )
    alike = "same" if values.nunique() == 2 else "difference"
    return ("average", alike) if vocabulary.setting.undirected else ("send", "receive", alike)


def _is_of_one_mode(vocabulary: Vocabulary, values: pd.Series) -> bool:
    return vocabulary.setting.n_senders is not None and values.isna().any()


def _fault(vocabulary: Vocabulary, table: Listing, kind: str, name: str) -> str | None:
    values, whose = vocabulary.values(kind, name), "pair" if kind == TIE else "actor"
    if name in table.gaps and (kind == TIE or values.isna().any()):
        return table.gaps[name]
    if name in table.misread:
        return table.not_numeric[name]
    if values.isna().any():
        return f"It is missing for the {whose} {values.index[values.isna().argmax()]!r}."
    # A list of ties leaves out the zeros.
    if values.nunique() < 2 and not (kind == TIE and values.eq(1).any()):
        return f"It is the same for every {whose}."
    all_differ = values.nunique() == values.index.nunique() == len(set(values.items()))
    if (all_differ and _is_identifier(name, values)) or name.casefold() == "id":
        return "It looks like an identifier."
    is_category = _is_coded(table, name) or not is_numeric(values)
    if is_category and all_differ:
        return f"Each {whose} has a category of its own."
    if kind != "same" and is_category and values.nunique() > _MOST_DUMMIES:
        return f"It has {values.nunique():,} categories."
    return None
