"""`de.once`: costly set-up in a user's file, done once per process and not once per run."""

import contextlib
import functools
import random
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

Made = TypeVar("Made")

#: The pipeline sets this name in a user's modules, to a hash of their files.
VERSION_NAME = "__de_version__"
_MADE: dict[tuple[Any, ...], Any] = {}


def once(set_up: Callable[..., Made]) -> Callable[..., Made]:
    """Keep a function's result for later runs in this process, by its (hashable) arguments.

    In a sweep your file is run afresh for each run, so that no run depends on another. What this
    keeps is the exception: do not change it. Arrays in it are made read-only.

    >>> import de, numpy as np
    >>> @de.once
    ... def table(size):
    ...     return np.arange(size)
    >>> table(3) is table(3)
    True
    """
    version = getattr(set_up, "__globals__", {}).get(VERSION_NAME) or set_up

    @functools.wraps(set_up)
    def kept(*arguments: Any, **options: Any) -> Any:
        name = (version, set_up.__module__, set_up.__qualname__)
        key = (*name, arguments, tuple(sorted(options.items())))
        if key not in _MADE:
            with seeded_globals(0):  # so that it does not matter which run comes first
                _MADE[key] = _read_only(set_up(*arguments, **options))
        return _MADE[key]

    return kept


@contextlib.contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global generators of `random` and numpy, and put them back afterwards."""
    before = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(divmod(seed, 2**32))
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


def _read_only(made: Any) -> Any:
    if isinstance(made, np.ndarray):
        made.flags.writeable = False
    elif isinstance(made, dict | list | tuple):
        for item in made.values() if isinstance(made, dict) else made:
            _read_only(item)
    return made
