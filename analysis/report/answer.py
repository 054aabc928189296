"""A study's result in a few sentences."""

import pandas as pd

from analysis.report import layouts
from analysis.report.study import Study
from analysis.stats.comparison import totals


def answer(study: Study) -> list[str]:
    """Who wins, where, and how surely."""
    found = []
    if study.ranks is not None:
        first, count = study.ranks.iloc[0], len(study.ranks)
        level = study.ranks["variant"][study.ranks["mean_rank"] == first["mean_rank"]]
        who = f"{_some(list(level), 4)} {'has' if len(level) == 1 else 'share'}"
        found.append(
            f"{who} the best mean rank by {layouts.NAMES[study.design.metric]}: "
            f"{first['mean_rank']:.2f} among {count} variants, over {first['problems']} "
            f"problem{'s' * int(first['problems'] > 1)}.{_sureness(study, study.ranks)}"
        )
    counted = totals(study.comparison)
    margin = (
        (counted["better"] - counted["worse"]).abs().sort_values(ascending=False, kind="stable")
    )
    for row in counted.loc[sorted(margin.index[:8])].itertuples():
        own = study.comparison.query("variant == @row.variant and baseline == @row.baseline")
        sides = [
            f"{word} on {len(where)} ({_places(study, where)})"
            for word, verdict in (("better", "+"), ("worse", "-"))
            if len(where := own[own["verdict"] == verdict])
        ]
        verdict = " and ".join(sides) or "not significantly different on any"
        found.append(f"Against {row.baseline}, of {len(own)} problems, {row.variant} is {verdict}.")
    if len(counted) > 8:
        found.append(f"Those are the 8 most one-sided of the {len(counted)} comparisons below.")
    if not found:
        solved = study.summary["successes"].sum()
        found.append(f"There is nothing to compare. {solved} of {len(study.runs)} runs succeeded.")
    return found


def _sureness(study: Study, ranking: pd.DataFrame) -> str:
    test = study.friedman
    if test is None:
        return ""
    p_value = layouts.probability(test.p_value)
    if test.p_value >= study.design.level:
        return f" That may be chance: the Friedman test finds no difference (p {p_value})."
    behind = ranking["mean_rank"] - ranking["mean_rank"].iloc[0]
    close = list(ranking["variant"][behind <= test.critical_difference])[1:]
    rest = (
        f"cannot tell the first from {_some(close, 5)}" if close else "puts it ahead of all others"
    )
    return f" The variants differ (Friedman p {p_value}); Nemenyi's test {rest}."


def _places(study: Study, rows: pd.DataFrame) -> str:
    """Such as "F1, F4 at D 10; F4 at D 30" if the problems differ in nothing else."""
    problems = study.summary.drop_duplicates("problem")
    plain = problems["suite"].nunique() == 1 and not problems.duplicated(["function", "dim"]).any()
    if not plain or problems["function"].eq(0).any() or problems["dim"].nunique() > 4:
        return _some(list(rows["problem"]), 4)
    several = problems["dim"].nunique() > 1
    return "; ".join(
        _ranges(sorted(own["function"])) + (f" at D {dim}" if several else "")
        for dim, own in rows.groupby("dim")
    )


def _some(names: list[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _ranges(numbers: list[int]) -> str:
    firsts = [n for n in numbers if n - 1 not in numbers]
    lasts = [n for n in numbers if n + 1 not in numbers]
    return ", ".join(f"F{a}" if a == b else f"F{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
