"""A Sphinx extension: the Binder and repository buttons, and links on a page that stands alone."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

from remcompanion.book import site as repository


def add_buttons(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Link a chapter to its `.py` file on Binder. The theme's button would name the `.ipynb`, not in git."""
    address, buttons = repository.address(), context.get("header_buttons")
    if not address or buttons is None or app.config.remcompanion_single_page:
        return
    buttons.insert(0, _button("repository", address, "fas fa-code-branch", "The source repository"))
    if Path(app.env.doc2path(page)).suffix == ".ipynb":
        link = repository.binder_link(address, f"{page}.py")
        buttons.insert(0, _button("binder", link, "fas fa-rocket", "Run this chapter on Binder", "Binder"))


def mark_single_page(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Let the style sheet hide the search and the menu, which lead nowhere from a single page."""
    if app.config.remcompanion_single_page:
        context["metatags"] = context.get("metatags", "") + '<meta name="single-page" content="true">'


class Unlink(SphinxPostTransform):
    """On a page that stands alone, a link to another page keeps its text and loses its target."""

    default_priority = 5  # before MyST and Sphinx look for the target, and warn

    def run(self, **kwargs: Any) -> None:
        if not self.config.remcompanion_single_page:
            return
        for link in list(self.document.findall(addnodes.pending_xref)):
            if link.get("refdomain") != "cite":
                words = link.children if link.astext() else [nodes.Text(Path(link["reftarget"]).stem)]
                link.replace_self(nodes.inline("", "", *words))


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Jupyter Book always loads Thebe, which we do not use, and whose doubled script is a console error."""
    scripts = context.get("script_files", [])
    scripts[:] = [script for script in scripts if "thebe" not in f"{script.filename}{script.attributes}"]
    if "body" in context:
        context["body"] = re.sub(r'(?s)<script type="text/x-thebe-config">.*?</script>', "", context["body"])


def _button(label: str, url: str, icon: str, tooltip: str, text: str = "") -> dict[str, str]:
    return {
        "type": "link",
        "label": f"{label}-button",
        "url": url,
        "icon": icon,
        "tooltip": tooltip,
        "text": text,
    }


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("remcompanion_single_page", False, "html")
    app.connect("html-page-context", add_buttons, priority=600)  # after the theme has made its buttons
    app.connect("html-page-context", mark_single_page)
    app.connect("html-page-context", drop_thebe)
    app.add_post_transform(Unlink)
    return {"parallel_read_safe": True}
