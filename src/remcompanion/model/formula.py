"""From a formula, such as `inertia(half_life=25) + psABBA * same_team`, to its terms, and to their effects."""

import ast
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from numbers import Real
from typing import Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.data.table import MAX_FACTORS, MAX_TERMS, check_limit, quote
from remcompanion.data.where import literal, parse, written
from remcompanion.errors import InputError, check_choice, check_whole
from remcompanion.model.terms import (
    AFTER,
    BASELINE,
    FUNCTION,
    HISTORY,
    PRODUCT,
    RANDOM,
    SPLINE,
    TYPE,
    Term,
    with_parts,
)
from remcompanion.model.vocabulary import Vocabulary

Formula: TypeAlias = str | Callable[..., Any] | Iterable[str | Callable[..., Any] | Term]

# As in R, : binds before *, and | last.
_SYMBOLS = {**{symbol: symbol for symbol in "+*,()[]=-|/"}, ":": "**", "~": "", "||": "^"}
_REMEDY = (
    "Join terms with + or a comma, and multiply them with : or *, as in "
    '"inertia(half_life=25) + psABBA * same_team". A square is inertia:inertia. Spell an attribute as its column does.'
)
_TRUTH = {"True": True, "TRUE": True, "T": True, "False": False, "FALSE": False, "F": False}
# Those of the long table.
_COLUMNS = ("step", "time", "wait", "sender", "receiver", "observed", "history", "offset")
_RESERVED = (BASELINE, TYPE, "FEtype", AFTER, SPLINE, "raw", "userStat", "event")


def read_formula(formula: Formula, vocabulary: Vocabulary) -> tuple[Term, ...]:
    """The terms in the order written, without the baseline."""
    items = list(formula) if isinstance(formula, Iterable) and not isinstance(formula, str) else [formula]
    named = [getattr(item, "name", item) for item in items if item not in ("", BASELINE)]
    _check_count(sum("|" not in str(name) for name in named))
    vocabulary = _with_functions(vocabulary, items)
    names = {function: name for name, function in vocabulary.functions.items()}
    reader, terms = _Reader(vocabulary), list[Term]()
    try:
        for item in items:
            text = names[item] if callable(item) else str(item)
            terms = reader.join(terms, [item] if isinstance(item, Term) else reader.read(text))
    except RecursionError:
        raise InputError("The formula is nested too deeply. Write it with fewer brackets.") from None
    return tuple(term for term in terms if term.statistic != BASELINE)


def parse_terms(formula: Formula, actors: pd.DataFrame) -> tuple[Term, ...]:
    """The terms for directed events among these actors."""
    nothing = np.zeros(0, np.int64)
    return read_formula(formula, Vocabulary([History(nothing, nothing, nothing, actors)]))


def as_formula(terms: Iterable[Term]) -> list[Any]:
    """What gives these terms again."""
    return [
        term.function if term.statistic == FUNCTION and term.name.isidentifier() else term.name
        for term in terms
    ]


def _with_functions(vocabulary: Vocabulary, items: Iterable[Any]) -> Vocabulary:
    """With a name of its own for each new function among the items."""
    for function in filter(callable, items):
        if function in vocabulary.functions.values():
            continue
        name, number = getattr(function, "__name__", ""), len(vocabulary.functions) + 1
        name = name if name.isidentifier() else f"function{number}"
        while name in (*vocabulary.names, *_COLUMNS, *_RESERVED):
            name = f"{name}_{number}"
        vocabulary = replace(vocabulary, functions={**vocabulary.functions, name: function})
    return vocabulary


class _Reader:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.implied: set[Term] = set()  # by a `*`, so that naming one as well is no slip

    def read(self, text: str) -> list[Term]:
        return self._expand(parse(text, self.vocabulary.names, _SYMBOLS, _REMEDY))

    def join(self, terms: list[Term], more: list[Term]) -> list[Term]:
        joined = {term: term for term in terms}
        for term in more:
            if term in joined and term not in self.implied and term.statistic != BASELINE:
                _refuse_repeat(term, joined[term])
            joined.setdefault(term, term)
        _check_count(sum(term.statistic not in (BASELINE, RANDOM) for term in joined))
        return list(joined.values())

    def _expand(self, node: ast.expr) -> list[Term]:
        terms: list[Term] = []
        match node:
            case ast.BinOp(op=ast.Add()) | ast.Tuple() | ast.List():
                for part in _chain(node, ast.Add) if isinstance(node, ast.BinOp) else node.elts:
                    terms = self.join(terms, self._expand(part))
            case ast.BinOp(op=ast.Mult()):
                for part in _chain(node, ast.Mult):
                    more = self._expand(part)
                    more += _products(terms, more)
                    self.implied.update(terms + more)
                    terms = self.join(terms, more)
            case ast.BinOp(op=ast.Pow()):
                terms = self._multiply(node)
            case ast.BinOp(op=ast.BitOr() | ast.BitXor()):
                terms = self._random(node)
            case ast.Constant(value=str() as text):  # as a CSV cell is quoted
                terms = self.read(text)
            case ast.Constant(value=1) | ast.Name(id="baseline"):
                terms = [Term(BASELINE)]
            case ast.Name() | ast.Call(func=ast.Name()):
                first, *others = terms = self._columns(node)
                whose = HISTORY if first.statistic == HISTORY else first.attribute
                if whose and first.level is not None and not (terms := others):
                    raise InputError(f"{whose!r} has one category. Leave its term out.")
            case ast.Subscript(value=ast.Name() | ast.Call(func=ast.Name()), slice=choice):
                terms = [_of_level(self._columns(node.value), choice)]
            case ast.BinOp(op=ast.Sub()) | ast.UnaryOp() | ast.Constant(value=0):
                raise InputError("A formula cannot take a term away. Fits with --ordinal have no baseline.")
            case _:
                raise InputError(f"Part of the formula is not a term. {_REMEDY}")
        return terms

    def _random(self, node: ast.BinOp) -> list[Term]:
        """As lme4 reads it: the intercept is implied, and effects are correlated unless the bar is double."""
        if not isinstance(node.right, ast.Name):
            raise InputError(
                "A random term stands in brackets, and has one group, as in inertia + (1|sender). For each sender "
                "and receiver together, write (1|dyad)."
            )
        group, parts = node.right.id, _chain(node.left, ast.Add)
        named = [part for part in parts if literal(part) not in (0, -1)]
        slopes = [term for part in named for term in _Reader(self.vocabulary)._expand(part)]
        slopes = [term for term in slopes if term.statistic != BASELINE]
        if not named or any(part.statistic in (RANDOM, SPLINE) for part in with_parts(slopes)):
            raise InputError(f"Before the bar stands 1, or a term but no spline, as in (0 + psABBA|{group}).")
        terms = [self.vocabulary.random(group, each) for each in [None] * (named == parts) + slopes]
        if len(terms) > 1 and isinstance(node.op, ast.BitOr):
            apart = " + ".join(term.name for term in terms)
            raise InputError(f"Correlated effects are not fitted. For independent ones, write {apart}.")
        return terms

    def _multiply(self, product: ast.expr) -> list[Term]:
        factors: list[list[Term]] = []
        for node in _factors_written(product):
            if factors and isinstance(node, ast.Name) and node.id == "raw":
                self.implied.update([_as_raw(term) for term in factors[-1] if term in self.implied])
                factors[-1] = [_as_raw(term) for term in factors[-1]]
            else:
                factors.append(self._expand(node))
        return reduce(_products, factors)

    def _columns(self, node: Any) -> list[Term]:
        """Of a name or a call, with the dummy of the first category."""
        call: Any = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        name, values, keywords = call.func.id, call.args, call.keywords
        arguments = {str(keyword.arg): _value(keyword.value) for keyword in keywords}
        if len(arguments) < len(keywords):
            raise InputError(f"{name} has an argument twice. Give each once.")
        if arguments.get("scaling") == "none":
            arguments["scaling"] = "raw"
        if name == SPLINE:
            return self._spline(values, arguments)
        if name == "among":
            return self._among(values, arguments)
        if Term(name).family == "subsets" and len(values) < 2:
            return self.vocabulary.terms(name, arguments, *map(_value, values))
        if name in ("factor", "as.factor", "C") and len(values) == 1 and not arguments:
            return self.vocabulary.dummies(str(_value(values[0])))
        if name == AFTER:
            if len(values) != 1 or arguments or (moment := literal(values[0])) is None:
                raise InputError(
                    "after takes one time, written like the events': after(300) or after('2024-03-01')."
                )
            time = self.vocabulary.setting.clock.read_one(moment, "the time in after()")
            return [Term(AFTER, level=time, name=f"after({written(moment)})")]
        if name in (TYPE, "FEtype") and not values and not arguments:
            labels = self.vocabulary.setting.types or ("NAME",)
            return [self.vocabulary.terms(f"{TYPE}_{label}", {})[0] for label in labels[1:] or labels]
        if name in ("userStat", "event"):
            raise InputError(f"R's {name}() is a Python function here: put one in the list of terms.")
        has_rs_truth = any(getattr(keyword.value, "id", "") == "TRUE" for keyword in keywords)
        is_from_r = call is node and (bool(values) or not keywords or has_rs_truth)
        if Term(name).is_of_attribute and (values or "variable" in arguments):
            name, is_from_r = f"{name}_{_value(values[0]) if values else arguments.pop('variable')}", True
            names_a_table = len(values) == 2 and isinstance(values[1], ast.Name)  # as R's calls do
            values = [] if names_a_table else values[1:]
        if values:
            self.vocabulary.terms(name, {})  # an unknown name is the greater fault
            raise InputError(f"Name each argument of {name}, as in {name}(scaling='std').")
        terms = self.vocabulary.terms(name, arguments)
        if is_from_r and "scaling" not in arguments and terms[0].standardised:
            raise InputError(
                f"R does not standardise {name} unless asked, and this package does. Write {terms[0].name}:raw for "
                f"R's value, or {terms[0].name} for the standardised one."
            )
        return terms

    def _among(self, values: list[ast.expr], arguments: dict[str, Any]) -> list[Term]:
        match values:
            case [ast.Name(id=name)]:
                return self.vocabulary.terms(name, arguments, among=True)
        raise InputError("among takes a term's name, then its arguments, as in among(inertia, window=25).")

    def _spline(self, values: list[ast.expr], arguments: dict[str, Any]) -> list[Term]:
        inner = self._expand(values[0]) if len(values) == 1 else []
        if len(inner) != 1 or list(arguments) not in ([], ["df"], ["knots"]):
            raise InputError("spline takes one term, and df or knots, as in spline(inertia, df=4).")
        if any(part.statistic in (SPLINE, BASELINE, RANDOM) for part in with_parts(inner)):
            raise InputError(
                f"There is no spline of {inner[0].name}. Give it one statistic, such as inertia."
            )
        knots, arguments = arguments.get("knots", ()), arguments or {"df": 4}
        is_numbers = isinstance(knots, tuple) and all(
            isinstance(k, int | float) and abs(k) < 1e30 for k in knots
        )
        if "knots" in arguments and not (is_numbers and len(knots) > 2 and (np.diff(knots) > 0).all()):
            raise InputError("A spline's knots are three or more rising numbers, such as knots=(0, 2, 10).")
        check_whole("A spline's df", df := arguments.get("df", len(knots) - 1), 2, 20)
        text = "spline({}, {}={})".format(inner[0].name, *arguments, *map(written, arguments.values()))
        shared = Term(SPLINE, parts=(inner[0],), df=df, knots=tuple(map(float, knots)))
        return [replace(shared, level=k, name=f"{text}[{k}]") for k in range(1, df + 1)]


def _refuse_repeat(term: Term, earlier: Term) -> NoReturn:
    spelling = "" if earlier.name == term.name else f", once as {earlier.name!r}"
    raise InputError(f"The term {term.name!r} is listed twice{spelling}. List each term once.")


def _factors_written(node: ast.expr) -> Iterator[ast.expr]:
    """Of a:b:c, which the parser groups from the right. So a product on the left was in brackets, and stays whole."""
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        yield node.left
        node = node.right
    yield node


def _chain(node: ast.expr, operator: type) -> list[ast.expr]:
    """The operands of a + b + c and the like, without recursion: a sum may be hundreds long."""
    operands, pending = [], [node]
    while pending:
        if isinstance(node := pending.pop(), ast.BinOp) and isinstance(node.op, operator):
            pending += [node.right, node.left]
        else:
            operands.append(node)
    return operands


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Name(id=word):
            return _TRUTH.get(word, word)
        case ast.Tuple(elts=items) | ast.List(elts=items) | ast.Call(ast.Name("c"), items, []):
            return tuple(map(_value, items))
    if (value := literal(node)) is None:
        raise InputError(f"An argument is a number, a word or a pair of them. {_REMEDY}")
    return value


def _of_level(columns: list[Term], choice: ast.expr) -> Term:
    """The column that is named in square brackets."""
    if columns[0].level is None:
        raise InputError(f"{columns[0].name} has no categories. Leave out the square brackets.")
    levels = {term.level if isinstance(term.level, str) else written(term.level): term for term in columns}
    # A category may be called T or F, which would otherwise be a truth value.
    level = choice.id if isinstance(choice, ast.Name) and choice.id in levels else _value(choice)
    check_choice("level", level := level if isinstance(level, str) else written(level), levels)
    return levels[level]


def _product(*terms: Term) -> Term:
    factors = tuple(part for term in terms for part in (term.parts if term.statistic == PRODUCT else [term]))
    if any(factor.statistic == BASELINE for factor in factors):
        raise InputError("The baseline cannot be part of a product. Leave it out: it is implied.")
    if any(factor.statistic == RANDOM for factor in factors):
        raise InputError("A random term cannot be part of a product. Write a slope, as in (0 + otp|sender).")
    check_limit("A product", len(factors), MAX_FACTORS, "factors", "Multiply fewer terms.")
    return Term(PRODUCT, parts=factors, name=":".join(factor.name for factor in factors))


def _products(left: list[Term], right: list[Term]) -> list[Term]:
    _check_count(len(left) * len(right))
    return list(dict.fromkeys(_product(a, b) for a in left for b in right))


def _as_raw(term: Term) -> Term:
    if term.statistic == PRODUCT:
        return _product(*map(_as_raw, term.parts))
    if term.statistic == SPLINE or (term.scaling in ("prop", "log") and "scaling=" in term.name):
        raise InputError(
            f"':raw' does not go with {quote(term.name)}. Leave it out, or put it inside the spline."
        )
    return replace(term, scaling="raw", name=f"{term.name}:raw") if term.scaling != "raw" else term


def _check_count(count: int) -> None:
    check_limit("The model", count, MAX_TERMS, "terms", "Name fewer with --terms.")


def read_effects(effects: object, vocabulary: Vocabulary) -> dict[Term, float]:
    """A key that stands for several columns, such as a spline, takes a list."""
    if not isinstance(effects, Mapping | pd.Series):
        raise InputError('The effects must be a dict of coefficients, such as {"baseline": -6, "psABBA": 1}.')
    vocabulary = _with_functions(vocabulary, effects.keys())
    found: dict[Term, float] = {}
    for key, size in effects.items():
        terms = read_formula([key], vocabulary) or (Term(BASELINE),)
        sizes = list(size) if isinstance(size, list | tuple | np.ndarray) else [size]
        if not all(isinstance(each, Real) and math.isfinite(each) for each in sizes):
            raise InputError(f"The effect of {key!r} must be a finite number, not {size!r}.")
        if len(sizes) != len(terms):
            names = ", ".join(term.name for term in terms)
            raise InputError(f"{key!r} stands for {names}. Give a list with one effect for each.")
        for term, each in zip(terms, sizes, strict=True):
            if term in found:
                _refuse_repeat(term, next(earlier for earlier in found if earlier == term))
            found[term] = float(each)
    read_formula(found, vocabulary)  # which refuses too many
    return found


def by_name(effects: object, formula: Sequence[Any], vocabulary: Vocabulary) -> dict[str, float]:
    """Under the names that a fit of this formula gives them, however they are written.

    An effect that is not in the formula keeps its own name.
    """
    vocabulary = _with_functions(vocabulary, formula)
    names = {term: term.name for term in read_formula(formula, vocabulary)}
    found = read_effects(effects, vocabulary)
    for term in found:
        name = getattr(term.function, "__name__", "")
        if vocabulary.functions.get(name, term.function) != term.function and term not in names:
            raise InputError(
                f"The fit's function {name} is not the one in these effects. If it was only defined again, "
                f"name it as text: {name!r}."
            )
    return {names.get(term, term.name): size for term, size in found.items()}
