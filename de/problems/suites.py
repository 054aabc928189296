"""Which problems exist and which options they take, as plain data."""

import re
from collections.abc import Mapping
from typing import Any

from de.settings.checks import Check, SettingError, box, flag, number, one_of, unknown, whole

MAX_DIM = 100_000

#: Each suite's number of functions.
SUITES = {"cec2014": 30, "cec2005": 25, "classic": 13, "linkage": 3}

_NAMES = {
    "classic": (
        "sphere schwefel_2.22 schwefel_1.2 schwefel_2.21 rosenbrock step quartic schwefel_2.26 "
        "rastrigin ackley griewank penalized_1 penalized_2"
    ).split(),
    "linkage": ["rosenbrock", "schwefel_1.2", "ellipsoid"],
}
_NOISY = {"cec2005": (4, 17, 24, 25), "classic": (7,)}
#: The CEC 2005 functions whose matrix at D 100 has to be generated.
GENERATED_AT_100 = (3, 7, 8, 10, 11, 14)

#: Each option's rule and meaning. `bounds` is checked apart, since it depends on D.
OPTIONS: dict[str, tuple[Check, str]] = {
    "permute": (flag, "permute the variables at random, anew for each seed"),
    "swaps": (whole(0, 1_000_000), "swap this many random pairs of variables instead"),
    "shift": (flag, "move the optimum to a random place for each seed (classic, linkage)"),
    "noise": (flag, "false turns off the noise of the noisy functions"),
    "alpha": (number(1, 1e30), "condition number of the blocks of linkage F3"),
}


def function_number(suite: str, function: Any) -> int:
    """From 9, "F9" or "rastrigin"."""
    if match := re.fullmatch(r"[fF]?(\d{1,9})(\.0)?", str(function).strip()):
        if 1 <= int(match[1]) <= SUITES[suite]:
            return int(match[1])
    elif suite in _NAMES:
        return _NAMES[suite].index(one_of(_NAMES[suite])(f"{suite} function", function)) + 1
    raise SettingError(f"{suite} has no function {function!r}: its functions are 1-{SUITES[suite]}")


def _dimension(suite: str, function: int, dim: Any) -> int:
    allowed: range | tuple[int, ...]
    if suite == "cec2014":
        allowed = (10, 20, 30, 50, 100)
    elif suite != "cec2005":
        allowed = range(2 if suite == "linkage" else 1, MAX_DIM + 1)
    elif function in GENERATED_AT_100:
        allowed = (10, 30, 50, 100)
    else:
        allowed = range(2, 101) if function <= 15 else (10, 30, 50)
    size: int = whole(1)("dim", dim)
    if size not in allowed:
        listed = f"{allowed[0]} to {allowed[-1]}" if isinstance(allowed, range) else allowed
        raise SettingError(f"{suite} F{function} has no dim {size}. Allowed: {listed}")
    return size


def default_options(suite: str, function: int) -> dict[str, Any]:
    """The options that mean something for this problem, at their defaults."""
    options: dict[str, Any] = {"permute": False, "swaps": 0, "bounds": None}
    if suite in ("classic", "linkage"):
        options["shift"] = suite == "linkage"
    if function in _NOISY.get(suite, ()):
        options["noise"] = True
    if (suite, function) == ("linkage", 3):
        options["alpha"] = 1e6
    return options


def checked_options(
    name: str, defaults: dict[str, Any], dim: int, given: Mapping[str, Any]
) -> dict[str, Any]:
    options = dict(defaults)
    for key, value in given.items():
        if key != "bounds" and key not in OPTIONS:
            raise unknown("problem option", key, [*OPTIONS, "bounds"])
        if value is None:
            continue
        value = box(value, dim) if key == "bounds" else OPTIONS[key][0](key, value)
        if key in options:
            options[key] = value
        elif key != "noise":  # without noise, there is nothing to turn on or off
            raise SettingError(f"{name} has no option {key}. Its options: {', '.join(defaults)}")
    if options["permute"]:
        options["swaps"] = 0  # swaps change nothing about a uniformly random order
    return options


def problem_settings(
    suite: Any, function: Any, dim: Any, given: Mapping[str, Any]
) -> dict[str, Any]:
    """Everything that defines a built-in problem, checked."""
    suite = one_of(SUITES)("suite", suite)
    function = function_number(suite, function)
    dim = _dimension(suite, function, dim)
    options = checked_options(f"{suite} F{function}", default_options(suite, function), dim, given)
    return {"suite": suite, "function": function, "dim": dim} | options


def is_official(settings: Mapping[str, Any]) -> bool:
    """False if the problem needs a matrix that its suite's organisers never published."""
    at_100 = (settings["suite"], settings["dim"]) == ("cec2005", 100)
    return not (at_100 and settings["function"] in GENERATED_AT_100)
