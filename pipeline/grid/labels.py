"""Labels for configurations and problems: short, and unique within an output for good."""

import json
from collections import defaultdict
from typing import Any

from de.problems.suites import default_options
from de.recipes import recipe
from pipeline.errors import SettingError
from pipeline.grid.expansion import Grid
from pipeline.grid.model import Inventory, Kind, ProblemSpec, Setup, fingerprint
from pipeline.grid.user_code import Reference
from pipeline.grid.variants import Variant

#: Named in a label whenever they are not at their defaults; the rest, only to tell variants apart.
_HEADLINE = ("mutation", "control", "F", "CR", "pm", "T", "S_r", "P", "archive")
_REVISIONS = ("engine_revision", "part_source")


def _text(value: Any) -> str:
    if isinstance(value, Reference):
        return value.name
    if isinstance(value, dict):
        return f"by-function-{fingerprint(value)[:4]}"
    if isinstance(value, float):
        return f"{value:g}" if float(f"{value:g}") == value else repr(value)
    return value if isinstance(value, str) else json.dumps(value)


def _flat(variant: Variant) -> dict[str, Any]:
    """Its settings, with the parameters of the user's parts among them."""
    flat = variant.recipe | variant.rules
    for part in variant.recipe.values():
        if isinstance(part, Reference):
            flat = part.parameters | flat
    return flat


def _proposals(variants: list[Variant]) -> dict[Variant, str]:
    """Such as "de/bin CR=0.1": the parts, and whatever sets the variant apart in this sweep."""
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for variant in variants:
        for key, value in _flat(variant).items():
            seen[variant.labels.get("algorithm", variant.recipe["algorithm"]), key].add(
                _text(value)
            )
    proposals = {}
    for variant in variants:
        settings, labels = _flat(variant), variant.labels
        algorithm = labels.get("algorithm", settings["algorithm"])
        crossover = labels.get("crossover", _text(settings["crossover"]))
        usual = recipe.defaults({key: settings[key] for key in ("algorithm", "crossover")})
        varies = {key for key in settings if len(seen[algorithm, key]) > 1}
        shown = {key for key in _HEADLINE if key in settings and settings[key] != usual.get(key)}
        if not labels:
            words = [f"{algorithm}/{crossover}"]
        else:  # the user's label stands alone, as far as that tells the variants apart
            shown = set()
            several = len({other for other, _ in seen}) > 1
            names = [algorithm] * ("algorithm" in labels or several)
            names += [crossover] * ("crossover" in labels or "crossover" in varies)
            words = ["/".join(names)] if names else []
        hidden = {"algorithm", "crossover", *variant.labelled}
        hidden |= {key for kind in labels for key in getattr(settings[kind], "parameters", ())}
        for key, value in settings.items():
            if key in ("mutation", "control") and key in labels:
                words.append(labels[key])
            elif key in (shown | varies) - hidden:
                bare = key in ("mutation", "control")
                words.append(_text(value) if bare else f"{key}={_text(value)}")
        proposals[variant] = " ".join(words)
    return proposals


def _setup_at(variant: Variant, kind: Kind) -> Setup | None:
    try:
        return variant.setup(kind)
    except SettingError:  # it says nothing about problems of that kind
        return None


def _differences(variant: Variant, label: str, inventory: Inventory) -> dict[str, Any]:
    """Where the variant departs from what the label already means; empty if nowhere."""
    for kind, config_id in inventory.variants[label].items():
        setup = _setup_at(variant, kind)
        if setup is not None and setup.id != config_id:
            ours, theirs = setup.columns(), inventory.configs[config_id]
            written = variant.recipe | variant.rules
            different = {
                key: written[key] if written.get(key) is not None else value
                for key, value in ours.items()
                if value != theirs.get(key) and key != "config_id"
            }
            for derived, source in (("accuracy", "target"), ("CR", "pm")):
                if source in different and written.get(derived) is None:
                    different.pop(derived, None)
            return different or {"config_id": setup.id}
    return {}


def _problem_label(problem: ProblemSpec) -> str:
    settings = problem.settings
    own = settings.get("objective")
    name = problem.name or (own.name if own else f"{settings['suite']} F{settings['function']}")
    words = [name, f"D{settings['dim']}"]
    if own and not problem.name:
        words += [f"{key}={_text(value)}" for key, value in own.parameters.items()]
    for key, usual in default_options(settings["suite"], settings["function"]).items():
        value = settings[key]
        if value == usual or (own and key == "bounds"):
            continue
        if key == "bounds":
            same = len(set(value)) == 1
            words.append(f"in [{value[0][0]:g}, {value[0][1]:g}]" if same else "own bounds")
        elif value is True:
            words.append({"permute": "permuted", "shift": "shifted"}[key])
        else:
            words.append(f"{key}={_text(value)}")
    return " ".join(words)


def assign(grid: Grid, inventory: Inventory) -> list[str]:
    """Label every cell, and add the labels to the inventory. Returns what the user should know."""
    notes: dict[str, None] = {}
    holders: dict[str, set[str]] = defaultdict(set)  # config_id: labels
    for label, configs in inventory.variants.items():
        for config_id in configs.values():
            holders[config_id].add(label)
    kinds = {kind for configs in inventory.variants.values() for kind in configs}
    stored = set(inventory.variants)
    problem_labels = set(inventory.problems.values())

    for variant, proposal in _proposals(list(grid.cells)).items():
        setups = filter(None, (_setup_at(variant, kind) for kind in kinds))
        candidates = sorted({label for setup in setups for label in holders.get(setup.id, ())})
        same = [label for label in candidates if not _differences(variant, label, inventory)]
        label = proposal if proposal in same or not same else same[0]
        if variant.labels and label != proposal:
            notes[f"{proposal!r} is already stored as {label!r}, and keeps that label."] = None
        while not same and label in inventory.variants:
            different = _differences(variant, label, inventory) or {"config_id": variant.id}
            if label in stored and different.keys() & set(_REVISIONS):
                what = "the engine" if "engine_revision" in different else "your own part's source"
                notes[
                    f"Stored runs were made before {what} changed. They are kept, and these are "
                    "run anew under labels of their own."
                ] = None
            label += "".join(f" {key}={_text(value)}" for key, value in different.items())

        for cell in grid.cells[variant]:
            problem, setup = cell.problem, cell.setup
            cell.variant = inventory.done.get((setup.id, problem.id), (label,))[0]
            inventory.variants.setdefault(cell.variant, {})[problem.kind] = setup.id
            if setup.id not in inventory.configs:
                inventory.configs[setup.id] = setup.columns()
            holders[setup.id].add(cell.variant)
            kinds.add(problem.kind)
            if problem.id not in inventory.problems:
                name = _problem_label(problem)
                if name in problem_labels:
                    name += f" #{problem.id[:6]}"
                    notes[
                        f"{_problem_label(problem)!r} already names a problem with other settings, "
                        f"or whose source has since changed. This one is run as {name!r}."
                    ] = None
                problem_labels.add(name)
                inventory.problems[problem.id] = name
            cell.problem_label = inventory.problems[problem.id]
    return list(notes)
