"""Tables and figures as LaTeX floats that fit a paper of one or two columns.

How many columns fit depends on the paper's font and page, which only TeX knows. So a wide table is
written in a few layouts, and TeX takes the first whose widest row fits its page. Nothing is scaled.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from pylatexenc.latexencode import unicode_to_latex

from analysis import lettering

#: In points: the text of Springer's LNCS, and that of the widest two-column page.
NARROW_PAGE, WIDE_PAGE = 345, 525
MOST_ROWS = 42  # on a page of LNCS, under a caption and over a note
_LINE_LETTERS = (44, 31, 22, 14)  # in a line of a cell
_GAP = 6  # points between columns
_FONTS = {
    size: rf"\fontsize{{{size}}}{{{1.2 * size:g}}}\selectfont\setlength{{\tabcolsep}}{{3pt}}"
    for size in (7, 8)
}

_MARKS = {"+": "+", "-": "-", "=": r"\approx", "++": r"\oplus", "--": r"\ominus"}
_LEGEND = (
    r"$+$ is better than the baseline, $-$ worse, $\approx$ neither; $\oplus$ and $\ominus$ hold "
    r"at 1\%. "
)
_SIGNS = {"±": r"$\pm$", "|": r"\textbar{}", "<": r"\textless{}", ">": r"\textgreater{}", '"': "''"}
#: Beyond ASCII and accented letters: what pdfLaTeX can set in any font encoding, with no package.
_SAFE = frozenset("±×≈≤≥–—°µßøØæÆœŒłŁ‘’“”αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ")  # noqa: RUF001
_ACCENTS = frozenset("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327")


@lru_cache(maxsize=4096)
def _letter(letter: str) -> str | None:
    """None if pdfLaTeX cannot set it."""
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if not (
        letter in _SAFE or (base.isascii() and len(accents) <= 1 and _ACCENTS.issuperset(accents))
    ):
        return None
    code = _SIGNS.get(letter) or unicode_to_latex(letter, unknown_char_warning=False)
    if letter == "µ":
        return r"$\mu$"
    return code if code.isascii() else None


def _drawable(text: str) -> str:
    return lettering.drawable(
        unicodedata.normalize("NFC", lettering.printable(text)), lambda c: _letter(c) is not None
    )


def escape(text: str) -> str:
    escaped = "".join(_letter(letter) or "" for letter in _drawable(text))
    escaped = re.sub(r"(?:^|(?<=[ \[]))-(?=\d|inf)", "$-$", escaped)
    # Braces keep -- from becoming a dash, and a leading [ or * from joining the line before.
    return re.sub(r"^([\[*])", r"{\1}", re.sub(r"-(?=-)", "-{}", escaped))


def _ems(letter: str) -> float:
    if letter in " .,:;/()[]il-":
        return 0.36
    if letter in "MW%@":
        return 1.1
    return 0.9 if letter in "+±=mw" or letter.isupper() else 0.6


def _points(text: str, bold: bool) -> float:
    """At most how wide it is in Computer Modern at 7 pt, which is wider than Times."""
    return 7 * sum(map(_ems, text)) * (1.14 if bold else 1.0)


@dataclass(frozen=True)
class Content:
    header: list[str]
    rows: list[list[str]]
    bold: set[tuple[int, int]]
    left: int  # columns that are aligned left
    repeated: int  # columns that every part has
    marked: bool


@dataclass(frozen=True)
class _Cell:
    code: str
    points: float


def _cell(text: str, side: str, *, width: int, bold: bool = False, marked: bool = False) -> _Cell:
    rest, _, mark = text.rpartition(" ")
    text, mark = (rest, mark) if marked and mark in _MARKS else (text, "")
    text = _drawable(text)
    lines = lettering.wrapped(text, width, max(width, 20)) if len(text) > width else [text]
    codes = [rf"\textbf{{{escape(line)}}}" if bold else escape(line) for line in lines]
    codes[-1] += f" ${_MARKS[mark]}$" if mark else ""
    joined = r"\\".join(codes)
    code = (
        rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{joined}\end{{tabular}}" if lines[1:] else joined
    )
    return _Cell(code, max(_points(line, bold) for line in lines) + 9 * bool(mark))


class _Layouts:
    def __init__(self, content: Content) -> None:
        self._sides = ["l" if j < content.left else "r" for j in range(len(content.header))]
        self._repeated = min(content.repeated, len(content.header) - 1)
        for width in _LINE_LETTERS:  # until any one column fits the narrow page
            self._body = [
                [
                    _cell(
                        text,
                        side,
                        width=width,
                        bold=(i, j) in content.bold,
                        marked=content.marked and j > 0,
                    )
                    for j, (text, side) in enumerate(zip(row, self._sides, strict=True))
                ]
                for i, row in enumerate(content.rows)
            ]
            lengths = [
                max((len(row[j]) for row in content.rows), default=0)
                for j in range(len(self._sides))
            ]
            self._head = [
                _cell(text, side, width=min(width, max(length - 4, 12)))
                for text, side, length in zip(content.header, self._sides, lengths, strict=True)
            ]
            self._columns = list(zip(self._head, *self._body, strict=True))
            self._points = [max(cell.points for cell in column) + _GAP for column in self._columns]
            if self._widest(self._split(len(self._sides))) <= NARROW_PAGE:
                break

    def _split(self, count: int) -> list[list[int]]:
        """The columns of each of at most `count` parts."""
        fixed = list(range(self._repeated))
        others = range(self._repeated, len(self._sides))
        size = math.ceil(len(others) / count)
        return [[*fixed, *others[k : k + size]] for k in range(0, len(others), size)]

    def _widest(self, parts: list[list[int]]) -> float:
        return max(sum(self._points[j] for j in part) for part in parts)

    def splits(self) -> Iterator[list[list[int]]]:
        """Those that may fit some page, from the fewest parts to one that fits every page."""
        parts: list[list[int]] = []
        for count in range(1, len(self._sides) - self._repeated + 1):
            if parts != (parts := self._split(count)):
                is_last = self._widest(parts) <= NARROW_PAGE or len(parts[0]) == self._repeated + 1
                if is_last or 0.7 * self._widest(parts) <= WIDE_PAGE:
                    yield parts
                if is_last:
                    return

    def size(self, parts: list[list[int]]) -> int:
        """Of the font: 8 pt if there is room for it even in a column of a two-column page."""
        return 8 if self._widest(parts) * 8 / 7 <= 240 and len(self._body) <= 34 else 7

    def _tabular(self, part: list[int], lines: str) -> str:
        sides = "".join(self._sides[j] for j in part)
        return f"\\begin{{tabular}}{{@{{}}{sides}@{{}}}}{lines}\\end{{tabular}}"

    def probe(self, parts: list[list[int]]) -> str:
        """Sets box 0 to the width of the widest part, from the widest few cells of each column."""
        tabulars = []
        for part in parts:
            widest = [
                sorted(set(self._columns[j][1:]), key=lambda cell: (-cell.points, cell.code))[:3]
                for j in part
            ]
            rows = [[self._head[j].code for j in part]]
            rows += [
                [cells[k].code if k < len(cells) else "" for cells in widest] for k in range(3)
            ]
            tabulars.append(rf"\hbox{{{self._tabular(part, _lines(rows))}}}")
        return f"\\sbox0{{{_FONTS[self.size(parts)]}\\vbox{{{''.join(tabulars)}}}\\hskip4pt}}%\n"

    def tabulars(self, parts: list[list[int]]) -> Iterator[str]:
        lines = [1 + max(cell.code.count("\\\\") for cell in row) for row in self._body]
        pages = max(1, math.ceil(sum(lines) / MOST_ROWS))
        step = max(1, min(math.ceil(len(lines) / pages), MOST_ROWS // max(lines, default=1)))
        for part in parts:
            for first in range(0, max(len(self._body), 1), step):
                head = _lines([[self._head[j].code for j in part]])
                body = _lines(
                    [[row[j].code for j in part] for row in self._body[first : first + step]]
                )
                yield self._tabular(part, f"\n\\toprule\n{head}\\midrule\n{body}\\bottomrule\n")


def _lines(rows: list[list[str]]) -> str:
    return "".join(" & ".join(row) + " \\\\\n" for row in rows)


def _choice(kind: str) -> str:
    """Has the next floats span both columns if box 0 is wider than one."""
    wide, narrow = (rf"\def\floatkind{{{name}}}" for name in (f"{kind}*", kind))
    return f"\\ifdim\\wd0>\\columnwidth{wide}\\else{narrow}\\fi\n"


def _float(body: str) -> str:
    begin, end = (rf"\expandafter\{word}\expandafter{{\floatkind}}" for word in ("begin", "end"))
    return f"{begin}[tp]\\centering\n{body}{end}\n"


def floats(content: Content, caption: str, note: str, label: str) -> str:
    layouts = _Layouts(content)
    texts = [caption, note, *content.header, *(text for row in content.rows for text in row)]
    lacking = any(
        not text.isascii() and _drawable(text).count("[?") > text.count("[?") for text in texts
    )
    foot = _LEGEND * content.marked + escape(note + f" {lettering.UNDRAWABLE}" * lacking)
    code, splits = [], list(layouts.splits())
    for parts in splits:
        probe = layouts.probe(parts)
        tabulars = list(layouts.tabulars(parts))
        font = _FONTS[layouts.size(parts)]
        code.append(probe if parts is splits[-1] else f"{probe}\\ifdim\\wd0<\\textwidth\n")
        code.append(_choice("table"))
        for k, tabular in enumerate(tabulars):
            number = f" Part {k + 1} of {len(tabulars)}." if tabulars[1:] else ""
            name = f"{label}-{k + 1}" if k else label
            body = f"\\caption{{{escape(caption)}.{number}}}\\label{{{name}}}\n{font}\n{tabular}\n"
            body += f"\\par\\smallskip{{\\raggedright {foot}\\par}}\n" if foot and not k else ""
            code.append(_float(body))
        code.append("" if parts is splits[-1] else "\\else\n")
    return (
        "% Needs \\usepackage{booktabs}.\n\\begingroup\n"
        + "".join(code)
        + "\\fi" * (len(splits) - 1)
        + "\\endgroup\n"
    )


def figure(name: str, caption: str, inches: float) -> str:
    """At its own size if the page allows. `name` is found on the graphics path."""
    width = rf"\ifdim{inches:g}in>\linewidth\linewidth\else{inches:g}in\fi"
    body = (
        f"\\includegraphics[width={width}]{{{name}}}\n"
        f"\\caption{{{escape(caption)}.}}\\label{{fig:{name}}}\n"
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
