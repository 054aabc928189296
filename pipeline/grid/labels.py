"""Labels for the grid's variants, each with one meaning within the output.

A label that the user wrote, or that names their code, means its latest version: whatever else had
it gets a marked label. Any other label stays with the configuration that had it first.
"""

import itertools
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from de.recipes.catalog import PARAMETERS
from pipeline.errors import SettingError
from pipeline.grid import proposals
from pipeline.grid.expansion import Grid
from pipeline.grid.model import ProblemKey, RunConfig, is_marked, marked
from pipeline.grid.proposals import text
from pipeline.grid.stored import Inventory, StoredCell
from pipeline.grid.variants import Variant

#: A label's meaning: its configuration at each problem.
Meaning = dict[ProblemKey, str]


def free_mark(label: str, taken: Collection[str]) -> str:
    return next(mark for n in itertools.count(1) if (mark := marked(label, n)) not in taken)


def _config_at(variant: Variant, key: ProblemKey) -> RunConfig | None:
    try:
        return variant.config_for(key)
    except SettingError:  # it says nothing about such problems
        return None


def _comparable(columns: dict[str, Any]) -> dict[str, Any]:
    """A configuration's settings, with its user's parameters among them."""
    flat = {
        key: value for key, value in columns.items() if key not in ("config_id", "part_parameters")
    }
    for parameters in json.loads(columns.get("part_parameters") or "{}").values():
        flat |= parameters
    return flat


def _differing(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    """Our settings that they lack. A column that is newer than their row has its implied value."""
    implied = {key: parameter.implied for key, parameter in PARAMETERS.items()}
    known = implied | {
        key: value for key, value in _comparable(theirs).items() if value is not None
    }
    found = {
        key: value
        for key, value in _comparable(ours).items()
        if (implied.get(key) if value is None else value) != known.get(key)
    }
    if found.keys() - {"part_source"}:  # that says it well enough
        found.pop("part_source", None)
    return found or {"config_id": ours["config_id"]}


def _suffix(differences: dict[str, Any]) -> str:
    return "".join(f" {key}={text(value)}" for key, value in differences.items())


def _stem(label: str) -> str:
    """Without its settings: "MINE" from "MINE size=4"."""
    return re.split(r" \w+=", label)[0]


class _Labeller:
    def __init__(self, grid: Grid, inventory: Inventory) -> None:
        self._grid, self._configs = grid, dict(inventory.configs)
        self._stored: dict[str, set[StoredCell]] = defaultdict(set)  # by label
        self._by_config: dict[str, list[StoredCell]] = defaultdict(list)
        self._given: dict[str, Meaning] = defaultdict(dict)  # to this grid's variants
        self._keys = {cell.key for cell in inventory.cells}
        self._in_grid = {cell.ids for cell in grid.all_cells()}
        self._separate_merged(inventory.cells)

    def _separate_merged(self, cells: list[StoredCell]) -> None:
        """Files of two outputs in one folder may give a label two meanings, or the reverse."""
        meanings: dict[str, Meaning] = defaultdict(dict)
        settled: dict[tuple[str, str], str] = {}
        for cell in cells:
            label = settled.get(cell.ids, cell.variant)
            while (first := meanings[label].setdefault(cell.key, cell.config_id)) != cell.config_id:
                suffix = _suffix(_differing(self._configs[cell.config_id], self._configs[first]))
                name, bracket, mark = label.partition(" [earlier ")
                label = name + suffix + bracket + mark
            cell.variant = settled[cell.ids] = label
            self._stored[label].add(cell)
            self._by_config[cell.config_id].append(cell)

    def _move(self, cells: Iterable[StoredCell], label: str) -> None:
        for cell in list(cells):
            self._stored[cell.variant].discard(cell)
            self._stored[label].add(cell)
            cell.variant = label

    def _retire(self, cells: Collection[StoredCell], label: str) -> None:
        if cells:
            self._move(
                cells, free_mark(label, {name for name, held in self._stored.items() if held})
            )

    def _differences(self, variant: Variant, meaning: Meaning) -> dict[str, Any]:
        """Where the variant departs from a meaning, as the sweep writes it; empty if nowhere."""
        for key, config_id in meaning.items():
            if (config := _config_at(variant, key)) and config.id != config_id:
                written = variant.recipe | variant.protocol
                found = _differing(config.columns, self._configs[config_id])
                found |= {name: written[name] for name in found if written.get(name) is not None}
                for derived, source in (("accuracy", "target"), ("CR", "pm")):
                    if source in found and written.get(derived) is None:
                        found.pop(derived, None)
                return found
        return {}

    def _meaning(self, label: str) -> Meaning:
        cells = sorted(self._stored.get(label, ()), key=lambda cell: cell.key)
        return {cell.key: cell.config_id for cell in cells} | self._given.get(label, {})

    def _cells_of(self, variant: Variant) -> list[StoredCell]:
        configs = {key: config.id for key in self._keys if (config := _config_at(variant, key))}
        alike = (
            cell
            for config_id in set(configs.values())
            for cell in self._by_config.get(config_id, ())
        )
        return [cell for cell in alike if configs.get(cell.key) == cell.config_id]

    def label(self, variant: Variant, proposal: str) -> str:
        cells = self._cells_of(variant)
        held = sorted({cell.variant for cell in cells if not is_marked(cell.variant)})
        fitting = [name for name in held if not self._differences(variant, self._meaning(name))]
        wanted = {cell.ids for cell in self._grid.cells[variant]}
        if variant.labels or variant.user_parts:
            label = self._claim(variant, proposal, fitting, set(cells))
            moving = [
                c
                for c in cells
                if c.ids in wanted or (c.variant in fitting and c.variant not in self._given)
            ]
        else:
            usable = [proposal] if proposal in fitting else fitting
            label = usable[0] if usable else self._new(variant, proposal)
            moving = []
        returning = (
            c
            for c in cells
            if is_marked(c.variant) and (c.ids in wanted or c.ids not in self._in_grid)
        )
        self._move([*moving, *returning], label)
        on_record = {cell.ids: cell.variant for cell in cells}
        for cell in self._grid.cells[variant]:
            cell.variant = on_record.get(cell.ids, label)
            self._given[cell.variant][cell.problem.key] = cell.config.id
            self._configs.setdefault(cell.config.id, cell.config.columns)
        return label

    def _new(self, variant: Variant, label: str) -> str:
        while meaning := self._meaning(label):
            differences = self._differences(variant, meaning)
            if differences.keys() == {"engine_revision"}:  # a correction replaces what it corrects
                self._retire(self._stored[label] - set(self._cells_of(variant)), label)
                break
            label += _suffix(differences or {"config_id": variant.id})
        return label

    def _claim(
        self, variant: Variant, label: str, fitting: list[str], cells: set[StoredCell]
    ) -> str:
        while label in self._given:
            label += _suffix(
                self._differences(variant, self._given[label]) or {"config_id": variant.id}
            )
        if not self._stored.get(label):  # a slice proposes a shorter label than its whole sweep
            free = (name for name in fitting if name not in self._given)
            label = next((name for name in free if _says_the_same(variant, name)), label)
        self._retire(self._stored[label] - cells, label)
        return label

    def retire_old_code(self) -> None:
        """An edit outdates all of the code's runs, also those at settings that this grid lacks."""
        sources: dict[str, set[str]] = defaultdict(set)
        for cell in self._grid.all_cells():
            if cell.config.user_parts:
                sources[_stem(cell.variant)].add(cell.config.columns["part_source"])
        for label, cells in list(self._stored.items()):
            if (latest := sources.get(_stem(label))) and not is_marked(label):
                source_of = {cell: self._configs[cell.config_id]["part_source"] for cell in cells}
                self._retire(
                    [cell for cell, source in source_of.items() if source and source not in latest],
                    label,
                )


def _says_the_same(variant: Variant, label: str) -> bool:
    """Whether a stored label has all that the user wrote, and else only settings and parts."""
    for written in variant.labels.values():
        label, found = re.subn(rf"(?<![^ /]){re.escape(written)}(?![^ /])", "", label, count=1)
        if not found:
            return False
    parts = " ".join(
        text(variant.recipe.get(kind)) for kind in ("algorithm", "crossover", "mutation", "control")
    )
    words = set(re.split("[ /]", re.sub(r"\w+=\S+", "", label)))
    return words <= {"", *re.split("[ /]", parts)} and "part_source=" not in label


def assign(grid: Grid, inventory: Inventory) -> dict[str, str]:
    """Label the grid's cells, and set the labels that the stored ones are to have.

    Returns the labels that are not as proposed, by proposal.
    """
    labeller = _Labeller(grid, inventory)
    proposed = proposals.for_variants(list(grid.cells))
    claims_first = sorted(proposed, key=lambda variant: not (variant.labels or variant.user_parts))
    labels = {variant: labeller.label(variant, proposed[variant]) for variant in claims_first}
    labeller.retire_old_code()
    given = set(labels.values())
    return {
        proposed[variant]: label
        for variant, label in labels.items()
        if proposed[variant] not in given
    }
