"""A few printed cells of each paper, with few runs and fixed seeds."""

import numpy as np
import pytest
from scipy import stats

import de


def runs(count, suite, function, dim, options=None, **settings):
    return [
        de.minimize(
            de.problem(suite, function, dim, seed=seed, **options or {}), seed=seed, **settings
        )
        for seed in range(1, count + 1)
    ]


def mean(results, field):
    return np.mean([getattr(result, field) for result in results])


ZAHARIE = {"selection": "strict", "repair": "none"}


@pytest.mark.parametrize(
    ("crossover", "CR", "printed"),
    [("bin", 0, 45.4), ("bin", 0.1, 74.6), ("bin", 0.2, 182.8), ("exp", 0.9, 99.2)],
)
def test_zaharie_2007_table_3(crossover, CR, printed):
    settings = {"crossover": crossover, "CR": CR, "population": 50, "target": 1e-6}
    results = runs(6, "classic", 9, 30, **settings, **ZAHARIE)
    assert mean(results, "nfev") == pytest.approx(1000 * printed, rel=0.05)


@pytest.mark.parametrize(
    ("function", "crossover", "CR", "printed"),
    [
        (9, "exp_fixed", 0.01, 362453),
        (9, "exp_norm", 0.5, 410766),
        (11, "bin", 0.1, 280086),
        (11, "exp", 0.9, 316530),
    ],
)
def test_zaharie_2009_tables_2_to_5(function, crossover, CR, printed):
    settings = {"crossover": crossover, "CR": CR, "target": 1e-8}
    results = runs(2, "classic", function, 100, {"shift": True}, **settings, **ZAHARIE)
    assert mean(results, "nfev") == pytest.approx(printed, rel=0.05)


def test_tanabe_exp_depends_on_adjacency_and_sec_does_not():
    def evaluations(crossover, permute):
        settings = {"crossover": crossover, "CR": 0.98, "budget": 2e6, "target": 1e-8}
        return mean(runs(4, "linkage", 1, 30, {"permute": permute}, **settings), "nfev")

    assert evaluations("exp", True) > 1.5 * evaluations("exp", False)
    assert evaluations("sec", True) == pytest.approx(evaluations("sec", False), rel=0.1)


@pytest.mark.parametrize(
    ("mutation", "function", "crossover", "printed", "deviation"),
    [
        ("rand/1", 2, "bin", 6.43e4, 1.05e4),
        ("rand/1", 2, "mexp", 5.38e3, 9.83e2),
        ("rand/1", 9, "bin", 233, 11.0),
        ("rand/1", 9, "mexp", 182, 11.4),
        ("rand/2", 6, "mexp", 719, 160),
    ],
)
def test_qiu_table_1(mutation, function, crossover, printed, deviation):
    settings = {"mutation": mutation, "crossover": crossover, "CR": 0.5, "repair": "clip"}
    results = runs(4, "cec2005", function, 50, **settings)
    assert mean(results, "error") == pytest.approx(printed, abs=3 * deviation / np.sqrt(4))


@pytest.mark.parametrize(
    ("function", "budget", "printed"), [(6, 10_000, (3.06, 2.04)), (9, 100_000, (9.96e-5, 7.81e-7))]
)
def test_takahama_table_2_in_magnitude_and_verdict(function, budget, printed):
    """Single runs dominate the printed means, so they are not compared more closely."""
    jade, adecbx = (
        [
            result.error
            for result in runs(20, "classic", function, 30, algorithm=name, budget=budget)
        ]
        for name in ("jade", "adecbx")
    )
    assert np.log10([np.mean(jade), np.mean(adecbx)]) == pytest.approx(np.log10(printed), abs=1)
    assert stats.wilcoxon(jade, adecbx, alternative="greater").pvalue < 0.005
