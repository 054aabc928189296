"""The competitions' scores and COCO's running times, in examples that are worked by hand."""

import numpy as np
import pandas as pd
import pytest

import analysis

pytestmark = pytest.mark.filterwarnings("ignore:this score departs")


def scores(runs, suite):
    return analysis.official_score(runs.assign(suite=suite), suite).set_index("variant")


def test_2017_weights_each_dimension_as_its_rules_say(frame):
    """Each digit of SE is one weight. `a` leads only at D 100."""
    errors = {10: (1e4, 0), 30: (1e3, 0), 50: (100, 0), 100: (10, 20)}
    runs = pd.concat(frame({"a": [a], "b": [b]}, dim=dim) for dim, (a, b) in errors.items())
    found = scores(runs, "cec2017")
    assert list(found.index) == ["b", "a"]
    assert found.loc["a"].drop("departures").to_dict() == pytest.approx(
        {"SE": 1234, "SR": 1.6, "score": 50 * 8 / 1234 + 50 * 1.4 / 1.6, "problems": 4}
    )
    assert found.loc["b", ["SE", "SR", "score"]].tolist() == pytest.approx([8, 1.4, 100])


def test_2017_takes_an_error_under_1e_8_for_0(frame):
    found = scores(frame({"a": [9e-9], "b": [0], "c": [1e-8]}), "cec2017")
    assert found["score"].to_dict() == pytest.approx({"a": 100, "b": 100, "c": 50 * 1.5 / 3})


@pytest.mark.parametrize(("suite", "tie"), [("cec2017", "SR"), ("cec2022", "score")])
def test_errors_that_differ_only_by_rounding_share_their_rank(frame, suite, tie):
    runs = frame({"a": [1.2], "b": [1.23], "c": [5], "d": [5 + 1e-12]}, evaluations=100)
    a, b, c, d = scores(runs.assign(rounding=[0.05, 0, 0, 0]), suite)[tie].sort_index()
    assert a == b != c == d


def test_2022_adds_up_the_pairs_of_runs_won_on_each_problem(frame):
    """On F1 all are solved, and a's runs are the quickest. On F2 only b's slow run is."""
    errors = {"a": {1: [1e-8, 0], 2: [2, 4]}, "b": {1: [0, 0], 2: [0, 3]}}
    runs = frame(errors, evaluations=[10, 15, 5, 5, 20, 30, 999, 5])
    found = scores(runs.assign(evaluations_to_target=runs["evaluations"]), "cec2022")
    assert found["score"].to_dict() == {"a": 4 + 1, "b": 0 + 3}


def test_only_the_suites_own_problems_that_all_variants_share_are_scored(frame):
    runs = frame(
        {"a": {1: [1], 2: [9], 3: [9], 4: [9], 5: [9]}, "b": {k: [2] for k in range(1, 5)}}
    )
    runs["suite"] = np.where(runs["function"] == 3, "cec2014", "cec2017")  # and F2 is withdrawn
    runs["problem"] = runs["suite"] + runs["function"].map(" F{} D10".format)
    runs.loc[runs["function"] == 4, "problem"] += " permuted"
    found = analysis.official_score(runs, "cec2017")
    assert found[["variant", "score", "problems"]].values.tolist() == [["a", 100, 1], ["b", 50, 1]]
    for too_little in ("variant == 'a'", "function == 5 or variant == 'b'"):
        with pytest.raises(analysis.AnalysisError, match="two variants or more"):
            analysis.official_score(runs.query(too_little), "cec2017")


def test_ert_counts_a_run_that_missed_a_target_in_full(frame):
    runs = frame({"a": [1, 1, 1]}, suite="bbob", evaluations=[100, 200, 300])
    with pytest.raises(analysis.AnalysisError, match="only runs on BBOB"):
        analysis.ert(runs)
    runs["target_hits"] = [np.pad([1, 30], (0, 49)), np.pad([5], (0, 50)), None]
    found = analysis.ert(runs)[:3]
    assert found["target"].tolist() == pytest.approx([100, 10**1.8, 10**1.6])
    assert found[["runs", "successes", "ert"]].values.tolist() == [
        [2, 2, (1 + 5) / 2],
        [2, 1, 30 + 200],
        [2, 0, np.inf],
    ]


def test_the_protocol_of_2017_is_51_runs_of_10000_d_on_29_functions_at_four_dims():
    index = pd.MultiIndex.from_product(
        [["a", "b"], [1, *range(3, 31)], [10, 30, 50, 100], range(51)],
        names=["variant", "function", "dim", "seed"],
    )
    runs = index.to_frame(index=False).assign(error=1.0, budget=lambda own: 10_000 * own["dim"])
    assert set(scores(runs, "cec2017")["departures"]) == {""}
    assert set(scores(runs.drop(columns="budget"), "cec2017")["departures"]) == {
        "an unknown budget"
    }


@pytest.mark.filterwarnings("ignore:CEC 2020's score is not verified")
def test_2020_normalises_the_best_errors_and_ranks_the_means(frame):
    """On F1 `a` has the better best run, and `b` the better mean. F6 is excused at D 5."""
    errors = {"a": {1: [1, 9], 2: [0, 0], 6: [9, 9]}, "b": {1: [4, 4], 2: [0, 1e-9], 6: [0, 0]}}
    runs = pd.concat(frame(errors, dim=dim) for dim in (5, 20, 30))
    found = scores(runs, "cec2020")
    SNE = {"a": 0.1 / 4 + 0.4 * (1 / 4 + 1), "b": 0.1 + 0.4}
    SR = {"a": 0.1 * 3.5 + 0.4 * 5.5, "b": 0.1 * 2.5 + 0.4 * 3.5}
    assert found["SNE"].to_dict() == pytest.approx(SNE)
    assert found["SR"].to_dict() == pytest.approx(SR)
    by_dim = [scores(frame({"a": [1], "b": [2]}, dim=dim), "cec2020") for dim in (10, 15)]
    assert [own["SR"]["a"] for own in by_dim] == [0.2, 0.3]
    expected = {"a": 50 * SNE["b"] / SNE["a"] + 50 * SR["b"] / SR["a"], "b": 100}
    assert found["score"].to_dict() == pytest.approx(expected)
    assert found["departures"]["a"].startswith("5 of its 38 problems, 2 runs in place of 30")
