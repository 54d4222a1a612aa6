"""`remcompanion init`."""

import argparse
from pathlib import Path


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "init",
        help="copy out a book that you can edit",
        description="Copy the notebooks and the book's sources to DIR. Inside it, 'run' and 'build' use your copy.",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")


def run(args: argparse.Namespace) -> None:
    from remcompanion.book.site import copy_book

    copy_book(args.folder)
    print(f"The book is in {args.folder}. Edit its notebooks, then run 'remcompanion build' in that folder.")
