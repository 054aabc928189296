"""Users' parts, whole optimisers, and the loop's options."""

import contextlib
import functools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, stats

import de
from de.recipes.catalog import PARTS

BOX = [(-5, 5)] * 3
RASTRIGIN = de.problem("classic", 9, 5, shift=True)


def sphere(x):
    return x @ x


def evaluated(objective=sphere, bounds=BOX, **settings):
    points = []
    result = de.minimize(lambda x: (points.append(x.copy()), objective(x))[1], bounds, **settings)
    return result, np.array(points)


def test_users_versions_of_built_in_parts_give_the_same_run():
    plain = {"algorithm": "lshade", "budget": 3000}
    mine = {
        "repair": lambda u, x, low, high, rng: np.where(
            u == u.clip(low, high), u, (u.clip(low, high) + x) / 2
        ),
        "selection": lambda parents, trials, rng: trials <= parents,
        "schedule": lambda first, progress: int(first + (4 - first) * progress + 0.5),
        "init": lambda size, low, high, rng: low + rng.random((size, len(low))) * (high - low),
    }
    expected = de.minimize(RASTRIGIN, **plain).x
    for parts in [mine, *({kind: code} for kind, code in mine.items())]:
        assert (de.minimize(RASTRIGIN, **plain, **parts).x == expected).all()


def test_a_control_can_replace_the_update_and_keep_the_sampling():
    class Update:
        slot = 0

        def update(self, memory, F, CR, gain):
            if gain.any():
                memory.F[self.slot] = (gain * F * F).sum() / (gain * F).sum()
                memory.CR[self.slot] = (gain * CR).sum() / gain.sum()
                self.slot = (self.slot + 1) % len(memory.F)

    built_in, mine = (
        de.minimize(RASTRIGIN, algorithm="shade", H=3, budget=1500, control=c)
        for c in (None, Update)
    )
    np.testing.assert_allclose(mine.x, built_in.x)
    np.testing.assert_allclose(mine.trace["mu_CR"], built_in.trace["mu_CR"])
    with pytest.raises(de.SettingError, match="jde has no memory"):
        de.minimize(RASTRIGIN, algorithm="jde", control=Update)


def test_a_class_is_made_for_each_run_sees_the_state_learns_and_is_traced():
    seen = []

    class Mutation:
        def __init__(self, scale):
            self.scale, self.successes = scale, 0

        def __call__(self, population, values, F, rng, state):
            seen.append((state.generation, len(state.archive), state.progress))
            assert (state.population == population).all()
            assert (state.values == values).all()
            assert (state.low < state.high).all()
            with pytest.raises(ValueError, match="read-only"):
                state.population[0] = 0
            return population + self.scale * F * (rng.permutation(population) - population)

        def learn(self, F, CR, gain):
            self.successes += (gain > 0).sum()

        def traced(self):
            return {"successes": self.successes}

    settings = {
        "algorithm": "shade",
        "population": 20,
        "budget": 2000,
        "mutation": functools.partial(Mutation, scale=1),
    }
    first, second = (de.minimize(RASTRIGIN, **settings).trace["successes"] for _ in range(2))
    assert first.tolist() == second.tolist() == sorted(first)
    assert first[0] == 0 < first[-1]
    assert (seen[0], seen[-1]) == ((1, 0, 0.01), (99, 20, 0.99))  # SHADE's archive is kept for it


def test_parameters_with_defaults_are_left_alone():
    def crossover(parents, mutants, CR, rng, state="mine"):
        assert state == "mine"
        return mutants

    assert de.minimize(lambda x, rng=7: rng, BOX, crossover=crossover, budget=200).fun == 7


def test_an_objective_can_ask_for_the_runs_generator():
    first, again, other = (
        de.minimize(lambda x, rng: rng.random(), BOX, budget=50, seed=s).fun for s in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"repair": lambda u, *rest: u[0]}, "repair <lambda> must return shape"),
        ({"selection": lambda a, b, rng: a - b}, "True or False"),
        ({"schedule": lambda first, progress: first + 1}, "to the present 100"),
        ({"schedule": lambda first, progress: 3}, "from 4, which the mutation needs"),
        ({"init": lambda size, low, high, rng: np.full((size, 3), 9)}, "outside the bounds"),
        ({"algorithm": lambda *arguments: None}, "without calling the objective"),
        ({"algorithm": lambda f, *rest: f([1, 2])}, r"shape \(2,\)"),
        ({"x0": [0, 0, 6]}, "variable 3"),
        ({"x0": [0, 0]}, "a point of 3 numbers"),
        ({"algorithm": "scipy_de", "CR": 0.5}, "scipy_de takes no CR"),
        ({"schedule": "nonlinear"}, "needs a final_population"),
        *(
            ({"algorithm": name, "updating": "immediate"}, f"{name} cannot take")
            for name in ("sade", "adecbx", "rdex")
        ),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        de.minimize(sphere, BOX, budget=300, **settings)


def random_search(objective, bounds, budget, rng):
    while True:
        with contextlib.suppress(Exception):  # which must not keep the run from ending
            objective(rng.uniform(*bounds.T, (7, len(bounds))))
            objective(rng.uniform(*bounds.T))


@pytest.mark.parametrize("algorithm", [random_search, *PARTS["optimiser"]])
def test_a_whole_optimiser_has_the_exact_budget_target_and_trace(algorithm):
    bounds, before = [*BOX, (2, 2)], np.random.get_state()[1].copy()
    result, points = evaluated(bounds=bounds, algorithm=algorithm, budget=333)
    best = np.minimum.accumulate([sphere(x) for x in points])
    assert len(points) == result.nfev == 333
    assert (result.trace["error"] == best[result.trace["evaluations"] - 1]).all()
    assert ((abs(points) <= 5).all(axis=1) & (points[:, 3] == 2)).all()
    assert (evaluated(bounds=bounds, algorithm=algorithm, budget=333)[1] == points).all()
    assert (evaluated(bounds=bounds, algorithm=algorithm, budget=333, seed=1)[1] != points).any()
    assert (np.random.get_state()[1] == before).all()
    early = de.minimize(sphere, bounds, algorithm=algorithm, budget=333, target=best[100])
    assert early.evaluations_to_target == np.argmax(best <= best[100]) + 1 > early.nfev - 10


@pytest.mark.parametrize("algorithm", PARTS["optimiser"])
@pytest.mark.parametrize("objective", [sphere, lambda x: 1.0, lambda x: np.nan])
def test_a_baseline_never_stops_before_its_budget(algorithm, objective):
    assert de.minimize(objective, [(-5, 5)], algorithm=algorithm, budget=1500).nfev == 1500


def test_cmaes_doubles_its_population_at_each_restart():
    sizes = []
    de.minimize(
        lambda X: (sizes.append(len(X)), np.ones(len(X)))[1],
        BOX,
        algorithm="cmaes",
        vectorized=True,
        budget=600,
    )
    assert list(dict.fromkeys(sizes))[:3] == [7, 14, 28]


@pytest.mark.parametrize("function", ["sphere", "rosenbrock", "rastrigin"])
def test_immediate_best_1_bin_agrees_with_scipy_and_deferred_does_not(function):
    problem, N, generations = de.problem("classic", function, 6, shift=True), 20, 25

    def scipys(seed):
        start = np.random.default_rng(seed).uniform(*problem.bounds.T, (N, 6))
        options = {"init": start, "maxiter": generations, "tol": 0, "polish": False, "rng": seed}
        return optimize.differential_evolution(
            problem.error, problem.bounds, mutation=0.6, recombination=0.9, **options
        ).fun

    def ours(updating):
        settings = {
            "mutation": "best/1",
            "F": 0.6,
            "population": N,
            "repair": "redraw",
            "updating": updating,
        }
        return [
            de.minimize(problem, budget=N * (generations + 1), seed=s, **settings).error
            for s in range(300)
        ]

    theirs = [scipys(seed) for seed in range(80)]
    assert stats.ks_2samp(theirs, ours("immediate")).pvalue > 0.01
    assert function != "sphere" or stats.ks_2samp(theirs, ours("deferred")).pvalue < 0.01


def test_latin_hypercube_and_sobol_fill_every_stratum():
    for init in ("lhs", "sobol"):
        strata = np.floor((evaluated(init=init, population=16, budget=16)[1] + 5) * 1.6)
        assert (np.sort(strata, axis=0) == np.arange(16)[:, None]).all()
        assert (strata[:, 0] != strata[:, 1]).any()
    assert len(evaluated(init="sobol", population=10, budget=10)[1]) == 10


def test_opposition_keeps_the_better_half():
    kept = []

    def mutation(population, *rest):
        kept.append(population)
        return population

    points = evaluated(sum, init="opposition", population=10, budget=21, mutation=mutation)[1]
    np.testing.assert_allclose(points[:10], -points[10:20])
    assert (kept[0].sum(axis=1) < 0).all()


def test_restarts_begin_afresh_and_keep_the_best():
    settings = {"mutation": "best/1", "population": 10, "budget": 20_000}
    stuck, restarted = (
        np.array([de.minimize(RASTRIGIN, restarts=r, seed=s, **settings).error for s in range(10)])
        for r in (False, True)
    )
    assert (restarted <= stuck + 1e-9).all()
    assert restarted.mean() < stuck.mean() / 2


def test_restarts_follow_500_d_idle_evaluations_or_a_collapse():
    def starts(objective, **settings):
        counts, calls = [], []

        def init(size, low, high, rng):
            counts.append(len(calls))
            return rng.uniform(low, high, (size, 2))

        de.minimize(
            lambda x: (calls.append(1), objective(x))[1],
            BOX[:2],
            init=init,
            restarts=True,
            budget=6000,
            **{"population": 10} | settings,
        )
        return counts[:3]

    assert starts(lambda x: 0.0) == [0, 1020, 2040]
    assert starts(lambda x: 1.0) == [0, 20, 40]  # the values agree to 1e-12
    assert 3000 <= starts(lambda x: 1.0, final_population=4, restart_share=0.5)[1] < 3004


def test_x0_callback_and_a_generator_as_seed():
    assert evaluated(x0=[1, 2, 3], budget=5)[1][0].tolist() == [1, 2, 3]
    seen = []
    result = de.minimize(
        RASTRIGIN, population=10, callback=lambda r: seen.append((r.nit, r.nfev)) or r.nit == 3
    )
    assert seen == [(1, 20), (2, 30), (3, 40)]
    assert (result.x == de.minimize(RASTRIGIN, population=10, budget=40).x).all()
    rng = np.random.default_rng(1)
    first, second, again = (
        de.minimize(RASTRIGIN, budget=50, seed=g).fun for g in (rng, rng, np.random.default_rng(1))
    )
    assert first == again != second


def test_ctrl_c_returns_the_best_so_far_even_in_the_middle_of_a_batch():
    values = []

    def objective(x):
        if len(values) == 137:
            raise KeyboardInterrupt
        values.append(-len(values))
        return values[-1]

    with pytest.warns(UserWarning, match="interrupted after 137"):
        result = de.minimize(objective, BOX)
    assert (result.interrupted, result.nfev, result.fun) == (True, 137, -136)


def test_an_objective_may_reuse_the_array_that_it_returns():
    out = np.zeros(1)

    def objective(x):
        out[...] = x @ x
        return out

    assert (
        de.minimize(objective, BOX, budget=900).x == de.minimize(sphere, BOX, budget=900).x
    ).all()


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("returned", "read"),
    [
        *(
            (10**20, 1e20),
            (10**400, np.inf),
            (np.array([[2.5]]), 2.5),
            ([2.5], 2.5),
            (np.float32(2.5), 2.5),
        ),
        *(
            (Fraction(5, 2), 2.5),
            (Decimal("2.5"), 2.5),
            (2.5 + 0j, 2.5),
            (np.ma.masked, np.nan),
            (True, 1),
        ),
    ],
)
def test_whatever_holds_one_real_number_is_read_as_that(returned, read, vectorized):
    objective = (lambda X: [returned] * len(X)) if vectorized else lambda x: returned
    np.testing.assert_equal(de.minimize(objective, BOX, budget=5, vectorized=vectorized).fun, read)


@pytest.mark.parametrize("fault", [None, "1.5", 1j, [1, 2], np.timedelta64(3, "ns")])
def test_a_refusal_shows_the_value_at_fault_and_its_point(fault):
    with pytest.raises(ValueError, match=r"at x = \[4\.\d+") as caught:
        de.minimize(lambda x: fault if x[0] > 4 else 10**20, BOX)
    assert repr(fault) in str(caught.value)


@pytest.mark.parametrize(("dim", "size"), [(100, 100), (5, 100), (4, 4)])
def test_a_function_that_takes_columns_for_points_is_refused(dim, size):
    with pytest.raises(ValueError, match="each row is a point"):
        de.minimize(optimize.rosen, [(-5, 5)] * dim, vectorized=True, population=size)
    right = de.minimize(
        lambda X: optimize.rosen(X.T), [(-5, 5)] * dim, vectorized=True, population=size, budget=500
    )
    assert (right.nfev, right.fun) == (500, pytest.approx(optimize.rosen(right.x)))
