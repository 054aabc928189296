"""The U-scores against their rules, applied to one pair of runs at a time."""

import itertools

import numpy as np
import pandas as pd
import pytest

import analysis

pytestmark = pytest.mark.filterwarnings("ignore:this score departs")


def frames(curves, function=1, evaluations=None):
    """Runs and traces from {variant: curves}."""
    runs, traces = [], []
    for variant, own in curves.items():
        for seed, curve in enumerate(own):
            run = {"run_id": f"{variant} {function} {seed}", "variant": variant, "seed": seed}
            runs.append(run | {"function": function, "error": curve[-1]})
            counts = (evaluations or {}).get(variant, 1 + np.arange(len(curve)))
            traces.append(pd.DataFrame({"run_id": run["run_id"], "evaluations": counts}))
            traces[-1]["error"] = np.array(curve, float)
    return pd.DataFrame(runs).assign(suite="cec2017", dim=30), pd.concat(traces)


def scores(curves, rule, **options):
    return analysis.u_score(*frames(curves, **options), rule=rule).set_index("variant").sort_index()


def point(mine, theirs):
    return (mine < theirs) + (mine == theirs) / 2


def first(curve, error):
    return next(k for k, own in enumerate(curve) if own <= error)


def random_curves(seed):
    """With many ties, in errors and in times."""
    steps = np.random.default_rng(seed).integers(0, 3, (3, 4, 6)).astype(float)
    return dict(zip("abc", steps.cumsum(axis=2)[..., ::-1], strict=True))


@pytest.mark.parametrize("seed", range(8))
def test_2026_gives_a_point_for_accuracy_and_one_for_speed_in_each_pair(seed):
    curves = random_curves(seed)
    expected = pd.DataFrame(0.0, list(curves), ["accuracy", "speed"])
    runs = [(variant, curve) for variant, own in curves.items() for curve in own]
    for (variant, a), (_, b) in itertools.permutations(runs, 2):
        worse = max(a[-1], b[-1])
        expected.loc[variant] += [point(a[-1], b[-1]), point(first(a, worse), first(b, worse))]
    found = scores(curves, 2026)
    assert found[["accuracy", "speed"]].values.tolist() == expected.values.tolist()
    assert found["score"].tolist() == expected.sum(axis=1).tolist()
    assert found["score"].sum() == 12 * 11


@pytest.mark.parametrize("seed", range(8))
def test_2024_counts_the_other_variants_runs_that_each_run_beats(seed):
    curves = random_curves(seed)
    target = np.mean([own[:, -1] for own in curves.values()])

    def place(curve):
        return (0, first(curve, target)) if curve[-2] <= target else (1, curve[-1])

    expected = [
        sum(
            point(place(a), place(b))
            for other in curves.keys() - {variant}
            for a, b in itertools.product(curves[variant], curves[other])
        )
        for variant in curves
    ]
    assert scores(curves, 2024)["score"].tolist() == expected


def test_under_1e_8_is_0_and_nan_is_last():
    curves = {"a": [[1, 1e-30, 1e-30]], "b": [[9e-9] * 3], "c": [[np.nan] * 3], "d": [[1e-8] * 3]}
    found = scores(curves, 2026)
    assert found["accuracy"].tolist() == [2.5, 2.5, 0, 1]
    assert found["speed"].tolist() == [0.5, 2, 1.5, 2]
    assert scores(curves, 2024)["score"].tolist() == [2, 3, 0, 1]


def test_under_2024_equal_errors_all_reach_their_mean():
    assert np.mean([0.7] * 3) < 0.7
    curves = {"a": [[0.7] * 4], "b": [[1, 0.7, 0.7, 0.7]], "c": [[1, 1, 0.7, 0.7]]}
    assert scores(curves, 2024)["score"].tolist() == [2, 1, 0]


def test_it_is_over_the_problems_runs_and_checkpoints_that_all_have():
    parts = [
        frames({"a": [[5, 1]], "b": [[6, 5, 4, 2], [0] * 4]}, 1, {"a": [2, 4]}),
        frames({"a": [[9, 9]], "b": [[3, 1]]}, 3),
        frames({"a": [[9, 9]], "b": [[3, 1]]}, 4),
        frames({"a": [[0, 0]]}, 5),
    ]
    runs, traces = (pd.concat(own, ignore_index=True) for own in zip(*parts, strict=True))
    with pytest.warns(UserWarning, match="3 of its 29 problems, 1 runs in place of 25.*2 checkp"):
        found = analysis.u_score(runs, traces.sample(frac=1, random_state=0))
    columns = ["variant", "accuracy", "speed", "rank_sum", "problems"]
    assert found[columns].values.tolist() == [["b", 2, 1.5, 4, 3], ["a", 1, 1.5, 5, 3]]


def test_an_infeasible_point_reaches_nothing_and_other_problems_are_said():
    runs, traces = frames({"a": [[1, 1, 1]], "b": [[5, 2, 2]]})
    traces["violation"] = [3, 3, 0, 0, 0, 0]
    found = analysis.u_score(runs.assign(dim=10, budget=3), traces).set_index("variant")
    assert found.loc[["a", "b"], ["accuracy", "speed"]].values.tolist() == [[1, 0], [0, 1]]
    assert "0 of its 29 problems, 1 other problem" in found["departures"]["a"]


def test_what_cannot_be_scored_is_refused():
    runs, traces = frames({"a": [[2, 1]], "b": [[3, 1]]})
    for arguments, message in [
        ((runs, traces, 2023), "rule must be 2026"),
        ((runs, traces[:2]), "every run's trace"),
        ((runs[:1], traces), "two variants or more"),
        ((runs, traces[:3]), "one budget on each problem, not 1 and 2"),
        ((runs.assign(function=[1, 3]), traces), "F1 D30 has no runs of b"),
    ]:
        with pytest.raises(analysis.AnalysisError, match=message):
            analysis.u_score(*arguments)
