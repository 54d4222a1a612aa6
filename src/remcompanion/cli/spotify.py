"""`remcompanion spotify`."""

import argparse
from pathlib import Path


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "spotify",
        help="compute the stored Spotify results again",
        description="Analyse the Spotify data as the paper did, and in five variants, in a few minutes. "
        "The files are read from the folder REMCOMPANION_DATA, or else downloaded.",
    )
    parser.add_argument(
        "--output", type=Path, required=True, metavar="DIR", help="the book reads data/results/spotify"
    )


def run(args: argparse.Namespace) -> None:
    from remcompanion.study.spotify import make

    make(args.output)
    print(f"The results are in {args.output}")
