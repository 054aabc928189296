"""Reading a published table from a CSV file. Numbers stay text, since their digits matter."""

import csv
import re
from typing import Any

import pandas as pd

from analysis.io import text_files
from analysis.options import PROBLEM, SETTINGS, AnalysisError, choose, printed_file

#: The columns that say which runs a printed cell is about.
SELECTORS = ("variant", "problem", *SETTINGS, *PROBLEM)
METRICS = ("error", "evaluations", "mutation_probability", "successes", "wins", "losses", "verdict")
_OWN = ("table", "metric", "mean", "std", "runs", "digits", "note")
_ALIASES = {"d": "dim", "dimension": "dim", "sd": "std", "stdev": "std", "func": "function"}
_WORDS = {"shuffledexp": "sec", "binomial": "bin", "exponential": "exp"}


def comparable(value: Any) -> Any:
    """L-SHADE is lshade, F9 is 9, and 0.90 is 0.9."""
    word = str(value).strip().lower()
    if number := text_files.numeral(word.removeprefix("f"), decimal_comma="," in word):
        return float(number) if number != "nan" else None
    word = re.sub(r"[-_ ]", "", word)
    return _WORDS.get(word, word)


def _column(heading: str) -> str:
    known = [*SELECTORS, *_OWN]
    name = heading.strip()
    if name in known:
        return name
    name = name.lower().replace(" ", "_")
    return _ALIASES.get(name) or next((key for key in known if key.lower() == name), heading)


def _records(lines: list[str], name: str) -> dict[int, dict[str, str]]:
    """By line number. The header is the first line that has a column `mean`."""
    for start, line in enumerate(lines):
        for delimiter in ",;\t|":
            header = [_column(cell) for cell in next(csv.reader([line], delimiter=delimiter), [])]
            if "mean" not in header or len(header) < 2 or line.startswith("#"):
                continue
            if repeated := [key for key in header if key and header.count(key) > 1]:
                raise AnalysisError(f"{name} has two columns named {repeated[0]}")
            records = {}
            reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
            for row in reader:
                number, cells = start + 1 + reader.line_num, [cell.strip() for cell in row]
                if any(cells[len(header) :]):
                    raise AnalysisError(f"{name}, line {number}: more cells than the header has")
                if any(cells) and not cells[0].startswith("#"):
                    records[number] = dict(zip(header, cells, strict=False))
            return records
    raise AnalysisError(f"{name} needs a header with a column `mean`, and `function` and `std` too")


def read(table: Any) -> pd.DataFrame:
    """`table` is a path, or the name of one of the five papers' tables."""
    path = printed_file(table)
    try:
        records = _records(text_files.lines(path.read_bytes(), str(path)), str(path))
    except (csv.Error, OSError) as error:
        raise AnalysisError(f"{path}: {error}") from None
    frame = pd.DataFrame.from_dict(records, orient="index")
    if frame.empty or not {"function", "problem"} & set(frame):
        raise AnalysisError(f"{path} needs a column `function` or `problem`, and at least one row")
    frame = frame.reindex(columns=[*(key for key in SELECTORS if key in frame), *_OWN])
    frame = frame.astype("str").fillna("")
    frame["metric"] = frame["metric"].str.lower().replace("", "error")
    comma = text_files.has_decimal_commas([*frame["mean"], *frame["std"]], str(path))
    for line, row in frame.iterrows():
        choose(f"metric in {path}, line {line}:", row["metric"], METRICS)
        is_total = row["metric"] in ("wins", "losses")
        if row["mean"] and not (is_total or row.get("function") or row.get("problem")):
            raise AnalysisError(f"{path}, line {line}: the function is empty")
        for key in ("mean", "std", "runs") if row["metric"] != "verdict" else ():
            number = text_files.numeral(row[key], comma) if row[key] else ""
            signed = key == "mean" and row["metric"] == "error"
            if number is None or re.search("inf|nan" if signed else "inf|nan|^-", number):
                raise AnalysisError(f"{path}, line {line}: {row[key]!r} is no value for {key}")
            frame.loc[line, key] = number
    return frame.reset_index(drop=True)
