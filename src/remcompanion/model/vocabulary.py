"""From one name and its arguments to the terms that it stands for, checked against the data."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from remcompanion.data.attributes import Listing, is_indicator
from remcompanion.data.history import DURATION, History, Setting
from remcompanion.data.table import flag, in_order, quote
from remcompanion.data.where import written
from remcompanion.errors import InputError, check_choice, check_whole, nearest
from remcompanion.model.risk import RiskSet, is_of_sets
from remcompanion.model.terms import (
    ELAPSED,
    FUNCTION,
    HISTORY,
    OWN_TYPE,
    RANDOM,
    SIZE,
    STATISTICS,
    TIE,
    TYPE,
    Kind,
    Side,
    Term,
    objection,
)

_DOUBLINGS = 12
_OTHER_NAMES = {
    "four": "fourCycle",
    "four_cycle": "fourCycle",
    "spUnique": "sp(unique=True)",
    **dict.fromkeys(("log", "log1p"), "inertia(scaling='log')"),
    **dict.fromkeys(("std", "scale"), "inertia(scaling='std')"),
    "prop": "inertia(scaling='prop')",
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
    memory: dict[str, Any] = field(default_factory=dict)  # `half_life` or `window`, for counts that name none
    actor_table: Listing | None = None
    dyad_table: Listing | None = None
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)

    @property
    def setting(self) -> Setting:
        return self.histories[0].setting

    @cached_property
    def names(self) -> list[str]:
        kinds = [name for name in STATISTICS if Term(name).is_of_attribute]
        of_sets = [name for name in STATISTICS if Term(name).tally == Kind.GROUPS]
        return [
            *(name for name in STATISTICS if name not in kinds + of_sets * (not self.setting.hyperevents)),
            *(f"{kind}_{column}" for kind in kinds for column in self._columns(kind)),
            *(f"{TYPE}_{label}" for label in self.setting.types),
            *self.functions,
        ]

    def _columns(self, statistic: str) -> list[str]:
        if statistic == TIE:
            return [] if self.setting.pairs is None else list(self.setting.pairs.values)
        return list(self.histories[0].actors)

    def terms(self, name: str, arguments: Mapping, order: Any = 0, among: bool = False) -> list[Term]:
        """One term, or a dummy for each category, the first included."""
        plain = self._plain(name)
        term = self._with_arguments(self._of_sets(plain[0], name, order, among), name, arguments)
        # In backticks where more of a formula could make it another name, as with the columns age and age:raw.
        longer = re.compile(re.escape(name) + r"(:|\[|\(\w+=)")
        text = f"`{name}`" if any(map(longer.match, self.names)) else name
        usual = ("scaling", "std" if among else plain[0].scaling), ("unique", False), ("ongoing", False)
        shown = [f"{key}={written(value)}" for key, value in arguments.items() if (key, value) not in usual]
        text, shown = ("among", [text, *shown]) if among else (text, [f"{order}"] * bool(order) + shown)
        text += f"({', '.join(shown)})" if shown else ""
        return [replace(term, level=each.level, name=text + _label(each.level)) for each in plain]

    def _of_sets(self, term: Term, name: str, order: Any, among: bool) -> Term:
        """What is not standardised among pairs is not at all, as the sets are far too many."""
        if term.family == "subsets":
            check_whole(f"The size of the subsets, as in {name}(2),", order or None, 1, 1000)
        if among and not is_of_sets(self.histories[0], self.orientation):
            raise InputError(f"among() is for the sets of --hyperevents. Use {name} by itself.")
        if among and term.tally in (Kind.GROUPS, Kind.NOTHING):
            raise InputError(f"among() takes a statistic of pairs, such as inertia or same_team, not {name}.")
        if among or term.tally == Kind.GROUPS:
            return replace(term, order=order, among=among, scaling="log" if term.is_count else "raw")
        return term

    def dummies(self, name: str) -> list[Term]:
        """For an attribute whose categories may be numbers."""
        first, *_ = terms = self.terms(name, {})
        if first.attribute is None or not _takes_categories(first.statistic):
            raise InputError("factor takes a send_, receive_ or tie_ term, as in factor(send_floor).")
        if first.level is not None:
            return terms
        levels = sorted(set(self.values(first.statistic, first.attribute)))
        labels = {level: f"factor({name})[{written(level)}]" for level in levels}
        return [replace(first, scaling="raw", level=at, name=text) for at, text in labels.items()]

    def random(self, group: str, slope: Term | None) -> Term:
        name = f"({f'0 + {slope.name}' if slope else 1}|{group})"
        if self.orientation == "sender":
            groups = ["sender"]
        elif self.setting.undirected:
            groups = ["actor", "dyad", "pair"]
        else:
            groups = ["sender", "receiver", "dyad", *["pair"] * (self.setting.n_senders is None)]
        if self.setting.hyperevents:
            groups = [each for each in groups if each not in ("dyad", "pair")]
        if group not in (*groups, HISTORY):
            known = ", ".join(f"(1|{each})" for each in groups + [HISTORY] * (len(self.histories) > 1))
            raise InputError(f"{quote(name)} names no group of this model. It has {known}.")
        return Term(RANDOM, level=group, parts=(slope,) if slope else (), name=name)

    def _plain(self, name: str) -> list[Term]:
        kind, _, rest = name.partition("_")
        if name in self.functions:
            return [Term(FUNCTION, function=self.functions[name])]
        if name == HISTORY:
            need_histories(name, self.histories)
            return [Term(HISTORY, level=history.setting.label) for history in self.histories]
        if name == SIZE and is_of_sets(self.histories[0], self.orientation):
            return [Term(SIZE)]
        if name == ELAPSED:
            if self.orientation != "end":
                raise InputError(
                    "Only an event under way has a time elapsed. Add --model end, or leave it out."
                )
            lengths = np.hstack([history.until - history.time for history in self.histories])
            first = np.quantile(lengths[lengths > 0], 0.1) if lengths.any() else 1.0
            # The half keeps durations that are counted in whole steps from ending just at a knot.
            return [Term(ELAPSED, knots=tuple(first * 2 ** (np.arange(_DOUBLINGS) + 0.5)))]
        if name in STATISTICS and not (term := Term(name)).is_of_attribute:
            self._check_meaning(name, name)
            return [replace(term, scaling="std", **self.memory) if term.is_count else term]
        if kind == TYPE and rest:
            self._need_types(name, as_outcomes=True)
            check_choice("type", rest, self.setting.types)
            return [Term(TYPE, type=self.setting.types.index(rest))]
        if Term(kind).is_of_attribute and rest:
            return self._of_attribute(name, kind, rest)
        meant = _OTHER_NAMES.get(name) or nearest(name, [*self.names, "after", "spline"])
        raise InputError(
            f"Unknown term {quote(name)}. Did you mean {meant!r}? A term is an endogenous statistic such as "
            "inertia, or an attribute term such as same_team; ':raw' after it turns standardising off."
        )

    def _check_meaning(self, name: str, statistic: str, attribute: str = "") -> None:
        if found := objection(statistic, self.setting, self.orientation):
            where, other = found
            if Term(other).is_of_attribute:
                is_text = other == "average" and not is_numeric_dtype(self.values("same", attribute))
                other = f"{'same' if is_text else other}_{attribute}"
            raise InputError(f"The term {name!r} has no meaning {where}. Use {other} instead.")

    def _need_types(self, name: str, as_outcomes: bool) -> None:
        if not self.setting.types:
            remedy = "Name their column with --type COLUMN. A simulation needs only their names."
            raise InputError(f"The term {name!r} needs the events' types. {remedy}")
        if as_outcomes and not self.setting.explain_type:
            raise InputError(
                f"The term {name!r} depends on the type of the next event, so it needs --explain-type. To count "
                f"past events of one type, write inertia(type={written(self.setting.types[0])})."
            )

    def values(self, statistic: str, attribute: str) -> pd.Series:
        """Every value that such a term would use, by the name of its actor or pair."""
        return pd.concat([_values(history, statistic, attribute) for history in self.histories])

    def _of_attribute(self, name: str, kind: str, attribute: str) -> list[Term]:
        needs = f"The term {name!r} needs the attribute {attribute!r}"
        whose, table = ("pairs", self.dyad_table) if kind == TIE else ("actors", self.actor_table)
        if not (columns := self._columns(kind)):
            file = "their table" if table else "a file for --dyads" if kind == TIE else "a file for --actors"
            raise InputError(f"{needs}, but the {whose} have no attributes. Put that column in {file}.")
        if attribute not in columns:
            raise InputError(
                f"{needs}, which the {whose} do not have. Did you mean {nearest(attribute, columns)!r}?"
            )
        self._check_meaning(name, kind, attribute)
        values, takes_any = self.values(kind, attribute), STATISTICS[kind].side == Side.SAME
        has_dummies = _takes_categories(kind) and not is_numeric_dtype(values)
        if not takes_any and table and attribute in (table.misread if has_dummies else table.not_numeric):
            raise InputError(f"The term {name!r} needs a numeric attribute. {table.not_numeric[attribute]}")
        if not (takes_any or has_dummies or is_numeric_dtype(values)):
            raise InputError(f"{needs} to be numeric, but it holds text. Use same_{attribute}, or recode it.")
        unusable = ~np.isfinite(values) if is_numeric_dtype(values) else values.isna()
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
        return [Term(kind, attribute, "raw" if takes_any else "std")]

    def _with_arguments(self, term: Term, name: str, arguments: Mapping[str, Any]) -> Term:
        takes = {"scaling": True, "half_life": term.is_count, "window": term.is_count}
        takes |= {"unique": term.is_count and term.tally > Kind.SUMS, "type": term.tally <= Kind.TURN}
        takes |= {"weight": term.is_count, "ongoing": term.is_count}
        allowed = [key for key, taken in takes.items() if taken]
        for key in sorted(arguments.keys() - allowed):
            hint = _OTHER_ARGUMENTS.get(key, f"Did you mean {nearest(key, allowed)!r}?")
            fault = f"{name} has no argument {quote(key)}; it takes {', '.join(allowed)}."
            raise InputError(fault if key in takes else f"{fault} {hint}")
        changes = {key: value for key, value in arguments.items() if key in ("scaling", "unique", "ongoing")}
        for key in ("unique", "ongoing"):
            if not isinstance(changes.get(key, False), bool):
                raise InputError(f"In {name}, {key} is True or False, not {quote(changes[key])}.")
        own_memory = read_memory(self.setting, arguments.get("half_life"), arguments.get("window"))
        if ongoing := changes.get("ongoing", False):
            self._check_ongoing(name, bool(own_memory), arguments.get("weight"))
        if own_memory or ongoing:
            changes |= {"half_life": Term.half_life, "window": Term.window} | own_memory
        if term.is_count:
            changes["weight"] = self._weight(name, arguments.get("weight", not ongoing))
        if "type" in arguments:
            label = str(arguments["type"])
            is_own = label == "own" and label not in self.setting.types
            self._need_types(f"{name}(type={written(label)})", as_outcomes=is_own)
            check_choice("type", label, [*self.setting.types, "own"])
            changes["type"] = OWN_TYPE if is_own else self.setting.types.index(label)
        self._check_scaling(term := replace(term, **changes), name)
        return term

    def _check_ongoing(self, name: str, has_memory: bool, weight: Any) -> None:
        name, amounts = f"{name}(ongoing=True)", self.histories[0].amounts
        if not self.setting.lasting:
            raise InputError(f"{name} needs events that last. Add --duration COLUMN or --until COLUMN.")
        if has_memory:
            raise InputError(f"Events under way do not fade. Give {name} no half-life or window.")
        if weight in amounts and amounts[weight].equals(amounts[DURATION]):
            raise InputError(f"An event under way has no duration yet. Give {name} no such weight.")

    def _weight(self, name: str, weight: Any) -> bool | str:
        if isinstance(weight, bool):
            return weight or self.histories[0].weight is None  # without weights, the two are one term
        if (column := str(weight)) not in (columns := list(self.histories[0].amounts)):
            hint = f"Did you mean {nearest(column, columns)!r}? " if columns else ""
            raise InputError(
                f"{name} is to be weighted by {quote(column)}, but the events have no such column of numbers. {hint}"
                f"If they have, {flag('weight', column)} shows the cell that is no number."
            )
        values = pd.concat([history.amounts[column] for history in self.histories])
        if not (is_usable := values.between(0, 1e30)).all():
            raise InputError(
                f"{name} is to be weighted by {quote(column)}, which is missing, negative or too large in row "
                f"{is_usable.idxmin()}. A weight is a number of 0 or more: correct it."
            )
        return column

    def _check_scaling(self, term: Term, name: str) -> None:
        is_of_pairs = not (term.among or term.tally == Kind.GROUPS or term.statistic in (ELAPSED, SIZE))
        if term.standardised and not is_of_pairs:
            raise InputError(f"Only a term of all pairs is standardised. Give {name} scaling='log' or 'raw'.")
        check_choice("scaling", term.scaling, ("std", "raw", "prop", "log"))
        own = term.definition
        is_share = own.tally == Kind.SUMS and not (own.side == Side.PAIR and self.setting.undirected)
        if term.scaling == "prop" and not is_share:
            raise InputError(f"{name} is no share of anything here. Use {name}(scaling='log'), or {name}.")
        has_sign = term.level is None and own.side not in (Side.SAME, Side.GAP)
        if term.scaling == "log" and term.attribute and has_sign:
            lowest = self.values(term.statistic, term.attribute).min()
            if lowest < 0:
                raise InputError(f"scaling='log' needs 0 or more, and {name} has {lowest:g}. Use {name}.")


def need_histories(name: str, histories: Sequence[History]) -> None:
    if len(histories) < 2:
        remedy = "There is one." if histories[0].setting.label else "Name their column with --history COLUMN."
        raise InputError(f"{name} needs several histories. {remedy}")


def read_memory(setting: Setting, half_life: Any, window: Any) -> dict[str, Any]:
    """From numbers in the time unit, or text such as "2h". A window is one length, or two."""
    if half_life is not None and window is not None:
        raise InputError("A count has either a half-life or a window. Give one of them.")
    if half_life == "fit":
        raise InputError("Only a fit estimates a half-life, for all its counts: give it --half-life fit.")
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


def _takes_categories(statistic: str) -> bool:
    """Whether an attribute's statistic is one value as it stands, so that it can be a dummy."""
    return STATISTICS[statistic].side <= Side.RECEIVER


def _label(level: str | None) -> str:
    if level is None:
        return ""
    return "[" + (level if re.fullmatch(r"[^\W\d]\w*", level) else written(level)) + "]"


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
    sides = {Side.SENDER: history.sides[0], Side.RECEIVER: history.sides[1]}
    side = sides.get(STATISTICS[statistic].side, slice(None))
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
    sender, receiver = risk_set.pairs(int(is_short.argmax()))
    return np.setdiff1d(sender * n + receiver, listed)[:1]
