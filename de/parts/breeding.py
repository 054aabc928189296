"""Breeding: the order in which mutation, crossover and repair make the trials."""

from de.kernels.jit import Indices, kernel
from de.parts.state import Operator, State, Step
from de.settings.declarations import part


@part("breeding", "plain")
class Breeding(Operator):
    mutate: Step
    cross: Step
    repair: Step

    @kernel
    def apply(self, s: State, rows: Indices) -> None:
        self.mutate(s, rows)
        self.cross(s, rows)
        self.repair(s, rows)
