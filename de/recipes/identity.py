"""What a run's id is made from: its settings, and the declared revisions of what it uses."""

import hashlib
from collections.abc import Mapping
from typing import Any

from de.problems.catalog import SUITES
from de.problems.suite import ProblemSettings
from de.recipes import catalog
from de.recipes.recipe import parts_of

#: The engine of release 1, and every later one for as long as a run uses nothing corrected since.
FIRST_REVISION = "1c9e99bcc489"


def revisions(settings: Mapping[str, Any], suite: str, function: int) -> dict[str, int]:
    """The parts of a recipe that have come to compute differently on a function, and how often."""
    found = {
        f"{part.kind} {part.name}": part.revision + part.revisions_on.get((suite, function), 0)
        for part in parts_of(settings)
    }
    return {name: n for name, n in (found | {"loop": catalog.LOOP_REVISION}).items() if n}


def engine_revision(settings: Mapping[str, Any], suite: str, function: int) -> str:
    changed = sorted(revisions(settings, suite, function).items())
    return hashlib.sha256(repr(changed).encode()).hexdigest()[:12] if changed else FIRST_REVISION


def problem_revision(problem: ProblemSettings) -> int:
    suite = SUITES.get(problem.suite)
    return suite.revisions.get(problem.function, 0) if suite else 0


def identifying(settings: Mapping[str, Any], declared: Mapping[str, Any]) -> dict[str, Any]:
    """Without the settings that are at the value that runs had before those settings existed."""
    return {
        key: value
        for key, value in settings.items()
        if value is None or key not in declared or value != declared[key].implied
    }
