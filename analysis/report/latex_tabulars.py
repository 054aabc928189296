"""A table's cells as LaTeX tabulars: whole, or cut into parts by columns and by rows."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from analysis import lettering
from analysis.report.grid import Grid
from analysis.report.latex_text import drawable, escape, points

#: In points: the text of Springer's LNCS, and that of the widest two-column page.
NARROW_PAGE, WIDE_PAGE = 345, 525
#: In points: a narrower table is stretched to this, so that its note is no tall strip.
_LEAST_WIDTH = 200
#: The least share of its estimated width that a table takes, as it does in Times.
_NARROWEST_FONT = 0.7
_LINE_LETTERS = (44, 31, 22, 14)  # in a line of a cell
_GAP = 6  # points between columns
_PAIR_GAP = 2  # points between the pairs of lines of a stacked table
_MARKS = {"+": "+", "-": "-", "=": r"\approx", "++": r"\oplus", "--": r"\ominus"}

#: The columns of each part.
Split = list[list[int]]


@dataclass(frozen=True)
class _Cell:
    code: str
    points: float
    lines: int


def _cell(text: str, side: str, *, width: int, bold: bool = False, marked: bool = False) -> _Cell:
    rest, _, mark = text.rpartition(" ")
    text, mark = (rest, mark) if marked and mark in _MARKS else (text, "")
    text = drawable(text)
    lines = lettering.wrapped(text, width, max(width, 20)) if len(text) > width else [text]
    codes = [rf"\textbf{{{escape(line)}}}" if bold else escape(line) for line in lines]
    codes[-1] += f" ${_MARKS[mark]}$" if mark else ""
    joined = r"\\".join(codes)
    code = (
        rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{joined}\end{{tabular}}" if lines[1:] else joined
    )
    return _Cell(code, max(points(line, bold) for line in lines) + 9 * bool(mark), len(lines))


def _line(codes: list[str]) -> str:
    return " & ".join(codes) + " \\\\\n"


class Tabulars:
    def __init__(self, grid: Grid) -> None:
        count = len(grid.header)
        self._sides = ["l" if j < grid.left else "r" for j in range(count)]
        self._repeated = [j for j in grid.repeated if count > len(grid.repeated) or j == 0][
            : count - 1
        ]
        self._others = [j for j in range(count) if j not in self._repeated]
        self._is_stacked = bool(grid.second_lines)
        firsts = [i for i in range(len(grid.rows)) if i not in grid.second_lines]
        #: The rows that no page break may part.
        self._blocks = [range(i, i + 1 + (i + 1 in grid.second_lines)) for i in firsts]
        for width in _LINE_LETTERS:  # until any one column fits the narrow page
            self._set_cells(grid, width)
            if self._widest(self._split(count)) <= NARROW_PAGE:
                break

    def _set_cells(self, grid: Grid, width: int) -> None:
        self._body = [
            [
                _cell(
                    text, side, width=width, bold=(i, j) in grid.bold, marked=grid.marked and j > 0
                )
                for j, (text, side) in enumerate(zip(row, self._sides, strict=True))
            ]
            for i, row in enumerate(grid.rows)
        ]
        lengths = [
            max((len(row[j]) for row in grid.rows), default=0) for j in range(len(self._sides))
        ]
        is_crowded = self._is_stacked and len(self._sides) > 6
        shortest = 9 if is_crowded else 12  # letters that a heading may have in a line
        self._head = [
            _cell(text, side, width=min(width, max(length - 4, shortest)))
            for text, side, length in zip(grid.header, self._sides, lengths, strict=True)
        ]
        self._columns = list(zip(self._head, *self._body, strict=True))
        self._points = [max(cell.points for cell in column) + _GAP for column in self._columns]

    def _split(self, count: int) -> Split:
        """Into at most `count` parts."""
        size = math.ceil(len(self._others) / count)
        starts = range(0, len(self._others), size)
        return [sorted([*self._repeated, *self._others[k : k + size]]) for k in starts]

    def _widest(self, split: Split) -> float:
        return max(sum(self._points[j] for j in part) for part in split)

    def fits_every_page(self, split: Split) -> bool:
        """Or else it has as many parts as it can have."""
        return self._widest(split) <= NARROW_PAGE or len(split) == len(self._others)

    def splits(self) -> Iterator[Split]:
        """Those that may fit some page, from the fewest parts to one that fits every page."""
        every = (self._split(count) for count in range(1, len(self._others) + 1))
        for split, _ in itertools.groupby(every):  # several counts may give the same
            if self.fits_every_page(split):
                yield split
                return
            if _NARROWEST_FONT * self._widest(split) <= WIDE_PAGE:
                yield split

    def _size(self, split: Split) -> int:
        """Of the font: 8 pt if there is room for it even in a column of a two-column page."""
        return 8 if self._widest(split) * 8 / 7 <= 240 and len(self._body) <= 34 else 7

    def _leading(self, split: Split) -> float:
        return round(self._size(split) * (1.08 if self._is_stacked else 1.2), 1)

    def font(self, split: Split) -> str:
        return (
            rf"\fontsize{{{self._size(split)}}}{{{self._leading(split):g}}}\selectfont"
            r"\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1}"
        )

    def _heights(self, split: Split) -> list[float]:
        """Of each block, in points."""
        leading, gap = self._leading(split), _PAIR_GAP * self._is_stacked
        lines = [max(cell.lines for cell in row) for row in self._body]
        return [gap + leading * sum(lines[i] for i in block) for block in self._blocks]

    def height(self, split: Split, letters_below: int) -> float:
        """In points: at most that of all rows, their heading, and a note of so many letters."""
        width = max(_NARROWEST_FONT * self._widest(split), _NARROWEST_FONT * _LEAST_WIDTH)
        note_lines = math.ceil(0.47 * self._size(split) * letters_below / width)
        lines = max(cell.lines for cell in self._head) + note_lines
        return sum(self._heights(split)) + lines * self._leading(split) + 20  # for the rules

    def probe(self, split: Split) -> str:
        """Sets box 0 to the width of the widest part, from the widest few cells of each column."""
        tabulars = []
        for part in split:
            widest = [
                sorted(set(self._columns[j][1:]), key=lambda cell: (-cell.points, cell.code))[:3]
                for j in part
            ]
            rows = [[self._head[j].code for j in part]]
            rows += [
                [cells[k].code if k < len(cells) else "" for cells in widest] for k in range(3)
            ]
            tabulars.append(rf"\hbox{{{self._tabular(split, part, ''.join(map(_line, rows)))}}}")
        return f"\\sbox0{{{self.font(split)}\\vbox{{{''.join(tabulars)}}}\\hskip4pt}}%\n"

    def _tabular(self, split: Split, part: list[int], lines: str) -> str:
        sides = "".join(self._sides[j] for j in part)
        if self._widest([part]) * self._size(split) / 7 > _LEAST_WIDTH:
            return rf"\begin{{tabular}}{{@{{}}{sides}@{{}}}}{lines}\end{{tabular}}"
        columns = rf"@{{\extracolsep{{\fill}}}}{sides}@{{}}"
        return rf"\begin{{tabular*}}{{{_LEAST_WIDTH}pt}}{{{columns}}}{lines}\end{{tabular*}}"

    def parts(self, split: Split, most_points: float = math.inf) -> list[str]:
        """A tabular for each part of the split, or several if its rows are taller than that."""
        heights = self._heights(split)
        pages = max(1, math.ceil(sum(heights) / most_points))
        step = math.ceil(len(heights) / pages)
        if pages > 1:
            step = min(step, int(most_points // max(heights)))
        step = max(step, 1)
        between = f"\\addlinespace[{_PAIR_GAP}pt]\n" if self._is_stacked else ""
        found = []
        for part in split:
            head = _line([self._head[j].code for j in part])
            blocks = [
                "".join(_line([self._body[i][j].code for j in part]) for i in block)
                for block in self._blocks
            ]
            for first in range(0, max(len(blocks), 1), step):
                body = between.join(blocks[first : first + step])
                lines = f"\n\\toprule\n{head}\\midrule\n{body}\\bottomrule\n"
                found.append(self._tabular(split, part, lines))
        return found
