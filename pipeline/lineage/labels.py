"""The label of everything in an output, once a sweep has had its say.

The sweep's own runs get the labels that it proposes. If other runs hold one of those, then
- a label that the user wrote, or that names the same file's code, passes to the sweep's runs,
  and the others become an earlier version;
- any other label stays where it is, and the sweep's runs get a longer one.
"""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

from de.output.meanings import IDS, VERSION, comparable, conflicts
from de.output.words import CHANGED, REPLACED, Words, is_written, spelled, word_for
from de.settings.protocol import PROTOCOL
from pipeline.errors import SettingError
from pipeline.grid.expansion import Grid
from pipeline.grid.model import Cell, ProblemSpec, id_with
from pipeline.grid.variants import Variant
from pipeline.lineage import proposals
from pipeline.lineage.proposals import Proposal, grouped
from pipeline.lineage.stored import Inventory, Labelled

Columns = dict[str, Any]
Holders = dict[str, list[Labelled]]  # by a label without its mark


@dataclass(eq=False)
class _Claim:
    """A variant or a problem of the grid, in search of its label."""

    proposal: Proposal
    columns_beside: Callable[[Labelled], Columns]  # its own, on that one's problem
    own: list[Labelled]  # the stored ones that the grid wants
    same: list[Labelled]  # those that are the same variant, on problems that the grid lacks


def _differing(claim: _Claim, other: Labelled) -> set[str]:
    ours, theirs = comparable(claim.columns_beside(other)), comparable(other.columns)
    return {key for key in ours | theirs if ours.get(key) != theirs.get(key)} - IDS


def _keep_apart(stored: Collection[Labelled], own: Collection[Labelled]) -> None:
    """Outputs that are copied into one folder may give a label two meanings."""
    for group in grouped(stored, lambda one: spelled(one.marked_words)).values():
        rows = [comparable(one.columns) for one in group]
        places = [{"problem": one.problem_id, "dim": one.key and one.key.dim} for one in group]
        keys = conflicts(rows, places)
        for one, row in zip(group, rows, strict=True):
            one.words = one.words | {k: word_for(k, row.get(k)) for k in keys if one not in own}


def _words_to_start_from(claim: _Claim, stored_labels: list[Words]) -> Words:
    """A slice of an axis keeps the label that the whole axis gave it, also after an edit."""
    proposed, possible = claim.proposal.words(), claim.proposal.words(claim.proposal.given)
    for labels in ([one.words for one in claim.own if not one.reason], stored_labels):
        if fitting := [w for w in labels if proposed.items() <= w.items() <= possible.items()]:
            return claim.proposal.words(sorted(fitting, key=len)[-1])
    return proposed


def _words_against(claim: _Claim, holder: Labelled) -> Words:
    """What sets the claim apart from a holder of its label. Empty if the holder must yield."""
    proposal, ours = claim.proposal, claim.columns_beside(holder)
    if holder.files - proposal.files:
        return {"file": proposal.all_words.get("file", "")}
    keys = set() if proposal.files else _differing(claim, holder) - VERSION
    for derived, source in (("accuracy", "target"), ("CR", "pm")):
        keys -= {derived} if source in keys and derived not in proposal.given else set()
    written = proposal.words(proposal.given)
    return {key: written.get(key) or word_for(key, ours.get(key)) for key in keys}


def _free_label(claim: _Claim, words: Words, holders: Holders, taken: set[str]) -> Words:
    """Lengthened until nothing that has a right to the label holds it."""
    had = (one.words for one in claim.own if not one.reason and words.items() < one.words.items())
    longer = next((w for w in had if not holders[spelled(w)]), None)
    while "id" not in words:
        current = [one for one in holders[spelled(words)] if not (one.reason or is_written(words))]
        more = next(filter(None, (_words_against(claim, one) for one in current)), {})
        if not more and spelled(words) not in taken:
            break
        new = {key: more[key] for key in sorted(more.keys() - words.keys()) if more[key]}
        words = longer or claim.proposal.words([*words, *(new or ["id"])]) | words | new
        longer = None
    return words


def _assign(claims: list[_Claim], stored: Collection[Labelled]) -> dict[Proposal, Words]:
    in_use = {spelled(one.marked_words) for one in stored}
    for one in stored:
        one.reason = one.reason or (CHANGED if one.changed else "")
    # An edit that is undone brings its runs back, unless the same code's are current already.
    current = {one.place for one in stored if not one.reason}
    for one in stored:
        if one.reason == CHANGED and one.changed == [] and one.place not in current:
            one.reason = ""
            current.add(one.place)
    owners = {one: claim for claim in claims for one in claim.own}
    _keep_apart(stored, owners)
    before = grouped(stored, lambda one: spelled(one.words))
    for claim in claims:  # it takes along its other runs, unless their label means more than it
        mine = {*claim.own, *claim.same}
        for label, same in grouped(claim.same, lambda one: spelled(one.words)).items():
            is_all_mine = all(one in mine or one.reason for one in before[label])
            owners |= {o: claim for o in same if o not in owners and (is_all_mine or o.reason)}
    holders = grouped((one for one in stored if one not in owners), lambda one: spelled(one.words))
    stored_labels = [group[0].words for group in before.values()]

    labels: dict[Proposal, Words] = {}
    taken: set[str] = set()
    for claim in sorted(claims, key=lambda claim: not is_written(claim.proposal.words())):
        words = _free_label(claim, _words_to_start_from(claim, stored_labels), holders, taken)
        for one in set(holders[spelled(words)]) - set(claim.same):
            # One that only an edit has retired may come back, unless it has other settings.
            if _differing(claim, one) - (VERSION if one.reason else set()):
                one.reason = REPLACED
        labels[claim.proposal] = words
        taken.add(spelled(words))
    for one, claim in owners.items():
        one.words, one.reason = labels[claim.proposal], ""

    in_use |= taken
    unmarked = (one for one in stored if one.reason and not one.mark)
    for label, version in grouped(unmarked, lambda one: spelled(one.words)).items():
        marks = (f"[earlier {n}]" for n in itertools.count(1))
        mark = next(mark for mark in marks if f"{label} {mark}" not in in_use)
        for one in version:
            one.mark = mark
    return labels


def _columns_beside(variant: Variant, cells: dict[str, Cell], other: Labelled) -> Columns:
    assert other.key and other.problem_id
    if other.problem_id in cells:
        return cells[other.problem_id].config.columns
    try:
        return variant.config_for(other.key).columns
    except SettingError:  # it gives no budget or target for that problem, so any will do
        return next(iter(cells.values())).config.columns | {k: other.columns[k] for k in PROTOCOL}


def _variant_claims(grid: Grid, stored: Inventory, files: set[str]) -> dict[Variant, _Claim]:
    alike: dict[Any, list[Labelled]] = defaultdict(list)  # by a problem's key and a config_id
    data = {one.columns.get("part_data") or "" for one in stored.variants.values()}
    for (config_id, _), one in stored.variants.items():
        alike[one.key, config_id] += [] if one.changed else [one]
    keys, claims = {key for key, _ in alike if key}, {}
    for variant, proposal in proposals.for_variants(list(grid.cells), files).items():
        cells = {cell.problem.id: cell for cell in grid.cells[variant]}
        own = [stored.variants[cell.ids] for cell in cells.values() if cell.ids in stored.variants]
        same = []
        for key, hashed in itertools.product(keys, data if variant.user_parts else [""]):
            with contextlib.suppress(SettingError):
                found = alike.get((key, id_with(hashed, variant.config_for(key).id)), [])
                same += [one for one in found if one.problem_id not in cells]
        claims[variant] = _Claim(proposal, partial(_columns_beside, variant, cells), own, same)
    return claims


def _label_problems(
    specs: list[ProblemSpec], stored: Inventory, files: set[str]
) -> dict[str, Words]:
    claims, before = {}, {one: one.words for one in stored.problems.values()}
    for spec, proposal in zip(specs, proposals.for_problems(specs, files), strict=True):
        own = [stored.problems[spec.id]] if spec.id in stored.problems else []
        claims[spec.id] = _Claim(proposal, partial(lambda own, _: own, spec.columns()), own, [])
    labels = _assign(list(claims.values()), before)

    def objective(one: Labelled) -> tuple[Any, ...]:
        code = (one.columns[f"objective{ending}"] for ending in ("", "_source", "_parameters"))
        return next(iter(before[one].items())), *code

    # An objective's new name reaches its problems at a D or in an order that the grid lacks.
    own = [one for claim in claims.values() for one in claim.own]
    names = {objective(one): next(iter(one.words.items())) for one in own}
    for one in before.keys() - own:
        if name := names.get(objective(one)):
            one.words = dict([name, *list(one.words.items())[1:]])
    _keep_apart(before, set(own))
    return {problem_id: labels[claim.proposal] for problem_id, claim in claims.items()}


def assign(grid: Grid, stored: Inventory) -> dict[str, str]:
    """Label the grid's cells, and set the labels that the stored ones are to have.

    Returns the variants' labels that are not as proposed, by proposal.
    """
    files = {bundle.file for bundle in grid.library.digests}
    files.update(*(one.files for one in stored.with_users_code()))
    claims = _variant_claims(grid, stored, files)
    labels = _assign(list(claims.values()), stored.variants.values())
    specs = {cell.problem.id: cell.problem for cell in grid.all_cells()}
    problem_labels = _label_problems(list(specs.values()), stored, files)
    for variant, cells in grid.cells.items():
        for cell in cells:
            cell.variant_words = labels[claims[variant].proposal]
            cell.problem_words = problem_labels[cell.problem.id]
    given = {spelled(proposal.words()): spelled(words) for proposal, words in labels.items()}
    return {proposed: given[proposed] for proposed in given.keys() - set(given.values())}
