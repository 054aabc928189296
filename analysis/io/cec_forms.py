"""The forms of the CEC competitions' result files: which lines a file of each year has."""

from dataclasses import dataclass

from de.problems.catalog import SUITES
from de.problems.suite import Suite
from de.settings.protocol import CEC2026, CEC2026_CHECKPOINTS, rounded_checkpoints

#: The competitions on CEC 2017's functions, which leave out F2 and number the others 1-29.
SINCE_2024 = ("cec2024", "cec2025", CEC2026)
#: Their only dimension, which their files' names need not give.
COMPETITION_DIM = 30
#: What `about.json` may say of a file of 1001 lines: which of them are its checkpoints.
ROWS = ("1-1000", "2-1001")


def suite_of(year: str) -> Suite:
    """That of the functions. A year is written like a suite's name."""
    return SUITES["cec2017" if year in SINCE_2024 else year]


def function_of(number: int) -> int:
    """CEC 2017's number for the function that the competitions since 2024 give this one."""
    return number + (number > 1)


def number_of(function: int) -> int:
    """The other way round. F2 has none."""
    return function - (function > 2)


@dataclass(frozen=True)
class Form:
    year: str
    checkpoints: int
    lines: int
    first: int = 0  # the line of the first checkpoint, counted from 0
    ends_with_evaluations: bool = False  # the last line holds those that each run made

    @property
    def has_1000_checkpoints(self) -> bool:
        return self.checkpoints == CEC2026_CHECKPOINTS

    def evaluations(self, budget: int, dim: int) -> dict[float, int]:
        """At each checkpoint, by its share of the budget."""
        if not self.has_1000_checkpoints:
            return suite_of(self.year).checkpoints(budget, dim)
        shares = [k / self.checkpoints for k in range(1, self.checkpoints + 1)]
        return rounded_checkpoints(shares, budget)


def _since_2024(year: str, rows: str | None) -> list[Form]:
    """The reports ask for a line on the initial population first. Entries have 1000 or 1001."""
    n = CEC2026_CHECKPOINTS
    if rows:
        return [Form(year, n, n + 1, first=ROWS.index(rows)), Form(year, n, n)]
    with_evaluations = Form(year, n, n + 1, ends_with_evaluations=True)
    return [with_evaluations, Form(year, n, n + 1, first=1), Form(year, n, n)]


def forms_of(year: str, rows: str | None, *, is_stated: bool) -> list[Form]:
    """The official one first. If the year is only a guess, its files must look like that year's."""
    suite = suite_of(year)
    n = len(suite.checkpoints(1, 10))
    of_suite = [Form(year, n, n)]
    if suite.files and suite.files.counts_evaluations:
        of_suite.append(Form(year, n, n + 1, ends_with_evaluations=True))
    if year in SINCE_2024:
        return _since_2024(year, rows) + (of_suite if is_stated else [])
    return of_suite + (_since_2024(year, rows) if year == "cec2017" and is_stated else [])
