"""Tables and figures as LaTeX floats that fit a paper of one or two columns.

How much fits depends on the paper's font and page, which only TeX knows. So a large table is
written in a few layouts, and TeX takes the first that fits its page. Nothing is scaled.
"""

import itertools
from collections.abc import Sequence

from analysis import lettering
from analysis.report.grid import Grid
from analysis.report.latex_tabulars import Split, Tabulars
from analysis.report.latex_text import drawable, escape

#: In points: the rows that a page of LNCS holds under a caption and over a note; and a caption.
_SHORT_PAGE, _CAPTION = 353, 50
_LEGEND = (
    r"$+$ is better than the baseline, $-$ worse, $\approx$ neither; $\oplus$ and $\ominus$ hold "
    r"at 1\%. "
)


def _choice(kind: str) -> str:
    """Has the next floats span both columns if box 0 is wider than one."""
    wide, narrow = (rf"\def\floatkind{{{name}}}" for name in (f"{kind}*", kind))
    return f"\\ifdim\\wd0>\\columnwidth{wide}\\else{narrow}\\fi\n"


def _float(body: str) -> str:
    begin, end = (rf"\expandafter\{word}\expandafter{{\floatkind}}" for word in ("begin", "end"))
    return f"{begin}[tp]\\centering\n{body}{end}\n"


def _labels(kind: str, names: Sequence[str]) -> str:
    return "".join(rf"\label{{{kind}:{name}}}" for name in names)


def _layouts(grid: Grid, layout: str | None) -> list[tuple[Tabulars, Split]]:
    """In the order in which TeX is to try them. The last fits every page."""

    def of(grid: Grid) -> list[tuple[Tabulars, Split]]:
        tabulars = Tabulars(grid)
        return [(tabulars, split) for split in tabulars.splits()]

    if layout == "inline" or not grid.can_be_stacked:
        return of(grid)
    if layout == "stacked":
        return of(grid.stacked())
    inline = of(grid)
    whole = [(tabulars, split) for tabulars, split in inline if len(split) == 1]
    return whole if whole == inline else whole + of(grid.stacked())


class Floats:
    """A table, laid out once. Called with names for its labels, it gives the LaTeX."""

    def __init__(self, grid: Grid, caption: str, note: str, layout: str | None) -> None:
        texts = [caption, note, *grid.header, *itertools.chain(*grid.rows)]
        if any(not t.isascii() and drawable(t).count("[?") > t.count("[?") for t in texts):
            note += f" {lettering.UNDRAWABLE}"
        self._caption, self._foot = escape(caption), _LEGEND * grid.marked + escape(note)
        self._layouts = _layouts(grid, layout)

    def _floats(self, parts: list[str], font: str, labels: Sequence[str]) -> str:
        code = []
        for k, tabular in enumerate(parts):
            number = f" Part {k + 1} of {len(parts)}." if parts[1:] else ""
            names = [f"{labels[0]}-{k + 1}"] if k else labels
            body = f"\\caption{{{self._caption}.{number}}}{_labels('tab', names)}\n{font}\n"
            if self._foot and not k:  # the note is as wide as the table
                body += f"\\sbox0{{{tabular}}}%\n\\begin{{minipage}}{{\\wd0}}\\raggedright\\usebox0"
                body += f"\\par\\smallskip\n{self._foot}\n\\end{{minipage}}\n"
            else:
                body += f"{tabular}\n"
            code.append(_float(body))
        return "".join(code)

    def _by_height(self, tabulars: Tabulars, split: Split, labels: Sequence[str]) -> str:
        whole, cut = tabulars.parts(split), tabulars.parts(split, _SHORT_PAGE)
        font, needed = tabulars.font(split), tabulars.height(split, len(self._foot)) + _CAPTION
        if whole == cut or needed > 800:  # more than a sheet of paper has
            return self._floats(cut, font, labels)
        return (
            f"\\ifdim\\textheight>{needed:.0f}pt\n{self._floats(whole, font, labels)}"
            f"\\else\n{self._floats(cut, font, labels)}\\fi\n"
        )

    def __call__(self, labels: Sequence[str]) -> str:
        code = ["% Needs \\usepackage{booktabs}.\n\\begingroup\n"]
        for k, (tabulars, split) in enumerate(self._layouts, 1):
            floats = _choice("table") + self._by_height(tabulars, split, labels)
            is_last = k == len(self._layouts)
            code.append(tabulars.probe(split))
            code.append(floats if is_last else f"\\ifdim\\wd0<\\textwidth\n{floats}\\else\n")
        return "".join(code) + "\\fi" * (len(self._layouts) - 1) + "\\endgroup\n"


def figure(name: str, caption: str, inches: float, labels: Sequence[str]) -> str:
    """At its own size if the page allows. `name` is found on the graphics path."""
    width = rf"\ifdim{inches:g}in>\linewidth\linewidth\else{inches:g}in\fi"
    body = (
        f"\\includegraphics[width={width}]{{{name}}}\n"
        f"\\caption{{{escape(caption)}.}}{_labels('fig', labels)}\n"
    )
    return (
        f"% Needs \\usepackage{{graphicx}}.\n\\begingroup\n\\sbox0{{\\hskip{inches:g}in}}%\n"
        f"{_choice('figure')}{_float(body)}\\endgroup\n"
    )


def document(files: list[str]) -> str:
    """A document that holds the tables in these files."""
    inputs = "".join(f"\\input{{{name}}}\\clearpage\n" for name in files)
    return (
        "\\documentclass{article}\n\\usepackage{booktabs}\n\\usepackage[margin=15mm]{geometry}\n"
        f"\\begin{{document}}\n{inputs}\\end{{document}}\n"
    )
