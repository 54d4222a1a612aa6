"""A Sphinx extension: the directive `api`, which shows a public name by its signature and its docstring.

Docstrings are Markdown, with the sections `Args:`, `Attributes:` and `Returns:`. The directive's content names the
members of a class or a module, in the order to show them. Any that it leaves out follow.
"""

import inspect
import re
import textwrap
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from docutils import nodes
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import remcompanion

_SECTION = re.compile(r"^(Args|Attributes|Returns):\n((?:(?: {4}.*)?(?:\n|\Z))+)", re.MULTILINE)
_ITEM = re.compile(r"^(\*{0,2}\w+): (.*(?:\n .*)*)", re.MULTILINE)
_LINE = 80


def members(owner: Any) -> dict[str, str]:
    """The docstring of each public member: those in a module's `__all__`, or those that a class documents."""
    if inspect.ismodule(owner):
        found = {name: getattr(owner, name) for name in owner.__all__}
        return {name: (inspect.getdoc(each) or "") if callable(each) else "" for name, each in found.items()}
    if not inspect.isclass(owner):
        return {}
    defined = {
        name: inspect.cleandoc(each.__doc__)
        for name, each in vars(owner).items()
        if name[0] != "_" and (inspect.isfunction(each) or isinstance(each, property | cached_property))
        if each.__doc__
    }
    return _items(_sections(inspect.getdoc(owner) or "").get("Attributes", "")) | defined


def call(name: str, function: Any) -> str:
    """The signature as a user would write it, without types."""
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
    return name + str(bare).replace("'", '"')


class Api(SphinxDirective):
    """`{api} fit` shows `remcompanion.fit`."""

    required_arguments, has_content = 1, True

    def run(self) -> list[nodes.Node]:
        name = self.arguments[0]
        if name not in remcompanion.__all__:
            raise self.error(f"remcompanion has no public name {name!r}.")
        thing = getattr(remcompanion, name)
        documented, listed = members(thing), " ".join(self.content).split()
        if unknown := [member for member in listed if member not in documented]:
            raise self.error(f"{name} has no documented member {unknown[0]!r}.")
        parts = self._described(inspect.getdoc(thing) or "")
        if inspect.isfunction(thing):
            code = textwrap.fill(call(f"rc.{name}", thing), _LINE, subsequent_indent="    ")
            parts.insert(0, nodes.literal_block(code, code, language="python", classes=["signature"]))
        order = dict.fromkeys([*listed, *documented])
        entries = [self._member(name, thing, member, documented[member]) for member in order]
        return [*parts, nodes.definition_list("", *entries, classes=["api"])] if entries else parts

    def _member(self, owner_name: str, owner: Any, name: str, docstring: str) -> nodes.Element:
        member = inspect.getattr_static(owner, name, None)
        shown = f"rc.{owner_name}.{name}" if inspect.ismodule(owner) else name
        shown = call(shown, member) if inspect.isfunction(member) else shown
        if isinstance(member, Mapping):
            docstring = f"`{dict(member)}`".replace("'", '"')
        return _entry(shown, self._described(docstring), ids=[f"{owner_name}.{name}"])

    def _described(self, docstring: str) -> list[nodes.Node]:
        parts, sections = self._parsed(_SECTION.sub("", docstring)), _sections(docstring)
        if arguments := _items(sections.get("Args", "")):
            entries = [_entry(name, self._parsed(text)) for name, text in arguments.items()]
            parts.append(nodes.definition_list("", *entries, classes=["arguments"]))
        if "Returns" in sections:
            parts += self._parsed(f"**Returns:** {sections['Returns']}")
        return parts

    def _parsed(self, markdown: str) -> list[nodes.Node]:
        holder = nodes.Element()
        self.state.nested_parse(StringList(markdown.splitlines()), self.content_offset, holder)
        return list(holder.children)


def _sections(docstring: str) -> dict[str, str]:
    return {title: textwrap.dedent(body) for title, body in _SECTION.findall(docstring)}


def _items(section: str) -> dict[str, str]:
    return {name: " ".join(text.split()) for name, text in _ITEM.findall(section)}


def _entry(name: str, description: list[nodes.Node], **attributes: Any) -> nodes.Element:
    term = nodes.term("", "", nodes.literal(name, name), **attributes)
    return nodes.definition_list_item("", term, nodes.definition("", *description))


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("api", Api)
    return {"parallel_read_safe": True}
