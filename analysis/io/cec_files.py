"""Reading a folder of a CEC competition's result files, `<Algorithm>_<function>_<D>.txt`."""

import hashlib
import json
import re
import warnings
from collections import defaultdict
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from analysis.cells import ZERO, Floats
from analysis.io import cec_matrix, text_files
from analysis.options import IMPORTED_SUITES, AnalysisError, AnalysisOptions
from de.output.folder import Folder
from de.problems.catalog import SUITES, problem_settings
from de.settings.checks import size_at

#: Beside files that we wrote: the suite and budget of each, which the format does not hold.
ABOUT = "about.json"

_NAMED_ODDITIES = 20
_ENDINGS = (".txt", ".csv", ".dat")
_NAME = re.compile(r"(?:(.*?)[_ -])?f?(\d{1,9})[_ -]d?(\d{1,9})d?", re.IGNORECASE)
_YEAR = re.compile(r"[_ -]?cec[_ -]?(?:20)?(\d\d)(?!\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Assumptions:
    """What the user says of the files, and the suite to take if nothing says."""

    suite: str | None = None
    budget: int | str | None = None
    precision: int | None = None
    likely_suite: str = "cec2014"

    @classmethod
    def of(cls, given: dict[str, Any], beside: set[str]) -> "Assumptions":
        """`beside` are the suites of the runs that the files are analysed with."""
        options = AnalysisOptions.of(given)
        likely = min(beside & set(IMPORTED_SUITES), default="cec2014")
        return cls(options.suite, options.budget, options.precision, likely)


def names(location: Folder) -> list[str]:
    paths = map(PurePosixPath, location.names())
    return [
        str(path)
        for path in paths
        if path.suffix.lower() in _ENDINGS and _NAME.fullmatch(path.stem)
    ]


def _algorithms(location: Folder, files: list[str]) -> dict[str, str]:
    """By file: the name that it starts with, or its folder's if that is not enough."""
    stems = {
        name: _YEAR.sub("", _NAME.findall(PurePosixPath(name).stem)[0][0]).strip("_ -")
        for name in files
    }
    folders = {name: _YEAR.sub("", "/" + name.rpartition("/")[0]).strip("/") for name in files}
    homes = defaultdict(set)  # of each algorithm and problem
    for name in files:
        homes[stems[name], *_NAME.findall(PurePosixPath(name).stem)[0][1:]].add(folders[name])
    unclear = {stem for (stem, *_), places in homes.items() if len(places) > 1} | {""}
    fallback = PurePosixPath(location.output).name
    return {
        n: folders[n] or stems[n] or fallback if stems[n] in unclear else stems[n] for n in files
    }


def _about(location: Folder, folder: str) -> dict[str, Any]:
    try:
        recorded = json.loads(location.read(f"{folder}/{ABOUT}".removeprefix("./")) or "{}")
        return {
            name: {"suite": own["suite"], "budget": int(own["budget"])}
            for name, own in recorded.items()
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        return {}


def _shapes(suites: list[str]) -> dict[str, tuple[int, ...]]:
    shapes: dict[str, tuple[int, ...]] = {}
    for name in suites:
        suite = SUITES["cec2017" if name == "cec2024" else name]
        count = len(suite.checkpoints(1, 10))
        shapes[name] = (
            (count, count + 1) if suite.files and suite.files.counts_evaluations else (count,)
        )
    return shapes


class _Reader:
    def __init__(self, location: Folder, assumptions: Assumptions) -> None:
        self._location, self._assumptions = location, assumptions
        self._about: dict[str, dict[str, Any]] = {}
        self.seen: dict[tuple[str, str], str] = {}
        self.assumed: dict[str, set[str]] = defaultdict(set)  # algorithms, by what was assumed
        self.oddities: list[str] = []

    def _suites(self, name: str, recorded: str | None) -> tuple[list[str], bool]:
        """Those that the file may be of, and whether something says so."""
        years = _YEAR.findall(f"{PurePosixPath(self._location.output).name}/{name}")
        stated = recorded or (f"cec20{years[-1]}" if years else None)
        given = self._assumptions.suite
        if given and recorded and given != recorded:
            raise AnalysisError(
                f"{self._location.url(name)} was written for {recorded}, not {given}"
            )
        if not (suite := given or stated):
            candidates = [self._assumptions.likely_suite, "cec2014", "cec2022"]
            return list(dict.fromkeys(candidates)), False
        if suite != "cec2024" and not (suite in SUITES and SUITES[suite].files):
            raise AnalysisError(
                f"{self._location.url(name)} is named for {suite}, whose files cannot be read"
            )
        return [suite], True

    def read(self, name: str, algorithm: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        path, file = self._location.url(name), PurePosixPath(name)
        if str(file.parent) not in self._about:
            self._about[str(file.parent)] = _about(self._location, str(file.parent))
        about = self._about[str(file.parent)].get(file.name, {})
        text_files.check_size(self._location.size(name), path)
        numbers = cec_matrix.numbers(self._location.read(name) or b"", path)
        suites, stated = self._suites(name, about.get("suite"))
        layout = cec_matrix.layout(numbers.table, _shapes(suites), path)
        function, dim = map(int, _NAME.findall(file.stem)[0][1:])
        suite = SUITES["cec2017" if layout.suite == "cec2024" else layout.suite]
        try:
            problem = problem_settings(
                suite.name, function + (layout.suite == "cec2024" and function > 1), dim, {}
            )
        except ValueError as error:
            raise AnalysisError(f"{path}: {error}") from None
        label = f"{problem.name} D{dim}"
        if self.seen.setdefault((algorithm, label), name) != name:
            raise AnalysisError(
                f"{path} and {self.seen[algorithm, label]} are for the same problem"
            )

        budget = size_at(about.get("budget") or self._assumptions.budget or suite.budget(dim), dim)
        if not stated:
            self.assumed[f"to be of {suite.name}; --suite sets that"].add(algorithm)
        if not (about or self._assumptions.budget):
            self.assumed[f"to have had {suite.name}'s official budget; --budget sets that"].add(
                algorithm
            )
        checkpoints, errors = suite.checkpoints(budget, dim), layout.errors
        counts = np.array(list(checkpoints.values()))
        self._note_oddities(path, layout)
        digest = hashlib.sha256(
            f"{algorithm} {label} {budget}".encode() + errors.tobytes()
        ).hexdigest()[:16]
        ids = [f"{digest}-{k}" for k in range(errors.shape[1])]
        success = errors[-1] <= ZERO
        reached = self._reached(path, layout, counts)
        columns = {
            "run_id": ids,
            "variant": algorithm,
            "algorithm": algorithm,
            "problem": label,
            "seed": -1 - np.arange(len(ids)),
            "error": errors[-1],
            "rounding": numbers.rounding(errors[-1], self._assumptions.precision),
            "success": success,
            "evaluations": np.where(success, reached, budget),
            "evaluations_to_target": np.where(success, reached, np.nan),
            "budget": budget,
            "target": ZERO,
            "config_id": digest,
            "problem_id": None,
            "current": True,
        }
        trace = {
            "run_id": np.repeat(ids, len(counts)),
            "evaluations": np.tile(counts, len(ids)),
            "checkpoint": np.tile(list(checkpoints), len(ids)),
            "error": errors.T.ravel(),
        }
        settings = {key: value for key, value in problem.flat().items() if value is not None}
        return pd.DataFrame(columns | settings), pd.DataFrame(trace)

    def _note_oddities(self, path: str, layout: cec_matrix.Layout) -> None:
        if layout.oddity:
            self.oddities.append(f"{path}: {layout.oddity}, and is read so")
        if len(runs := 1 + np.flatnonzero(cec_matrix.rises(layout.errors).any(axis=0))):
            named = ", ".join(map(str, runs[:8])) + (
                f" and {len(runs) - 8} more" if len(runs) > 8 else ""
            )
            self.oddities.append(
                f"{path}: the error rises between checkpoints in run {named}. The last checkpoint "
                "counts as the final error all the same"
            )

    def _reached(self, path: str, layout: cec_matrix.Layout, counts: Any) -> Floats:
        """When each run succeeded: as the file says if that fits, else by the checkpoints."""
        solved = layout.errors <= ZERO
        first = solved.argmax(axis=0)
        if (stated := layout.evaluations) is None:
            return counts[first]
        # An optimiser may finish its generation first, so a count may be a little late.
        fits = (stated > np.append(0, counts)[first]) & (
            stated <= counts[first] + 0.01 * counts[-1]
        )
        if len(faulty := 1 + np.flatnonzero(solved[-1] & ~fits)):
            self.oddities.append(
                f"{path}: the last line's evaluations contradict the errors in {len(faulty)} runs, "
                f"the first being run {faulty[0]}. Successes are dated by the checkpoints"
            )
            return counts[first]
        return stated.astype(int)


def read(location: Folder, assumptions: Assumptions) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Runs and traces. What is assumed, odd or left out is said in warnings.

    The files hold no seeds, so those are negative.
    """
    files, reader = names(location), _Reader(location, assumptions)
    read = [
        reader.read(name, algorithm) for name, algorithm in _algorithms(location, files).items()
    ]
    runs, traces = (pd.concat(frames, ignore_index=True) for frames in zip(*read, strict=True))
    said = [
        f"{location.output}: the files of {', '.join(sorted(algorithms))} are taken {what}"
        for what, algorithms in reader.assumed.items()
    ]
    for algorithm, functions in runs[runs["suite"] == "cec2017"].groupby("variant")["function"]:
        if 2 in set(functions) and functions.max() == 29 and not assumptions.suite:
            said.append(
                f"{algorithm} has F2 and no F30. If it numbers F3-F30 as 2-29, give --suite cec2024"
            )
    others = [
        n for n in set(location.names()) - set(files) if PurePosixPath(n).suffix.lower() in _ENDINGS
    ]
    if others := sorted(name for name in others if not name.startswith("report/")):
        said.append(
            f"{location.output}: {len(others)} files are not named for a function and D, and "
            f"were left out, such as {others[0]}"
        )
    said += reader.oddities[:_NAMED_ODDITIES]
    if others := reader.oddities[_NAMED_ODDITIES:]:
        said.append(f"{len(others)} more files are odd likewise")
    for message in said:
        warnings.warn(message, stacklevel=2)
    return runs, traces
