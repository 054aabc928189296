"""Wilcoxon's test across problems, against SciPy and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import analysis


@pytest.fixture
def runs_with_means(frame):
    """From {variant: a mean for each problem}: two runs around each mean."""

    def make(means, **columns):
        errors = {
            variant: {k: [mean - 0.5, mean + 0.5] for k, mean in enumerate(own, 1)}
            for variant, own in means.items()
        }
        return frame(errors, **columns)

    return make


def leads_of(kind, count, rng):
    """By how much the variant is better. All are whole numbers, so that a tie is exact."""
    sizes = rng.permutation(np.arange(1, count + 1))
    if "ties" in kind:
        sizes = (sizes + 2) // 3
    if "zeros" in kind:
        sizes[: count // 4] = 0
    return sizes * rng.choice([1, -1], count, p=[0.7, 0.3])


@pytest.mark.parametrize("kind", ["plain", "ties", "zeros", "ties and zeros"])
@pytest.mark.parametrize("count", [5, 9, 14, 29, 50, 51])
def test_it_agrees_with_scipy(runs_with_means, kind, count):
    leads = leads_of(kind, count, np.random.default_rng(count))
    runs = runs_with_means({"mine": 100 - leads, "theirs": np.full(count, 100)})
    [found] = analysis.across_problems(runs, baseline="theirs").itertuples()
    rank_sums = [
        stats.wilcoxon(sign * leads, alternative="greater", method="asymptotic").statistic
        for sign in (1, -1)
    ]
    assert (found.variant, [found.R_plus, found.R_minus]) == ("mine", rank_sums)
    assert found.p == pytest.approx(stats.wilcoxon(leads).pvalue, rel=1e-9)
    counts = [(leads > 0).sum(), (leads < 0).sum(), (leads == 0).sum()]
    assert [found.better, found.worse, found.equal] == counts


def test_thirteen_problems_with_ties_still_get_the_exact_test(runs_with_means):
    """SciPy takes seconds for this. With equal sizes, it is the sign test."""
    runs = runs_with_means({"mine": [1] * 11 + [3] * 2, "theirs": [2] * 13})
    found = analysis.across_problems(runs, baseline="theirs")
    assert found["p"].item() == pytest.approx(stats.binomtest(11, 13).pvalue)


@pytest.mark.parametrize("count", [2, 29])
def test_means_within_the_resolution_are_equal(runs_with_means, count):
    runs = runs_with_means({"mine": [1000 - 1e-8] * count, "theirs": [1000] * count})
    found = analysis.across_problems(runs, baseline="theirs")
    assert found[["equal", "R_plus", "R_minus", "p"]].values.tolist() == [[count, 0, 0, 1]]
    assert analysis.across_problems(runs, baseline="theirs", resolution=0)["better"].item() == count


def test_each_dimension_is_tested_and_corrected_on_its_own(runs_with_means):
    rng = np.random.default_rng(1)
    means = {
        dim: {name: rng.uniform(10, 20, 12) + k for k, name in enumerate("abcd")}
        for dim in (10, 30)
    }
    runs = pd.concat(runs_with_means(own, dim=dim) for dim, own in means.items())
    found = analysis.across_problems(runs, baseline="a")
    assert found["dim"].tolist() == [10] * 3 + [30] * 3
    for dim, own in means.items():
        p = [stats.wilcoxon(own[name], own["a"]).pvalue for name in "bcd"]
        tested = found[found["dim"] == dim]
        assert tested["p"].tolist() == pytest.approx(p)
        assert tested["p_holm"].tolist() == pytest.approx(multipletests(p, method="holm")[1])


def test_only_shared_problems_count_and_an_infinite_mean_is_the_largest_loss(runs_with_means):
    runs = runs_with_means({"mine": [1, 2, np.inf, np.inf], "theirs": [9, 1e300, 5, np.inf, 7]})
    found = analysis.across_problems(runs, baseline="theirs")
    assert found[["problems", "equal", "R_plus", "R_minus"]].values.tolist() == [[4, 1, 3, 3]]


def test_evaluations_that_are_not_known_are_refused(runs_with_means):
    runs = runs_with_means({"mine": [1, 2], "theirs": [3, 4]}, final_only=True)
    with pytest.raises(analysis.AnalysisError, match="only the final errors are known"):
        analysis.across_problems(runs, baseline="theirs", metric="evaluations")


def test_the_table_has_the_figures_and_says_how_zeros_are_treated(runs_with_means):
    means = {"a": [9] * 8, "b": [9, *range(2, 9)], "c": [8, 11, 6, 13, 4, 15, 2, 17]}
    tables = analysis.tables(runs_with_means(means), baseline="a")
    [table] = [table for table in tables if "across problems" in table.title]
    assert table.header == ["variant", "means", "R+", "R-", "p", "p (Holm)"]
    assert table.rows[0] == ["b", "7 / 0 / 1", "28.0", "0.0", f"{2 / 2**7:.2g}", f"{4 / 2**7:.2g}"]
    assert table.rows[1][:4] == ["c", "4 / 4 / 0", "16.0", "20.0"]
    assert table.bold == {(0, 5)}
    assert "Zero differences are dropped" in table.note


def test_a_quoted_rival_is_tested_on_its_means(runs_with_means, tmp_path):
    rows = "".join(f"X,{k},10,{mean}\n" for k, mean in enumerate(["9.00", "7.00", "13.0"], 1))
    (tmp_path / "rival.csv").write_text(f"algorithm,function,dim,mean\n{rows}")
    tables = analysis.tables(runs_with_means({"mine": [10] * 3}), quoted=tmp_path / "rival.csv")
    [table] = [table for table in tables if "across problems" in table.title]
    assert table.rows[0][:4] == ["X (quoted)", "2 / 1 / 0", "3.5", "2.5"]
    assert "Welch" not in table.note


def test_each_baseline_has_a_correction_of_its_own(runs_with_means):
    runs = runs_with_means({"a0": [9] * 6, "a1": range(1, 7), "b0": [9] * 6, "b1": range(1, 7)})
    runs = runs.assign(algorithm=runs["variant"].str[0], crossover=runs["variant"].str[1])
    found = analysis.across_problems(runs, baseline={"crossover": "0"}, within="algorithm")
    assert found[["baseline", "p_holm"]].values.tolist() == [["a0", 2 / 2**6], ["b0", 2 / 2**6]]


def test_another_metric_has_its_own_means(runs_with_means):
    runs = runs_with_means({"mine": [1, 1, 1], "theirs": [2, 2, 2]}, success=True)
    runs["evaluations"] = np.where(runs["variant"] == "mine", 50 * runs["function"], 60)
    runs["evaluations_to_target"] = runs["evaluations"]
    found = analysis.across_problems(runs, baseline="theirs", metric="evaluations")
    assert found[["R_plus", "R_minus"]].values.tolist() == [[1, 5]]


def test_designs_stand_together_and_feasibility_outweighs_any_mean(runs_with_means):
    runs = runs_with_means({"mine": [1, 50, 90], "theirs": [2, 10, 10]}, suite="engineering")
    is_infeasible = (runs["variant"] == "theirs") & (runs["function"] == 1) & (runs["seed"] == 1)
    runs = runs.assign(dim=runs["function"] + 2, violation=is_infeasible * 1.0)
    found = analysis.across_problems(runs, baseline="theirs")
    assert found[["problems", "R_plus", "R_minus"]].values.tolist() == [[3, 3, 3]]
    assert found["dim"].isna().all()
