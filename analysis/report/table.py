"""A table of text, and its forms: terminal, Markdown, CSV and LaTeX."""

import csv
import io
import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from pylatexenc.latexencode import unicode_to_latex
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

_LATEX_PACKAGES = (
    r"\usepackage[T1]{fontenc}\usepackage{amsmath,amssymb,booktabs,graphicx,longtable}"
)
_PAGE_ROWS = 40


def printable(text: str) -> str:
    """On one line, and without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if not isinstance(value, str) or re.fullmatch(r"[-+=]+|[-+]?[\d.]+(e[-+]?\d+)?( ±.*)?", value):
        return value
    return f"'{value}" if re.match(r"\s*[-+=@]", value) else value


def frame_to_csv(frame: pd.DataFrame) -> str:
    text = {name: frame[name].map(inert) for name in frame.select_dtypes(["str", "object"])}
    return frame.assign(**text).to_csv(index=False, lineterminator="\n")


def _latex(text: str) -> str:
    escaped = unicode_to_latex(
        printable(text), unknown_char_policy="unihex", unknown_char_warning=False
    )
    # Braces keep -- from becoming a dash, and a leading [ or * from joining the line before.
    return re.sub(r"^([\[*])", r"{\1}", escaped.replace("--", "-{}-"))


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

    @property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=self.header)

    def _cells(self, escape: Any, bold: str) -> list[list[str]]:
        return [
            [
                bold % escape(cell) if (i, j) in self.bold else escape(cell)
                for j, cell in enumerate(row)
            ]
            for i, row in enumerate(self.rows)
        ]

    def to_markdown(self) -> str:
        rule = [":--" if j < self.labels else "--:" for j in range(len(self.header))]
        rows = [[_markdown(cell) for cell in self.header], rule, *self._cells(_markdown, "**%s**")]
        body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return f"**{_markdown(self.title)}**\n\n{body}\n\n{_markdown(self.note)}\n"

    def to_csv(self) -> str:
        """The note follows the rows, as a comment: pandas skips it with comment="#"."""
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
        writer.writerows([inert(cell) for cell in row] for row in [self.header, *self.rows])
        note = re.sub(r'[,;"]', "", printable(self.note))  # one cell, however it is split
        return f"{out.getvalue()}# {note}\n"

    def to_latex(self) -> str:
        """Needs the packages amsmath, amssymb, booktabs, graphicx and, past 40 rows, longtable."""
        columns = "l" * self.labels + "r" * (len(self.header) - self.labels)
        head = "\\toprule\n" + " & ".join(map(_latex, self.header)) + " \\\\\n\\midrule\n"
        body = "".join(" & ".join(row) + " \\\\\n" for row in self._cells(_latex, r"\textbf{%s}"))
        caption = f"\\caption{{{_latex(self.title)}}}"
        note = f"\\par\\smallskip{{\\footnotesize {_latex(self.note)}\\par}}\n"
        if len(self.rows) > _PAGE_ROWS:
            return (
                f"{{\\scriptsize\\setlength{{\\tabcolsep}}{{3pt}}\\begin{{longtable}}{{{columns}}}\n"
                f"{caption} \\\\\n{head}\\endfirsthead\n{head}\\endhead\n{body}\\bottomrule\n"
                f"\\end{{longtable}}}}\n{note}"
            )
        return (
            f"\\begin{{table}}[htbp]\n\\centering\n{caption}\n\\smallskip\n"
            "\\resizebox{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}{!}{%\n"
            f"\\begin{{tabular}}{{{columns}}}\n{head}{body}\\bottomrule\n\\end{{tabular}}}}\n"
            f"{note}\\end{{table}}\n"
        )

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
        console.print(Text(f"\n{printable(self.title)}", "bold"))
        Console(width=10_000).print(table)
        console.print(Text(printable(self.note), "dim"), width=min(console.width, 100))


def latex_document(files: list[str]) -> str:
    """A document that holds the tables in these files."""
    inputs = "".join(f"\\input{{{name}}}\\clearpage\n" for name in files)
    return (
        f"\\documentclass{{article}}\n{_LATEX_PACKAGES}\n\\usepackage[margin=15mm]{{geometry}}\n"
        f"\\begin{{document}}\n{inputs}\\end{{document}}\n"
    )
