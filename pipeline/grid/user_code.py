"""The user's own Python files: gathered, fingerprinted, and loaded wherever a run happens."""

import ast
import atexit
import functools
import hashlib
import inspect
import os
import shutil
import sys
import tempfile
import traceback
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from de.settings.checks import unknown
from pipeline.errors import SettingError

MAX_BYTES = 200_000_000
#: What each kind of function is called with, before any parameters of its own.
_ARGUMENTS = {
    "objective": ("x",),
    "mutation": ("population", "values", "F", "rng"),
    "crossover": ("parents", "mutants", "CR", "rng"),
    "control": ("size", "progress", "rng"),
}


@dataclass(frozen=True)
class Bundle:
    """A file, the modules beside it that it imports, and its data files, as they were read."""

    folder: str
    main: str
    files: dict[str, bytes] = field(repr=False)

    @functools.cached_property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for name, content in sorted(self.files.items()):
            digest.update(name.encode() + hashlib.sha256(content).digest())
        return digest.hexdigest()[:12]


#: By digest. The driver fills it as it reads the sweep, and sends it to the workers.
BUNDLES: dict[str, Bundle] = {}
#: The modules that have been imported from users' folders.
_HELPERS: set[str] = set()


@dataclass(frozen=True)
class Reference:
    """A function or class in a bundle, with the keyword arguments that the sweep gives it."""

    name: str
    digest: str
    parameters: dict[str, Any] = field(hash=False)

    @property
    def __name__(self) -> str:
        return self.name

    def load(self) -> Callable[..., Any]:
        loaded = functools.partial(getattr(_module(self.digest), self.name), **self.parameters)
        loaded.__name__ = self.name  # type: ignore[attr-defined]
        return loaded

    def __call__(self, *arguments: Any) -> Any:
        return self.load()(*arguments)


def is_reference(name: Any) -> bool:
    return isinstance(name, str) and (".py:" in name or name.endswith(".py"))


def _imported(path: Path, source: bytes, folder: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(source, str(path))
    except (SyntaxError, ValueError) as error:
        raise SettingError(f"{path} is not valid Python: {error}") from None
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names = [node.module]
        for top in {name.partition(".")[0] for name in names} - {"de", "pipeline", "analysis"}:
            if (folder / f"{top}.py").is_file():
                yield folder / f"{top}.py"
            elif (folder / top / "__init__.py").is_file():
                yield from (folder / top).rglob("*.py")
            else:
                yield from (folder / top).glob("*.py")


def gather(main: Path, data: list[Path]) -> Bundle:
    folder, size = main.parent, 0
    files: dict[str, bytes] = {}
    waiting = [main, *(path for path in data if path.is_relative_to(folder))]
    while waiting:
        path = waiting.pop()
        name = path.relative_to(folder).as_posix()
        if name in files:
            continue
        if not path.is_file():
            raise SettingError(f"there is no file {path}")
        size += path.stat().st_size
        if size > MAX_BYTES:
            raise SettingError(f"{main.name} and its files exceed {MAX_BYTES:,} bytes")
        files[name] = path.read_bytes()
        if path.suffix == ".py":
            waiting += _imported(path, files[name], folder)
    return Bundle(str(folder), main.name, files)


def _home(bundle: Bundle) -> Path:
    """The user's own folder if it holds just these files here, else a scratch copy of them."""
    folder = Path(bundle.folder)
    try:
        if all((folder / name).read_bytes() == content for name, content in bundle.files.items()):
            return folder
    except OSError:
        pass
    folder = Path(tempfile.mkdtemp(prefix="de-user-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, content in bundle.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


@functools.cache
def _module(digest: str) -> types.ModuleType:
    bundle = BUNDLES[digest]
    folder = _home(bundle)
    # Another folder's helper of the same name must not stand in for this one's.
    tops = {name.partition("/")[0].removesuffix(".py") for name in bundle.files}
    for name in [name for name in _HELPERS if name.partition(".")[0] in tops]:
        sys.modules.pop(name, None)
    module = sys.modules[f"user_{digest}"] = types.ModuleType(f"user_{digest}")
    module.__file__ = str(folder / bundle.main)
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # an edit within the second could leave a .pyc looking fresh
    try:
        exec(compile(bundle.files[bundle.main], module.__file__, "exec"), vars(module))
    finally:
        sys.path.remove(str(folder))
        sys.path.append(str(folder))  # for imports inside functions
        _HELPERS.update(name for name in set(sys.modules) - before if name.split(".")[0] in tops)
    return module


class Library:
    """Reads each of a sweep's files once."""

    def __init__(self, data: list[str]) -> None:
        self._data = [Path(os.path.normpath(str(name))) for name in data]
        self._read: dict[Path, Bundle] = {}

    def reference(self, kind: str, text: Any, parameters: dict[str, Any]) -> Reference:
        """Load `file.py:name`, and check that it can be called as this kind of function is."""
        name, function, bundle = self._load(kind, text)
        arguments, signature = _signature(kind, name, function)
        try:
            signature.bind(*arguments, **parameters)
        except TypeError as error:
            call = ", ".join([*arguments, *(f"{key}=..." for key in parameters)])
            raise SettingError(
                f"{kind} {name} cannot be called as {name}({call}): {error}"
            ) from None
        return Reference(name, bundle.digest, parameters)

    def parameter_names(self, kind: str, text: Any) -> list[str]:
        """The function's parameters after those that the loop passes."""
        name, function, _ = self._load(kind, text)
        arguments, signature = _signature(kind, name, function)
        return list(signature.parameters)[len(arguments) :]

    def _load(self, kind: str, text: Any) -> tuple[str, Any, Bundle]:
        file, colon, name = str(text).rpartition(":")
        if not colon or not file.endswith(".py"):
            raise SettingError(f"your own {kind} is written file.py:name, not {text!r}")
        path = Path(os.path.normpath(file))
        if path not in self._read:
            self._read[path] = gather(path, self._data)
        bundle = BUNDLES[self._read[path].digest] = self._read[path]
        try:
            module = _module(bundle.digest)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            line = next((f.lineno for f in frames if f.filename.endswith(bundle.main)), "?")
            raise SettingError(f"{path}, line {line}: {type(error).__name__}: {error}") from None
        function = getattr(module, name, None)
        if not callable(function):
            defined = [key for key, value in vars(module).items() if callable(value)]
            raise unknown(f"function in {path.name}:", name, defined)
        return name, function, bundle

    def check_data_is_used(self) -> None:
        for path in self._data:
            if not any(path.is_relative_to(main.parent) for main in self._read):
                raise SettingError(f"files: {path} is not in the folder of any of your .py files")


def _signature(kind: str, name: str, function: Any) -> tuple[tuple[str, ...], inspect.Signature]:
    """The arguments that the loop will pass, and what the function takes."""
    arguments: tuple[str, ...] = _ARGUMENTS[kind]
    if kind == "control" and inspect.isclass(function):
        if not hasattr(function, "sample"):
            raise SettingError(f"control {name} needs a method sample({', '.join(arguments)})")
        arguments = ()
    try:
        return arguments, inspect.signature(function)
    except ValueError:  # written in C, and silent about its parameters
        return arguments, inspect.signature(lambda *arguments, **parameters: None)
