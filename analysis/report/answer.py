"""A study's result in a few sentences."""

import pandas as pd

from analysis import problem_kinds
from analysis.cells import PROBLEM_KEYS, spans
from analysis.options import some_of
from analysis.report import wording
from analysis.report.entries import probability
from analysis.report.ranking import Ranking
from analysis.report.study import Study
from analysis.stats.comparison import totals


def answer(study: Study) -> list[str]:
    """Who wins, where, and how surely."""
    found, names = [], study.lineup.names
    if ranking := study.ranking:
        first, count = ranking.ranks.iloc[0], len(ranking.ranks)
        is_first = ranking.ranks["mean_rank"] == first["mean_rank"]
        level = [names[variant] for variant in ranking.ranks["variant"][is_first]]
        measure = wording.metric_name(study.summary, study.options.metric)
        who = f"{some_of(level, 4)} {'has' if len(level) == 1 else 'share'}"
        found.append(
            f"{who} the best mean rank by {measure}: "
            f"{first['mean_rank']:.2f} among {count} variants, over {first['problems']} "
            f"problem{'s' * int(first['problems'] > 1)}.{_sureness(ranking, study)}"
            + wording.unequal_terms(study.summary)
        )
    counted = study.lineup.sorted(totals(study.comparison)).reset_index(drop=True)
    margin = (
        (counted["better"] - counted["worse"]).abs().sort_values(ascending=False, kind="stable")
    )
    for row in counted.loc[sorted(margin.index[:8])].itertuples():
        is_pair = (study.comparison["variant"] == row.variant) & (
            study.comparison["baseline"] == row.baseline
        )
        compared = study.comparison[is_pair]
        sides = [
            f"{word} on {len(where)} ({_places(study, where)})"
            for word, verdict in (("better", "+"), ("worse", "-"))
            if len(where := compared[compared["verdict"] == verdict])
        ]
        verdict = " and ".join(sides) or "not significantly different on any"
        unequal = [what for what in ("budgets", "instances") if compared[f"unequal_{what}"].any()]
        caveat = f", with unequal {' and '.join(unequal)}" if unequal else ""
        found.append(
            f"Against {names[row.baseline]}, of {len(compared)} problems, "
            f"{names[row.variant]} is {verdict}{caveat}."
        )
    if len(counted) > 8:
        found.append(f"Those are the 8 most one-sided of the {len(counted)} comparisons below.")
    if not found:
        solved, runs = study.summary[~problem_kinds.lack_goal(study.summary)][
            ["successes", "runs"]
        ].sum()
        outcome = f" {solved:.0f} of {runs:.0f} runs succeeded." if runs else ""
        found.append(f"There is nothing to compare.{outcome}")
    return found


def _sureness(ranking: Ranking, study: Study) -> str:
    test, ranks = ranking.friedman, ranking.ranks
    if test is None:
        return ""
    p_value = probability(test.p_value)
    if test.p_value >= study.options.level:
        return f" That may be chance: the Friedman test finds no difference (p {p_value})."
    behind = ranks["mean_rank"] - ranks["mean_rank"].iloc[0]
    close = list(ranks["variant"][behind <= test.critical_difference].map(study.lineup.names))[1:]
    rest = (
        f"cannot tell the first from {some_of(close, 5)}"
        if close
        else "puts it ahead of all others"
    )
    return f" The variants differ (Friedman p {p_value}); Nemenyi's test {rest}."


def _places(study: Study, rows: pd.DataFrame) -> str:
    """Such as "F1, F4 at D 10; F4 at D 30" if the problems differ in nothing else."""
    problems = study.summary[[*PROBLEM_KEYS, "is_design"]].drop_duplicates("problem")
    plain = problems["suite"].nunique() == 1 and not problems.duplicated(["function", "dim"]).any()
    is_named = problems["function"].eq(0) | problems["is_design"]
    if not plain or is_named.any() or problems["dim"].nunique() > 4:
        return some_of(list(rows["problem"]), 4)
    several = problems["dim"].nunique() > 1
    return "; ".join(
        ", ".join(f"F{span}" for span in spans(set(of_dim["function"])))
        + (f" at D {dim}" if several else "")
        for dim, of_dim in rows.groupby("dim")
    )
