"""The configurations of one grid: algorithm, parts, parameters and rules."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from de.recipes import recipe
from de.recipes.catalog import PARAMETERS
from de.settings.checks import unknown
from de.settings.protocol import PROTOCOL, protocol
from pipeline.errors import SettingError
from pipeline.grid import axes
from pipeline.grid.model import Kind, Setup, fingerprint
from pipeline.grid.user_code import Library, is_reference
from pipeline.settings import keys

_SETTINGS = PARAMETERS | PROTOCOL


@dataclass(eq=False)
class Variant:
    """A configuration, before the function and D have fixed its budget, population and CR."""

    recipe: dict[str, Any]
    rules: dict[str, Any]  # a value, or one for each function
    labels: dict[str, str]  # the user's, by the kind of part
    labelled: set[str]  # the settings that those labels stand for
    _setups: dict[Any, Setup] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return fingerprint([self.recipe, self.rules])

    def setup(self, kind: Kind) -> Setup:
        function, dim, optimum_known = kind
        rules = {key: _for_function(key, rule, function) for key, rule in self.rules.items()}
        key = (dim, optimum_known, *rules.values())
        if key not in self._setups:
            fixed = recipe.at_dimension(self.recipe, dim)
            self._setups[key] = Setup(fixed, protocol(rules, dim, optimum_known))
        return self._setups[key]


def _for_function(key: str, rule: Any, function: int) -> Any:
    if not isinstance(rule, dict):
        return rule
    if str(function) not in rule and "default" not in rule:
        raise SettingError(f"{key} has no value for F{function}; add one, or a `default`")
    return rule.get(str(function), rule.get("default"))


def _rule(key: str, given: Any) -> Any:
    check = PROTOCOL[key][0]
    if not isinstance(given, dict):
        return None if given is None else check(key, given)
    by_function = {}
    for functions, value in given.items():
        for function in axes.numbers(functions):
            match = re.fullmatch(r"[fF]?0*(\d+)|default", str(function).strip())
            if not match or (match[1] or "default") in by_function:
                raise SettingError(
                    f"{key} is given by function number, range or `default`, each once; "
                    f"{functions!r} does not fit"
                )
            by_function[match[1] or "default"] = None if value is None else check(key, value)
    return by_function


def expand(grid: dict[str, Any], library: Library, used: set[str]) -> Iterator[Variant]:
    """A setting applies to the algorithms that take it. Adds to `used` the keys that some did."""
    settings = {key: axes.values(key, grid[key]) for key in _SETTINGS if grid.get(key) is not None}
    for key, values in settings.items():  # even one that nothing takes has to be right
        for value in values:
            if value is not None:
                _rule(key, value) if key in PROTOCOL else PARAMETERS[key][0](key, value)
    if "CR" in settings and "pm" in settings:
        raise SettingError("give CR or pm, not both: pm determines CR")
    parts = {kind: axes.entries(key, grid.get(key)) for kind, key in keys.PARTS.items()}
    count = 0
    for entries in axes.product(parts, axes.MAX_VARIANTS, "configurations"):
        choices: dict[str, Any] = {}
        pinned: dict[str, dict[str, Any]] = {}
        for kind, entry in entries.items():
            choices[kind], pinned[kind] = _part(kind, entry, library)
        for kind in pinned["algorithm"].keys() & entries.keys():
            choices[kind] = pinned["algorithm"][kind]
            entries[kind], pinned[kind] = {}, {}
        base = recipe.defaults(choices)
        taken = [kind for kind in entries if kind in base]
        used |= {keys.PARTS[kind] for kind in taken}
        own = {key: value for kind in taken for key, value in pinned[kind].items()}
        labels = {k: str(entries[k]["label"]) for k in taken if entries[k].get("label") is not None}
        labelled = {key for kind in labels for key in pinned[kind]}
        shadowed = own.keys() | ({"CR", "pm"} if own.keys() & {"CR", "pm"} else set())
        free = {
            key: values
            for key, values in settings.items()
            if key not in shadowed and (key in PROTOCOL or recipe.accepts(base, key))
        }
        used.update(free)
        for chosen in axes.product(free, axes.MAX_VARIANTS - count, "more configurations"):
            count += 1
            chosen |= own
            rules = {key: _rule(key, chosen.pop(key, None)) for key in PROTOCOL}
            checked = recipe.recipe({kind: choices[kind] for kind in taken} | chosen)
            yield Variant(checked, rules, labels, labelled)


def _part(kind: str, entry: dict[str, Any], library: Library) -> tuple[Any, dict[str, Any]]:
    """The entry's part, and the settings that the entry fixes."""
    name = entry["name"]
    own = {key: value for key, value in entry.items() if key in _SETTINGS}
    rest = {key: value for key, value in entry.items() if key not in (*own, "name", "label")}
    if kind != "algorithm" and name is not None and (kind == "control" or is_reference(name)):
        # A key that the user's function has a parameter for is the function's, even T or p.
        theirs = library.parameter_names(kind, name)
        rest |= {key: own.pop(key) for key in list(own) if key in theirs}
        return library.reference(kind, name, rest), own
    if kind == "algorithm":  # an algorithm's entry may name its own parts
        for inner in ("mutation", "crossover", "control"):
            if (part := rest.pop(inner, None)) is not None:
                own[inner] = _part(inner, {"name": part}, library)[0]
    if rest:
        raise unknown(
            f"key in an entry of {keys.PARTS[kind]}:", next(iter(rest)), [*_SETTINGS, "label"]
        )
    return name, own
