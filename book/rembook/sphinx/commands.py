"""A Sphinx extension: the directive `command-help`, which keeps the manual's flags those of the program."""

import argparse
import importlib

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


class CommandHelp(SphinxDirective):
    """What `remcompanion COMMAND --help` prints."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        command = self.arguments[0]
        subparsers = argparse.ArgumentParser(prog="remcompanion").add_subparsers()
        importlib.import_module(f"remcompanion.cli.{command}").add_parser(subparsers)
        text = subparsers.choices[command].format_help()
        return [nodes.literal_block(text, text, language="text")]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("command-help", CommandHelp)
    return {"parallel_read_safe": True}
