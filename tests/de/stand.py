"""A test stand: one part on a population of the test's own."""

import numpy as np

from de.loop.assembly import make_control
from de.parts.making import make_step
from de.parts.second_population import SecondPopulation
from de.parts.state import State, Streams
from de.parts.user_code import Operators
from de.recipes.algorithms import RECIPES
from de.recipes.catalog import PARTS
from de.recipes.recipe import at_dimension, recipe


def state(x, archive=0.0, low=-1e9, high=1e9, constrained=False):
    """The individuals' values rise with their rows."""
    s = State(np.array(x, dtype=float), Streams(0), archive, constrained=constrained)
    s.values[:], s.generation, s.budget, s.bounded = np.arange(s.size), 1, 100_000, True
    s.low, s.high = np.full(s.dim, float(low)), np.full(s.dim, float(high))
    return s


def step(kind, name, s, **parameters):
    return make_step(kind, PARTS[kind][name], Operators(s), parameters)


def controlled(algorithm, size=100, dim=5, **parameters):
    s = state(np.random.default_rng(0).random((size, dim)))
    settings = at_dimension(recipe({"algorithm": algorithm, "population": size} | parameters), dim)
    s.final_size = settings["final_population"] or size
    if RECIPES[algorithm].has_second_population:
        s.second_population = SecondPopulation(s)
    return s, make_control(settings, Operators(s))


def groups(s, edges, count):
    return [s.order[edges[k] : edges[k + 1]].copy() for k in range(count)]
