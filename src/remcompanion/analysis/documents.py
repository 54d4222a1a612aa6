"""A table of text in the formats that papers are written in. Whatever a cell holds stays text in each."""

import html
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tabulate import tabulate

from remcompanion import atomic
from remcompanion.analysis.output import no_formula, wrapped
from remcompanion.errors import InputError


def save(path: str | os.PathLike, writers: Mapping[str, Callable[[Path], Any]]) -> Path:
    if (path := Path(path).expanduser()).suffix.lower() not in writers:
        raise InputError(f"The file's name must end in one of {', '.join(writers)}, unlike {path.name!r}.")
    with atomic.together() as changes:
        writers[path.suffix.lower()](changes.scratch_for(path))
    return path


class Document(NamedTuple):
    """Rules stand between the parts. A cell's second line, such as an error, gets a row of its own where that suits."""

    parts: list[pd.DataFrame]
    note: str

    def writers(self) -> dict[str, Callable[[Path], Any]]:
        def as_text(make: Callable[[], str], encoding: str = "utf-8") -> Callable[[Path], Any]:
            return lambda path: path.write_text(make(), encoding, newline="")

        return {
            ".tex": as_text(self.latex),
            ".docx": self.write_word,
            ".html": as_text(lambda: f'<!DOCTYPE html>\n<meta charset="utf-8">\n{self.html()}'),
            ".md": as_text(self.markdown),
            ".csv": as_text(self.csv, "utf-8-sig"),  # the mark tells Excel the encoding
        }

    def _rows(self, escape: Callable[[str], str] = str, joiner: str | None = None) -> list[list[list[str]]]:
        """[part, row, column], with the heading as the first part. Without a `joiner`, each line is a row."""
        parts = [[["", *map(escape, self.parts[0].columns)]]]
        for part in self.parts:
            parts.append([])
            for name, *cells in part.itertuples():
                upper, _, lower = zip(*(cell.partition("\n") for cell in [name, *cells]), strict=True)
                lines = (
                    [upper, lower]
                    if not joiner
                    else [[cell.replace("\n", joiner) for cell in [name, *cells]]]
                )
                parts[-1] += [list(map(escape, line)) for line in lines if any(line)]
        return parts

    def _tabulated(self, rows: list[list[list[str]]], form: str) -> str:
        heading, *body = (row for part in rows for row in part)
        aligned = ["left", *["center"] * (len(heading) - 1)]
        return tabulate(body, heading, form, disable_numparse=True, colalign=aligned)

    def text(self) -> str:
        return f"{self._tabulated(self._rows(), 'simple')}\n\n{wrapped(self.note)}"

    def html(self) -> str:
        content = f"{self._tabulated(self._rows(), 'html')}\n<p>{html.escape(self.note)}</p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">\n{content}\n</div>\n'

    def markdown(self) -> str:
        return f"{self._tabulated(self._rows(_as_markdown, ' '), 'pipe')}\n\n{_as_markdown(self.note)}\n"

    def csv(self) -> str:
        rows = [row for part in self._rows(no_formula, " ") for row in part]
        return pd.DataFrame(rows).to_csv(header=False, index=False, lineterminator="\n")

    def latex(self) -> str:
        _, _, *later = parts = self._rows(_as_latex)
        for part in later:
            part[0][0] = rf"\midrule {part[0][0]}"
        table = self._tabulated(parts, "latex_raw").replace(r"\hline", r"\toprule", 1)
        table = table.replace(r"\hline", r"\midrule", 1).replace(r"\hline", r"\bottomrule")
        note = rf"\par\smallskip{{\footnotesize {_as_latex(self.note)}\par}}"
        return f"% For \\input. It needs \\usepackage{{booktabs}}.\n{table}\n{note}\n"

    def write_word(self, path: Path) -> None:
        import docx
        from docx.enum.text import WD_ALIGN_PARAGRAPH as ALIGN
        from docx.oxml import ns, parse_xml

        document, parts = docx.Document(), self._rows(joiner="\n")
        document.core_properties.author = document.core_properties.comments = ""
        table = document.add_table(0, len(parts[0][0]))
        for column, share in zip(table.columns, [1.6, *[1] * len(self.parts[0].columns)], strict=True):
            column.width = docx.shared.Inches(6 * share / (len(table.columns) + 0.6))
        for part in parts:
            for texts in part:
                for place, (cell, text) in enumerate(zip(table.add_row().cells, texts, strict=True)):
                    cell.text = text
                    look = cell.paragraphs[0].paragraph_format
                    look.space_after, look.alignment = 0, ALIGN.CENTER if place else ALIGN.LEFT
                    sides = ["top"] * (texts is part[0]) + ["bottom"] * (texts is parts[-1][-1])
                    rules = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in sides)
                    borders = parse_xml(f"<w:tcBorders {ns.nsdecls('w')}>{rules}</w:tcBorders>")
                    cell._tc.get_or_add_tcPr().append(borders)
        document.add_paragraph(self.note)
        document.save(str(path))


def _as_markdown(text: str) -> str:
    return re.sub(r"([\\`*_{}<>|&$~^@]|\](?=[(\[]))", r"\\\1", text)


def _as_latex(text: str) -> str:
    """The braces keep a row that starts with [ or * from being read as a part of the line break before it."""
    from pylatexenc.latexencode import unicode_to_latex

    escaped = unicode_to_latex(text, unknown_char_policy="keep", unknown_char_warning=False)
    escaped = re.sub(r"([-!?`',])(?=[-`',])", r"\1{}", escaped.replace("|", r"\textbar{}"))  # no ligatures
    return "{}" * text.startswith(("[", "*")) + escaped
