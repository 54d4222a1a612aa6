"""`remcompanion study`."""

import argparse
import shlex
from pathlib import Path

from remcompanion.system import say

# flag: (what it takes, help)
_FLAGS = {
    "protocol": ("NAME", "paper (default) or corrected"),
    "without": ("LIST", "departures to switch off, by name or code, such as redundant_terms,D1"),
    "designs": ("LIST", "dependent,independent (default: both; dependent for the corrected protocol)"),
    "events": ("LIST", "training sizes (default: 100,200,400,800,1600,3200,6400)"),
    "replicates": ("LIST", "such as 1-20 or 3,7 (default: 1-100)"),
    "models": (
        "LIST",
        "of mle, abr_ridge, abr_hs, ebr_hs, abr_grouped, abr_lasso, abr_spike_slab (default: the protocol's)",
    ),
    "n-actors": ("N", "number of actors (default: 50)"),
    "effects": ("LIST", "true effects that replace or join the paper's, such as psABBA=1,reciprocity=0"),
    "draws": ("N", "draws of each ABR chain (default: 50000)"),
    "seed": ("N", "seed of the samplers (default: 1)"),
    "jobs": ("N", "worker processes (default: one for each core, as far as memory allows)"),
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
    from remcompanion.study.study import run_command

    command = _command(args)
    try:
        n_fits = run_command(vars(args), command)
    except KeyboardInterrupt:
        say(f"Stopped. What was finished is kept. To go on, run the same command:\n  {command}")
        return 130
    print(f"{args.output} holds {n_fits:,} fits. The scores are in {args.output / 'tables.csv'}")
    return 0


def _command(args: argparse.Namespace) -> str:
    values = {flag: getattr(args, flag.replace("-", "_")) for flag in (*_FLAGS, "output")}
    words = [
        word for flag, value in values.items() if value is not None for word in (f"--{flag}", str(value))
    ]
    return shlex.join(["remcompanion", "study", *words])
