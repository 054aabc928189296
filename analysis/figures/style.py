"""The look of all figures: sheets of panels at their printed size."""

import functools
import io
import math
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any, NamedTuple, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from analysis import lettering
from analysis.options import WIDTHS, AnalysisOptions

P = ParamSpec("P")
#: "column", "page" or inches. None is a column for one or two panels, and else a page.
Width = str | float | None

POINTS = 8  # the size of all text
LINE = 1.15 * POINTS / 72  # inches
_LEAST_PANEL = 1.7  # inches, with its tick labels

RC: Any = {
    # It comes with matplotlib and looks like Times. DejaVu takes three times as long to embed.
    "font.family": "STIXGeneral",
    "font.size": POINTS,
    "axes.titlesize": POINTS,
    "axes.titley": 1.0,  # fixed, which spares matplotlib a costly search
    "axes.titlepad": 3,
    "axes.formatter.useoffset": False,  # a tick says its whole value
    "axes.formatter.limits": (-99, 99),
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    **{f"{axis}tick.labelsize": POINTS for axis in "xy"},
    **{f"{axis}tick.major.{name}": 2 for axis in "xy" for name in ("size", "pad")},
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "lines.markeredgewidth": 0.7,
    "legend.fontsize": POINTS,
    "legend.frameon": False,
    "text.hinting": "no_hinting",  # so that text is as wide on a screen as in print
    "text.parse_math": False,  # a $ in a label is text
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "savefig.dpi": 150,
}


class Sheet(Figure):
    """A figure that is saved in our style wherever that happens, and shows itself in a notebook."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(RC), np.errstate(all="ignore"):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    @functools.wraps(draw)
    def wrapper(*arguments: P.args, **options: P.kwargs) -> Figure:
        with mpl.rc_context(RC), np.errstate(all="ignore"):
            return draw(*arguments, **options)

    return wrapper


class Font(NamedTuple):
    family: str
    points: int
    margin: float  # by which a measured width is multiplied


FONT = Font(RC["font.family"], POINTS, 1.03)


@functools.cache
def _properties(font: Font) -> font_manager.FontProperties:
    return font_manager.FontProperties(family=[font.family], size=font.points)


@functools.cache
def _letters() -> Container[int]:
    return font_manager.get_font(font_manager.findfont(_properties(FONT))).get_charmap()


def lettered(text: str) -> str:
    return lettering.drawable(lettering.printable(text), lambda letter: ord(letter) in _letters())


@functools.lru_cache(maxsize=4096)
def inches_of(text: str, font: Font = FONT) -> float:
    widths = (
        text_to_path.get_text_width_height_descent(line, _properties(font), False)[0]
        for line in text.split("\n")
    )
    return font.margin * max(widths) / 72


def fitted(text: str, inches: float, font: Font = FONT) -> str:
    """In letters that the font has, and in lines of at most that width."""
    text = lines = lettered(text)
    letters = len(text)
    while inches_of(lines, font) > inches and letters > 4:
        letters = min(letters - 1, math.ceil(letters * inches / inches_of(lines, font)))
        lines = "\n".join(lettering.wrapped(text, letters, letters))
    return lines


def height_of(texts: Iterable[str]) -> float:
    return LINE * max((text.count("\n") + 1 for text in texts), default=0)


def inches_wide(width: Width, panels: int) -> float:
    return (
        AnalysisOptions.of({"figure_width": width}).figure_width
        or WIDTHS["column" if panels <= 2 else "page"]
    )


def columns_for(inches: float) -> int:
    return max(1, int(inches // _LEAST_PANEL))


def footnote(notes: Iterable[str], texts: Iterable[str], inches: float) -> str:
    """The notes as lines, with one more if any of the texts has letters that cannot be drawn."""
    lacking = any(lettered(text) != lettering.printable(text) for text in texts)
    joined = " ".join(filter(None, [*dict.fromkeys(notes), lettering.UNDRAWABLE * lacking]))
    return joined and fitted(joined, inches - 0.1)


def sheet(
    titles: Sequence[str],
    xlabel: str,
    ylabel: str,
    legend: dict[str, dict[str, Any]] | None = None,
    *,
    width: Width = None,
    rows: Sequence[str] = (),
    notes: Iterable[str] = (),
) -> tuple[Figure, list[Axes]]:
    """A panel for each title. With `rows`, each has those names down its side, at 0, 1, ...

    `notes` say what is not drawn where it is. Margins are set by arithmetic, since a layout engine
    would treble the time of a large report.
    """
    total_width = inches_wide(width, len(titles) + bool(rows))  # names are as wide as a panel
    legend = legend or {}
    names = [fitted(name, min(1.7, 0.38 * total_width)) for name in rows]
    left, gap = (max(map(inches_of, names)) + 0.1, 0.3) if rows else (0.66, 0.5)
    most = columns_for(total_width - left + 0.4 if rows else total_width)
    lines = math.ceil(len(titles) / most)
    columns = math.ceil(len(titles) / lines)
    wide = (total_width - left - 0.22 - (columns - 1) * gap) / columns
    high = (
        len(rows) * (height_of(names) + 0.02) + 0.1
        if rows
        else min(0.78 * wide, 1.9 if lines < 3 else 1.2)
    )
    headings = [fitted(title, wide + min(gap, 0.4) - 0.05) for title in titles]
    entries = [fitted(label, total_width - 0.6) for label in legend]
    across = max(1, int((total_width - 0.1) // (max(map(inches_of, entries), default=0) + 0.55)))
    note = footnote(notes, [*titles, *rows, *legend], total_width)
    xlabel = fitted(xlabel, total_width - 0.1)
    top = (
        height_of(headings)
        + 0.08
        + math.ceil(len(entries) / across) * (height_of(entries) + 0.03)
        + 0.08 * bool(entries)
    )
    rise = height_of(headings) + 0.27
    foot = height_of([note]) + 0.04 if note else 0
    body = lines * high + (lines - 1) * rise
    total_height = top + body + 0.24 + height_of([xlabel]) + foot

    figure, panels = Sheet((total_width, total_height)), []
    for k, heading in enumerate(headings):
        line, column = divmod(k, columns)
        x, y = left + column * (wide + gap), total_height - top - high - line * (high + rise)
        panel = figure.add_axes(
            (x / total_width, y / total_height, wide / total_width, high / total_height)
        )
        panel.set_title(heading)
        if rows:
            panel.set_yticks(range(len(rows)) if column == 0 else [], names if column == 0 else [])
            panel.set_ylim(len(rows) - 0.4, -0.6)
        panels.append(panel)
    middle = min(left + total_width - 0.22, 2 * total_width - inches_of(xlabel) - 0.1) / 2
    figure.text(
        middle / total_width, (foot + 0.04) / total_height, xlabel, ha="center", va="bottom"
    )
    figure.text(
        0.03 / total_width, 1 - (top + body / 2) / total_height, ylabel, rotation=90, va="center"
    )
    if note:
        figure.text(0.05 / total_width, 0.03 / total_height, note, va="bottom", color="#444444")
    if legend:
        handles = [Line2D([], [], **style) for style in legend.values()]
        spacing = {
            "handlelength": 3.2,
            "columnspacing": 1.2,
            "labelspacing": 0.3,
            "borderaxespad": 0.1,
        }
        figure.legend(handles, entries, loc="upper center", ncols=across, **spacing)
    return figure, panels
