"""The numbers and phrases that the tables share."""

import math

import pandas as pd

from analysis.options import TESTS, AnalysisOptions, some_of

NAMES = {"error": "final error", "evaluations": "evaluations", "fe_sr": "FE/SR", "ert": "ERT"}


def scientific(value: float, digits: int = 3) -> str:
    return f"{value:.{digits - 1}e}"


def whole(value: float, decimals: int = 0) -> str:
    return "n/a" if math.isnan(value) else f"{value:,.{decimals}f}"


def probability(value: float) -> str:
    return "n/a" if math.isnan(value) else "<1e-12" if value < 1e-12 else f"{value:.2g}"


def counts(runs: pd.Series) -> str:
    least, most = int(runs.min()), int(runs.max())
    return f"{least} run{'s' * int(least > 1)}" if least == most else f"{least} to {most} runs"


def place(summary: pd.DataFrame) -> str:
    """Such as "CEC 2014 at D 10, 30"."""
    names = {"user": "the given objectives", "bbob": "BBOB", "": "the functions"}
    suites = [
        names.get(suite)
        or (f"CEC {suite[3:]}" if suite.startswith("cec") else f"the {suite} functions")
        for suite in summary["suite"].unique()
    ]
    return f"{' and '.join(suites)} at D {', '.join(map(str, sorted(set(summary['dim']))))}"


def _unequal_budgets(summary: pd.DataFrame) -> str:
    if "budget" not in summary:
        return ""
    budgets = summary.groupby("problem", sort=False)["budget"]
    if not (unequal := budgets.nunique() > 1).any():
        return ""
    rows = summary[summary["problem"] == unequal.idxmax()]
    least = rows.loc[rows["budget"].idxmin()]
    most = rows.loc[rows["budget"].idxmax()]
    return (
        f" The budgets are unequal: on {least['problem']}, {least['variant']} had "
        f"{least['budget']:,.0f} evaluations and {most['variant']} had {most['budget']:,.0f}."
    )


def _unequal_instances(summary: pd.DataFrame) -> str:
    if "instances" not in summary:
        return ""
    kinds = summary.dropna(subset="instances").drop_duplicates(["problem", "instances"])
    if (repeated := kinds[kinds.duplicated("problem")]).empty:
        return ""
    second = repeated.iloc[0]
    first = kinds[kinds["problem"] == second["problem"]].iloc[0]
    return (
        f" The instances are unequal: on {first['problem']}, {first['variant']} had "
        f"{first['instances']} and {second['variant']} had {second['instances']}."
    )


def unequal_terms(summary: pd.DataFrame) -> str:
    """A sentence for each way in which variants were not treated alike on one problem."""
    return _unequal_budgets(summary) + _unequal_instances(summary)


def noise(summary: pd.DataFrame) -> str:
    """A sentence, if any problem is noisy."""
    if "noise" not in summary or not (noisy := summary["noise"].eq(True).fillna(False)).any():
        return ""
    names = list(summary["problem"][noisy].unique())
    return (
        f" On {some_of(names, 3)}, values are noisy: a run's error and its success are "
        "those of its luckiest draw, not of the true value at its best point."
    )


def _caveats(summary: pd.DataFrame, options: AnalysisOptions) -> str:
    found = unequal_terms(summary) + noise(summary)
    if options.best_of:
        runs = f"{len(options.choose_on)} other seeds" if options.choose_on else "these same runs"
        found += f" The best {options.best_of} was chosen per problem on {runs}."
    if "official" in summary and summary["official"].eq(False).any():
        found += (
            " CEC 2005 F3, F7, F8, F10, F11 and F14 at D 100 use unofficial, generated matrices."
        )
    if "quoted" in summary and summary["quoted"].eq(True).any():
        found += (
            " Quoted figures are from a publication. They are tested by Welch's t test, where "
            "it gives deviations and runs."
        )
    if summary["rounding"].notna().any():
        found += " Imported values are compared at the precision that they were written with."
    return found


def method(summary: pd.DataFrame, options: AnalysisOptions, *, tested: bool = True) -> str:
    """What every table says about itself."""
    runs = f"{counts(summary['runs'])} per cell; " if summary["runs"].notna().any() else ""
    rest = (
        f"{runs}values within a relative {options.resolution:g} are "
        f"tied.{_caveats(summary, options)}"
    )
    if not tested:
        return f"No test; {rest}"
    on = (
        "final error"
        if options.metric == "error"
        else "evaluations to success, failures last by error"
    )
    correction = (
        "Holm's correction over each variant's problems" if options.correction else "no correction"
    )
    return (
        f"{TESTS[options.test]} on {on}, two-sided at {100 * options.level:g}%, "
        f"{correction}; {rest}"
    )
