"""Reading a published table, long or wide. Numbers stay text, since their digits matter."""

import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from analysis.io import sheets, text_files
from analysis.options import PROBLEM, SETTINGS, AnalysisError, choose, printed_file

#: The columns that say which runs a printed cell is about.
SELECTORS = ("variant", "problem", *SETTINGS, *PROBLEM)
METRICS = (
    *("error", "evaluations", "mutation_probability", "last_mutation_probability"),
    *("successes", "wins", "losses", "verdict"),
)
_FIGURES = ("table", "metric", "mean", "std", "runs", "digits", "note")
_KNOWN = (*SELECTORS, *_FIGURES)
#: By meaning: headings, in lower case and without punctuation.
_HEADINGS = {
    "dim": "d dimension dimensions dims",
    "std": "sd stdev stddev stddeviation standarddeviation deviation",
    "mean": "average avg ave meanerror meanvalue averageerror",
    "function": "func fun fn fcn no functions functionno funcno benchmark",
    "algorithm": "method alg algo algorithms optimizer optimiser",
    "runs": "trials nruns",
    "statistic": "stat statistics measure",
    "ignore": "best worst median min max rank",
}
_MEANINGS = {word: meaning for meaning, words in _HEADINGS.items() for word in words.split()}
_WORDS = {"shuffledexp": "sec", "binomial": "bin", "exponential": "exp"}
_MARK = r"(?:\s*\(?[-+=~*\u2248\u2020\u2021\xa7]{1,3}\)?)?"
_ENTRY = re.compile(rf"(.*?\d\.?){_MARK}\s*(?:(?:\xb1|\+/?-)\s*(.*?\d)|\((.*?\d)\s*\))?{_MARK}")

Record = dict[str, str]


def comparable(value: Any) -> Any:
    """L-SHADE is lshade, F9 is 9, and 0.90 is 0.9."""
    word = str(value).strip().lower()
    if number := text_files.numeral(re.sub(r"^f_?", "", word), decimal_comma="," in word):
        return float(number) if number != "nan" else None
    word = re.sub(r"[-_ ]", "", word)
    return _WORDS.get(word, word)


def _squashed(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _meaning(heading: str, given: Mapping[str, str]) -> str | None:
    word = _squashed(heading)
    if stated := {_squashed(key): value for key, value in given.items()}.get(word):
        return choose(f"meaning of the column {heading!r}:", stated, (*_KNOWN, "ignore"))
    if heading in _KNOWN:
        return heading
    return _MEANINGS.get(word) or next((key for key in _KNOWN if _squashed(key) == word), None)


def _meanings(headings: list[str], given: Mapping[str, str]) -> list[str | None]:
    found = [_meaning(heading, given) for heading in headings]
    if not {"function", "problem"} & set(found):  # F is the scale factor only beside a function
        found = ["function" if meaning == "F" else meaning for meaning in found]
    return found


def _split(entry: str) -> tuple[str, str]:
    """The mean and deviation in "1.9E+01 (3.4E+00) +". A test's mark is dropped."""
    match = _ENTRY.fullmatch(entry)
    return (match[1], match[2] or match[3] or "") if match else (entry, "")


def _long(
    name: str, headings: list[str], meanings: list[str | None], body: sheets.Rows
) -> Iterator[tuple[int, Record]]:
    if repeated := [key for key in meanings if key in _KNOWN and meanings.count(key) > 1]:
        raise AnalysisError(f"{name} has two columns that mean {repeated[0]}")
    if unused := [
        h for h, meaning in zip(headings, meanings, strict=True) if h and meaning not in _KNOWN
    ]:
        message = (
            f"{name}: the columns {', '.join(unused)} are not used; --columns gives one a meaning"
        )
        warnings.warn(message, stacklevel=2)
    for line, row in body:
        record = {key: cell for key, cell in zip(meanings, row, strict=False) if key in _KNOWN}
        yield line, {str(key): cell for key, cell in record.items()}


def _wide(
    name: str, headings: list[str], meanings: list[str | None], body: sheets.Rows
) -> Iterator[tuple[int, Record]]:
    """A column for each algorithm. Mean and deviation may share a cell, or have their own columns
    or lines.
    """
    below = [_meaning(cell, {}) for cell in body[0][1]] if body else []
    has_second_header = below.count("mean") > 1 or (
        "mean" in below and below[-1] in ("std", "ignore")
    )
    columns, algorithm = {}, ""
    for k, heading in enumerate(headings):
        if meanings[k] is None and has_second_header and k < len(below) and below[k]:
            columns[k] = (algorithm := heading or algorithm), below[k]
        elif meanings[k] is None and heading:
            first, last = re.fullmatch(r"(.*?)[ _(]*([^ _()]*)\)?", heading, re.DOTALL).groups()  # type: ignore[union-attr]
            statistic = _meaning(last, {})
            columns[k] = (
                (first, statistic)
                if first and statistic in ("mean", "std", "ignore")
                else (heading, None)
            )
    cells: dict[tuple[Any, ...], tuple[int, Record]] = {}
    shared: Record = {}
    skipped = []
    for line, row in body[has_second_header:]:
        own = {
            str(key): cell
            for key, cell in zip(meanings, row, strict=False)
            if key in _KNOWN and cell
        }
        labels = (_meaning(cell, {}) for k, cell in enumerate(row) if k not in columns)
        of_line = next((label for label in labels if label in ("mean", "std", "ignore")), None)
        own = {key: cell for key, cell in own.items() if not _meaning(cell, {})}
        shared = shared | own if of_line else own
        if "problem" not in shared and not isinstance(
            comparable(shared.get("function", "")), float
        ):
            skipped.append(line)
            continue
        for k, (algorithm, statistic) in columns.items():
            figure = statistic or of_line or "mean"
            if (
                k < len(row)
                and figure in ("mean", "std")
                and row[k].lower() not in ("", "-", "n/a", "na")
            ):
                key = (algorithm, *sorted(shared.items()))
                record = cells.setdefault(key, (line, shared | {"algorithm": algorithm}))[1]
                if record.setdefault(figure, row[k]) is not row[k]:
                    raise AnalysisError(f"{name}, line {line}: a second {figure} of {algorithm}")
    algorithms = ", ".join(dict.fromkeys(algorithm for algorithm, _ in columns.values()))
    left_out = (
        f". Left out, since they name no function: lines {', '.join(map(str, skipped))}"
        * bool(skipped)
    )
    warnings.warn(
        f"{name} is read as having a column for each of {algorithms}{left_out}", stacklevel=2
    )
    yield from cells.values()


def _records(table: Any, columns: Mapping[str, str]) -> tuple[str, list[tuple[int, Record]]]:
    """The header is the first line, with any separator, that has a function and another column."""
    path = printed_file(table)
    found = []
    for rows in sheets.readings(path):
        for start, (line, headings) in enumerate(rows[:50]):
            meanings = _meanings(headings, columns)
            if {"function", "problem"} & set(meanings) and sum(map(bool, headings)) > 1:
                found.append((line, headings, meanings, rows[start + 1 :]))
                break
    if not found:
        raise AnalysisError(
            f"{path} needs a header with a column `function`, and a column `mean` or one for "
            "each algorithm"
        )
    _, headings, meanings, body = min(found, key=lambda header: (header[0], -len(header[1])))
    for line, row in body:
        if any(row[len(headings) :]) and not all(_meaning(cell, {}) for cell in row if cell):
            raise AnalysisError(f"{path}, line {line}: more cells than the header has")
    return str(path), list(
        (_long if "mean" in meanings else _wide)(str(path), headings, meanings, body)
    )


def read(table: Any, columns: Mapping[str, str] | None = None) -> pd.DataFrame:
    """A row per printed cell. `table` is a path, or the name of one of the five papers' tables."""
    name, records = _records(table, columns or {})
    for _, record in records:
        if record.get("metric", "").lower() != "verdict":
            record["mean"], deviation = _split(record.get("mean", ""))
            record["std"] = deviation or _split(record.get("std", "").strip("()\xb1 "))[0]
    if not records:
        raise AnalysisError(f"{name} has no row with a mean")
    frame = pd.DataFrame([record for _, record in records])
    frame = frame.reindex(columns=[*(key for key in SELECTORS if key in frame), *_FIGURES])
    frame = frame.astype("str").fillna("")
    frame["metric"] = frame["metric"].str.lower().replace("", "error")
    comma = text_files.has_decimal_commas([*frame["mean"], *frame["std"]], name)
    for (line, _), (index, row) in zip(records, frame.iterrows(), strict=True):
        choose(f"metric in {name}, line {line}:", row["metric"], METRICS)
        is_total = row["metric"] in ("wins", "losses")
        if row["mean"] and not (is_total or row.get("function") or row.get("problem")):
            raise AnalysisError(f"{name}, line {line}: the function is empty")
        function = row.get("function")
        if row["mean"] and function and not isinstance(comparable(function), float):
            message = f"{name}, line {line}: {function!r} is no function's number, and fits no run"
            warnings.warn(message, stacklevel=2)
        for key in ("mean", "std", "runs") if row["metric"] != "verdict" else ():
            number = text_files.numeral(row[key], comma) if row[key] else ""
            signed = key == "mean" and row["metric"] == "error"
            if number is None or (
                number and not (-1e308 if signed else key == "runs") <= float(number) <= 1e308
            ):
                raise AnalysisError(f"{name}, line {line}: {row[key]!r} is no value for {key}")
            frame.loc[index, key] = number
    return frame
