"""The rule by which printed and measured figures agree."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analysis
from analysis.stats import rule

SAMPLE = np.random.default_rng(0).normal(20, 1, 30)


@pytest.fixture
def card(frame, tmp_path):
    def make(content, runs, **options):
        (tmp_path / "printed.csv").write_text(content)
        runs = runs if isinstance(runs, pd.DataFrame) else frame({"a": runs})
        return analysis.scorecard(runs, tmp_path / "printed.csv", **options)

    return make


def test_a_t_test_on_the_log_ratio_after_half_a_printed_unit(card):
    t = np.log(20.45 / SAMPLE.mean()) / (0.5 / 20.5 * np.sqrt(1 / 51 + 1 / 30))
    found = card("function,mean,std,runs\n1,2.05e+01,0.5,51", SAMPLE)
    assert found["p_value"].item() == pytest.approx(2 * stats.t.sf(t, 50))


@pytest.mark.parametrize(
    ("row", "errors", "status"),
    [
        ("1,error,3.15e+02,0", [315.24] * 9, "agrees"),
        ("1,error,3.150e+02,0", [315.24] * 9, "differs"),
        ("1,error,0.00e+00,0.00e+00", [1e-20] * 9, "agrees"),
        ("1,error,0.00e+00,0.00e+00", [1e-3] * 9, "differs"),
        ("1,error,1.0e-190,1e-191", [1e-200, 2e-200] * 9, "differs"),
        ("1,error,1.1,0", [1.05] * 8, "agrees"),
        ("1,error,20,1", [np.nan] * 9, "differs"),
        ("1,error,20,", [1], "too few runs"),
        ("1,error,5.66,20", [5] * 29 + [2.4e6], "differs"),  # not by way of its own variance
        ("1,error,5.66,", [5] * 29 + [2.4e6], "differs"),
        ("1,error,1.0e-50,6.0e-50", [0] * 30, "differs"),  # Welch's test lets a constant 0 pass
        ("1,successes,27,", [0] * 24 + [1] * 6, "agrees"),
        ("1,successes,27,", [0] * 10 + [1] * 20, "differs"),
        ("2,error,20,1", SAMPLE, "not run"),
    ],
)
def test_the_rule(card, row, errors, status):
    assert card(f"function,metric,mean,std\n{row}", errors)["status"].item() == status


def test_it_passes_the_same_distribution_and_fails_one_twice_as_large():
    theirs, ours = np.random.default_rng(1).gamma(4, size=(2, 2000, 30))

    def share_agreeing(factor):
        p_values = [
            rule.mean_p_value(rule.PrintedMean(a.mean(), 0, a.std(ddof=1), 30), b.mean(), 0, 30)
            for a, b in zip(theirs, factor * ours, strict=True)
        ]
        return np.mean(np.array(p_values) >= rule.LEVEL)

    assert share_agreeing(1) == pytest.approx(0.99, abs=0.01)
    assert share_agreeing(2) < 0.05


TABLE = """variant,function,metric,mean,std,runs
a,1,error,20.0,1,30
b,1,error,40.0,2,30
a,2,error,20.0,1,30
b,2,error,20.1,1,30
a,3,error,0,0,30
b,3,error,1.0,5.4,30
a,1,successes,0,,30
a,1,mutation_probability,0.5,,30
b,1,verdict,-,,
b,2,verdict,=,,
"""


def test_easy_cells_are_known_from_the_printed_table_alone(card, frame):
    cards = [card(TABLE, frame({"a": errors, "b": errors})) for errors in (SAMPLE, [7] * 3)]
    assert list(cards[0]["easy"]) == list(cards[1]["easy"])
    assert [k for k, why in enumerate(cards[0]["easy"]) if not why] == [0, 1, 8]


def test_verdicts_and_the_wrong_algorithm_are_scored(card, frame):
    runs = frame({"a": {1: SAMPLE, 2: SAMPLE}, "b": {1: 2 * SAMPLE, 2: SAMPLE}})
    runs["crossover"] = runs["variant"].map({"a": "bin", "b": "exp"})
    found = card(TABLE, runs, baseline="a", wrong="crossover").loc[[0, 1, 2, 3, 8, 9]]
    assert found["agrees"].all()
    assert list(found["wrong_variant"]) == list("babaaa")
    assert list(found["wrong_agrees"]) == [False, False, True, True, False, True]


def test_a_printed_cell_is_scored_once_or_not_at_all(card, frame):
    table = "Method,Function,Mean,Std.\nL-SHADE,F1,20,1"
    runs = frame(dict.fromkeys(["L-SHADE", "mine", "other"], SAMPLE), algorithm="lshade")
    assert card(table, runs)[["variant", "printed_std"]].values.tolist() == [["L-SHADE", "1"]]
    with pytest.warns(UserWarning, match="fits mine, other"):
        assert card(table, runs.query("variant != 'L-SHADE'"))["status"].item() == "ambiguous"
