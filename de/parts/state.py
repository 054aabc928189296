"""Everything that the parts of a run share."""

from functools import cached_property

import numpy as np

from de.kernels.jit import Floats, Ints
from de.kernels.sampling import seed_bits
from de.kernels.streams import Purpose, stream


class State:
    """The population, and the working arrays of one generation. Parts write into them in place."""

    def __init__(self, x: Floats, seed: int, archive_rate: float = 0.0) -> None:
        size, self.dim = x.shape
        self.seed = seed
        self.bits = seed_bits(seed)
        self.progress = 0.0  # evaluations used / budget
        # The population, then from row `initial_size` the archive and room for its newcomers.
        self.initial_size = size
        self.archive_rate = archive_rate
        self.archived = 0
        spare = round(archive_rate * size) + size + 1 if archive_rate else 0
        self.pool = np.empty((size + spare, self.dim))
        self.set_population(x, np.full(size, np.nan))

    def set_population(self, x: Floats, values: Floats) -> None:
        self.size = size = len(x)
        self.x = self.pool[:size]
        self.x[:] = x
        self.values = values
        self.F = np.zeros(size)  # a control may put one per coordinate here: (size, dim)
        self.CR = np.zeros(size)
        self.trials = np.empty_like(self.x)  # the mutants until crossover; after selection, losers
        self.mask = np.empty(self.x.shape, dtype=np.bool_)  # True: taken from the mutant
        self.survived = np.zeros(size, dtype=np.bool_)  # the trial replaced its parent
        self.gain = np.zeros(size)  # by how much it was strictly better, else 0
        # The individuals that each of the recipe's mutations and crossovers serves.
        self.mutation_rows: list[Ints] = [np.arange(size)]
        self.crossover_rows: list[Ints] = [np.arange(size)]

    @cached_property
    def rng(self) -> np.random.Generator:
        """The generator for parts written in plain numpy."""
        return stream(self.seed, Purpose.USER_PARTS)
