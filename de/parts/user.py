"""Adapters that fit a user's plain numpy parts into the loop, and check what they return."""

import functools
import math
from collections.abc import Callable, Mapping
from numbers import Real
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from de.kernels.jit import Indices, Matrix, Vector, kernel
from de.kernels.struct import direct
from de.parts.crossover import combine
from de.parts.selection import swap_survivors
from de.parts.state import State, Step
from de.parts.success_history import Memory
from de.settings import signatures
from de.settings.signatures import ARGUMENTS, METHODS

#: Names that the stored traces have for themselves.
_RESERVED = "run_id checkpoint evaluations error population variance F CR algorithm crossover"


def _frozen(field: str, doc: str) -> Any:
    def read(view: "StateView") -> Any:
        value = getattr(view._state, field)
        if isinstance(value, np.ndarray):
            value = value.copy()
            value.flags.writeable = False
        return value

    return property(read, doc=doc)


class StateView:
    """What a part with a parameter `state` sees. Each array is a read-only copy."""

    __slots__ = ("_state",)

    def __init__(self, s: State) -> None:
        self._state = s

    population = _frozen("x", "Shape (N, D).")
    values = _frozen("values", "The population's errors.")
    archive = _frozen("archive", "Shape (k, D).")
    progress = _frozen("progress", "The share of the budget that is used.")
    generation = _frozen("generation", "Counted from 1.")
    low = _frozen("low", "The lower bounds.")
    high = _frozen("high", "The upper bounds.")
    survived = _frozen("survived", "In `learn` and `update`: True where the trial survived.")


class UserPart:
    """A function, or an instance of a class that is made anew for each run."""

    kind: ClassVar[str]

    def __init__(self, s: State, code: Any) -> None:
        self._deferred = code if isinstance(code, signatures.Deferred) else None
        code = signatures.loaded(code)
        self.title = f"{self.kind} {signatures.name_of(code)}"
        self._view = StateView(s)
        self._methods: dict[str, Callable[..., Any]] = {}
        if not signatures.is_class(code):
            self.call = self._with_state(code, len(ARGUMENTS[self.kind]))
            return
        instance = self._with_state(code, 0)()
        main = signatures.main_method(self.kind)
        for name, arguments in (METHODS | {main: ARGUMENTS[self.kind]}).items():
            if callable(method := getattr(instance, name, None)):
                self._methods[name] = self._with_state(method, len(arguments))
        if main in self._methods:
            self.call = self._methods[main]
        elif not (self.kind == "control" and "update" in self._methods):
            raise ValueError(
                f"{self.title} needs a method {main}({', '.join(ARGUMENTS[self.kind])})"
            )
        if "learn" in self._methods:
            self.learn = self._learn

    def _with_state(self, function: Any, arguments: int) -> Any:
        asks = signatures.asks_for(function, "state", after=arguments)
        function = functools.partial(function, state=self._view) if asks else function
        return self._deferred.scoped(function) if self._deferred else function

    def _learn(self, s: State) -> None:
        self._methods["learn"](*_outcome(s))

    def traced(self) -> dict[str, float]:
        found = self._methods.get("traced", dict)()
        if not isinstance(found, Mapping):
            raise ValueError(f"{self.title}: traced() must return names and numbers, not {found!r}")
        for name, value in found.items():
            if not isinstance(name, str) or not name.isidentifier() or name in _RESERVED.split():
                raise ValueError(f"{self.title} cannot trace {name!r}: choose another plain word")
            if not isinstance(value, Real | np.bool_):
                raise ValueError(f"{self.title} traced {name} = {value!r:.60}; it must be a number")
        return {name: float(value) for name, value in found.items()}

    def checked(self, result: Any, shape: tuple[int, ...]) -> Any:
        array = np.asarray(result)
        if array.shape != shape or array.dtype.kind not in "bfiu":
            got = "None" if result is None else f"{array.dtype} of shape {array.shape}"
            raise ValueError(f"{self.title} must return shape {shape}, but returned {got}")
        if array.dtype.kind == "f" and _has_nan(array.astype(float, copy=False).ravel()):
            raise ValueError(f"{self.title} returned NaN")
        return array


@kernel
def _has_nan(values: Vector) -> bool:
    found = False
    for k in range(len(values)):
        found |= math.isnan(values[k])
    return found


@kernel
def _are_rates(F: Vector, CR: Vector) -> bool:
    valid = True
    for i in range(len(F)):
        valid &= math.isfinite(F[i]) & (CR[i] >= 0) & (CR[i] <= 1)
    return valid


def _outcome(s: State) -> tuple[Vector, Vector, Vector]:
    """F, CR and the gains, of which an infinite one counts as the largest finite one."""
    gain = s.gain
    finite = np.isfinite(gain)
    gain = gain.copy() if finite.all() else np.where(finite, gain, gain[finite].max(initial=0) or 1)
    return s.F.copy(), s.CR.copy(), gain


def _chosen(s: State, rows: Indices) -> Any:
    """`rows`, as a slice if they are all: that indexes many times faster."""
    return slice(None) if len(rows) == s.size else rows


class UserMutation(UserPart):
    kind = "mutation"

    def apply(self, s: State, rows: Indices) -> None:
        x, chosen = s.x, _chosen(s, rows)
        mutants = self.call(x.copy(), s.values.copy(), s.scale.copy(), s.rng)
        s.trials[chosen] = self.checked(mutants, x.shape)[chosen]


class UserCrossover(UserPart):
    kind = "crossover"

    def __init__(self, s: State, code: Any) -> None:
        super().__init__(s, code)
        self.combine = direct(combine, Step)

    def apply(self, s: State, rows: Indices) -> None:
        x, u, chosen = s.parents, s.trials, _chosen(s, rows)
        result = self.checked(self.call(x.copy(), u.copy(), s.CR[:, None].copy(), s.rng), x.shape)
        if result.dtype == np.bool_:
            s.mask[chosen] = result[chosen]
            self.combine(s, rows)
            return
        if result.dtype.kind != "f":
            raise ValueError(f"{self.title} returned integers: give a boolean mask or float trials")
        # Where mutant and parent are equal the source cannot be seen: assume the share elsewhere.
        visible = u[chosen] != x[chosen]
        s.mask[chosen] = changed = (result[chosen] != x[chosen]) & visible
        u[chosen] = result[chosen]
        share = changed.sum() / visible.sum() if visible.any() else s.CR.mean()
        s.mutated += round(float(share) * visible.size)


class UserRepair(UserPart):
    kind = "repair"

    def apply(self, s: State, rows: Indices) -> None:
        trials = s.trials[rows]
        repaired = self.call(trials, s.parents[rows], s.low.copy(), s.high.copy(), s.rng)
        s.trials[rows] = self.checked(repaired, trials.shape)


class UserSelection(UserPart):
    kind = "selection"

    def __init__(self, s: State, code: Any) -> None:
        super().__init__(s, code)
        self.swap_survivors = direct(swap_survivors, Step)

    def apply(self, s: State, rows: Indices) -> None:
        survived = self.checked(self.call(s.values[rows], s.trial_values[rows], s.rng), rows.shape)
        if survived.dtype != np.bool_:
            raise ValueError(f"{self.title} must return True or False for each trial")
        s.survived[rows] = survived | np.isnan(s.values[rows])
        self.swap_survivors(s, rows)


class UserSchedule(UserPart):
    kind = "schedule"

    def __init__(self, s: State, code: Any, least: int) -> None:
        super().__init__(s, code)
        self.least = least

    def apply(self, s: State) -> int:
        size = self.call(s.initial_size, s.progress)
        if not (isinstance(size, Real) and self.least <= float(size) <= s.size and size % 1 == 0):
            raise ValueError(
                f"{self.title} returned {size!r} at progress {s.progress:.3g}; it must be a whole "
                f"number from {self.least}, which the mutation needs, to the present {s.size}"
            )
        return int(float(size))


class UserInit(UserPart):
    kind = "init"

    def points(self, size: int, low: Vector, high: Vector, rng: np.random.Generator) -> Matrix:
        result = self.call(size, low.copy(), high.copy(), rng)
        rows = max(size, len(result)) if np.ndim(result) == 2 else size
        points: Matrix = np.array(self.checked(result, (rows, len(low))), dtype=float, order="C")
        if self._view._state.bounded and ((points < low) | (points > high)).any():
            raise ValueError(f"{self.title} returned points outside the bounds")
        return points


class UserControl(UserPart):
    kind = "control"

    def sample(self, s: State) -> None:
        result, F, CR = self.call(s.size, s.progress, s.rng), s.F, s.CR
        try:
            drawn_F, drawn_CR = result
            F[:], CR[:] = np.ravel(drawn_F), np.ravel(drawn_CR)
        except (TypeError, ValueError):
            raise ValueError(
                f"{self.title} must return F and CR, each a number or {s.size} numbers"
            ) from None
        if not _are_rates(F, CR):
            raise ValueError(f"{self.title} must give finite F, and CR in [0, 1]")


class UserUpdate(UserPart):
    """A control with `update` and no `sample`: it writes the memory that a built-in one reads."""

    kind = "control"

    def __init__(self, s: State, code: Any, built_in: Memory) -> None:
        super().__init__(s, code)
        self.built_in, self.sample, self.learn = built_in, built_in.sample, self._update
        self.memory = SimpleNamespace(F=built_in.mu_F.copy(), CR=built_in.mu_CR.copy())

    def _update(self, s: State) -> None:
        self._methods["update"](self.memory, *_outcome(s))
        F, CR = np.asarray(self.memory.F), np.asarray(self.memory.CR)
        shape = self.built_in.mu_F.shape
        if not (F.shape == CR.shape == shape and np.isfinite(F + CR).all() and F.min() >= 0):
            raise ValueError(
                f"{self.title} must leave {shape[0]} finite numbers in memory.F and in memory.CR, "
                f"and no F below 0; it left {F} and {CR}"
            )
        if not self.built_in.reads_mu_F and (self.built_in.mu_F != F).any():
            raise ValueError(
                f"{self.title} changed memory.F, which this algorithm never reads. Change "
                "memory.CR alone, or set F in a method sample(size, progress, rng)"
            )
        self.built_in.mu_F[:], self.built_in.mu_CR[:] = F, CR
        if "learn" in self._methods:
            self._learn(s)

    def traced(self) -> dict[str, float]:
        return self.built_in.traced() | super().traced()
