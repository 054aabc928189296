"""A table of text, and its forms: terminal, notebook, Markdown, CSV and LaTeX."""

import csv
import html
import importlib
import io
import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from analysis.io.text_files import file_names
from analysis.lettering import printable
from analysis.report import latex

_MARKS = "+ is better than the baseline, - worse, = neither; doubled at 1%. "


def escape_formula(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if not isinstance(value, str) or re.fullmatch(r"[-+=]+|[-+]?[\d.]+(e[-+]?\d+)?( ±.*)?", value):
        return value
    return f"'{value}" if re.match(r"\s*[-+=@]", value) else value


def frame_to_csv(frame: pd.DataFrame) -> str:
    text = {
        name: frame[name].map(escape_formula) for name in frame.select_dtypes(["str", "object"])
    }
    return frame.assign(**text).to_csv(index=False, lineterminator="\n")


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", printable(text))


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""  # the test, level, correction, run counts and tie resolution
    bold: set[tuple[int, int]] = field(default_factory=set)  # by row and column
    labels: int = 1  # how many columns, from the first, are aligned left
    caption: str = ""  # for a paper: what, where, and how many runs. By default the title
    row_names: list[str] = field(default_factory=list)  # for a paper: "F1" for "cec2014 F1 D10"
    repeated: int = 1  # how many columns, from the first, each part of a split table has
    marked: bool = False  # whether cells end in a test's mark
    #: Its files are named after this, or else its title. It does not follow a change of wording.
    name: str = ""

    @property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=self.header)

    @property
    def paper_rows(self) -> list[list[str]]:
        names = self.row_names + [row[0] for row in self.rows[len(self.row_names) :]]
        return [[name, *row[1:]] for name, row in zip(names, self.rows, strict=True)]

    @property
    def full_note(self) -> str:
        return _MARKS * self.marked + self.note

    def _cells(self, escape: Any, bold: str) -> list[list[str]]:
        return [
            [
                bold % escape(cell) if (i, j) in self.bold else escape(cell)
                for j, cell in enumerate(row)
            ]
            for i, row in enumerate(self.paper_rows)
        ]

    def to_markdown(self) -> str:
        rule = [":--" if j < self.labels else "--:" for j in range(len(self.header))]
        rows = [[_markdown(cell) for cell in self.header], rule, *self._cells(_markdown, "**%s**")]
        body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return (
            f"**{_markdown(self.caption or self.title)}**\n\n{body}\n\n"
            f"{_markdown(self.full_note)}\n"
        )

    def to_html(self) -> str:
        def line(cells: list[str], tag: str) -> str:
            sides = ["left"] * self.labels + ["right"] * len(cells)
            return "".join(
                f'<{tag} style="text-align:{side}">{c}</{tag}>'
                for c, side in zip(cells, sides, strict=False)
            )

        body = "\n".join(
            f"<tr>{line(row, 'td')}</tr>" for row in self._cells(html.escape, "<strong>%s</strong>")
        )
        head = line(list(map(html.escape, self.header)), "th")
        return f"<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody>\n</table>"

    def _repr_html_(self) -> str:
        caption = html.escape(self.caption or self.title)
        note = html.escape(self.full_note)
        # The classes keep a notebook from reading a $ in a label as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{caption}</strong></p>'
            f"{self.to_html()}<p><small>{note}</small></p></div>"
        )

    def to_csv(self) -> str:
        """The note follows the rows, as a comment: pandas skips it with comment="#"."""
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
        writer.writerows(
            [escape_formula(cell) for cell in row] for row in [self.header, *self.rows]
        )
        note = re.sub(r'[,;"]', "", printable(self.full_note))  # one cell, however it is split
        return f"{out.getvalue()}# {note}\n"

    def to_latex(self, label: str | None = None) -> str:
        """Floats for a paper of one or two columns, labelled tab:<label>. They need booktabs."""
        name = self.name or self.title
        label = label or file_names([name], dots=False)[name].lower()
        content = latex.Content(
            self.header, self.paper_rows, self.bold, self.labels, self.repeated, self.marked
        )
        return latex.floats(content, self.caption or self.title, self.note, f"tab:{label}")

    def show(self) -> None:
        """Print it. A table wider than the terminal overflows, so that no digit is cut."""
        table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for j, heading in enumerate(self.header):
            table.add_column(
                Text(printable(heading)), justify="left" if j < self.labels else "right"
            )
        for i, row in enumerate(self.rows):
            styles = ("bold" if (i, j) in self.bold else "" for j in range(len(row)))
            table.add_row(*map(Text, map(printable, row), styles))
        console = Console()
        if console.is_jupyter:
            importlib.import_module("IPython.display").display(self)
            return
        console.print(Text(f"\n{printable(self.title)}", "bold"))
        Console(width=10_000).print(table)
        console.print(Text(printable(self.full_note), "dim"), width=min(console.width, 100))


class Tables(list[Table]):
    """A list that shows its tables in a notebook."""

    def _repr_html_(self) -> str:
        return "\n".join(table._repr_html_() for table in self)
