"""What an output already holds, as far as a sweep needs to know."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from de.output.words import Words, spelled
from pipeline.grid.model import Cell, ProblemKey


@dataclass(eq=False)
class Labelled:
    """What bears a label: a stored problem, or a stored configuration on one problem."""

    columns: dict[str, Any]
    words: Words  # of the label that it is to have, without the mark of an earlier version
    reason: str  # why it is an earlier version: CHANGED or REPLACED; empty if it is current
    mark: str  # such as "[earlier 1]"; empty until it has one
    problem_id: str | None = None  # for a configuration
    key: ProblemKey | None = None  # likewise
    #: What its runs read beyond their code's own inputs: the code's digest, a name and a hash.
    inputs: set[tuple[str, str, str | None]] = field(default_factory=set)
    unobserved: bool = False  # an earlier release made some of its runs
    files: frozenset[str] = frozenset()  # that hold its code, as far as they are known
    changed: list[str] | None = None  # the inputs that have; None if that cannot be told

    @property
    def digests(self) -> list[str]:
        joined = self.columns.get("part_source") or self.columns.get("objective_source")
        return joined.split("+") if joined else []

    @property
    def trial(self) -> str:
        """Those with the same one are taken to read the same files."""
        columns = self.columns
        return f"{columns['config_id']} D{self.key.dim}" if self.key else columns["problem_id"]

    @property
    def place(self) -> tuple[str | None, ...]:
        return spelled(self.words), self.problem_id, *self.digests

    @property
    def marked_words(self) -> Words:
        return self.words | ({self.reason: self.mark} if self.reason else {})


@dataclass(eq=False)
class StoredCell:
    """The runs of one configuration on one problem that are in one file."""

    file: str
    ids: tuple[str, str]
    seeds: list[int]  # of those that have their traces
    labels_on_disk: tuple[str, str]
    words_on_disk: tuple[Words, Words]


@dataclass
class Inventory:
    cells: list[StoredCell] = field(default_factory=list)
    variants: dict[tuple[str, str], Labelled] = field(default_factory=dict)  # by a cell's ids
    problems: dict[str, Labelled] = field(default_factory=dict)  # by problem_id
    untraced: dict[str, str] = field(default_factory=dict)  # the file, by run_id
    #: The names of the columns of each file of runs or traces.
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    #: By "runs" and "traces": the Arrow field of each column that any of their files has.
    fields: dict[str, dict[str, Any]] = field(default_factory=lambda: {"runs": {}, "traces": {}})

    def with_users_code(self) -> list[Labelled]:
        return [one for one in (*self.variants.values(), *self.problems.values()) if one.digests]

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
