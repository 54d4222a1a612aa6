"""Where a link to Binder leads, from the home page."""

from remcompanion.book import site as repository


def binder_link(notebook: str) -> str:
    """To the notebook on Binder, or, for a book with no public address, to the manual's page on it."""
    address = repository.address()
    return repository.binder_link(address, notebook) if address else "docs/binder.md"
