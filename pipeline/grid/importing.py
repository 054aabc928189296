"""Importing a user's bundles afresh, so that nothing in them outlives a run."""

import atexit
import contextlib
import shutil
import sys
import sysconfig
import tempfile
import types
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

from de.settings.set_up import VERSION_NAME, seeded_globals
from pipeline.grid.bundles import OUR_PACKAGES, Bundle

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
#: By a bundle's bytes and folder: where its files are, and their sizes and times when last read.
_HOMES: dict[tuple[str, str], tuple[Path, Any]] = {}
_COMPILED: dict[tuple[str, bytes], types.CodeType] = {}


def _stamps(bundle: Bundle, folder: Path) -> Any:
    with contextlib.suppress(OSError):
        return [
            (stat.st_size, stat.st_mtime_ns)
            for stat in ((folder / name).stat() for name in bundle.files)
        ]
    return None


def _home(bundle: Bundle) -> Path:
    """The user's own folder while it holds just these files, else a scratch copy of them."""
    key = bundle.byte_digest, bundle.folder
    folder, stamps = _HOMES.get(key, (Path(bundle.folder), ()))
    if stamps == (now := _stamps(bundle, folder)):
        return folder
    if not now or any(
        (folder / name).read_bytes() != content for name, content in bundle.files.items()
    ):
        folder = Path(tempfile.mkdtemp(prefix="de-user-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        for name, content in bundle.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    _HOMES[key] = folder, _stamps(bundle, folder)
    return folder


def _is_library(name: str) -> bool:
    """Whether a module of this name is Python's, ours or an installed package's."""
    top = name.partition(".")[0]
    path = str(getattr(sys.modules.get(top), "__file__", ""))
    installed = "-packages" in path or path.startswith(_STANDARD_LIBRARY)
    return (
        installed or top in OUR_PACKAGES or (top in sys.stdlib_module_names and top in sys.modules)
    )


class _Loader(SourceFileLoader):
    """Runs the bytes that were hashed, whatever the disk and its .pyc files hold by now."""

    def __init__(self, name: str, path: str, source: bytes, version: str) -> None:
        super().__init__(name, path)
        self._key, self._version = (path, source), version

    def exec_module(self, module: types.ModuleType) -> None:
        if self._key not in _COMPILED:
            _COMPILED[self._key] = compile(self._key[1], self.path, "exec", dont_inherit=True)
        vars(module)[VERSION_NAME] = self._version
        exec(_COMPILED[self._key], vars(module))


class _Finder:
    def __init__(self, bundle: Bundle) -> None:
        self.bundle, self.folder = bundle, _home(bundle)
        tops = {
            name.partition("/")[0].removesuffix(".py")
            for name in bundle.files
            if name.endswith(".py")
        }
        self.tops = {top for top in tops if not _is_library(top)}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.partition(".")[0] not in self.tops:
            return None
        spec = PathFinder.find_spec(name, path or [str(self.folder)])
        if spec and spec.origin and Path(spec.origin).is_relative_to(self.folder):
            source = self.bundle.files.get(Path(spec.origin).relative_to(self.folder).as_posix())
            if source is not None:
                spec.loader = _Loader(name, spec.origin, source, self.bundle.digest)
        return spec if spec and (spec.origin or path) else None  # a mere folder hides no package


class Imports:
    """The bundles that one run, or the driver, has imported."""

    def __init__(self) -> None:
        self._modules: dict[str, types.ModuleType] = {}
        self._finders: list[Any] = []
        self._paths: list[str] = []
        self._before: set[str] = set()
        self._displaced: dict[str, types.ModuleType] = {}
        self.loading = False

    def module_of(self, bundle: Bundle) -> types.ModuleType:
        if bundle.byte_digest not in self._modules:
            self.loading = True
            try:
                self._modules[bundle.byte_digest] = self._execute(bundle)
            finally:
                self.loading = False
        return self._modules[bundle.byte_digest]

    def _execute(self, bundle: Bundle) -> types.ModuleType:
        finder = _Finder(bundle)
        self._before = self._before or set(sys.modules)
        # An earlier import, or another folder's helper of the same name, must not stand in.
        stale = {name for imports in _STACK if imports is not self for name in imports.names()}
        if not finder.tops.isdisjoint(sys.modules):
            stale |= {name for name in sys.modules if name.partition(".")[0] in finder.tops}
        for name in stale & sys.modules.keys():
            module = sys.modules.pop(name)
            if name in self._before:
                self._before.remove(name)
                self._displaced[name] = module
        self._finders.append(finder)
        sys.meta_path.insert(0, finder)
        if str(finder.folder) not in sys.path:  # for processes that the code starts
            self._paths.append(str(finder.folder))
            sys.path.append(str(finder.folder))
        stem, path = Path(bundle.main).stem, str(finder.folder / bundle.main)
        name = stem if stem in finder.tops and "." not in stem else f"user_{bundle.digest}"
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = path
        _Loader(name, path, bundle.files[bundle.main], bundle.digest).exec_module(module)
        return module

    def names(self) -> set[str]:
        """The modules that have since come from the bundles' folders."""
        folders = tuple(str(finder.folder) for finder in self._finders)
        tops = {top for finder in self._finders for top in finder.tops}
        return {
            name
            for name in (sys.modules.keys() - self._before if folders else ())
            if name.partition(".")[0] in tops
            or (
                str(getattr(sys.modules[name], "__file__", "")).startswith(folders)
                and not _is_library(name)
            )
        }

    def undo(self) -> None:
        for name in self.names():
            del sys.modules[name]
        sys.modules.update(self._displaced)
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder not in self._finders]
        sys.path[:] = [path for path in sys.path if path not in self._paths]


_STACK = [Imports()]


def current() -> Imports:
    return _STACK[-1]


@contextlib.contextmanager
def afresh(seed: int) -> Iterator[None]:
    """Within this, a user's files are run anew and the global generators start from the seed."""
    _STACK.append(Imports())
    try:
        with seeded_globals(seed):
            yield
    finally:
        _STACK.pop().undo()
