"""Labels for the grid's problems. That of a user's objective means its latest version."""

import re
from typing import Any

from pipeline.grid import proposals
from pipeline.grid.expansion import Grid
from pipeline.grid.labels import free_mark
from pipeline.grid.model import ProblemSpec, is_marked
from pipeline.grid.stored import Inventory

_OBJECTIVE = ("objective", "objective_source", "objective_parameters")


def _name_and_rest(label: str) -> tuple[str, str]:
    """("beam", " D3 permuted")."""
    match = re.fullmatch(r"(.*)( D\d+\b.*)", label, re.DOTALL)
    return (match[1], match[2]) if match else (label, "")


def _is_correction(problem: ProblemSpec, stored: dict[str, Any]) -> bool:
    columns = problem.columns()
    differing = {key for key, value in columns.items() if key in stored and stored[key] != value}
    return (
        columns["problem_revision"] != stored.get("problem_revision") and "bounds" not in differing
    )


def assign(grid: Grid, inventory: Inventory) -> None:
    """Label the grid's cells, and set the labels that the stored ones are to have."""
    labels: dict[str, str] = {}  # by problem_id
    holders: dict[str, str] = {}  # the reverse

    def give(problem_id: str, label: str) -> None:
        holders.pop(labels.get(problem_id, ""), None)
        label = f"{label} #{problem_id[:6]}" if label in holders else label
        labels[problem_id], holders[label] = label, problem_id

    def retire(problem_id: str) -> None:
        give(problem_id, free_mark(labels[problem_id], holders))

    for stored in inventory.cells:
        if stored.problem_id not in labels:
            give(stored.problem_id, stored.problem)

    problems = {cell.problem.id: cell.problem for cell in grid.all_cells()}
    settled: set[str] = set()
    for problem in problems.values():
        proposal = proposals.for_problem(problem)
        holder = holders.get(proposal, "")
        is_contested = holder not in ("", problem.id) and holder not in settled
        if is_contested and (
            problem.objective or _is_correction(problem, inventory.problems[holder])
        ):
            retire(holder)
        label = labels.get(problem.id)
        if label is None or is_marked(label) or problem.label or (problem.objective and holder):
            give(problem.id, proposal)
        settled.add(problem.id)

    # An edit or a new label also reaches the objective's problems that this grid lacks.
    objectives = [
        (proposals.problem_name(p), p.label, p.columns()) for p in problems.values() if p.objective
    ]
    for problem_id in labels.keys() - settled if objectives else ():
        (name, rest) = _name_and_rest(labels[problem_id])
        columns = inventory.problems[problem_id]
        if is_marked(rest) or not columns["objective"]:
            continue
        renamed = [
            label
            for _, label, ours in objectives
            if label and all(ours[k] == columns[k] for k in _OBJECTIVE)
        ]
        sources = {
            ours["objective_source"] for ours_name, _, ours in objectives if ours_name == name
        }
        if renamed and name not in renamed:
            give(problem_id, renamed[0] + rest)
        elif sources and columns["objective_source"] not in sources:
            retire(problem_id)

    for stored in inventory.cells:
        stored.problem = labels[stored.problem_id]
    for cell in grid.all_cells():
        cell.problem_label = labels[cell.problem.id]
