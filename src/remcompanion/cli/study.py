"""`remcompanion study`."""

import argparse
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from remcompanion.errors import InputError

if TYPE_CHECKING:
    from remcompanion.study.plan import FitKey
    from remcompanion.study.settings import Settings
    from remcompanion.study.workers import Workers

# flag: (what it takes, help)
_FLAGS = {
    "protocol": ("NAME", "paper (default) or corrected"),
    "without": ("LIST", "departures to switch off, such as D4,D1"),
    "designs": ("LIST", "dependent,independent (default: both; dependent for the corrected protocol)"),
    "events": ("LIST", "training sizes (default: 100,200,400,800,1600,3200,6400)"),
    "replicates": ("LIST", "such as 1-20 or 3,7 (default: 1-100)"),
    "models": ("LIST", "mle,abr_ridge,abr_hs,ebr_hs,abr_grouped (default: those of the protocol)"),
    "n-actors": ("N", "number of actors (default: 50)"),
    "effects": ("LIST", "true effects that replace or join the paper's, such as inertia=0.5,reciprocity=0"),
    "draws": ("N", "draws of each ABR chain (default: 50000)"),
    "seed": ("N", "seed of the samplers (default: 1)"),
    "jobs": ("N", "worker processes (default: one for each core)"),
    "scheduler": ("ADDRESS", "run on this Dask scheduler, such as tcp://127.0.0.1:8786"),
}


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "study",
        help="run the simulation study, or a part of it",
        description="Run the simulation study into DIR. If it is stopped, the same command goes on from there.",
    )
    for flag, (metavar, text) in _FLAGS.items():
        parser.add_argument(f"--{flag}", metavar=metavar, help=text)
    parser.add_argument(
        "--output", type=Path, required=True, metavar="DIR", help="a new or earlier study folder"
    )


def run(args: argparse.Namespace) -> int:
    from remcompanion.study.runner import run_study
    from remcompanion.study.store import Store

    settings, plan = _study(args)
    command = _command(args)
    try:
        results = run_study(Store(args.output), settings, plan, _workers(args), command, announce=_say)
    except KeyboardInterrupt:
        _say(f"Stopped. What was finished is kept. To go on, run the same command:\n  {command}")
        return 130
    if len(results.checked().failures):
        first = results.failures.iloc[0]
        _say(
            f"Failed fits: {len(results.failures)}. The tables leave them out, and fits.parquet lists them. The first: "
            f"{first.model}, {first.design} design, {first.events} events, replicate {first.replicate}: {first.error}"
        )
    print(f"{args.output} holds {len(results.fits):,} fits. The scores are in {args.output / 'tables.csv'}")
    return 0


def _study(args: argparse.Namespace) -> tuple["Settings", list["FitKey"]]:
    from remcompanion.paper.protocol import PROTOCOLS
    from remcompanion.report.parameters.kinds import several, text
    from remcompanion.report.parameters.registry import CHECKS
    from remcompanion.study.plan import make_plan
    from remcompanion.study.settings import make_settings

    checks = (
        CHECKS | {"events": CHECKS["sizes"]} | dict.fromkeys(["without", "designs", "models"], several(text))
    )

    def given(name: str) -> Any:
        value = getattr(args, name)
        return None if value is None else checks[name](f"--{name.replace('_', '-')}", value)

    protocol = PROTOCOLS[given("protocol") or "paper"].without(*map(str.upper, given("without") or ()))
    changes = {
        name: given(name) for name in ("n_actors", "effects", "draws", "seed") if given(name) is not None
    }
    plan = make_plan(protocol, given("designs"), given("events"), given("replicates"), given("models"))
    if not plan:
        raise InputError(
            "The protocol has no EBR for that design or those replicates. Name the sizes with --events."
        )
    return make_settings(protocol, **changes), plan


def _workers(args: argparse.Namespace) -> "Workers":
    from remcompanion.model.jit import available_cores
    from remcompanion.report.parameters.kinds import whole
    from remcompanion.study.cluster import Cluster
    from remcompanion.study.workers import LocalWorkers

    if args.scheduler is None:
        return LocalWorkers(available_cores() if args.jobs is None else whole(1, 1024)("--jobs", args.jobs))
    if args.jobs is not None:
        raise InputError(
            "The scheduler's workers decide how many jobs run. Give --jobs or --scheduler, not both."
        )
    return Cluster(args.scheduler, _say)


def _command(args: argparse.Namespace) -> str:
    values = {flag: getattr(args, flag.replace("-", "_")) for flag in (*_FLAGS, "output")}
    words = [
        word for flag, value in values.items() if value is not None for word in (f"--{flag}", str(value))
    ]
    return shlex.join(["remcompanion", "study", *words])


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
