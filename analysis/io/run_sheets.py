"""Reading a CSV file or a spreadsheet that has a row for each run."""

import re
import warnings
from collections import defaultdict
from collections.abc import Collection
from functools import cache
from pathlib import Path

import pandas as pd

from analysis.io import cec_forms, final_errors, headings, run_rows, text_files
from analysis.io.cec_forms import SINCE_2024
from analysis.io.final_errors import Run, Sample
from analysis.io.headings import RUN_MEANINGS, comparable
from analysis.io.run_rows import RunRow
from analysis.io.table_headers import StatedMeanings
from analysis.options import SETTINGS, AnalysisError, AnalysisOptions, some_of
from de.output.meanings import grouped
from de.problems.catalog import SUITES
from de.settings.checks import SettingError, size

_YEARS = (*SUITES, *SINCE_2024)
_NUMBERINGS = {"cec2017", *SINCE_2024}
_WITH_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([,. ]\d{3})+(?![\d.,eE])")
_HOLDS_ADVICE = "Give --table-holds errors or --table-holds values"
_NUMBERING_ADVICE = (
    "Give --suite cec2017 if its functions have CEC 2017's numbers, or --suite cec2024 if it "
    "numbers F3-F30 as 2-29"
)


@cache
def _year(cell: str) -> str:
    """A suite's name as we write it, if the cell is one."""
    named = run_rows.suites_in(f"cec{cell}" if cell.isdigit() else cell)
    return " and ".join(named) or cell.lower()


@cache
def _function(cell: str) -> int | str:
    """Its number, or else its name as a suite would have it."""
    number = comparable(re.sub(r"^(?:function|func?|f)[ _#-]*(?=\d)", "", cell.lower()))
    if isinstance(number, float) and number.is_integer():
        return int(number)
    return re.sub("[ -]+", "_", cell.lower())


def _dim(entry: RunRow) -> int:
    if not (cell := entry.said("dim")):
        raise AnalysisError(
            f"{entry.place} has no D. Add a column D, or put it in the sheet's title or the file's "
            "name, as in D30; or name its column, as in --columns Size=dim"
        )
    if not (dim := cell if cell.isdecimal() else headings.as_dim(cell)):
        raise AnalysisError(f"{entry.place}: {cell!r} is no D")
    return int(dim)


def _budget(entry: RunRow) -> int | str | None:
    cell = _WITH_THOUSANDS.sub(lambda found: re.sub(r"\D", "", found[0]), entry.keys["budget"])
    try:
        return size("the budget", cell) if cell else None
    except SettingError as error:
        raise AnalysisError(f"{entry.place}: {error}") from None


def _check_runs_differ(entries: list[RunRow]) -> None:
    """For one algorithm on one problem."""
    firsts: dict[tuple[str, str], RunRow] = {}
    for entry in entries:
        first = firsts.setdefault((entry.keys["run"], entry.keys["instance"]), entry)
        if first is entry:
            continue
        unused = entry.header.unused if entry.header == first.header else []
        apart = [c for c in unused if entry.row.cell(c.index) != first.row.cell(c.index)]
        fix = "Delete one, or add a column such as `algorithm` or `D` that tells them apart"
        if apart:
            fix = (
                f"Only {some_of([column.name for column in apart])} tells them apart. Give that a "
                f"meaning, as in {apart[0].option('algorithm')}, or delete one"
            )
        earlier = f"line {first.row.line}" if first.sheet == entry.sheet else first.place
        raise AnalysisError(f"{entry.place} is for the same run as {earlier}. {fix}")


def _check_one_setting(entries: list[RunRow]) -> None:
    """For one algorithm on one problem. Its runs may be numbered on through several settings."""
    firsts: dict[str, tuple[RunRow, str]] = {}
    for entry in entries:
        for column in (column for column in entry.header.columns if column.meaning in SETTINGS):
            cell = entry.row.cell(column.index)
            first, other = firsts.setdefault(column.name, (entry, cell))
            is_named = column.meaning == "algorithm"
            if cell != other and not is_named and comparable(cell) != comparable(other):
                raise AnalysisError(
                    f"{entry.place} has another {column.name} than line {first.row.line}, for the "
                    f"same algorithm and problem. Give {column.option('algorithm')} to keep them "
                    f"apart, or {column.option('ignore')}"
                )


def _check_for_means(cells: Collection[list[RunRow]]) -> None:
    """With one row for each algorithm and problem, the column `run` may only count the runs."""
    for entry in (own[0] for own in cells) if all(len(own) == 1 for own in cells) else ():
        if figures := entry.header.having("mean") + entry.header.having("std"):
            raise AnalysisError(
                f"{entry.place} is the only one on its problem, and has a {figures[0].name}. Give "
                "a table of means as --quoted FILE"
            )


class RunSheet:
    """It is read in two steps, since its suite may depend on the other runs, or theirs on it."""

    def __init__(self, path: Path, options: AnalysisOptions) -> None:
        self._path, self._options = path, options
        entries = run_rows.read(path, StatedMeanings(options.columns, RUN_MEANINGS))
        self._decimal_comma = text_files.has_decimal_commas(
            [entry.keys["error"] for entry in entries], str(path)
        )
        self._note_names(entries)
        named = grouped(entries, lambda entry: _year(entry.said("suite")))
        self._by_year: dict[str, list[RunRow]] = defaultdict(list)  # under "" if nothing says
        for year, own in named.items():
            self._by_year[self._stated(year, own[0], len(named.keys() - {""}))] += own

    @property
    def suites(self) -> set[str]:
        """Those that are stated."""
        return {cec_forms.suite_of(year).name for year in self._by_year if year}

    def _note(self, message: str) -> None:
        warnings.warn(f"{self._path}: {message}", stacklevel=2)

    def _note_names(self, entries: list[RunRow]) -> None:
        titled = {e.titled["algorithm"]: None for e in entries if not e.keys["algorithm"]}
        if titled:
            self._note(f"no column names the algorithm, so it is taken to be {', '.join(titled)}")
        names = list(dict.fromkeys(entry.said("algorithm") for entry in entries))
        for alike in grouped(names, headings.squashed).values():
            if alike[1:]:
                self._note(f"{' and '.join(alike)} are taken for different algorithms")

    def _stated(self, year: str, entry: RunRow, suites: int) -> str:
        """`--suite` overrules a title, unless the file has several suites. Of a column it can only
        change the numbering.
        """
        given = self._options.suite
        is_title = not entry.keys["suite"] and suites == 1
        if given and (not year or is_title or {given, year} <= _NUMBERINGS):
            if year not in ("", given):
                self._note(f"it names {year}, but is taken to be of {given}, as --suite says")
            return given
        if year and year not in _YEARS:
            fix = "Allowed: " + ", ".join(_YEARS) if entry.keys["suite"] else "--suite says which"
            raise AnalysisError(f"{entry.place} is for {year}, which is not one known suite. {fix}")
        return year

    def _is_renumbered(self, year: str, algorithm: str, own: list[RunRow], *, stated: bool) -> bool:
        """Whether it numbers CEC 2017's F3-F30 as 2-29, as the competitions since 2024 do."""
        numbers = {_function(entry.keys["function"]) for entry in own}
        if year not in _NUMBERINGS or numbers == {1} or year == self._options.suite == "cec2017":
            return False
        if 30 in numbers:
            if year in SINCE_2024:
                self._note(f"{algorithm} is taken to keep CEC 2017's numbers, since it has a 30")
            return False
        if year == "cec2017" and 2 not in numbers:
            return False
        has = f"{algorithm} has {'F2' if 2 in numbers else 'no F2'} and no F30. {_NUMBERING_ADVICE}"
        looks_renumbered = {2, 29} <= numbers
        if looks_renumbered if year == "cec2017" else not (stated or looks_renumbered):
            raise AnalysisError(f"{self._path}: {has}")
        if year == "cec2017":
            self._note(has)
        else:
            self._note(
                f"{algorithm} is taken to number CEC 2017's F3-F30 as 2-29. If it keeps that "
                "year's numbers, give --suite cec2017"
            )
        return year in SINCE_2024

    def _run(self, entry: RunRow) -> Run:
        keys = entry.keys
        if not (numeral := text_files.numeral(keys["error"], self._decimal_comma)):
            raise AnalysisError(
                f"{entry.place}: the error {keys['error']!r} is no number. Correct it, or delete "
                "the line"
            )
        instance = int(keys["instance"]) if keys["instance"] else None
        return Run(entry.place, f"{keys['run']} {keys['instance']}", numeral, instance)

    def _samples(self, years: dict[str, str]) -> list[Sample]:
        """`years` has the suite to take for each that is stated, or for none."""
        cells: dict[tuple[str, str, int], list[RunRow]] = defaultdict(list)
        problems = {}
        for stated, entries in self._by_year.items():
            year = years[stated]
            for algorithm, own in grouped(entries, lambda e: e.said("algorithm")).items():
                is_renumbered = self._is_renumbered(year, algorithm, own, stated=bool(stated))
                for same in grouped(own, lambda e: f"{e.keys['function']} {_dim(e)}").values():
                    function, dim = _function(same[0].keys["function"]), _dim(same[0])
                    if is_renumbered and isinstance(function, int):
                        function = cec_forms.function_of(function)
                    if problem := final_errors.problem_of(year, function, dim, same[0].place):
                        cells[algorithm, problem.name, dim] += same
                        problems[problem.name, dim] = problem
        _check_for_means(cells.values())
        samples = []
        for (algorithm, name, dim), own in cells.items():
            _check_runs_differ(own)
            _check_one_setting(own)
            budget, holds = _budget(own[0]) or self._options.budget, self._options.table_holds
            runs = list(map(self._run, own))
            samples.append(Sample(algorithm, problems[name, dim], runs, budget, holds))
        return samples

    def runs(self, beside: Collection[str]) -> pd.DataFrame:
        """`beside` are the suites of the runs that it is analysed with."""
        years = {year: year for year in self._by_year}
        if "" in years:
            years[""], reason = final_errors.likely_year(beside, str(self._path))
            self._note(f"its runs are taken to be of {years['']}{reason}; --suite sets that")
        if not (samples := self._samples(years)):
            raise AnalysisError(f"{self._path} holds no runs on a problem that we have")
        if not all(sample.budget for sample in samples):
            self._note("the budget of its runs is not known; --budget or a column gives it")
        return final_errors.as_runs(samples, self._options.precision, _HOLDS_ADVICE)
