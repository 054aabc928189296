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

from de.output.words import CHANGED, REPLACED, Words, is_written, spelled, with_parameters, word_for
from de.recipes.catalog import PARAMETERS
from de.settings.protocol import PROTOCOL
from pipeline.errors import SettingError
from pipeline.grid.expansion import Grid
from pipeline.grid.model import Cell, id_with
from pipeline.grid.variants import Variant
from pipeline.lineage import proposals
from pipeline.lineage.proposals import Proposal
from pipeline.lineage.stored import Inventory, Labelled

Columns = dict[str, Any]
Holders = dict[str, list[Labelled]]  # by a label without its mark

_IDS = {"config_id", "problem_id"}
#: The columns in which two versions of the same settings differ.
_VERSION = _IDS | {"engine_revision", "problem_revision"}
_VERSION |= {"part_source", "part_data", "objective_source", "objective_data"}
_IMPLIED = {key: parameter.implied for key, parameter in PARAMETERS.items()}


@dataclass(eq=False)
class _Claim:
    """A variant or a problem of the grid, in search of its label."""

    proposal: Proposal
    columns_beside: Callable[[Labelled], Columns]  # its own, on that one's problem
    own: list[Labelled]  # the stored ones that the grid wants
    same: list[Labelled]  # those that are the same variant, on problems that the grid lacks


def _differences(ours: Columns, theirs: Columns) -> Columns:
    """Our values where they differ. A column that is newer than a row has its implied value."""
    ours, theirs = (
        _IMPLIED | {k: v for k, v in with_parameters(columns).items() if v is not None}
        for columns in (ours, theirs)
    )
    return {key: ours.get(key) for key in ours | theirs if ours.get(key) != theirs.get(key)}


def _keep_apart(stored: Collection[Labelled]) -> None:
    """Two outputs in one folder may give a label two meanings. The later one gets more words."""
    holders: dict[tuple[str, str | None], Labelled] = {}
    for one in stored:
        while (first := holders.setdefault(_place(one), one)) is not one:
            found = _differences(one.columns, first.columns)
            keys = [key for key in found if key not in _VERSION and key not in one.words]
            keys = keys or [min(found.keys() - one.words.keys(), key=lambda k: (k in _IDS, k))]
            one.words = one.words | {key: word_for(key, found[key]) for key in keys}


def _place(one: Labelled) -> tuple[str, str | None]:
    return spelled(one.marked_words), one.problem_id


def _words_to_start_from(claim: _Claim, by_word: dict[tuple[str, str], list[Words]]) -> Words:
    """A slice of an axis keeps the label that the whole axis gave it, also after an edit."""
    proposed, possible = claim.proposal.words(), claim.proposal.words(claim.proposal.given)
    similar = min((by_word[pair] for pair in proposed.items()), key=len)
    for labels in ([one.words for one in claim.own if not one.reason], similar):
        if fitting := [w for w in labels if proposed.items() <= w.items() <= possible.items()]:
            longest = max(fitting, key=len)
            return claim.proposal.words(longest)
    return proposed


def _words_against(claim: _Claim, holder: Labelled) -> Words:
    """What sets the claim apart from a holder of its label. Empty if the holder must yield."""
    proposal, ours = claim.proposal, claim.columns_beside(holder)
    keys = _differences(ours, holder.columns).keys() - _VERSION
    for derived, source in (("accuracy", "target"), ("CR", "pm")):
        keys -= {derived} if source in keys and derived not in proposal.given else set()
    if holder.files - proposal.files:
        keys = {"file"}
    elif proposal.files:
        return {}
    defaults = {key: word_for(key, ours[key]) for key in keys - proposal.given if key in ours}
    return {key: (proposal.all_words | defaults).get(key, "") for key in keys}


def _free_label(claim: _Claim, words: Words, holders: Holders, taken: set[str]) -> Words:
    """Lengthened until no variant or problem that has a right to the label holds it."""
    proposal = claim.proposal
    had = (one.words for one in claim.own if not one.reason and words.items() < one.words.items())
    longer = next((w for w in had if not holders[spelled(w)]), None)
    while "id" not in words:
        current = [one for one in holders[spelled(words)] if not (one.reason or is_written(words))]
        more = next(filter(None, (_words_against(claim, one) for one in current)), {})
        if not more and spelled(words) not in taken:
            break
        new = {key: word for key, word in more.items() if word and key not in words}
        words, longer = longer or proposal.words([*words, *(new or ["id"])]) | words | new, None
    return words


def _retire_holders(claim: _Claim, holders: list[Labelled]) -> None:
    """One that only an edit had retired can come back, unless its settings are other ones."""
    for one in set(holders) - set(claim.same):
        differing = _differences(claim.columns_beside(one), one.columns).keys() - _IDS
        if differing - _VERSION or (differing and not one.reason):
            one.reason = REPLACED


def _assign(claims: list[_Claim], stored: Collection[Labelled]) -> dict[Proposal, Words]:
    in_use = {spelled(one.marked_words) for one in stored}
    for one in stored:
        if one.changed and not one.reason:
            one.reason = CHANGED
        elif one.changed == [] and one.reason == CHANGED:  # the edit is undone
            one.reason = ""
    owners = {one: claim for claim in claims for one in claim.own}
    _keep_apart(sorted(stored, key=lambda one: one not in owners))
    holders: Holders = defaultdict(list)
    for one in stored:
        holders[spelled(one.words)].append(one)
    by_word = defaultdict(list)
    for first, *_ in holders.values():
        for pair in first.words.items():
            by_word[pair].append(first.words)
    for claim in claims:  # it takes along its other runs, unless their label means more than it
        mine = {*claim.own, *claim.same}
        labels_held = {spelled(one.words) for one in claim.same}
        shared = {k for k in labels_held if any(not (o in mine or o.reason) for o in holders[k])}
        for one in claim.same:
            if one.reason or spelled(one.words) not in shared:
                owners.setdefault(one, claim)
    for group in holders.values():
        group[:] = [one for one in group if one not in owners]

    labels: dict[Proposal, Words] = {}
    taken: set[str] = set()
    for claim in sorted(claims, key=lambda claim: not is_written(claim.proposal.words())):
        words = _free_label(claim, _words_to_start_from(claim, by_word), holders, taken)
        _retire_holders(claim, holders[spelled(words)])
        labels[claim.proposal] = words
        taken.add(spelled(words))
    for one, claim in owners.items():
        one.words, one.reason = labels[claim.proposal], ""
    _mark(stored, in_use | taken)
    return labels


def _mark(stored: Collection[Labelled], in_use: set[str]) -> None:
    """All that a label has lost in this step are one earlier version."""
    marks: dict[str, str] = {}
    for one in stored:
        if one.reason and not one.mark:
            if (label := spelled(one.words)) not in marks:
                numbered = (f"[earlier {n}]" for n in itertools.count(1))
                marks[label] = next(mark for mark in numbered if f"{label} {mark}" not in in_use)
            one.mark = marks[label]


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


def _rename_other_sizes(stored: Inventory, before: dict[Labelled, Words]) -> None:
    """An objective's new label reaches its problems at a D or in an order that the grid lacks."""

    def objective(one: Labelled, words: Words) -> tuple[Any, ...]:
        columns = ("objective", "objective_source", "objective_parameters")
        return next(iter(words.items())), *(one.columns[name] for name in columns)

    new_names = {
        objective(one, words): next(iter(one.words.items())) for one, words in before.items()
    }
    for one in stored.problems.values():
        if one not in before and (name := new_names.get(objective(one, one.words))):
            one.words = dict([name, *list(one.words.items())[1:]])


def assign(grid: Grid, stored: Inventory) -> dict[str, str]:
    """Label the grid's cells, and set the labels that the stored ones are to have.

    Returns the variants' labels that are not as proposed, by proposal.
    """
    files = {bundle.file for bundle in grid.library.digests}
    files.update(*(one.files for one in stored.with_users_code()))
    variants = _variant_claims(grid, stored, files)
    labels = _assign(list(variants.values()), stored.variants.values())

    specs = {cell.problem.id: cell.problem for cell in grid.all_cells()}
    problems = proposals.for_problems(list(specs.values()), files)
    claims = []
    for problem_id, proposal in problems.items():
        own = [stored.problems[problem_id]] if problem_id in stored.problems else []
        claims.append(_Claim(proposal, partial(_always, specs[problem_id].columns()), own, []))
    before = {one: one.words for claim in claims for one in claim.own}
    labels |= _assign(claims, stored.problems.values())
    _rename_other_sizes(stored, before)
    _keep_apart(sorted(stored.problems.values(), key=lambda one: one not in before))

    for variant, cells in grid.cells.items():
        for cell in cells:
            cell.variant_words = labels[variants[variant].proposal]
            cell.problem_words = labels[problems[cell.problem.id]]
    given = {spelled(c.proposal.words()): spelled(labels[c.proposal]) for c in variants.values()}
    return {proposed: given[proposed] for proposed in given.keys() - set(given.values())}


def _always(columns: Columns, other: Labelled) -> Columns:
    return columns
