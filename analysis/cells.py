"""Runs grouped by variant and problem, which is the form that every metric and test works on."""

import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis import labels, problem_kinds
from analysis.options import PROBLEM, SETTINGS, AnalysisError, some_of
from de.output.words import spelled, without
from de.problems.catalog import SUITES, engineering_problem
from de.settings.protocol import CEC2026

Floats = NDArray[np.float64]

PROBLEM_KEYS = ["problem", "suite", "function", "dim"]
KEYS = ["variant", *PROBLEM_KEYS]
#: The competitions' zero: a run that stopped at a target this low has error 0.
ZERO = 1e-8
#: The column with the place of a run's variant in its sweep, from 0.
ORDER = "variant_order"

_WORDS = ("variant_words", "problem_words")
_MEASURED = (
    "evaluations",
    "evaluations_to_target",
    "generations",
    "mutation_probability",
    "target",
    "seconds",
    "last_mutation_probability",
    "rounding",
)


def _sort_key(label: Any, number: str) -> list[Any]:
    """The label's pieces, with those that fit the pattern `number` as numbers."""
    parts = re.split(f"({number})", str(label))
    return [float(part) if k % 2 else part for k, part in enumerate(parts)]


def natural(label: Any) -> list[Any]:
    """A sort key under which F2 precedes F10, and CR=0.95 precedes CR=0.999."""
    return _sort_key(label, r"\d+(?:\.\d+)?")


def by_numbers(label: Any) -> list[Any]:
    """As `natural`, but it also reads -5 and 1e+06.

    The default baseline and the names of files rest on `natural`, which therefore must not.
    """
    return _sort_key(label, r"(?:(?<==)-)?\d+(?:\.\d+)?(?:e[-+]\d+)?")


@dataclass(frozen=True)
class Cells:
    frame: pd.DataFrame  # a row per variant and problem, with its settings
    rows: list[NDArray[np.int64]]  # for each, its runs' positions, in order of seed
    columns: dict[str, Floats]  # by run

    @classmethod
    def of(cls, runs: pd.DataFrame) -> "Cells":
        """Only variant, function, dim and error are required of `runs`."""
        if absent := [name for name in ("variant", "function", "dim", "error") if name not in runs]:
            raise AnalysisError(f"the runs have no column {absent[0]!r}")
        if runs.empty:
            raise AnalysisError("there are no runs to analyse")

        def column(name: str) -> Floats:
            if name not in runs:
                return np.full(len(runs), np.nan)
            return runs[name].to_numpy(float, na_value=np.nan)

        columns = {name: column(name) for name in ("error", "seed", *_MEASURED)}
        columns["violation"] = problem_kinds.violations(runs)
        # These go on to the end of the budget, but their competition has its zero all the same.
        columns["target"] = np.where(
            are_under_cec2026(runs) & np.isnan(columns["target"]), ZERO, columns["target"]
        )
        error, target = columns["error"], columns["target"]
        at_zero = (error <= target) & (error >= -ZERO) & (target >= 0) & (target <= ZERO)
        is_design = problem_kinds.are_designs(runs).to_numpy()
        is_feasible = columns["violation"] == 0
        # An infeasible run has no error to speak of, so whatever reads errors ranks it last.
        columns["error"] = np.where(is_feasible, np.where(at_zero & ~is_design, 0.0, error), np.inf)
        if "instance" in runs and runs["instance"].notna().any():
            runs, columns["seed"] = _with_instances_pooled(runs)
        success = column("success") == 1 if "success" in runs else error <= ZERO
        success &= is_feasible
        columns["success"] = success.astype(float)
        columns["length"] = np.where(
            success, columns["evaluations_to_target"], columns["evaluations"]
        )

        columns["zero_hit"] = _zero_hits(runs, columns["evaluations_to_target"], column("accuracy"))

        group = runs.groupby(
            [key for key in KEYS if key in runs], sort=False, dropna=False
        ).ngroup()
        order = np.lexsort((columns["seed"], group))
        rows = np.split(order, np.flatnonzero(np.diff(group.to_numpy()[order])) + 1)
        kept = [
            name
            for name in dict.fromkeys(
                (*KEYS, *SETTINGS, *PROBLEM, "official", "final_only", *_WORDS, ORDER)
            )
            if name in runs
        ]
        frame = runs[kept].iloc[[own[0] for own in rows]].reset_index(drop=True)
        for name in frame.columns[frame.dtypes == "category"]:
            frame[name] = frame[name].astype("str")
        if not np.isnan(instance := column("instance")).all():
            frame["instances"] = [_listed(instance[own]) for own in rows]
        if "suite" not in frame:
            frame["suite"] = ""
        if "problem" not in frame:
            frame["problem"] = _plain_labels(frame)
        frame["is_design"] = [is_design[own].any() for own in rows]
        frame["is_design"] = frame.groupby("problem")["is_design"].transform("any")
        columns["best_known"] = np.zeros(len(runs))
        for own, best_known in zip(rows, problem_kinds.best_known(frame), strict=True):
            columns["best_known"][own] = best_known
        ranks = {
            key: frame[key].map(
                {name: k for k, name in enumerate(sorted(set(frame[key]), key=order_of))}
            )
            for key, order_of in (("problem", by_numbers), ("variant", natural))
        }
        ranks["dim"] = frame["dim"].mask(problem_kinds.have_own_dim(frame), frame["function"])
        index = frame.assign(**ranks).sort_values(["suite", "dim", "problem", "variant"]).index
        frame = frame.loc[index, list(dict.fromkeys([*KEYS, *frame]))].reset_index(drop=True)
        return cls(frame, [rows[k] for k in index], columns)

    def values(self, name: str, cell: int) -> Floats:
        return self.columns[name][self.rows[cell]]

    def rows_as_numbered(self, cell: int) -> NDArray[np.int64]:
        """Its runs, from the first on. Imported ones have the seeds -1, -2, ..."""
        return self.rows[cell][np.argsort(abs(self.values("seed", cell)), kind="stable")]

    def evaluations_to_zero(self, rows: NDArray[np.int64]) -> Floats:
        """When each of these runs reached 1e-8, whatever counted as success; else when it ended."""
        hit, solved = self.columns["zero_hit"][rows], self.columns["error"][rows] <= ZERO
        if (solved & np.isnan(hit)).any():
            warnings.warn(
                "Some runs did not record when they reached 1e-8, so their last evaluation stands "
                "in. They were made by an earlier release, with another accuracy",
                stacklevel=2,
            )
        return np.where(solved & (hit > 0), hit, self.columns["evaluations"][rows])

    @property
    def variants(self) -> list[str]:
        return sorted(set(self.frame["variant"]), key=natural)


def _zero_hits(runs: pd.DataFrame, success_at: Floats, accuracy: Floats) -> Floats:
    """The evaluation that first reached 1e-8, which is a suite's last target. NaN if unknown."""
    found = np.where(np.isnan(accuracy) | (accuracy == ZERO), success_at, np.nan)
    if "target_hits" in runs:
        recorded = runs["target_hits"].notna().to_numpy()
        found[recorded] = [hits[-1] for hits in runs["target_hits"][recorded]]
    return found


def spans(numbers: Collection[int]) -> list[str]:
    """Such as ["1-5", "7"]."""
    firsts = [n for n in sorted(numbers) if n - 1 not in numbers]
    lasts = [n for n in sorted(numbers) if n + 1 not in numbers]
    return [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]


def _listed(instances: Floats) -> str | None:
    return ", ".join(spans({int(k) for k in instances[~np.isnan(instances)]})) or None


def are_under_cec2026(frame: pd.DataFrame) -> NDArray[np.bool_]:
    """Which runs, or cells, follow the protocol of CEC 2024 to 2026. Those have no F2."""
    if "competition" not in frame:
        return np.zeros(len(frame), dtype=bool)
    return (frame["competition"].isin([CEC2026]) & (frame["function"] != 2)).to_numpy()


def are_final_only(frame: pd.DataFrame) -> NDArray[np.bool_]:
    """Which runs, or cells, were imported with nothing but their final errors."""
    return frame.reindex(columns=["final_only"])["final_only"].isin([True]).to_numpy()


def check_evaluations_known(frame: pd.DataFrame, needed_by: str) -> None:
    if lacking := sorted(set(frame["variant"][are_final_only(frame)]), key=natural):
        raise AnalysisError(
            f"{needed_by} needs counts of evaluations, and of {some_of(lacking)} only the final "
            "errors are known"
        )


def check_metric_known(frame: pd.DataFrame, metric: str) -> None:
    if metric != "error":
        check_evaluations_known(frame, f"the metric {metric}")


def on_bbob(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that record when they reached each of COCO's targets."""
    if "target_hits" not in runs:
        return runs.iloc[:0]
    return runs[runs["target_hits"].notna() & (runs["suite"] == "bbob")]


def _with_instances_pooled(runs: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """A BBOB function's instances are runs of one problem, paired by instance and seed."""
    pair = runs.groupby(["instance", "seed"], dropna=False).ngroup()
    seeds = np.where(runs["instance"].notna() & ~are_final_only(runs), pair, runs["seed"]).astype(
        float
    )
    if "problem" in runs:
        runs = runs.assign(**labels.reworded(runs, "problem", lambda w: without(w, "instance")))
    return runs, seeds


def is_current(runs: pd.DataFrame) -> pd.Series:
    """False for the runs of an earlier version. Rows from before that column are all current."""
    return runs["current"].ne(False) if "current" in runs else pd.Series(True, runs.index)


def current_only(runs: pd.DataFrame) -> pd.DataFrame:
    """Without earlier versions, unless there is nothing else."""
    current = is_current(runs)
    if current.all() or not current.any():
        return runs
    warnings.warn(
        f"{(~current).sum():,} runs of earlier versions are left out. To include them, pass "
        "earlier=True where that is an option, or else runs.assign(current=True)",
        stacklevel=3,
    )
    return runs[current]


def _plain_labels(frame: pd.DataFrame) -> pd.Series:
    names = [
        design.name
        if (design := engineering_problem(suite, function))
        else f"{suite} F{function}".strip()
        for suite, function in zip(frame["suite"], frame["function"], strict=True)
    ]
    return pd.Series(names, frame.index, "str") + " D" + frame["dim"].map(str).astype("str")


def unmodified(frame: pd.DataFrame) -> pd.DataFrame:
    """The cells on a function as its suite has it: not permuted, shifted or in other bounds."""
    return frame[frame["problem"] == _plain_labels(frame)]


def function_class(suite: str, function: int) -> str | None:
    """Such as "hybrid", as the suite's organisers have it."""
    classes = SUITES[suite].classes if suite in SUITES else {}
    return next((name for name, functions in classes.items() if function in functions), None)


def short_name(row: Any) -> str:
    """A problem's label without its suite and D, for a table that names those once: "F9"."""
    words = without(labels.words_of(row._asdict(), "problem"), "dim")
    if words.get("name") == f"{row.suite} F{row.function}".strip():
        words["name"] = f"F{row.function}"
    return spelled(words)
