"""What a grid is made of. These travel to the workers, so they import nothing heavy."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from de.kernels.revision import revision
from de.problems.suites import is_official
from pipeline.grid.user_code import Reference

#: All that a configuration may depend on: the function, D, and whether the optimum is known.
Kind = tuple[int, int, bool]


def fingerprint(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, default=vars)
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def _flatten(settings: dict[str, Any]) -> tuple[dict[str, Any], str | None, str | None]:
    """With the user's functions as names; then their parameters, and their source hashes."""
    own = {key: value for key, value in settings.items() if isinstance(value, Reference)}
    parameters = {key: value.parameters for key, value in own.items() if value.parameters}
    return (
        settings | {key: value.name for key, value in own.items()},
        json.dumps(parameters, sort_keys=True, ensure_ascii=False) if parameters else None,
        "+".join(sorted({value.digest for value in own.values()})) or None,
    )


@dataclass(frozen=True, eq=False)
class ProblemSpec:
    """A problem's checked settings. The user's own has suite "user", function 0, an objective."""

    settings: dict[str, Any]
    name: str | None = None  # the user's label

    @cached_property
    def id(self) -> str:
        return fingerprint(self.settings)

    @cached_property
    def kind(self) -> Kind:
        known = self.settings.get("optimum", 0.0) is not None
        return self.settings["function"], self.settings["dim"], known

    def columns(self) -> dict[str, Any]:
        flat, parameters, source = _flatten(self.settings)
        bounds = flat["bounds"]
        return flat | {
            "problem_id": self.id,
            "bounds": bounds and json.dumps(bounds[0] if len(set(bounds)) == 1 else bounds),
            "official": is_official(flat),
            "objective_parameters": parameters,
            "objective_source": source,
        }


@dataclass(frozen=True, eq=False)
class Setup:
    """A configuration at one kind of problem: the algorithm's recipe and the rules of the run."""

    recipe: dict[str, Any]
    rules: dict[str, Any]

    @cached_property
    def id(self) -> str:
        return fingerprint([revision(), self.recipe, self.rules])

    def columns(self) -> dict[str, Any]:
        flat, parameters, source = _flatten(self.recipe)
        extra = {"part_parameters": parameters, "part_source": source}
        return flat | self.rules | extra | {"engine_revision": revision(), "config_id": self.id}


@dataclass(slots=True, eq=False)
class Cell:
    """A configuration on a problem, and the seeds to run it with."""

    problem: ProblemSpec
    setup: Setup
    seeds: Sequence[int]
    variant: str = ""
    problem_label: str = ""

    def run_id(self, seed: int) -> str:
        text = f"{self.setup.id} {self.problem.id} {seed}"
        return hashlib.blake2b(text.encode(), digest_size=10).hexdigest()

    def describe(self, seed: int) -> str:
        return f"{self.variant} on {self.problem_label}, seed {seed}"


@dataclass
class Inventory:
    """What an output already holds."""

    #: By config_id and problem_id: the variant's label and the seeds.
    done: dict[tuple[str, str], tuple[str, list[int]]] = field(default_factory=dict)
    variants: dict[str, dict[Kind, str]] = field(default_factory=dict)  # label: kind: config_id
    configs: dict[str, dict[str, Any]] = field(default_factory=dict)  # config_id: its columns
    problems: dict[str, str] = field(default_factory=dict)  # problem_id: label

    def missing(self, cells: list[Cell]) -> list[Cell]:
        """The cells that have runs left to do, each cut down to those."""
        left = []
        for cell in cells:
            if stored := self.done.get((cell.setup.id, cell.problem.id)):
                done = set(stored[1])
                cell = replace(cell, seeds=[seed for seed in cell.seeds if seed not in done])
            if cell.seeds:
                left.append(cell)
        return left
