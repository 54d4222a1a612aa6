"""From one name and its arguments to the terms that it stands for, checked against the data."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.data.attributes import Listing, is_indicator
from remcompanion.data.history import History, Setting
from remcompanion.data.table import in_order, quote
from remcompanion.data.where import written
from remcompanion.errors import InputError, check_choice, nearest
from remcompanion.model.risk import RiskSet
from remcompanion.model.terms import (
    AFTER,
    ALL_COUNTS,
    ATTRIBUTE_STATISTICS,
    DEGREES,
    FUNCTION,
    OF_THE_PAST,
    OWN_TYPE,
    PAIR_DEGREES,
    PATHS,
    SCALINGS,
    TIE,
    TYPE,
    Term,
    objection,
)

Memory = dict[str, Any]  # `half_life` or `window`, as a `Term` has them

_OTHER_NAMES = {"four": "fourCycle", "four_cycle": "fourCycle", "spUnique": "sp(unique=True)"} | {
    word: f"inertia(scaling='{word.replace('scale', 'std').removesuffix('1p')}')"
    for word in ("log", "log1p", "prop", "std", "scale")
}
_OTHER_ARGUMENTS = {
    "consider_type": "Write type='own', or a term with type='NAME' for each type.",
    "memory": "Write half_life=T or window=T.",
    "attr_actors": "Leave it out: the attributes come from --actors.",
    "attr_dyads": "Leave it out: the attributes come from --dyads.",
}


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The terms that these histories allow under one model. The files tell where a faulty value stands."""

    histories: Sequence[History]
    orientation: str = "tie"
    memory: Memory = field(default_factory=dict)  # of the counts that name none
    actor_table: Listing | None = None
    dyad_table: Listing | None = None
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)

    @property
    def setting(self) -> Setting:
        return self.histories[0].setting

    @cached_property
    def names(self) -> list[str]:
        pairs = [] if self.setting.pairs is None else self.setting.pairs.values
        return [
            *OF_THE_PAST,
            *(f"{kind}_{column}" for kind in ATTRIBUTE_STATISTICS for column in self.histories[0].actors),
            *(f"{TIE}_{column}" for column in pairs),
            *(f"{TYPE}_{label}" for label in self.setting.types),
            *self.functions,
        ]

    def terms(self, name: str, arguments: Mapping[str, Any]) -> list[Term]:
        """One term, or a dummy for each category, the first included."""
        plain = self._plain(name)
        term = self._with_arguments(plain[0], name, arguments)
        shown = {key: value for key, value in arguments.items() if (key, value) not in _usual(plain[0])}
        text = self._spelled(name) + (
            f"({', '.join(f'{key}={written(value)}' for key, value in shown.items())})" if shown else ""
        )
        labels = [text if each.level is None else f"{text}[{_label(each.level)}]" for each in plain]
        return [
            replace(term, level=each.level, name=label) for each, label in zip(plain, labels, strict=True)
        ]

    def _spelled(self, name: str) -> str:
        """In backticks where more of a formula could make it another name, as with the columns age and age:raw."""
        longer = re.compile(re.escape(name) + r"(:|\[|\(\w+=)")
        return f"`{name}`" if any(map(longer.match, self.names)) else name

    def dummies(self, name: str) -> list[Term]:
        """For an attribute whose categories may be numbers."""
        first, *_ = terms = self.terms(name, {})
        if first.statistic not in ("send", "receive", TIE):
            raise InputError("factor takes a send_, receive_ or tie_ term, as in factor(send_floor).")
        if first.level is not None:
            return terms
        levels = sorted(set(self.values(first.statistic, str(first.attribute))))
        labels = {level: f"factor({name})[{written(level)}]" for level in levels}
        return [replace(first, scaling="raw", level=at, name=text) for at, text in labels.items()]

    def after(self, moment: str | float) -> Term:
        time = self.setting.clock.read_one(moment, "the time in after()")
        return Term(AFTER, level=time, name=f"after({written(moment)})")

    def _plain(self, name: str) -> list[Term]:
        kind, _, rest = name.partition("_")
        if name in self.functions:
            return [Term(FUNCTION, function=self.functions[name])]
        if name in OF_THE_PAST:
            self._check_meaning(name, name, None)
            return [Term(name, scaling="std", **self.memory) if name in ALL_COUNTS else Term(name)]
        if kind == TYPE and rest:
            self._need_types(name, as_outcomes=True)
            check_choice("type", rest, self.setting.types)
            return [Term(TYPE, type=self.setting.types.index(rest))]
        if kind in (*ATTRIBUTE_STATISTICS, TIE) and rest:
            return self._of_attribute(name, kind, rest)
        meant = _OTHER_NAMES.get(name) or nearest(name, [*self.names, AFTER, "spline"])
        raise InputError(
            f"Unknown term {quote(name)}. Did you mean {meant!r}? A term is an endogenous statistic such as "
            "inertia, or an attribute term such as same_team; ':raw' after it turns standardising off."
        )

    def _check_meaning(self, name: str, statistic: str, attribute: str | None) -> None:
        if found := objection(statistic, self.setting, self.orientation):
            where, other = found
            if other in ATTRIBUTE_STATISTICS:
                is_text = other == "average" and not is_numeric(self.values("same", str(attribute)))
                other = f"{'same' if is_text else other}_{attribute}"
            raise InputError(f"The term {name!r} has no meaning {where}. Use {other} instead.")

    def _need_types(self, name: str, as_outcomes: bool) -> None:
        if not self.setting.types:
            raise InputError(
                f"The term {name!r} needs the events' types. Name their column with --type COLUMN."
            )
        if as_outcomes and not self.setting.explain_type:
            raise InputError(
                f"The term {name!r} depends on the type of the next event, so it needs --explain-type. To count "
                f"past events of one type, write inertia(type={written(self.setting.types[0])})."
            )

    def values(self, statistic: str, attribute: str) -> pd.Series:
        """Every value that such a term would use, by the name of its actor or pair."""
        return pd.concat([_values(history, statistic, attribute) for history in self.histories])

    def _of_attribute(self, name: str, kind: str, attribute: str) -> list[Term]:
        needs, whose = (
            f"The term {name!r} needs the attribute {attribute!r}",
            "pairs" if kind == TIE else "actors",
        )
        columns = [known.removeprefix(f"{kind}_") for known in self.names if known.startswith(f"{kind}_")]
        if not columns:
            remedy = "a dyad file (--dyads)" if kind == TIE else "an actor file"
            raise InputError(f"{needs}, but the {whose} have no attributes. Give {remedy} with that column.")
        if attribute not in columns:
            raise InputError(
                f"{needs}, which the {whose} do not have. Did you mean {nearest(attribute, columns)!r}?"
            )
        self._check_meaning(name, kind, attribute)
        values, table = self.values(kind, attribute), self.dyad_table if kind == TIE else self.actor_table
        has_dummies = kind in ("send", "receive", TIE) and not is_numeric(values)
        if kind != "same" and table and attribute in (table.misread if has_dummies else table.not_numeric):
            raise InputError(f"The term {name!r} needs a numeric attribute. {table.not_numeric[attribute]}")
        if not (kind == "same" or has_dummies or is_numeric(values)):
            raise InputError(f"{needs} to be numeric, but it holds text. Use same_{attribute}, or recode it.")
        unusable = ~np.isfinite(values) if is_numeric(values) else values.isna()
        in_one_mode = self.setting.n_senders is None
        if table and attribute in table.gaps and (kind == TIE or (unusable.any() and in_one_mode)):
            raise InputError(
                f"The term {name!r} needs a value for every {whose[:-1]}. {table.gaps[attribute]}"
            )
        if unusable.any():
            raise InputError(
                f"{needs}, which is missing or infinite for {whose[:-1]} {values.index[unusable.argmax()]!r}. "
                "Fill it in, or leave the term out."
            )
        if has_dummies:
            return [Term(kind, attribute, level=level) for level in in_order(set(values))]
        return [Term(kind, attribute, "raw" if kind == "same" else "std")]

    def _with_arguments(self, term: Term, name: str, arguments: Mapping[str, Any]) -> Term:
        takes = {
            "scaling": True,
            "half_life": term.statistic in ALL_COUNTS,
            "window": term.statistic in ALL_COUNTS,
            "unique": term.statistic in PATHS,
            "type": term.statistic in OF_THE_PAST,
        }
        allowed = [key for key, taken in takes.items() if taken]
        for key in arguments.keys() - allowed:
            hint = _OTHER_ARGUMENTS.get(
                key, "" if key in takes else f"Did you mean {nearest(key, allowed)!r}?"
            )
            raise InputError(
                f"{name} has no argument {quote(key)}; it takes {', '.join(allowed)}. {hint}".strip()
            )
        changes = {key: value for key, value in arguments.items() if key in ("scaling", "unique")}
        if own_memory := read_memory(self.setting, arguments.get("half_life"), arguments.get("window")):
            changes |= {"half_life": np.inf, "window": (0.0, np.inf)} | own_memory
        if not isinstance(changes.get("unique", False), bool):
            raise InputError(f"In {name}, unique is True or False, not {quote(changes['unique'])}.")
        if "type" in arguments:
            label = str(arguments["type"])
            is_own = label == "own" and label not in self.setting.types
            self._need_types(f"{name}(type={written(label)})", as_outcomes=is_own)
            check_choice("type", label, [*self.setting.types, "own"])
            changes["type"] = OWN_TYPE if is_own else self.setting.types.index(label)
        term = replace(term, **changes)
        self._check_scaling(term, name)
        return term

    def _check_scaling(self, term: Term, name: str) -> None:
        check_choice("scaling", term.scaling, SCALINGS)
        shares = (*DEGREES, *PAIR_DEGREES, *(() if self.setting.undirected else ("inertia", "reciprocity")))
        if term.scaling == "prop" and term.statistic not in shares:
            raise InputError(f"{name} is no share of anything here. Use {name}(scaling='log'), or {name}.")
        if term.scaling == "log" and term.attribute and term.level is None and term.statistic != "same":
            lowest = self.values(term.statistic, term.attribute).min()
            if lowest < 0 and term.statistic != "difference":
                raise InputError(
                    f"scaling='log' is for values of 0 or more, and {name} has {lowest:g}. Use {name}."
                )


def read_memory(setting: Setting, half_life: Any, window: Any) -> Memory:
    """From numbers in the time unit, or text such as "2h". A window is one length, or two."""
    if half_life is not None and window is not None:
        raise InputError("A count has either a half-life or a window. Give one of them.")
    if half_life is not None:
        if not (length := setting.clock.span(half_life, "A half-life")) > 1e-100:
            raise InputError("A half-life must be longer than 0.")
        return {"half_life": length}
    if window is None:
        return {}
    ends = window if isinstance(window, tuple | list) else str(window).strip("()[] ").split(",")
    ages = (0.0, *(setting.clock.span(end, "A window") for end in ends))[-2:]
    if len(ends) not in (1, 2) or ages[0] >= ages[1]:
        raise InputError(
            f"A window is a length above 0, or a shorter and a longer one, not {quote(str(window))}."
        )
    return {"window": ages}


def is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values)


def _usual(term: Term) -> list[tuple[str, Any]]:
    return [("scaling", term.scaling), ("unique", False)]


def _label(level: str) -> str:
    return level if re.fullmatch(r"[^\W\d]\w*", level) else written(level)


def _values(history: History, statistic: str, attribute: str) -> pd.Series:
    setting, names = history.setting, history.actors.index
    if statistic == TIE:
        assert setting.pairs is not None
        listed, risk_set = setting.pairs.values[attribute], RiskSet(history)
        needed = listed[risk_set.contains(*np.divmod(listed.index.to_numpy(int), len(names)))]
        lacking = pd.Series(index=_first_unlisted(risk_set, np.unique(needed.index)), dtype=listed.dtype)
        used = pd.concat([needed, lacking.fillna(0) if is_indicator(listed) else lacking])
        sender, receiver = np.divmod(used.index.to_numpy(int), len(names))
        return used.set_axis(names[sender] + " to " + names[receiver])
    side = {"send": history.sides[0], "receive": history.sides[1]}.get(statistic, slice(None))
    first = history.actors[attribute].iloc[side]
    if setting.changes is None:
        return first
    later = setting.changes.values[attribute]
    later = later[later.index.isin(range(len(names))[side])]
    return pd.concat([first, later.set_axis(names[later.index])])


def _first_unlisted(risk_set: RiskSet, listed: np.ndarray) -> np.ndarray:
    """The first pair at risk that is not among these, if there is one."""
    n = risk_set.history.n_actors
    is_short = np.bincount(listed.astype(int) // n, minlength=n) < risk_set.margins[0]
    return np.setdiff1d(risk_set.pairs_of(int(is_short.argmax())), listed)[:1]
