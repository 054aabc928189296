"""Reading a folder of a CEC competition's result files, `<Algorithm>_<function>_<D>.txt`."""

import hashlib
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from analysis.cells import ZERO, Floats
from analysis.io import biases, cec_matrix, cec_names, text_files
from analysis.io.cec_matrix import Layout
from analysis.io.cec_names import ABOUT, FileName
from analysis.options import HOLDS, IMPORTED_SUITES, AnalysisError, AnalysisOptions, choose, some_of
from de.output.folder import Folder
from de.problems.catalog import SUITES, problem_settings
from de.settings.checks import size_at

_NAMED_ODDITIES = 20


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


def _text_files(location: Folder) -> list[str]:
    """Without those of a report on them, which holds a copy of each."""
    every = location.names()
    found = [name for name in every if name.lower().endswith(cec_names.ENDINGS)]
    pages = [name for name in every if name.endswith("report/index.html")]
    reports = tuple(page.removesuffix("index.html") for page in pages)
    return [name for name in found if not name.startswith(reports)] or found


def names(location: Folder) -> list[str]:
    return [name for name in _text_files(location) if FileName.parse(name)]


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
    def __init__(self, location: Folder, assumptions: Assumptions, files: list[FileName]) -> None:
        self._location, self._assumptions = location, assumptions
        self._exported = cec_names.exported_files(location, (file.folder for file in files))
        whole_path = location.path.as_posix() if location.path else location.output.split("?")[0]
        self._folders_above = whole_path.split("/")
        self._name = PurePosixPath(location.output).name or self._folders_above[-1]
        self.algorithms = cec_names.algorithms(files, self._exported, self._name)
        self._holds: dict[str, str | None] = {}  # by folder
        self._seen: dict[tuple[str, str], str] = {}
        self._may_be_values: dict[str, str] = {}  # by algorithm: a file that suggests it, and why
        self._has_errors: set[str] = set()  # the algorithms with a number below its bias
        self.assumed: dict[str, set[str]] = defaultdict(set)  # algorithms, by what was assumed
        self.oddities: list[str] = []

    def _stated_suite(self, file: FileName) -> str | None:
        """By the user, by `about.json`, or by the nearest year in the file's name and folders."""
        path, given = self._location.url(file.path), self._assumptions.suite
        if exported := self._exported.get(file.path):
            if given and given != exported.suite:
                raise AnalysisError(f"{path} was written for {exported.suite}, not {given}")
            given = exported.suite
        places = (file.stem, *reversed(file.folder.split("/")), self._name)
        named = [given] if given else next(filter(None, map(cec_names.suites_in, places)), [])
        if len(named) > 1:
            raise AnalysisError(f"{path} is named for {' and '.join(named)}; --suite says which")
        if named and named[0] not in IMPORTED_SUITES:
            raise AnalysisError(
                f"{path} is named for {named[0]}, whose files cannot be read. If it is of another "
                "suite, --suite says which"
            )
        return named[0] if named else None

    def _likely_suites(self) -> dict[str, str]:
        """The likeliest first, each with its reason if it needs one.

        A year further up is only a hint, since it may be that of the conference.
        """
        hinted = {}
        for folder in reversed(self._folders_above):
            named = cec_names.suites_in(folder)
            if len(named) == 1 and named[0] in IMPORTED_SUITES:
                hinted[named[0]] = f", as the folder {folder} suggests"
                break
        if "cec2024" in hinted:
            raise AnalysisError(
                f"{self._location.output} lies in a folder named for cec2024, which numbers CEC "
                "2017's F3-F30 as 2-29. Its files may or may not do so; --suite says which suite"
            )
        likely = (*hinted, self._assumptions.likely_suite, "cec2014", "cec2022")
        return {suite: hinted.get(suite, "") for suite in likely}

    def _stated_holds(self, folder: str) -> str | None:
        """What the nearest `about.json` says that the files hold: errors or values."""
        if folder not in self._holds:
            holds = cec_names.read_about(self._location, folder).get("holds")
            if holds is not None:
                about = self._location.url(str(PurePosixPath(folder, ABOUT)))
                holds = choose(f"`holds` in {about}:", holds, HOLDS)
            elif folder:
                holds = self._stated_holds(folder.rpartition("/")[0])
            self._holds[folder] = holds
        return self._holds[folder]

    def _as_errors(self, file: FileName, layout: Layout, bias: float) -> Layout:
        """Less the bias, if the file is said to hold values. If nothing says, it is kept as
        evidence for `check_for_values`.
        """
        path, algorithm = self._location.url(file.path), self.algorithms[file.path]
        holds = "errors" if file.path in self._exported else self._stated_holds(file.folder)
        final = layout.errors[-1]
        is_below = (final + layout.rounding < bias).any()
        if holds == "values":
            if is_below:
                raise AnalysisError(
                    f"{path} is said to hold values, but {np.nanmin(final):g} is below the "
                    f"function's least value, {bias:g}"
                )
            return replace(layout, errors=np.maximum(layout.errors - bias, 0.0))
        if holds is None and is_below:
            self._has_errors.add(algorithm)
        elif holds is None and biases.is_near(final.mean(), bias):
            self._may_be_values.setdefault(
                algorithm,
                f"{path} ends at a mean of {final.mean():g}, which could be an error, or a value "
                f"with its bias of {bias:g}",
            )
        return layout

    def check_for_values(self) -> None:
        for algorithm, evidence in self._may_be_values.items():
            if algorithm not in self._has_errors:
                raise AnalysisError(
                    f"{evidence}; no number of {algorithm} is below its bias. Say which in a file "
                    f'{ABOUT} beside it: {{"holds": "errors"}} or {{"holds": "values"}}'
                )

    def read(self, file: FileName) -> tuple[pd.DataFrame, pd.DataFrame]:
        path, algorithm = self._location.url(file.path), self.algorithms[file.path]
        text_files.check_size(self._location.size(file.path), path)
        numbers = cec_matrix.numbers(self._location.read(file.path) or b"", path)
        stated = self._stated_suite(file)
        suites = {stated: ""} if stated else self._likely_suites()
        layout = cec_matrix.layout(
            numbers, _shapes(list(suites)), path, self._assumptions.precision
        )
        function, dim = file.function, file.dim
        suite = SUITES["cec2017" if layout.suite == "cec2024" else layout.suite]
        try:
            problem = problem_settings(
                suite.name, function + (layout.suite == "cec2024" and function > 1), dim, {}
            )
        except ValueError as error:
            raise AnalysisError(f"{path}: {error}") from None
        label = f"{problem.name} D{dim}"
        if (first := self._seen.setdefault((algorithm, label), file.path)) != file.path:
            raise AnalysisError(f"{path} and {first} are for the same problem")
        layout = self._as_errors(file, layout, biases.bias_of(suite.name, problem.function) or 0.0)

        exported = self._exported.get(file.path)
        stated_budget = exported.budget if exported else self._assumptions.budget
        budget = size_at(stated_budget or suite.budget(dim), dim)
        if not stated:
            reason = suites[layout.suite]
            self.assumed[f"to be of {suite.name}{reason}; --suite sets that"].add(algorithm)
        if not stated_budget:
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
            "rounding": layout.rounding,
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

    def _note_oddities(self, path: str, layout: Layout) -> None:
        self.oddities += [f"{path}: {oddity}, and is read so" for oddity in layout.oddities]
        if len(runs := 1 + np.flatnonzero(cec_matrix.rises(layout.errors).any(axis=0))):
            named = some_of(runs.tolist())
            self.oddities.append(
                f"{path}: the error rises between checkpoints in run {named}. The last checkpoint "
                "counts as the final error all the same"
            )

    def _reached(self, path: str, layout: Layout, counts: Any) -> Floats:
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
    parsed = {name: FileName.parse(name) for name in _text_files(location)}
    files = [file for file in parsed.values() if file]
    reader = _Reader(location, assumptions, files)
    read = [reader.read(file) for file in files]
    reader.check_for_values()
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
    if others := [name for name, file in parsed.items() if not file]:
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
