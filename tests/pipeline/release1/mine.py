"""Its bytes are part of the ids in `out`, which release 1 wrote. Do not edit it."""


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + (x[2] - 3) ** 2


def halves(parents, mutants, CR, rng, share=0.5):
    return rng.random(parents.shape) < share
