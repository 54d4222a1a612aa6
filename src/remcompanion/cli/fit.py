"""`remcompanion fit`: a relational event model for the user's own event file."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from remcompanion.analysis import settings
from remcompanion.analysis import settings as criteria
from remcompanion.errors import check_share, warnings_last

if TYPE_CHECKING:
    from remcompanion.analysis.result import Fit

_READING = {
    "--time": ("COLUMN", "the column of times, if it has no usual name"),
    "--sender": ("COLUMN", "the column of senders"),
    "--receiver": ("COLUMN", "the column of receivers"),
    "--actor-name": ("COLUMN", "the column of names in the actor file"),
    "--object": ("NAME", "the R object or sheet with the events, where the file holds several"),
    "--actors-object": ("NAME", "the same for the actor file"),
    "--dyads-object": ("NAME", "the same for the dyad file"),
    "--origin": ("TIME", "when observation began (default: 0, or one mean wait before the first event)"),
    "--time-unit": ("UNIT", "seconds, minutes, hours, days, weeks or years (default for dates: days)"),
    "--date-order": ("ORDER", "day-first, month-first or year-first, for dates such as 01/02/2024"),
    "--decimal": ("MARK", "the decimal mark, . or , for numbers such as 1,250"),
    "--clock": ("hh:mm|mm:ss", "what times such as 12:30 hold (default: hh:mm)"),
    "--split": ("TEXT", "what stands between several actors in one cell, such as ';'; each gets an event"),
}
_DATA = {
    "--risk-set": (
        "all|active|two-mode",
        "every pair (the default), the pairs that occur, or senders x receivers",
    ),
    "--enter": ("COLUMN", "the column of the actor file that says from when each actor is at risk"),
    "--leave": ("COLUMN", "the column that says until when"),
    "--dyads": ("FILE", "attributes of pairs: sender, receiver, and a column for each"),
    "--weight": ("COLUMN", "what a past event counts for"),
    "--type": ("COLUMN", "the events' types"),
    "--start": ("TIME", "earlier events only feed the statistics"),
    "--end": ("TIME", "the wait up to this time counts, and later events are left out"),
    "--history": ("COLUMN", "separate histories, such as meetings, with shared coefficients"),
    "--where": ("FILTER", "keeps some rows, such as \"kind == 'call'\""),
}
_SWITCHES = {
    "--undirected": "a pair has no order",
    "--explain-type": "model the type too: each pair is at risk once for each type",
    "--drop-self-loops": "leave out events sent to oneself",
}
_MEMORY = {
    "--half-life": "the memory of every count that names none, such as 25 or 2h",
    "--window": "the same as a window, such as 60 or 15,120",
}
_MODEL = {
    "--model": (settings.MODELS, "tie", "tie-oriented, or one half of the actor-oriented model"),
    "--method": (settings.METHODS, settings.METHOD, "maximum likelihood, or approximate or exact Bayes"),
    "--prior": (settings.PRIORS, settings.PRIOR, "the shrinkage prior; grouped is for abr"),
    "--conventions": (settings.CONVENTIONS, "corrected", "remstats gives the R packages' numbers"),
    "--sampler": (settings.SAMPLERS, "fast", "ours, or PyMC's"),
}
_SELECTION = {
    "--threshold": (criteria.THRESHOLD, "for the criteria mean, median and mode"),
    "--level": (criteria.LEVEL, "of the intervals"),
    "--alpha": (criteria.ALPHA, "for the criterion p_value"),
}
_SAMPLING = {
    "--draws": (None, "for each chain (default: the sampler's own; ebr runs until it has settled)"),
    "--warmup": (None, "draws to discard from each chain (default: the sampler's own)"),
    "--chains": (settings.CHAINS, "from dispersed starts (default: %(default)s)"),
    "--seed": (settings.SEED, "fixes every draw (default: %(default)s)"),
}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit",
        help="fit a relational event model to your own data",
        description="Fit a relational event model to an event file, and select its terms.",
        epilog="Example: remcompanion fit calls.csv --actors staff.csv --output results",
    )
    parser.add_argument(
        "events", metavar="EVENTS", help="time, sender, receiver: text, xlsx, Parquet, Stata or R"
    )
    parser.add_argument("--actors", metavar="FILE", help="one row for each actor at risk, with attributes")
    parser.add_argument(
        "--output", metavar="DIR", type=Path, required=True, help="the folder for the results"
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress and no time estimate")
    data = parser.add_argument_group("the kind of data")
    for flag, (metavar, text) in _DATA.items():
        data.add_argument(flag, metavar=metavar, help=text)
    for flag, text in _SWITCHES.items():
        data.add_argument(flag, action="store_true", help=text)
    parser.set_defaults(risk_set="all")
    _add_model(parser.add_argument_group("the model"))
    _add_selection(parser.add_argument_group("selecting terms"))
    checks = parser.add_argument_group("checking the model")
    checks.add_argument(
        "--holdout", metavar="X", type=float, help="hit rates, in sample and on this share of the last events"
    )
    checks.add_argument("--collinearity", action="store_true", help="correlation map and variance inflation")
    checks.add_argument(
        "--goodness", action="store_true", help="check the waits, drift and simulated networks"
    )
    checks.add_argument("--pareto-k", action="store_true", help="check ABR's approximation on large data too")
    sampling = parser.add_argument_group("sampling")
    for flag, (default, text) in _SAMPLING.items():
        sampling.add_argument(flag, metavar="N", type=int, default=default, help=text)
    reading = parser.add_argument_group("reading the files")
    for flag, (metavar, text) in _READING.items():
        reading.add_argument(flag, metavar=metavar, help=text)


def _add_model(group: Any) -> None:
    group.add_argument(
        "--terms",
        metavar="FORMULA",
        help="such as inertia,minimum_age:raw or 'inertia(half_life=25) + psABBA * same_team'; the baseline is "
        "implied (default: a set that fits the data, and is not collinear)",
    )
    for flag, text in _MEMORY.items():
        group.add_argument(flag, metavar="T", help=text)
    for flag, (choices, default, text) in _MODEL.items():
        group.add_argument(
            flag, metavar="|".join(choices), default=default, help=f"{text} (default: {default})"
        )
    group.add_argument("--ordinal", action="store_true", help="use only the order of the events")
    group.add_argument(
        "--controls",
        metavar="K|all",
        type=lambda text: int(text) if text.isdecimal() else text,
        help="sample K non-events for each event, in place of the whole risk set (default: all up to 2,000 actors)",
    )


def _add_selection(group: Any) -> None:
    group.add_argument(
        "--criterion",
        metavar="|".join(criteria.CRITERIA),
        help=f"the paper's rule is mean (default: {settings.BAYESIAN_CRITERION}, or p_value for mle)",
    )
    for flag, (default, text) in _SELECTION.items():
        group.add_argument(
            flag, metavar="X", type=float, default=default, help=f"{text} (default: {default})"
        )


def run(args: argparse.Namespace) -> None:
    from remcompanion.analysis.output import check_folder
    from remcompanion.data.read import read_events

    check_folder(args.output.expanduser(), args.goodness)
    if args.holdout is not None:
        check_share("The holdout", args.holdout, 0.2)
    data = read_events(args.events, args.actors, **_values(args, *_READING, *_DATA, *_SWITCHES, "--ordinal"))

    from remcompanion.analysis.fit import fit

    options = _values(
        args, "--terms", "--controls", "--criterion", *_MEMORY, *_MODEL, *_SELECTION, *_SAMPLING
    )
    with warnings_last():
        _report(fit(data, **options, progress=not args.quiet), args)


def _report(result: "Fit", args: argparse.Namespace) -> None:
    from remcompanion.analysis import output as printing

    try:
        written = result.save(
            args.output, **_values(args, "--holdout", "--collinearity", "--goodness", "--pareto-k")
        )
    finally:
        _print(str(result))  # A full disk must not cost the user the result.
    if args.holdout is not None:
        is_sampled = isinstance(result.settings["controls"], int)
        _print(printing.prediction(result.hit_rates(holdout=args.holdout), is_sampled))
    if args.collinearity:
        _print(printing.inflation(result.vif()))
    if args.goodness:
        _print(printing.goodness(result.goodness_of_fit()))
    _print(f"\nWritten to {args.output}: {', '.join(path.name for path in written)}.")


def _values(args: argparse.Namespace, *flags: str) -> dict[str, Any]:
    names = (flag.removeprefix("--").replace("-", "_") for flag in flags)
    return {name: getattr(args, name) for name in names}


def _print(text: str) -> None:
    """A name may have letters that the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
