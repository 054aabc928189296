"""Whether something that a stored run used has been corrected since it was made."""

from collections.abc import Mapping
from typing import Any

from de.output.meanings import comparable
from de.problems.catalog import SUITES
from de.recipes import identity


def corrected_function(problem: Mapping[str, Any]) -> list[str]:
    """From the columns of a stored problem: the function's name, or nothing."""
    suite, function = SUITES.get(problem["suite"]), problem["function"]
    if suite and suite.revisions.get(function, 0) > (problem.get("problem_revision") or 0):
        return [f"{suite.name} F{function}"]
    return []


def corrected_parts(config: Mapping[str, Any], suite: str, function: int) -> list[str]:
    """From the columns of a stored configuration: all its revised parts, if any is newer than it.

    The columns of one with the user's code do not say which parts it has.
    """
    if config.get("part_source"):
        return []
    try:
        revisions = identity.revisions(settings := comparable(config), suite, function)
    except KeyError:  # it has a part that this release lacks
        return []
    is_as_now = config.get("engine_revision") == identity.engine_revision(settings, suite, function)
    return [] if is_as_now else list(revisions)
