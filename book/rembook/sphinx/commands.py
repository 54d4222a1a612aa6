"""A Sphinx extension: the directive `command-help`, which keeps the manual's flags those of the program."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from remcompanion.cli import make_parser


class CommandHelp(SphinxDirective):
    """What `remcompanion COMMAND --help` prints."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        text = make_parser().commands[self.arguments[0]].format_help()
        return [nodes.literal_block(text, text, language="text")]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("command-help", CommandHelp)
    return {"parallel_read_safe": True}
