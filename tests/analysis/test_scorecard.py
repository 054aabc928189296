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


@pytest.mark.parametrize(
    ("printed", "digits", "inside", "outside"),
    [
        ("1.0", "", 1.049, 1.051),
        ("-2.5e+03", "", -2451, -2449),
        ("1.0", "truncated", 1.099, 1.101),
        ("0.099", "truncated", 0.1, 0.1001),
        ("0.0", "", 1e-8, 2e-8),
    ],
)
def test_a_printed_mean_stands_for_all_that_would_be_printed_so(
    card, printed, digits, inside, outside
):
    table = f"function,mean,std,digits\n1,{printed},0,{digits}"
    assert [card(table, [ours] * 2)["p_value"].item() for ours in (inside, outside)] == [1, 0]


@pytest.mark.parametrize(("ours", "variation"), [([10, 12, 14], 2 / 12), ([0, 0, 36], 1)])
def test_without_a_printed_deviation_ours_stands_in_up_to_our_mean(card, ours, variation):
    found = card("function,mean\n1,5.0", ours).squeeze()
    t = np.log(12 / 5.05) / (variation * np.sqrt(2 / 3))
    assert found["p_value"] == pytest.approx(2 * stats.t.sf(t, 2))
    assert found[["measured", "measured_std", "runs"]].tolist() == pytest.approx(
        [12, np.std(ours, ddof=1), 3]
    )


def test_a_figure_is_taken_to_be_rounded_unless_it_is_said_to_be_truncated():
    assert rule.rounding_of("1.25e+02") == pytest.approx(0.5)


def test_the_rule_is_the_same_at_any_scale_and_sign():
    def p_value(scale, ours=1.2):
        return rule.mean_p_value(rule.PrintedMean(scale, 0, abs(scale), 30), ours * scale, 0, 30)

    expected = 2 * stats.t.sf(np.log(1.2) / np.sqrt(2 / 30), 29)
    assert [p_value(scale) for scale in (1, -7, 1e-200, 1e200)] == pytest.approx([expected] * 4)
    assert p_value(1, ours=-1.2) == 0


def test_a_row_has_the_printed_cell_beside_ours_and_an_empty_cell_has_no_row(card, frame):
    runs = frame({"a": [1e-200, 3e-200], "b": [1, 1]}, crossover=["bin", "bin", "exp", "exp"])
    table = "table,variant,function,Ours,std,note\nT,a,2,,,\nT,a,1,2e-200,1e-200,see text\n"
    table += "T,b,1,1,0,\nT,c,1,5,1,"
    found = card(table, runs, columns={"Ours": "mean"}, wrong="crossover")
    texts = found.loc[0, ["table", "problem", "printed", "note", "status", "wrong_variant"]]
    assert texts.tolist() == ["T", "F1 D10", "2e-200", "see text", "agrees", "b"]
    assert found["measured_std"][0] == pytest.approx(2**0.5 * 1e-200, abs=0)
    assert found["variant"].tolist() == ["a", "b", "variant=c function=1"]


@pytest.mark.parametrize(("printed", "of"), [(5, 5), (40, 50), (5, "")])
def test_successes_against_the_hypergeometric_distribution(card, printed, of):
    found = card(f"function,metric,mean,runs\n1,successes,{printed},{of}", [0] + [1] * 7).squeeze()
    chances = stats.hypergeom(8 + (of or 8), 1 + printed, 8).pmf(range(9))
    assert found["p_value"] == pytest.approx(chances[chances <= chances[1] * 1.000001].sum())
    assert (found["measured"], found["runs"], bool(found["easy"])) == (1, 8, printed == of)


@pytest.mark.parametrize(
    "sample", [[1, 3], [1, 1, 9], [0, 2, 3], [1, 2, 5], [0, 0, 1, 5, 6], [0] * 27 + [1] * 3]
)
def test_a_mean_is_easy_if_fewer_than_two_runs_effectively_make_it(sample):
    x = np.array(sample)
    printed = rule.PrintedMean(x.mean(), 0, x.std(ddof=1), len(x))
    assert bool(rule.why_mean_is_easy(printed, [])) == (x.sum() ** 2 / (x @ x) < 2)


def test_a_plateau_is_judged_within_one_table_and_problem(card):
    rows = {
        "T,1,10,a,20.0,1,30": True,
        "T,1,10,b,20.1,1,30": True,
        "T,1,30,a,40.0,1,30": False,
        "U,1,10,a,40.0,1,30": False,
        "T,2,10,a,20.0,,30": True,  # by the other's deviation
        "T,2,10,b,21.0,9,30": True,
        "T,3,10,a,20.0,,30": False,  # with no deviation at all, only equal means are alike
        "T,3,10,b,20.3,,30": False,
        "T,4,10,a,20.0,1,30": True,  # two runs say little
        "T,4,10,b,21.0,1,2": True,
    }
    found = card("\n".join(["table,function,dim,variant,mean,std,runs", *rows]), SAMPLE)
    assert found["easy"].str.len().gt(0).tolist() == list(rows.values())
    for column, places in (("suite", ["bbob", "classic"]), ("problem", ["plain", "permuted"])):
        table = f"{column},function,mean,std,runs\n" + "".join(f"{p},1,20,1,30\n" for p in places)
        assert card(table, SAMPLE)["easy"].tolist() == ["", ""]


def test_each_metric_is_measured_from_its_own_column(card, frame):
    runs = frame({"a": [0, 4]}, evaluations=900, evaluations_to_target=[100, None])
    runs = runs.assign(mutation_probability=[0.2, 0.4], last_mutation_probability=[0.6, 0.8])
    measured = {"error": 2, "evaluations": 500, "successes": 1}
    measured |= {"mutation_probability": 0.3, "last_mutation_probability": 0.7}
    table = "function,metric,mean\n" + "".join(f"1,{k},{v}\n" for k, v in measured.items())
    found = card(table, runs)
    assert dict(zip(found["metric"], found["measured"], strict=True)) == pytest.approx(measured)
    assert set(found["status"]) == {"agrees"}
    assert found["easy"].str.len().gt(0).tolist() == [False, False, False, True, False]
    assert card(table, [0, 4])["status"].eq("not run").tolist() == [False, True, False, True, True]


@pytest.fixture
def three_wins(frame):
    """b beats a on F1 to F3, loses on F4 and ties on F5."""
    b = {k: SAMPLE * factor for k, factor in enumerate([0.5, 0.5, 0.5, 2, 1], 1)}
    return frame({"a": dict.fromkeys(b, SAMPLE), "b": b})


def test_wins_and_losses_are_counted_over_all_of_their_problems(card, three_wins):
    rows = ["b,,wins,0,5", "b,,losses,1,", "b,,wins,3,6", "a,,wins,2,5"]
    found = card("\n".join(["variant,function,metric,mean,runs", *rows]), three_wins, baseline="a")
    assert found["status"].tolist() == ["agrees", "agrees", "not run", "agrees"]
    scored = found.drop(index=2)
    assert scored[["measured", "runs"]].values.tolist() == [[3, 5], [1, 5], [0, 5]]
    assert scored["p_value"].tolist() == pytest.approx([2 * 10 / 120, 1, 2 * 10 / 45])
    assert found["easy"].str.len().gt(0).tolist() == [True, False, False, False]
    assert set(scored["problem"]) == {"5 problems"}
    with pytest.warns(UserWarning, match="fits a, b"):
        assert card("function,metric,mean\n,wins,3", three_wins)["status"].item() == "ambiguous"


def test_a_printed_verdict_must_have_our_sign_however_strong(card, three_wins):
    rows = ["b,1,verdict,+", "b,2,verdict,++", "b,3,verdict,=", "b,4,verdict,+", "b,5,verdict,="]
    table = "\n".join(["variant,function,metric,mean", *rows])
    found = card(table, three_wins, baseline="a")
    assert found["measured"].tolist() == ["++", "++", "++", "--", "="]
    assert found["status"].tolist() == [
        f"{word} verdict" for word in ("same", "same", "other", "other", "same")
    ]
    assert found["runs"].tolist() == [30] * 5
    no_baseline_on_f1 = three_wins.query("variant == 'b' or function > 1")
    assert card(table, no_baseline_on_f1, baseline="a")["status"][0] == "not run"


def test_a_printed_setting_must_be_ours_unless_it_is_given_another_meaning(card, frame):
    runs = frame({"a": {1: SAMPLE, 2: SAMPLE}}, crossover="bin", budget=100)

    def status(column, value, **printed_as):
        table = f"function,{column},mean,std\n1,{value},20,1"
        return card(table, runs, printed_as=printed_as)["status"].item()

    assert status("budget", 100) == status("budget", 999, budget="any") == "agrees"
    assert status("budget", 999) == status("CR", 0.5) == status("crossover", "a") == "not run"
    assert status("crossover", "uniform", crossover={"uniform": "bin"}) == "agrees"
    assert status("crossover", "bin", crossover={"uniform": "exp"}) == "agrees"
    with pytest.warns(UserWarning, match="fits F1 D10, F1 D30"):
        found = card("function,mean\n1,20", pd.concat([runs, runs.assign(dim=30)]))
    assert found["status"].item() == "ambiguous"


def test_the_wrong_algorithm_is_the_tables_nearest_and_of_two_the_higher(card, frame):
    settings = {"a": (0.5, 0.25), "b": (0.5, 0.5), "c": (0.5, 0.75), "d": (0.5, 1.0)}
    settings |= {"another F": (0.9, 0.3), "in no table": (0.5, 0.55)}
    runs = frame(dict.fromkeys(settings, SAMPLE))
    runs[["F", "CR"]] = [settings[name] for name in runs["variant"]]
    table = "variant,function,mean,std\n" + "".join(f"{k},1,20,1\n" for k in list(settings)[:5])
    assert card(table, runs, wrong="CR")["wrong_variant"].tolist() == list("bcdca")
    assert card(table, runs.assign(CR=0.5), wrong="CR")["wrong_variant"].isna().all()
