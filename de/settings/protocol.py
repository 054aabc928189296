"""The rules of a run: how long it lasts, what counts as success, and when it is observed."""

from collections.abc import Mapping
from typing import Any

from de.settings.checks import Check, SettingError, number, size, size_at, whole

#: CEC 2014's checkpoints, as shares of the budget.
OFFICIAL_CHECKPOINTS = (0.01, 0.02, 0.03, 0.05, *(k / 10 for k in range(1, 11)))

#: Each setting's rule and meaning.
PROTOCOL: dict[str, tuple[Check, str]] = {
    "budget": (size, "evaluations per run: a number, or a multiple of D such as 10000*D"),
    "target": (number(), "stop once the error is at most this; null never stops early"),
    "accuracy": (number(), "the error that counts as success; by default the target, else 1e-8"),
    "checkpoints": (whole(0, 10_000), "evenly spaced trace points besides the 14 official ones"),
}


def protocol(given: Mapping[str, Any], dim: int, optimum_known: bool) -> dict[str, Any]:
    """The checked settings of `PROTOCOL` for one problem. None takes the default."""
    settings: dict[str, Any] = {
        "budget": "10000*D",
        "target": None,
        "accuracy": None,
        "checkpoints": 0,
    }
    for key, (check, _) in PROTOCOL.items():
        if given.get(key) is not None:
            settings[key] = check(key, given[key])
    settings["budget"] = whole(1)("budget", size_at(settings["budget"], dim))
    target = settings["target"]
    if optimum_known and target is not None and target < 0:
        raise SettingError(
            f"target {target:g} cannot be reached: it applies to the error, which is at least 0"
        )
    if settings["accuracy"] is None:
        settings["accuracy"] = 1e-8 if target is None and optimum_known else target
    elif target is not None and settings["accuracy"] < target:
        raise SettingError(
            f"accuracy {settings['accuracy']:g} must not be below target {target:g}, "
            "where the run stops"
        )
    return settings


def checkpoint_shares(extra: int) -> list[float]:
    return sorted({*OFFICIAL_CHECKPOINTS, *(k / extra for k in range(1, extra + 1))})
