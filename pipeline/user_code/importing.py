"""Loading a user's files afresh for each run, so that nothing in them outlives it."""

import contextlib
import importlib
import shutil
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from de.settings import set_up
from pipeline.user_code import hashing, once
from pipeline.user_code.bundles import Bundle, Installed
from pipeline.user_code.spaces import Space, Surroundings
from pipeline.user_code.watching import Watch, watching

#: By a bundle's token. The driver fills it as it reads the sweep, and a worker from its context.
INSTALLED: dict[str, Installed] = {}


class Reader(NamedTuple):
    """On whose behalf code runs, and so whose input a file is."""

    role: str  # "objective" or "part"
    token: str


class Imports:
    """The files that one run has loaded, or the driver. One of them at a time is entered."""

    def __init__(self, watch: Watch, scratch: Path | None = None) -> None:
        self.watch, self._scratch = watch, scratch
        self.spaces: dict[str, Space] = {}  # by token
        self.loading = False
        self._caller = Surroundings()
        self._entered: Surroundings = self._caller
        self._reader: Reader | None = None
        self._callers_keeper = set_up.keeper

    def install(self, bundle: Bundle) -> None:
        assert self._scratch, "only the driver takes up a user's files"
        INSTALLED[bundle.token] = Installed(bundle, self._scratch)

    def switch(self, reader: Reader | None) -> Reader | None:
        """To a user's file, or with None to our caller. Returns the reader so far."""
        before, self._reader = self._reader, reader
        self.watch.reader = reader
        if (before and before.token) != (reader and reader.token):
            self._entered.leave()
            if reader and reader.token not in self.spaces:
                space = Space(INSTALLED[reader.token], self._caller, lambda: self.watch)
                self.spaces[reader.token] = space
            folder_now = self._entered.folder
            self._entered = self.spaces[reader.token] if reader else self._caller
            self._entered.enter(folder_now)
            set_up.keeper = self._keep if reader else self._callers_keeper
        return before

    def _keep(self, call: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        assert isinstance(self._entered, Space)
        return once.kept(call, make, self._entered, self.watch)

    def scoped(self, reader: Reader, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            if self._reader == reader:
                return function(*arguments, **options)
            before = self.switch(reader)
            try:
                return function(*arguments, **options)
            finally:
                self.switch(before)

        return call

    def module_of(self, reader: Reader) -> ModuleType:
        name = INSTALLED[reader.token].bundle.module
        space = self.spaces.get(reader.token)
        if space and name in space.modules:
            return space.modules[name]
        self.loading = True
        try:
            return self.scoped(reader, importlib.import_module)(name)
        finally:
            self.loading = False


_STACK: list[Imports] = []
#: Imports, the working folder and the global generators belong to the whole process.
_ONE_SWEEP_AT_A_TIME = threading.RLock()


def current() -> Imports:
    return _STACK[-1]


def is_loading() -> bool:
    """Whether this is called from the top level of a user's file, as we import it."""
    with _ONE_SWEEP_AT_A_TIME:
        return any(imports.loading for imports in _STACK)


@contextlib.contextmanager
def as_driver() -> Iterator[None]:
    """Within this, the sweep's files can be taken up. Other threads wait for their turn."""
    with _ONE_SWEEP_AT_A_TIME:
        importlib.invalidate_caches()
        hashing.of_file.cache_clear()
        scratch = Path(tempfile.gettempdir(), f"de-sweep-{uuid.uuid4().hex[:12]}")  # made on demand
        before = set(INSTALLED)
        _STACK.append(Imports(Watch(0), scratch))
        try:
            yield
        finally:
            _STACK.pop()
            for token in INSTALLED.keys() - before:
                del INSTALLED[token]
            shutil.rmtree(scratch, ignore_errors=True)


@contextlib.contextmanager
def afresh(reader: Reader, seed: int, watch: Watch) -> Iterator[None]:
    """Within this, a user's files are run anew and the global generators start from the seed."""
    imports = Imports(watch)
    _STACK.append(imports)
    try:
        with set_up.seeded_globals(seed), watching(watch):
            imports.switch(reader)
            try:
                yield
            finally:
                imports.switch(None)
    finally:
        _STACK.pop()
