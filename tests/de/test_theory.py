import numpy as np
import pytest
from scipy import integrate, stats

import de
from de import theory
from de.recipes import catalog

from stand import state, step

MASKS = [
    name
    for name, part in catalog.PARTS["crossover"].items()
    if part.expected_length and not part.makes_trials
]
RATES = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.92, 0.95, 0.97, 0.99, 1]

ZAHARIE_2009_TABLE_1 = {
    ("bin", 50): ".02 .118 .216 .314 .412 .51 .608 .706 .804 .902 .921 .951 .970 .990 1",
    ("exp", 50): ".02 .022 .025 .028 .033 .04 .05 .066 .099 .198 .246 .369 .521 .789 1",
    ("exp_norm", 50): ".02 .024 .029 .036 .046 .059 .078 .111 .176 .363 .441 .605 .749 .913 1",
    ("bin", 100): ".01 .109 .208 .307 .406 .505 .604 .703 .802 .901 .920 .950 .970 .990 1",
    ("exp", 100): ".01 .011 .012 .014 .016 .02 .025 .033 .05 .099 .124 .198 .317 .633 1",
    ("exp_norm", 100): ".01 .012 .014 .018 .023 .029 .039 .056 .089 .188 .237 .374 .552 .832 1",
    ("bin", 500): ".002 .102 .202 .301 .401 .501 .601 .701 .8 .9 .92 .95 .97 .99 1",
    ("exp", 500): ".002 .002 .003 .003 .003 .004 .005 .007 .01 .02 .025 .04 .067 .198 1",
    ("exp_norm", 500): ".002 .002 .003 .004 .005 .006 .008 .011 .017 .037 .047 .077 .131 .384 1",
}
ZAHARIE_2007_TABLE_2 = {
    ("bin", 30): ".03 .13 .23 .32 .42 .52 .61 .71 .81 .90 .92 .95 .97 .99 1",
    ("exp", 30): ".03 .03 .04 .04 .05 .06 .08 .11 .16 .31 .38 .52 .66 .86 1",
    ("bin", 100): ".01 .11 .21 .31 .41 .51 .60 .70 .80 .90 .92 .95 .97 .99 1",
    ("exp", 100): ".01 .01 .01 .01 .01 .02 .02 .03 .05 .09 .12 .19 .31 .63 1",
}


@pytest.mark.parametrize(
    ("table", "unit"), [(ZAHARIE_2009_TABLE_1, 1e-3), (ZAHARIE_2007_TABLE_2, 1e-2)]
)
def test_printed_tables_within_one_unit_of_the_last_digit(table, unit):
    for (name, dim), row in table.items():
        ours = theory.mutation_probability(name, RATES, dim, smooth=True)
        np.testing.assert_allclose(ours, np.array(row.split(), float), atol=unit, rtol=0)


def test_algorithm_4_with_and_without_its_floor():
    assert theory.mutation_probability("exp_norm", 0.5, 100) == pytest.approx(0.023, abs=1e-3)
    assert theory.mutation_probability("exp_norm", 0.5, 100, smooth=True) == pytest.approx(
        0.029, abs=1e-3
    )


@pytest.mark.parametrize("CR", [0.2, 0.9])
def test_closed_forms(CR, n=20):
    h = np.arange(n + 1)
    np.testing.assert_allclose(
        theory.length_distribution("bin", CR, n), stats.binom.pmf(h - 1, n - 1, CR)
    )
    geometric = np.append(stats.geom.pmf(h[:-1], 1 - CR), CR ** (n - 1))
    np.testing.assert_allclose(theory.length_distribution("exp", CR, n), geometric)
    assert theory.expected_length("exp", CR, n) == pytest.approx((1 - CR**n) / (1 - CR))
    assert theory.transformed_cdf("exp", CR, n) == pytest.approx(
        CR * (1 - CR ** (n - 1)) / ((n - 1) * (1 - CR))
    )
    area = integrate.quad(lambda x: theory.transformed_density(x, n), 0, CR)[0]
    assert area == pytest.approx(theory.transformed_cdf("exp", CR, n))


@pytest.mark.parametrize("dim", [1, 2, 10, 31])
@pytest.mark.parametrize("CR", [0, 0.3, 0.9, 1])
@pytest.mark.parametrize("name", MASKS)
def test_lengths_of_the_real_operator_follow_the_formula(name, CR, dim, trials=20_000):
    expected = theory.length_distribution(name, CR, dim)
    counts = np.rint(theory.length_frequency(name, CR, dim, trials=trials) * trials)
    # Some 1,200 counts are checked in all, so each gets a tail of 1e-6.
    low, high = stats.binom.interval(1 - 1e-6, trials, expected.clip(0, 1))
    assert ((low <= counts) & (counts <= high)).all()
    assert theory.expected_length(name, CR, dim) == pytest.approx(expected @ np.arange(dim + 1))


@pytest.mark.parametrize("name", [*MASKS, "eig"])
def test_a_run_measures_the_mutation_probability_of_the_formula(name):
    result = de.minimize(de.problem("classic", 9, 20), crossover=name, CR=0.7, budget=20_000)
    assert result.mutation_probability == pytest.approx(
        theory.mutation_probability(name, 0.7, 20), abs=0.01
    )


@pytest.mark.parametrize("name", MASKS)
def test_disruption_of_the_real_operator_follows_the_formula(name):
    distances = [1, 2, 7, 15, 29]
    expected = [theory.disruption_probability(name, 0.7, 30, d) for d in distances]
    np.testing.assert_allclose(
        theory.disruption_frequency(name, 0.7, 30, distances), expected, atol=0.007
    )


def test_mexp_equals_the_papers_nested_loops():
    """The kernel walks the Markov chain; this is Algorithm 1 as printed."""
    rng, dim, CR, T = np.random.default_rng(0), 8, 0.3, 4
    go_on = {True: T * CR / (T * CR + 1), False: T * (1 - CR) / (T * (1 - CR) + 1)}
    masks = np.zeros((20_000, dim), bool)
    for mask in masks:
        n, k, enabled = rng.integers(dim), 0, True
        while k < dim:
            while k < dim and rng.random() <= go_on[enabled]:
                mask[(n + k) % dim] = enabled
                k += 1
            enabled = not enabled
    lengths = np.bincount(masks.sum(axis=1)) / len(masks)
    np.testing.assert_allclose(theory.length_frequency("mexp", CR, dim, T=T), lengths, atol=0.012)
    assert lengths[0] > 0.05  # it may copy nothing
    split = (masks[:, 0] != masks[:, 1]).mean()
    assert theory.disruption_probability("mexp", CR, dim, 1, T=T) == pytest.approx(split, abs=0.012)


def test_mexp_splits_neighbours_about_as_often_as_qiu_reports():
    assert theory.disruption_probability("mexp", 0.5, 50, 1) == pytest.approx(0.15, abs=0.005)


@pytest.mark.parametrize("name", MASKS)
def test_stable_at_the_ends_and_at_d_1000(name):
    pm = theory.mutation_probability(name, [0, 1e-300, 0.5, 1 - 1e-15, 1], 1000)
    assert ((pm >= 0) & (pm <= 1)).all()
    assert pm[-2] == pytest.approx(pm[-1], abs=1e-3)
    assert (np.diff(pm) >= -1e-12).all()
    for CR in (0, 0.999, 1):
        assert theory.length_distribution(name, CR, 1000).sum() == pytest.approx(1)


@pytest.mark.parametrize("name", ["bin", "exp", "sec", "mexp"])
def test_crossover_rate_inverts_mutation_probability(name):
    pm = np.array([0.02, 0.1, 0.5, 0.99, 1])
    np.testing.assert_allclose(
        theory.mutation_probability(name, theory.crossover_rate(name, pm, 50), 50), pm
    )
    u = np.linspace(0, 1, 7)
    np.testing.assert_allclose(
        theory.transformed_cdf(name, theory.transformed_quantile(name, u, 50), 50), u, atol=1e-12
    )


def test_crossover_rate_of_a_users_operator_and_of_the_unreachable():
    def squared(parents, mutants, CR, rng):
        return rng.random(parents.shape) < CR**2

    assert theory.crossover_rate(squared, 0.25, 10) == pytest.approx(0.5, abs=0.01)
    with pytest.raises(de.SettingError, match="out of reach"):
        theory.crossover_rate("bin", 0.01, 10)
    with pytest.raises(de.SettingError, match="no formula"):
        theory.mutation_probability("cbx", 0.5, 10)


@pytest.mark.parametrize(
    ("name", "CR", "F"), [("bin", 0.5, 0.5), ("exp", 0.9, 0.9), ("bin", 0.9, 0.1)]
)
def test_variance_law_on_the_real_mutation_and_crossover(name, CR, F, size=50, dim=30):
    s = state(np.random.default_rng(0).normal(size=(size, dim)))
    s.F[:], s.CR[:] = F, CR
    mutate, cross = step("mutation", "rand/1", s), step("crossover", name, s)
    ratios = []
    for _ in range(2000):
        mutate(s, np.arange(size))
        cross(s, np.arange(size))
        ratios.append(s.trials.var(axis=0).mean() / s.x.var(axis=0).mean())
    pm = theory.mutation_probability(name, CR, dim)
    assert np.mean(ratios) == pytest.approx(theory.variance_factor(pm, F, size), abs=0.005)
    assert theory.variance_factor(pm, theory.minimum_F(pm, size, 1.05), size) == pytest.approx(1.05)
