"""`python -m remcompanion` is the `remcompanion` command."""

from remcompanion.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
