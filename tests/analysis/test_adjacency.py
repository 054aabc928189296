"""Which functions link neighbouring variables, and what a crossover gains from that."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import analysis
import de
from analysis.stats import linkage


def quadratic(links, optimum=0.0):
    """The sum of x_i^2 and of links[i, j] x_i x_j, with the rounding errors of a bias."""
    return SimpleNamespace(
        dim=len(links),
        bounds=np.array([[-50.0, 50.0]] * len(links)),
        solution=np.zeros(len(links)),
        optimum=optimum,
        error=lambda x: (x * x + x @ links * x).sum(axis=-1) + optimum - optimum,
    )


CHAIN = np.eye(12, k=1)
WEIGHTS = np.logspace(0, 3, 30)
SHUFFLED = np.random.default_rng(0).permutation(12)


@pytest.mark.parametrize(
    ("links", "is_adjacent"),
    [
        pytest.param(CHAIN, True, id="a chain"),
        pytest.param(-1e-4 * CHAIN, True, id="a weak chain"),
        pytest.param(CHAIN + 1, True, id="all linked, and neighbours more"),
        pytest.param(CHAIN * (np.arange(12) % 2), True, id="pairs"),
        pytest.param(CHAIN + 1000 * np.eye(12, k=11), True, id="a chain, and two heavy variables"),
        pytest.param(0 * CHAIN, False, id="separable"),
        pytest.param(0 * CHAIN + 1, False, id="all linked alike"),
        pytest.param(np.outer(WEIGHTS, WEIGHTS), False, id="all linked, with rising weights"),
        pytest.param(CHAIN[SHUFFLED][:, SHUFFLED], False, id="a shuffled chain"),
        pytest.param(np.eye(12, k=2), False, id="next but one"),
        pytest.param(np.eye(6, k=1), False, id="a chain that 1 in 360 orders keeps"),
    ],
)
def test_a_quadratic_is_adjacent_if_it_links_neighbours_more_than_others(links, is_adjacent):
    assert linkage.is_adjacent(quadratic(links)) is is_adjacent


def test_a_quadratics_interactions_are_its_coefficients_and_rounding_errors_are_none():
    links = np.triu(np.random.default_rng(0).integers(-3, 4, (5, 5)), 1)
    found = linkage._interactions(quadratic(links, optimum=1e6), np.random.default_rng(0))
    assert 3 * found / found.max() == pytest.approx(abs(links + links.T), abs=0, rel=1e-6)


def test_links_are_looked_for_on_all_sides_of_the_optimum_and_only_near_it():
    def is_adjacent(linked_where):
        problem = quadratic(CHAIN)
        problem.solution, plain = problem.solution + 20, problem.error
        problem.error = lambda x: plain((x - 20) * linked_where(x - 20))
        return linkage.is_adjacent(problem)

    assert is_adjacent(lambda offset: offset < -2)
    assert is_adjacent(lambda offset: offset > 2)
    assert not is_adjacent(lambda offset: abs(offset) > 5 + 1)  # percent: the points, and a step


def test_of_the_first_classic_functions_those_are_adjacent_that_tanabe_and_fukunaga_name():
    found = [k for k in range(1, 7) if linkage.is_adjacent(de.problem("classic", k, 30))]
    assert found == [3, 5]


@pytest.fixture
def twins(frame):
    """Runs from {variant: (errors on the plain problem, errors on the permuted one)}."""

    def make(errors, **columns):
        runs = pd.concat(
            frame(
                {name: both[side] for name, both in errors.items()}, permute=bool(side), problem=p
            )
            for side, p in enumerate(["plain", "permuted"])
        )
        parts = runs["variant"].str.split("/", expand=True)
        return runs.assign(algorithm=parts[0], crossover=parts[1], bounds=None, **columns)

    return make


def test_a_gain_is_in_decades_against_the_same_algorithms_bin_on_shared_seeds(twins):
    runs = twins(
        {
            "de/arith": ([1, 1, 1e9], [10, 100]),
            "de/bin": ([10, 1000, 1], [100, 100, 1]),
            "jade/bin": ([1, 1], [1, 1]),
            "jade/exp": ([0.5, 0.5], [2, 2]),
            "shade/exp": ([1, 1], [1, 1]),
        }
    )
    first, second = analysis.adjacency(runs).to_dict("records")
    # Of two seeds, a resample has only the first, or only the second, a quarter of the time.
    assert first == pytest.approx(
        {"variant": "de/arith", "baseline": "de/bin", "problem": "plain", "runs": 2}
        | {"gain": 2, "gain_low": 1, "gain_high": 3}
        | {"gain_permuted": 0.5, "gain_permuted_low": 0, "gain_permuted_high": 1}
        | {"survives": 0.25, "survives_low": 0, "survives_high": 1}
    )
    assert (second["baseline"], second["survives"]) == ("jade/bin", pytest.approx(-1))


@pytest.mark.parametrize(
    ("ours", "target", "gain"),
    [
        ([0, 0], np.nan, 2),  # as the least error seen, 0.1
        ([-1e-9, 1e-5], 1e-3, 4),
        ([np.inf, np.nan], np.nan, -1),  # as the greatest, 100
        ([-1, -1], np.nan, np.nan),
        ([1], np.nan, np.nan),
    ],
)
def test_errors_without_a_logarithm_count_as_a_limit_or_give_no_gain(twins, ours, target, gain):
    runs = twins({"de/bin": ([10, 10], [100, 0.1]), "de/exp": (ours, [1, 1])}, target=target)
    found = analysis.adjacency(runs).squeeze()
    assert (found["runs"], found["gain"]) == pytest.approx((len(ours), gain), nan_ok=True)


def test_a_gain_in_evaluations_and_no_share_of_a_gain_that_may_be_0(twins):
    runs = twins(dict.fromkeys(["de/bin", "de/exp"], ([0, 0], [0, 0])), target=50)
    runs["evaluations_to_target"] = [100, 100, 1, 100, 100, 100, 10, 10]
    found = analysis.adjacency(runs, "evaluations").squeeze()
    assert found[["gain", "gain_low", "gain_permuted"]].tolist() == pytest.approx([1, 0, 1])
    assert np.isnan(found["survives"])
    with pytest.raises(analysis.AnalysisError, match="both plain and permuted"):
        analysis.adjacency(runs.query("permute"))
