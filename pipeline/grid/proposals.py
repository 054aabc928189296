"""The label that a variant or a problem would have in an empty output."""

import json
from collections import defaultdict
from typing import Any

from de.problems.catalog import SUITES
from de.problems.suite import COMMON_OPTIONS
from de.recipes import recipe
from de.recipes.catalog import PARAMETERS
from pipeline.grid.model import ProblemSpec, fingerprint
from pipeline.grid.user_code import UserFunction
from pipeline.grid.variants import Variant

_IN_THE_NAME = ("algorithm", "crossover")


def text(value: Any) -> str:
    if isinstance(value, UserFunction):
        return value.name
    if isinstance(value, dict):
        return f"by-function-{fingerprint(value)[:4]}"
    if isinstance(value, float):
        return f"{value:g}" if float(f"{value:g}") == value else repr(value)
    return value if isinstance(value, str) else json.dumps(value)


def flat_settings(variant: Variant) -> dict[str, Any]:
    """Its settings, with the parameters of the user's parts among them."""
    flat = variant.recipe | variant.protocol
    for part in variant.user_parts.values():
        flat = part.parameters | flat
    return flat


def _algorithm(variant: Variant) -> str:
    return variant.labels.get("algorithm", text(variant.recipe["algorithm"]))


def _noteworthy(variant: Variant) -> set[str]:
    """The user's own parts, and the headline settings that are not at their defaults."""
    settings = variant.recipe
    usual = recipe.defaults({key: settings.get(key) for key in _IN_THE_NAME})
    headlines = [key for key in settings if key in PARAMETERS and PARAMETERS[key].headline]
    changed = {key for key in headlines if settings[key] != usual.get(key, PARAMETERS[key].implied)}
    return changed | set(variant.user_parts)


def for_variants(variants: list[Variant]) -> dict[Variant, str]:
    """Such as "de/bin CR=0.1": the parts, and whatever sets the variant apart in this sweep."""
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for variant in variants:
        for key, value in flat_settings(variant).items():
            seen[_algorithm(variant), key].add(text(value))
    several = len({algorithm for algorithm, _ in seen}) > 1
    proposals = {}
    for variant in variants:
        settings = flat_settings(variant)
        labels = variant.labels
        algorithm = _algorithm(variant)
        varies = {key for key in settings if len(seen[algorithm, key]) > 1}
        names = {"algorithm": algorithm}
        if "crossover" in settings:
            names["crossover"] = labels.get("crossover", text(settings["crossover"]))
        shown = varies if labels else varies | _noteworthy(variant)
        if labels:  # the user's label stands alone, as far as that tells the variants apart
            needed = {*labels, *varies, *(["algorithm"] if several else [])}
            names = {kind: name for kind, name in names.items() if kind in needed}
        words = ["/".join(names.values())] if names else []
        for key, value in settings.items():
            if key in _IN_THE_NAME:
                continue
            if key in labels:
                words.append(labels[key])
            elif key in shown - variant.labelled:
                words.append(
                    text(value) if key in ("mutation", "control") else f"{key}={text(value)}"
                )
        proposals[variant] = " ".join(words)
    return proposals


def problem_name(problem: ProblemSpec) -> str:
    """What its label starts with."""
    return problem.label or (problem.objective.name if problem.objective else problem.settings.name)


def for_problem(problem: ProblemSpec) -> str:
    settings, objective = problem.settings, problem.objective
    words = [problem_name(problem), f"D{settings.dim}"]
    if objective and not problem.label:
        words += [f"{key}={text(value)}" for key, value in objective.parameters.items()]
    usual = (
        COMMON_OPTIONS if objective else SUITES[settings.suite].default_options(settings.function)
    )
    for key, default in usual.items():
        value = settings.options[key]
        if value == default or (objective and key == "bounds"):
            continue
        if key == "bounds":
            same = len(set(value)) == 1
            words.append(f"in [{value[0][0]:g}, {value[0][1]:g}]" if same else "own bounds")
        elif value is True:
            words.append({"permute": "permuted", "shift": "shifted"}.get(key, key))
        else:
            words.append(f"{key}={text(value)}")
    return " ".join(words)
