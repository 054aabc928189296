"""Our few ranks and tail probabilities, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from analysis.stats import distributions, statistics


@pytest.mark.parametrize("degrees", [1, 2, 3, 10, 59, 400])
def test_the_chi_squared_tail(degrees):
    for statistic in (0, 1e-9, 0.5, degrees, 3 * degrees, 900):
        expected = stats.chi2.sf(statistic, degrees)
        found = distributions.chi_squared_tail(statistic, degrees)
        assert found == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("k", [2, 3, 10, 60, 1000])
def test_the_range_of_normal_numbers(k):
    widths = np.array([0, 0.3, 2, 4, 6, 8, 10, 40])
    expected = stats.studentized_range.sf(widths, k, np.inf)
    assert distributions.range_tail(widths, k) == pytest.approx(expected, rel=1e-6, abs=1e-14)
    for level in (0.1, 0.01):
        expected = stats.studentized_range.isf(level, k, np.inf)
        assert distributions.range_quantile(level, k) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("levels", [1, 2, 5, 1000])
def test_ranks_and_the_normal_rank_sum_test_with_ties(levels):
    rng = np.random.default_rng(levels)
    for shift in (0, 0, 1, levels):
        a, b = rng.integers(levels, size=11), rng.integers(levels, size=25) + shift
        assert distributions.ranks_of(b).tolist() == stats.rankdata(b).tolist()
        expected = stats.mannwhitneyu(a, b, method="asymptotic").pvalue
        assert statistics.rank_sum(a, b).p_value == pytest.approx(np.nan_to_num(expected, nan=1))
