"""What an output already holds, as far as the grid needs to know."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from pipeline.grid.model import Cell, ProblemKey


@dataclass(eq=False)
class StoredCell:
    """The runs of one configuration on one problem that are in one file."""

    file: str
    config_id: str
    problem_id: str
    key: ProblemKey
    seeds: list[int]
    labels_on_disk: tuple[str, str]
    variant: str  # the labels that it is to have
    problem: str

    @property
    def ids(self) -> tuple[str, str]:
        return self.config_id, self.problem_id


@dataclass
class Inventory:
    cells: list[StoredCell] = field(default_factory=list)  # oldest first
    configs: dict[str, dict[str, Any]] = field(default_factory=dict)  # columns, by config_id
    problems: dict[str, dict[str, Any]] = field(default_factory=dict)  # by problem_id
    #: The names of the columns of each file of runs or traces.
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    #: By "runs" and "traces": the Arrow field of each column that any of their files has.
    fields: dict[str, dict[str, Any]] = field(default_factory=lambda: {"runs": {}, "traces": {}})

    def sources(self) -> set[str]:
        """The digests of all the user's code that has been run."""
        listed = [columns["part_source"] for columns in self.configs.values()]
        listed += [columns["objective_source"] for columns in self.problems.values()]
        return {digest for joined in listed if joined for digest in joined.split("+")}

    def missing(self, cells: list[Cell]) -> list[Cell]:
        """The cells that have runs left to do, each cut down to those."""
        stored = defaultdict(list)
        for cell in self.cells:
            stored[cell.ids].append(cell.seeds)
        left = []
        for wanted in cells:
            if wanted.ids in stored:
                done = {seed for seeds in stored[wanted.ids] for seed in seeds}
                wanted = replace(wanted, seeds=[seed for seed in wanted.seeds if seed not in done])
            if wanted.seeds:
                left.append(wanted)
        return left
