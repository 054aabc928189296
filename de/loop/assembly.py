"""Putting a recipe's parts into the loop."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from de.kernels.jit import Indices, kernel
from de.kernels.struct import Struct
from de.loop.evaluator import Calling
from de.loop.generations import Adaptation, Generations, one_at_a_time
from de.parts import user
from de.parts.crossover import keep_mutants
from de.parts.making import make_step
from de.parts.schedule import remove_worst
from de.parts.state import Hook, State, Step
from de.recipes import rates
from de.recipes.algorithms import RECIPES
from de.recipes.catalog import PARTS
from de.recipes.recipe import Recipe, least_population, shrinks, strategies
from de.settings.signatures import keeps_sampling


class _Assigned(Struct):
    """The first of several strategies, on the individuals that it was given; then the rest."""

    step: Step
    edges: Indices
    rest: Step | None

    def __init__(self, steps: Sequence[Step], edges: Indices) -> None:
        self.step, self.edges = steps[0], edges
        self.rest = _Assigned(steps[1:], edges[1:]).apply if steps[1:] else None

    @kernel
    def apply(self, s: State, rows: Indices) -> None:
        self.step(s, s.order[self.edges[0] : self.edges[1]])
        if self.rest:
            self.rest(s, rows)


class _InTurn(Struct):
    first: Hook
    second: Hook

    def __init__(self, first: Hook, second: Hook) -> None:
        self.first, self.second = first, second

    @kernel
    def call(self, s: State) -> None:
        self.first(s)
        self.second(s)


def _hook(name: str, operators: Sequence[Any]) -> Any:
    """One call for all the operators that have the hook of this name."""
    joined = None
    for operator in operators:
        if hook := getattr(operator, name, None):
            joined = _InTurn(joined, hook).call if joined else hook
    return joined


def make_control(settings: Recipe, s: State) -> Any:
    s.mutation_probability = partial(rates.mutation_probability, settings, s.dim)
    given = settings.get("control")
    if given is not None and not keeps_sampling(given):
        return user.UserControl(s, given)
    part = PARTS["control"][RECIPES[settings["algorithm"]].control]
    built_in = part.code(s, **part.arguments(settings))
    return built_in if given is None else user.UserUpdate(s, given, built_in)


def assemble(
    settings: Recipe, s: State, calling: Calling, operators: list[Any]
) -> tuple[Generations, Adaptation]:
    """The loop for an evaluated population. Adds to `operators` the parts that have a memory."""
    algorithm = RECIPES[settings["algorithm"]]
    loop = Generations()
    adaptation = Adaptation()

    def step(kind: str, choice: Any) -> Step:
        if choice is None:
            return keep_mutants
        choice = PARTS[kind][choice] if isinstance(choice, str) else choice
        made, operator = make_step(kind, choice, s, settings)
        operators.extend([operator] if operator else [])
        return made

    def assigned(kind: str, edges: Indices) -> Step:
        steps = [step(kind, choice) for choice in strategies(kind, settings)]
        return _Assigned(steps, edges).apply if len(steps) > 1 else steps[0]

    s.final_size = settings.get("final_population") or s.size
    operators.append(make_control(settings, s))
    breeding = PARTS["breeding"][algorithm.breeding].code(
        s,
        mutate=assigned("mutation", s.mutation_edges),
        cross=assigned("crossover", s.crossover_edges),
        repair=step("repair", settings["repair"] if s.bounded else "none"),
    )
    loop.breed = breeding.apply
    loop.evaluator = adaptation.evaluator = calling.evaluator
    loop.evaluate = calling.evaluate
    loop.select = step("selection", settings.get("selection", algorithm.selection))
    immediate = settings["updating"] == "immediate"
    loop.batch_end = one_at_a_time if immediate else _hook("batch_end", operators)
    adaptation.schedule = adaptation.archive = adaptation.shrink = None
    if callable(settings["schedule"]):
        operators.append(user.UserSchedule(s, settings["schedule"], least_population(settings)))
        adaptation.schedule, adaptation.shrink = operators[-1].apply, remove_worst
    elif shrinks(settings):
        adaptation.schedule = PARTS["schedule"][settings["schedule"]].code
        adaptation.shrink = remove_worst
    if rate := settings.get("archive"):
        adaptation.archive = PARTS["archive_rule"][settings["archive_rule"]].code(s, rate).apply
    if settings["restarts"]:
        operators.append(PARTS["restarts"]["stagnation"].code(s, shrinks(settings)))
    adaptation.sample = _hook("sample", operators)
    adaptation.learn = _hook("learn", operators)
    loop.begin, loop.end = adaptation.begin, adaptation.end
    return loop, adaptation
