"""Variables that take only whole numbers, or only the multiples of a step."""

from typing import Any

import numpy as np

from de.kernels.jit import Matrix, Vector, kernel
from de.kernels.struct import Struct
from de.settings.checks import SettingError, flag, number

#: A bound this many steps from a multiple is that multiple: in binary, 0.3 / 0.1 is below 3.
_ROUNDING = 1e-9


def _per_variable(setting: str, given: Any, dim: int) -> list[Any]:
    given = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
    if not isinstance(given, list | tuple):
        return [given] * dim
    if len(given) != dim:
        raise SettingError(
            f"{setting} has {len(given)} entries, but there are {dim} variables. Give one entry "
            "for each variable, or a single value for all"
        )
    return list(given)


def _is_whole(setting: str, value: Any) -> bool:
    """SciPy takes 0 and 1 too."""
    return bool(value) if np.ndim(value) == 0 and value in (0, 1) else flag(setting, value)


def checked_steps(integrality: Any, steps: Any, bounds: Any) -> tuple[float, ...] | None:
    """Each variable's step, which is 0 if it is continuous. None if all are."""
    if integrality is None and steps is None:
        return None
    dim, found = len(bounds), []
    flags = _per_variable("integrality", False if integrality is None else integrality, dim)
    sizes = _per_variable("steps", 0 if steps is None else steps, dim)
    for j, (is_whole, size) in enumerate(zip(flags, sizes, strict=True), start=1):
        step = number(0)(f"steps of variable {j}", size)
        if _is_whole(f"integrality of variable {j}", is_whole):
            if not step.is_integer():
                raise SettingError(
                    f"variable {j} is a whole number by integrality, so its step cannot be {step:g}"
                )
            step = step or 1.0
        found.append(step)
    if not any(found):
        return None
    extreme_multiples(np.array(found), np.array(bounds))
    return tuple(found)


def extreme_multiples(steps: Vector, bounds: Matrix) -> tuple[Vector, Vector]:
    """The lowest and highest that each variable may take. Raises SettingError if it has none."""
    lowest, highest = np.array(bounds.T, order="C")
    for j in np.flatnonzero(steps):
        (low, high), step = bounds[j].tolist(), float(steps[j])
        where = f"the bounds [{low!r}, {high!r}] of variable {j + 1}"
        if not max(-low, high) / step < 1e300:
            raise SettingError(f"the step {step!r} is too small for {where}")
        first, last = np.ceil(low / step - _ROUNDING), np.floor(high / step + _ROUNDING)
        # A whole step is exact, so there a bound that is nearly a multiple is not one.
        if step.is_integer():
            first, last = np.ceil(low / step), np.floor(high / step)
        if first > last:
            wanted = "whole number" if step == 1 else f"multiple of its step {step!r}"
            raise SettingError(f"{where} hold no {wanted}")
        lowest[j], highest[j] = np.clip([first * step + 0.0, last * step + 0.0], low, high)
    return lowest, highest


class Rounding(Struct):
    """x becomes step floor(x / step + 0.5). If it was within its bounds, it stays so."""

    steps: Vector
    bounds: Matrix
    lowest: Vector
    highest: Vector

    def __init__(self, steps: Vector, bounds: Matrix) -> None:
        self.steps, self.bounds = steps, np.ascontiguousarray(bounds, dtype=float)
        self.lowest, self.highest = extreme_multiples(steps, bounds)

    @kernel
    def apply(self, points: Matrix, rounded: Matrix) -> None:
        for i in range(len(points)):
            for j, step in enumerate(self.steps):
                x = points[i, j]
                nearest = step * np.floor(x / step + 0.5) if step else x
                if self.bounds[j, 0] <= x <= self.bounds[j, 1]:
                    nearest = min(max(nearest, self.lowest[j]), self.highest[j])
                rounded[i, j] = nearest
