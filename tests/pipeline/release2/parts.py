"""Its code is part of the ids in `out`, which release 2 wrote. Do not edit it."""


def halves(parents, mutants, CR, rng, share=0.5):
    return rng.random(parents.shape) < share


def step(population, values, F, rng):
    best = population[values.argmin()]
    return best + F * (rng.permutation(population) - rng.permutation(population))
