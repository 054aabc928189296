"""The `kernel` decorator: numba, with one cache per machine and engine revision.

numba's own cache misses an edit to a kernel that another file's kernel calls, and is tied to
the install path, which changes whenever Ray ships the code. This one is keyed by the whole source.
"""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, config
from numpy.typing import NDArray

from de.kernels.revision import cache_folders, compile_notice, source_hash

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Bits = NDArray[np.uint64]
Function = TypeVar("Function", bound=Callable[..., Any])


def _writable_folder() -> Path | None:
    for folder in cache_folders():
        try:
            folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds machine code, so another user's folder is not to be trusted.
            if hasattr(os, "getuid") and folder.parent.stat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


if (_notice := compile_notice()) and sys.stderr is not None:
    print(_notice, file=sys.stderr)
_FOLDER = _writable_folder()


class Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    def get_cache_path(self) -> str:
        return str(_FOLDER)

    def get_source_stamp(self) -> str:
        return source_hash()


def _compiled(function: Function, *, heap: bool) -> Function:
    usual = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"
    try:
        options = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": heap}
        return cast(Function, numba.njit(function, cache=_FOLDER is not None, **options))
    finally:
        config.CACHE_LOCATOR_CLASSES = usual


def kernel(function: Function) -> Function:
    """Compile on first call. Sums keep their order and NaN its meaning; only FMA is allowed.

    It does without numba's reference counting, which is a tenth of a generation at D 10.
    """
    return _compiled(function, heap=False)


def allocating_kernel(function: Function) -> Function:
    """A kernel that makes arrays, or calls one that does."""
    return _compiled(function, heap=True)
