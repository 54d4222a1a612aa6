"""A Sphinx extension: Plotly's script, from the installed package, on the pages with an interactive figure."""

import shutil
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

_SCRIPT = "plotly.min.js"


def add_plotly(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    if '<div class="interactive ' not in context.get("body", ""):
        return
    static = Path(app.outdir, "_static")
    static.mkdir(exist_ok=True)
    with as_file(files("plotly") / "package_data" / _SCRIPT) as script:
        shutil.copyfile(script, static / _SCRIPT)
    app.add_js_file(_SCRIPT, loading_method="defer")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", add_plotly)
    return {"parallel_read_safe": True}
