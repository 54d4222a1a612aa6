"""The book's Sphinx extensions, which `_config.yml` loads under this one name."""

from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, bool]:
    for name in ("pages", "commands", "api", "figures", "glossary", "plotly"):
        app.setup_extension(f"{__name__}.{name}")
    return {"parallel_read_safe": True}
