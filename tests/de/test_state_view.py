"""What a user's part sees of its run: ids, rows, parents and trials, and the second population."""

from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

import de
from de.recipes.algorithms import RECIPES

BOX = [(-5, 5)] * 3
TWO_POPULATIONS = ("lsrtde", "rdex", "rde26")
#: With every order in which a generation can be made.
ORDERS = [
    *({"algorithm": name} for name in RECIPES),
    {"algorithm": "lshade", "updating": "immediate"},
]


def bowl(x):
    return ((x - 1) ** 2 * [1, 3, 9]).sum(axis=-1)


def run(objective=bowl, **settings):
    return de.minimize(objective, BOX, **{"population": 20, "budget": 600} | settings)


def name_of(settings):
    return " ".join(settings.values())


@pytest.mark.parametrize("settings", ORDERS, ids=name_of)
def test_parents_and_trials_are_as_before_selection_and_ids_follow_individuals(settings):
    evaluated, point_of, generations = [], {}, []
    keeps_rows = settings["algorithm"] not in TWO_POPULATIONS

    class Watcher:
        def __init__(self, state):
            self.note(state)

        def note(self, state):
            self.before = dict(zip(state.ids, map(tuple, state.population), strict=True))

        def repair(self, trials, parents, low, high, rng, state):
            point_of.update(zip(state.ids, map(tuple, state.population), strict=True))
            return trials.clip(low, high)

        def learn(self, F, CR, gain, state):
            assert (state.trials == evaluated[-len(F) :]).all()
            assert (state.trial_values == bowl(state.trials)).all()
            assert (state.parent_values == bowl(state.parents)).all()
            won = state.trial_values < state.parent_values
            assert state.survived[won].all()
            assert not state.survived[state.trial_values > state.parent_values].any()
            if keeps_rows:
                assert (gain == np.where(won, state.parent_values - state.trial_values, 0)).all()
                assert (state.parent_ids == state.ids).all()
                assert [self.before[i] for i in state.ids] == list(map(tuple, state.parents))
            else:
                assert [point_of[i] for i in state.parent_ids] == list(map(tuple, state.parents))
                for i, point in zip(state.ids, state.population, strict=True):
                    assert point_of.setdefault(i, tuple(point)) == tuple(point)
            assert len(set(state.ids)) == len(F)
            self.note(state)
            generations.append(len(F))

    run(
        lambda x: evaluated.append(x.copy()) or bowl(x),
        parts=Watcher,
        local_search=False,
        **settings,
    )
    assert len(generations) > 20


def test_ids_are_new_after_replace_and_after_a_restart():
    seen = []

    def renew(run, rng):
        before = run.ids
        run.replace([2, 0], run.population[:2], run.values[:2])
        seen.append((before.tolist(), run.ids.tolist()))

    run(lambda x: 1.0, after_generation=renew, restarts=True, population=4, budget=17)
    assert seen == [([0, 1, 2, 3], [5, 1, 4, 3]), ([6, 7, 8, 9], [11, 7, 10, 9])]


def test_survived_stays_with_its_row_into_the_next_generation():
    class Remembering:
        won = None

        def control(self, size, progress, rng, state):
            if self.won:
                assert state.survived.tolist() == [self.won[i] for i in state.ids]
            return 0.5, 0.9

        def learn(self, F, CR, gain, state):
            self.won = dict(zip(state.ids, state.survived, strict=True))

    assert run(algorithm="lshade", parts=Remembering).nit > 20


PLAIN_PARTS = {
    "mutation": lambda x, values, F, rng: x + 3 * F * (rng.permutation(x) - x),
    "crossover": lambda parents, mutants, CR, rng: rng.random(parents.shape) < 0.5,
    "repair": lambda trials, parents, low, high, rng: trials.clip(low, high),
    "selection": lambda parents, trials, rng: trials < parents,
}
#: As in the manual.
CALLED_SEVERAL_TIMES = {
    "lshade immediate": {"mutation", "crossover", "repair", "selection"},
    "lshade_cnepsin": {"repair"},
    "nlshade_lbc": {"mutation", "crossover"},
    "lsrtde": {"mutation", "crossover", "repair"},
    "rdex": {"mutation", "crossover", "repair"},
    "rde26": {"mutation", "crossover", "repair"},
}
FIXED = {"sade": "mutation", "imode": "mutation"} | dict.fromkeys(TWO_POPULATIONS, "selection")
SHARES_THE_ROWS = {"sade": "crossover", "adecbx": "crossover", "lshade_spacma": "mutation"}


@pytest.mark.parametrize("kind", PLAIN_PARTS)
@pytest.mark.parametrize("settings", ORDERS, ids=name_of)
def test_how_often_a_part_is_called_and_for_which_rows(kind, settings):
    name, calls = name_of(settings), defaultdict(list)

    def part(*arguments, state):
        calls[state.generation].append(state.rows.tolist())
        result = PLAIN_PARTS[kind](*arguments)
        if kind in ("mutation", "crossover"):  # spoil the other rows
            result[~np.isin(np.arange(len(result)), state.rows)] = 0
        else:
            assert len(result) == len(state.rows)
        return result

    if FIXED.get(name) == kind:
        with pytest.raises(de.SettingError, match=f"takes no {kind}"):
            run(**settings, **{kind: part})
        return
    spoilt = run(**settings, **{kind: part}, budget=200)
    unspoilt = run(**settings, **{kind: lambda *a, state: PLAIN_PARTS[kind](*a)}, budget=200)
    assert (spoilt.x == unspoilt.x).all()
    assert (len(calls[1]) > 1) == (kind in CALLED_SEVERAL_TIMES.get(name, ()))
    if (name, kind) == ("imode", "crossover"):
        assert {len(rows) for [rows] in calls.values()} >= {0, 20}
    else:
        assert (set().union(*calls[1]) == set(range(20))) != (SHARES_THE_ROWS.get(name) == kind)


@pytest.mark.parametrize(
    "settings",
    [{"updating": "immediate"}, {"algorithm": "nlshade_lbc"}, {"algorithm": "lsrtde"}],
    ids=name_of,
)
def test_a_choice_that_is_noted_by_rows_is_the_one_that_made_the_trial(settings):
    checked = []

    class Marks:
        chosen = np.zeros(20)

        def mutation(self, population, values, F, rng, state):
            marks = rng.uniform(-9, 9, len(population))  # nlshade_lbc builds those beyond 5 again
            self.chosen[state.rows] = marks[state.rows]
            return np.tile(marks[:, None], 3)

        def crossover(self, parents, mutants, CR, rng):
            return mutants

        def learn(self, F, CR, gain, state):
            checked.extend(state.trials[:, 0] == self.chosen[: len(F)].clip(-5, 5))

    run(**settings, parts=Marks, repair="clip")
    assert len(checked) > 500
    assert all(checked)


@pytest.mark.parametrize("name", ["parents", "trial_values", "top", "success_rate"])
def test_what_is_not_known_is_refused(name):
    def mutation(population, values, F, rng, state):
        getattr(state, name)

    with pytest.raises(AttributeError, match=rf"state\.{name} .* only in (learn|lsrtde)"):
        run(mutation=mutation)


@pytest.mark.parametrize("updating", ["deferred", "immediate"])
@pytest.mark.parametrize("algorithm", TWO_POPULATIONS)
def test_a_users_mutation_sees_both_populations_as_the_published_rules_leave_them(
    algorithm, updating
):
    """The test keeps its own X and T, from the points that the objective is given."""
    points, parent_counts, sizes = [], np.zeros(20), []

    class Shadow:
        def __init__(self):
            self.X = sorted(map(tuple, points), key=lambda x: bowl(np.array(x)))
            self.T, self.cursor, self.successes, self.rate = list(self.X), 0, [], 0.5
            self.pending = []  # the parents of the trials that it has not seen selected

        def catch_up(self):
            for parent, trial in zip(self.pending, points[len(points) - len(self.pending) :]):  # noqa: B905
                assert parent in self.X
                if bowl(trial) <= bowl(np.array(parent)):
                    self.X[self.cursor] = tuple(trial)
                    self.cursor = (self.cursor + 1) % 20
                    self.successes.append(tuple(trial))

        def mutation(self, population, values, F, rng, state):
            self.catch_up()
            assert sorted(map(tuple, population)) == sorted(self.X)
            assert (values == bowl(population)).all()
            assert (state.population == population).all()
            assert (state.values == values).all()
            assert list(map(tuple, state.top)) == self.T
            assert (state.top_values == bowl(state.top)).all()
            assert state.success_rate == self.rate
            assert state.ordered.any() == (
                state.progress >= {"rdex": 0.7, "rde26": 0.6}.get(algorithm, 2)
            )
            self.pending = list(map(tuple, population[state.rows]))
            parent_counts[[self.X.index(parent) for parent in self.pending]] += 1
            sizes.append(len(state.rows))
            return population + rng.normal(0, 0.3, population.shape)

        def crossover(self, parents, mutants, CR, rng, state):
            assert list(map(tuple, parents[state.rows])) == self.pending
            return mutants

        def learn(self, F, CR, gain, state):
            self.catch_up()
            self.T = sorted(self.T + self.successes, key=lambda x: bowl(np.array(x)))[:20]
            self.rate, self.successes, self.pending = len(self.successes) / 20, [], []
            assert list(map(tuple, state.population)) == self.X
            assert (list(map(tuple, state.top)), state.success_rate) == (self.T, self.rate)
            assert state.rows.tolist() == list(range(20))

    settings = {"algorithm": algorithm, "updating": updating, "final_population": 20}
    run(lambda x: points.append(x.copy()) or bowl(x), parts=Shadow, **settings)
    assert parent_counts.sum() == 580
    assert stats.chisquare(parent_counts).pvalue > 0.001
    assert (max(sizes) == 1) == (updating == "immediate")


def test_ordered_has_an_entry_for_each_trial_as_the_population_shrinks():
    def mutation(population, values, F, rng, state):
        assert len(state.ordered) == len(state.top) == len(population)
        return population

    assert run(algorithm="rdex", mutation=mutation).trace["population"][-1] == 4


def test_progress_begins_anew_at_a_restart_only_if_the_population_shrinks():
    def at_first_generations(**settings):
        seen = []

        def control(size, progress, rng, state):
            seen.extend([progress] if state.generation == 1 else [])
            return 0.5, 0.5

        run(lambda x: 0.0, control=control, restarts=True, budget=4000, **settings)
        return seen[:2]

    assert at_first_generations() == [20 / 4000, 1560 / 4000]
    assert at_first_generations(final_population=4) == [20 / 1000] * 2


def test_no_other_built_in_mutation_fits_lsrtde():
    with pytest.raises(de.SettingError, match="takes no mutation but your own"):
        run(algorithm="lsrtde", mutation="rand/1")
