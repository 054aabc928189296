"""A user's functions and classes: named as `file.py:name`, checked, and loaded where they run."""

import copy
import functools
import inspect
import os
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from de.settings import signatures
from de.settings.checks import unknown
from de.settings.signatures import ARGUMENTS, METHODS, Deferred
from pipeline.errors import SettingError
from pipeline.grid import importing
from pipeline.grid.bundles import Bundle, gather

#: By digest. The driver fills it as it reads the sweep, and sends it to the workers.
BUNDLES: dict[str, Bundle] = {}


@dataclass(frozen=True)
class UserFunction(Deferred):
    """A function or class in a bundle, with the keyword arguments that the sweep gives it.

    Its three fields, by their names, are part of a run's id.
    """

    name: str
    digest: str
    parameters: dict[str, Any] = field(hash=False)

    @property
    def __name__(self) -> str:
        return self.name

    def load(self) -> Callable[..., Any]:
        code = getattr(importing.current().module_of(BUNDLES[self.digest]), self.name)
        if not self.parameters and getattr(code, "__name__", None) == self.name:
            return code
        loaded = functools.partial(code, **copy.deepcopy(self.parameters))
        loaded.__name__ = self.name  # type: ignore[attr-defined]
        return loaded


def is_reference(name: Any) -> bool:
    return isinstance(name, str) and (".py:" in name or name.endswith(".py"))


class Library:
    """Reads each of a sweep's files once.

    `known_as` gives the digests under which an output already knows some of them.
    """

    def __init__(self, data: list[str], known_as: Mapping[str, str]) -> None:
        self._data = [Path(os.path.normpath(str(name))) for name in data]
        self._known_as = known_as
        self.bundles: dict[Path, Bundle] = {}

    def function(self, kind: str, text: Any, parameters: dict[str, Any]) -> UserFunction:
        """Load `file.py:name`, and check that it can be called as this kind of function is."""
        name, code, digest = self._load(kind, text)
        if not inspect.isclass(code) or kind == "objective":
            _check_call(f"{kind} {name}", name, code, ARGUMENTS[kind], parameters, kind)
            return UserFunction(name, digest, parameters)
        main = signatures.main_method(kind)
        if not (
            signatures.has_method(code, main)
            or (kind == "control" and signatures.keeps_sampling(code))
        ):
            raise SettingError(f"{kind} {name} needs a method {main}({', '.join(ARGUMENTS[kind])})")
        _check_call(f"{kind} {name}", name, code, (), parameters, kind)
        methods = METHODS | {main: ARGUMENTS[kind]}
        if not signatures.keeps_sampling(code):
            del methods["update"]
        for method, arguments in methods.items():
            if inspect.isfunction(plain := inspect.getattr_static(code, method, None)):
                _check_call(f"{kind} {name}", method, plain, ("self", *arguments), {}, kind)
        return UserFunction(name, digest, parameters)

    def parameter_names(self, kind: str, text: Any) -> list[str]:
        """The function's parameters after those that the loop passes."""
        code = self._load(kind, text)[1]
        passed = 0 if inspect.isclass(code) else len(ARGUMENTS[kind])
        return list(_signature(code).parameters)[passed:]

    def _load(self, kind: str, text: Any) -> tuple[str, Any, str]:
        file, colon, name = str(text).rpartition(":")
        if not colon or not file.endswith(".py"):
            raise SettingError(f"your own {kind} is written file.py:name, not {text!r}")
        path = Path(os.path.normpath(file))
        if path not in self.bundles:
            self.bundles[path] = gather(path, self._data)
        bundle = self.bundles[path]
        digest = self._known_as.get(bundle.digest, bundle.digest)
        BUNDLES[digest] = bundle
        try:
            module = importing.current().module_of(bundle)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            line = next((f.lineno for f in frames if f.filename.endswith(bundle.main)), "?")
            raise SettingError(f"{path}, line {line}: {type(error).__name__}: {error}") from None
        code = getattr(module, name, None)
        if not callable(code):
            defined = [key for key, value in vars(module).items() if callable(value)]
            raise unknown(f"function in {path.name}:", name, defined)
        return name, code, digest

    def check_data_is_used(self) -> None:
        for path in self._data:
            if not any(path.is_relative_to(main.parent) for main in self.bundles):
                raise SettingError(f"files: {path} is not in the folder of any of your .py files")


def _signature(code: Any) -> inspect.Signature:
    try:
        return inspect.signature(code)
    except ValueError:  # written in C, and silent about its parameters
        return inspect.signature(lambda *arguments, **parameters: None)


def _check_call(
    title: str,
    name: str,
    code: Any,
    arguments: tuple[str, ...],
    parameters: dict[str, Any],
    kind: str,
) -> None:
    offered = {"objective": "rng", "algorithm": ""}.get(kind, "state")
    asked = {offered: None} if signatures.asks_for(code, offered, after=len(arguments)) else {}
    try:
        _signature(code).bind(*arguments, **asked | parameters)
    except TypeError as error:
        call = ", ".join([*arguments, *(f"{key}=..." for key in parameters)])
        raise SettingError(f"{title} cannot be called as {name}({call}): {error}") from None
