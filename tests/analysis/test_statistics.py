import numpy as np
import pandas as pd
import pytest
import scikit_posthocs
from scipy import stats
from statsmodels.stats.multitest import multipletests

import analysis

RNG = np.random.default_rng


def test_summary_against_a_worked_example(frame):
    runs = frame(
        {"a": [5e-9, 1e-8, 2, 6]},
        target=1e-8,
        success=[True, True, False, False],
        evaluations=[200, 400, 1000, 1000],
        evaluations_to_target=[150, 350, None, None],
        mutation_probability=[0.1, 0.2, 0.3, 0.4],
    )
    expected = {"mean": 2, "std": 8**0.5, "median": 1, "best": 0, "worst": 6, "success_rate": 0.5}
    expected |= {"mean_evaluations": 625, "fe_sr": 500, "ert": 1250, "mutation_probability": 0.25}
    assert analysis.summary(runs).loc[0, list(expected)].to_dict() == pytest.approx(expected)
    assert analysis.summary(runs[2:])[["fe_sr", "ert"]].isna().all(axis=None)


def test_tiny_errors_keep_their_deviation_and_nan_runs_are_counted(frame):
    found = analysis.summary(frame({"a": [1e-200, 3e-200], "b": [1, np.nan, 2]}))
    assert found.loc[0, "std"] == pytest.approx(2**0.5 * 1e-200, abs=0)
    assert found.loc[1, ["runs", "nan_runs", "best", "median"]].tolist() == [3, 1, 1, 2]
    assert found.loc[1, ["mean", "worst"]].isna().all()


def test_ert_interval_against_scipys_bootstrap(frame):
    success = RNG(0).random(60) < 0.7
    length = np.where(success, RNG(1).integers(100, 900, 60), 1000)
    runs = frame({"a": ~success}, success=success, evaluations=length, evaluations_to_target=length)
    expected = stats.bootstrap(
        (length, success),
        lambda a, b, axis: a.sum(axis) / b.sum(axis),
        paired=True,
        method="percentile",
        rng=0,
    )
    found = analysis.summary(runs).loc[0, ["ert_low", "ert_high"]].tolist()
    assert found == pytest.approx(list(expected.confidence_interval), rel=0.03)


@pytest.mark.parametrize("n", [3, 8, 11, 30, 51])
@pytest.mark.parametrize("digits", [0, 9])
def test_both_tests_and_a12_against_scipy(frame, n, digits):
    a, b = (
        {k: RNG([k, side]).normal(10 + side * k / 3, 2, n).round(digits) for k in (1, 2, 3)}
        for side in (0, 1)
    )
    runs = frame({"a": a, "b": b}).sample(frac=1, random_state=0)
    unpaired, paired = (
        analysis.compare(runs, "b", test=test) for test in ("ranksum", "signedrank")
    )
    every_split = stats.PermutationMethod(n_resamples=np.inf)
    expected = [stats.mannwhitneyu(b[k], a[k], method=every_split if n < 10 else "auto") for k in a]
    assert unpaired["p_value"].tolist() == pytest.approx([result.pvalue for result in expected])
    assert unpaired["a12"].tolist() == pytest.approx(
        [result.statistic / n**2 for result in expected]
    )
    assert paired["p_value"].tolist() == pytest.approx(
        [stats.wilcoxon(a[k], b[k]).pvalue for k in a]
    )


def test_ties_are_corrected_for(frame):
    found = analysis.compare(frame({"a": [0] * 51, "b": [0] * 43 + list(range(1, 9))}), "b")
    assert found.loc[0, "p_value"] == pytest.approx(0.0035, abs=1e-4)
    assert found.loc[0, ["verdict", "mark"]].tolist() == ["+", "++"]


@pytest.mark.parametrize("test", ["ranksum", "signedrank"])
@pytest.mark.parametrize(
    ("a", "b", "verdicts"),
    [
        ([0] * 51, [0] * 51, "=="),
        ([315.24] * 51, [315.24 + 1e-13] * 51, "=="),
        ([315.245 - 1e-13] * 51, [315.245 + 1e-13] * 51, "=="),
        ([np.nan] * 20, [np.nan] * 20, "=="),
        ([1e-40] * 20, [1e-30] * 20, "+-"),
        ([np.inf] * 20, [np.nan] * 20, "+-"),
        ([1] * 19 + [1e9], [2] * 20, "+-"),  # ranks decide, not means
    ],
)
def test_plateaus_nan_and_mirrored_sides(frame, test, a, b, verdicts):
    runs = frame({"a": a, "b": b})
    found = pd.concat(analysis.compare(runs, baseline, test=test) for baseline in "ba")
    assert "".join(found["verdict"]) == verdicts
    assert found["p_value"].nunique() == 1
    assert (found["p_value"] == 1).all() == (verdicts == "==")


def test_runs_that_reached_their_target_tie_on_error_but_not_on_evaluations(frame):
    lengths = [*range(10), *range(20, 30)]
    runs = frame({"a": [9e-7] * 10, "b": [1e-7] * 10}, target=1e-6, success=True)
    runs = runs.assign(evaluations=lengths, evaluations_to_target=lengths)
    assert analysis.compare(runs, "b")["p_value"].item() == 1
    assert analysis.compare(runs, "b", metric="evaluations")["verdict"].item() == "+"


def test_signed_rank_pairs_by_seed_and_drops_the_unpaired(frame):
    runs = frame({"a": np.arange(12) * 10, "b": np.arange(12) * 10 + 1}).drop(index=[0, 15])
    found = analysis.compare(runs, "b", test="signedrank").squeeze()
    assert (found["runs"], found["p_value"], found["verdict"]) == (10, 2 / 2**10, "+")


def test_holm_and_totals(frame):
    errors = {
        name: {k: RNG([k, shift]).normal(shift * (k - 3) / 4, 1, 20) for k in range(9)}
        for name, shift in (("a", 1), ("b", 0))
    }
    found = analysis.compare(frame(errors), "b", correction="holm")
    rejected, adjusted, *_ = multipletests(found["p_value"], method="holm")
    assert found["p_adjusted"].tolist() == pytest.approx(adjusted)
    counted = analysis.totals(found).squeeze()
    assert 0 < counted["better"] + counted["worse"] == rejected.sum() == 9 - counted["equal"]


def test_baselines_within_groups_and_missing_cells(frame):
    names = ["de/bin", "de/sec", "jade/bin", "jade/sec"]
    runs = frame({name: {1: range(5), 2: range(5)} for name in names})
    runs[["algorithm", "crossover"]] = runs["variant"].str.split("/", expand=True)
    runs = runs.query("not (variant == 'jade/sec' and function == 2)")
    found = analysis.compare(runs, {"crossover": "sec"}, within=["algorithm"])
    assert sorted(zip(found["variant"], found["baseline"], found["function"], strict=True)) == [
        ("de/bin", "de/sec", 1),
        ("de/bin", "de/sec", 2),
        ("jade/bin", "jade/sec", 1),
    ]
    with pytest.raises(analysis.AnalysisError, match="Did you mean 'de/sec'"):
        analysis.compare(runs, "de/sek")


def test_friedman_and_post_hoc_against_scipy_and_scikit_posthocs(frame):
    scores = pd.DataFrame(
        RNG(0).normal(np.arange(4) / 2 + 9, 1, (14, 4)).round(), columns=list("abcd")
    )
    summary = analysis.summary(
        frame({name: {k: [v] for k, v in scores[name].items()} for name in scores})
    )
    ranks = analysis.mean_ranks(summary).set_index("variant")["mean_rank"]
    assert ranks.to_dict() == pytest.approx(scores.rank(axis=1).mean().to_dict())
    found = analysis.friedman(summary).squeeze()
    assert found["p_value"] == pytest.approx(stats.friedmanchisquare(*scores.T.to_numpy()).pvalue)
    assert found["critical_difference"] == pytest.approx(1.25, abs=0.005)  # Demsar (2006): 4 on 14
    nemenyi = scikit_posthocs.posthoc_nemenyi_friedman(scores)
    holm = scikit_posthocs.posthoc_siegel_friedman(scores, p_adjust="holm")
    for pair in analysis.post_hoc(summary).itertuples():
        assert pair.p_nemenyi == pytest.approx(nemenyi.loc[pair.variant, pair.other])
        assert pair.p_holm == pytest.approx(holm.loc[pair.variant, pair.other])
    assert analysis.friedman(summary.assign(mean=0.0))["p_value"].item() == 1


def test_best_of_chooses_per_problem_and_says_so(frame):
    runs = frame(
        {"low": {1: [1, 1], 2: [9, 9]}, "high": {1: [5, 5], 2: [3, 3]}, "other": {1: [7, 7]}}
    )
    runs = runs.assign(CR=runs["variant"].map({"low": 0.1, "high": 0.9}), crossover="bin")
    runs["algorithm"] = np.where(runs["CR"].isna(), "jade", "de")
    found = analysis.summary(analysis.best_of(runs, "CR"))
    assert found[["variant", "function", "mean"]].to_numpy().tolist() == [
        ["de/bin (best CR)", 1, 1],
        ["other", 1, 7],
        ["de/bin (best CR)", 2, 3],
    ]
    assert "chosen per problem on these same runs" in analysis.tables(runs, best_of="CR")[0].note


def test_adjacency_recovers_a_known_share(frame):
    noise = RNG(0).normal(0, 0.2, (2, 3, 40))
    logs = noise + np.array([[0, -2, 0], [0, -0.5, 0]])[..., None]
    parts = [
        frame(
            dict(zip(["bin", "mine", "idle"], 10**own, strict=True)),
            permute=permute,
            problem=f"p{permute}",
        )
        for own, permute in zip(logs, (False, True), strict=True)
    ]
    runs = pd.concat(parts).assign(algorithm="de", crossover=lambda runs: runs["variant"])
    found = analysis.adjacency(runs).set_index("variant")
    gains = logs[:, 0] - logs[:, 1]
    expected = stats.bootstrap(
        gains,
        lambda a, b, axis: b.mean(axis) / a.mean(axis),
        paired=True,
        method="percentile",
        rng=0,
    )
    mine = found.loc["mine"]
    assert mine["survives"] == pytest.approx(gains[1].mean() / gains[0].mean())
    assert [mine["survives_low"], mine["survives_high"]] == pytest.approx(
        list(expected.confidence_interval), abs=0.005
    )
    assert np.isnan(found.loc["idle", "survives"])


def test_three_ties_a_side_are_not_significant(frame):
    assert analysis.compare(frame({"a": [0] * 3, "b": [1] * 3}))["p_value"].item() == 0.1
