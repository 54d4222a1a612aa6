"""`remcompanion build`."""

import argparse
from pathlib import Path

from remcompanion import locations
from remcompanion.errors import InputError


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "build",
        help="build the whole book",
        description="Run the notebooks that changed, and build the book as DIR/html/index.html.",
    )
    parser.add_argument(
        "--output", type=Path, default=Path("_build"), metavar="DIR", help="where to write (default: _build)"
    )
    parser.add_argument(
        "--parameters", type=Path, metavar="FILE.yml", help="a YAML file of lines such as 'threshold: 0.2'"
    )
    parser.add_argument("--jobs", type=int, default=2, metavar="N", help="notebooks run at once (default: 2)")


def run(args: argparse.Namespace) -> None:
    from remcompanion.book.build import build

    if args.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {args.jobs}.")
    print(f"The book is at {build(locations.book_sources(), args.output, args.parameters, args.jobs)}")
