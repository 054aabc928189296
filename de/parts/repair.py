"""Bound repairs. Each says where a trial's coordinate u goes once it has left [low, high]."""

import math

from de.kernels.jit import Bits, Floats, kernel
from de.kernels.sampling import uniform


@kernel
def midpoint(bits: Bits, x: Floats, u: Floats, low: Floats, high: Floats) -> None:
    """Halfway between the violated bound and the parent."""
    for i in range(len(u)):
        for j in range(len(low)):
            trial, parent = u[i, j], x[i, j]
            nearest = min(max(trial, low[j]), high[j])
            u[i, j] = nearest if nearest == trial else (nearest + parent) / 2


@kernel
def clip(bits: Bits, x: Floats, u: Floats, low: Floats, high: Floats) -> None:
    """Onto the violated bound."""
    for i in range(len(u)):
        for j in range(len(low)):
            u[i, j] = min(max(u[i, j], low[j]), high[j])


@kernel
def _outside(u: Floats, i: int, low: Floats, high: Floats) -> bool:
    found = False
    for j in range(len(low)):
        found |= (u[i, j] < low[j]) | (u[i, j] > high[j])
    return found


@kernel
def redraw(bits: Bits, x: Floats, u: Floats, low: Floats, high: Floats) -> None:
    """Anywhere in its range."""
    for i in range(len(u)):
        if _outside(u, i, low, high):
            for j in range(len(low)):
                if not low[j] <= u[i, j] <= high[j]:
                    u[i, j] = min(low[j] + uniform(bits) * (high[j] - low[j]), high[j])


@kernel
def reflect(bits: Bits, x: Floats, u: Floats, low: Floats, high: Floats) -> None:
    """Mirrored at the bounds, as often as it takes."""
    for i in range(len(u)):
        if _outside(u, i, low, high):
            for j in range(len(low)):
                if not low[j] <= u[i, j] <= high[j]:
                    period = 2 * (high[j] - low[j])
                    way = abs(u[i, j] - low[j])
                    way = way - period * math.floor(way / period) if period > 0 else 0.0
                    u[i, j] = max(low[j], min(low[j] + min(way, period - way), high[j]))


@kernel
def none(bits: Bits, x: Floats, u: Floats, low: Floats, high: Floats) -> None:
    """Nowhere, unless its two bounds are equal: that variable is a constant."""
    for j in range(len(low)):
        if low[j] == high[j]:
            for i in range(len(u)):
                u[i, j] = low[j]
