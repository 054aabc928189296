"""Tests on plain samples, in which lower is better and NaN is worst."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from analysis.cells import Floats

#: Stand-ins that keep infinity and NaN in order, and leave differences finite.
_INFINITY, _NAN = 1e307, 2e307


class Outcome(NamedTuple):
    p_value: float
    lead: float  # positive if the ranks favour the first sample


def tied(values: Floats, resolution: float) -> Floats:
    """Finite values in the same order, with those that differ only by rounding made equal.

    Neighbours within `resolution` of each other, relative to their size, are joined. Unlike
    rounding to so many digits, that cannot part two values which straddle a digit.
    """
    finite = np.where(np.isnan(values), _NAN, np.clip(values, -_INFINITY, _INFINITY))
    order = np.argsort(finite)
    ordered = finite[order]
    size = np.maximum(abs(ordered[1:]), abs(ordered[:-1]))
    starts = np.concatenate([[True], np.diff(ordered) > resolution * size])
    finite[order] = ordered[starts][np.cumsum(starts) - 1]
    return finite


def a12(a: Floats, b: Floats) -> float:
    """Vargha and Delaney's effect size: the chance that a run of a beats one of b, ties halved."""
    ordered = np.sort(b)
    not_beaten = (np.searchsorted(ordered, a, "left") + np.searchsorted(ordered, a, "right")) / 2
    return float(1 - not_beaten.sum() / (len(a) * len(b)))


def rank_sum(pairs: Sequence[tuple[Floats, Floats]]) -> list[Outcome]:
    """Two-sided, tie-corrected, and exact for a sample of 8 or fewer without ties.

    Pairs of one shape and method go to SciPy together, which is many times faster.
    """
    batches: dict[tuple[int, int, bool], list[int]] = defaultdict(list)
    for k, (a, b) in enumerate(pairs):
        exact = min(len(a), len(b)) <= 8 and len({*a, *b}) == len(a) + len(b)
        batches[len(a), len(b), exact].append(k)
    outcomes = {}
    for (n, m, exact), members in batches.items():
        first, second = (np.array([pairs[k][side] for k in members]) for side in (0, 1))
        with np.errstate(all="ignore"):
            result = stats.mannwhitneyu(
                first, second, axis=1, method="exact" if exact else "asymptotic"
            )
        for k, U, p in zip(members, result.statistic, result.pvalue, strict=True):
            outcomes[k] = Outcome(1.0 if np.isnan(p) else float(p), n * m / 2 - U)
    return [outcomes[k] for k in range(len(pairs))]


def signed_rank(a: Floats, b: Floats) -> Outcome:
    """Two-sided, on the pairs that differ. Exact up to 13 of them, or 50 with no tie or zero."""
    differences = (b - a)[a != b]
    n = len(differences)
    if not n:
        return Outcome(1.0, 0.0)
    ranks = stats.rankdata(abs(differences))
    lead = float(np.sign(differences) @ ranks)
    if n <= 13:  # SciPy enumerates these too, but takes seconds over it
        signs = 1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)
        return Outcome(float(np.mean(abs(signs @ ranks) >= abs(lead))), lead)
    method = "exact" if len(set(ranks)) == len(a) <= 50 else "asymptotic"
    return Outcome(float(stats.wilcoxon(differences, method=method).pvalue), lead)


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)
