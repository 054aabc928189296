"""A user's Python file with all that it needs, as read once, and the hash that identifies it."""

import ast
import functools
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipeline.errors import SettingError

MAX_BYTES = 200_000_000
OUR_PACKAGES = frozenset({"de", "pipeline", "analysis"})


@dataclass(frozen=True, eq=False)
class Bundle:
    """A file, the modules beside it that it imports, and its data files."""

    folder: str
    main: str
    files: dict[str, bytes] = field(repr=False)

    @functools.cached_property
    def byte_digest(self) -> str:
        """Of the exact bytes. Release 1 identified a user's code by this."""
        return _digest(self.files)

    @functools.cached_property
    def digest(self) -> str:
        """Of what the code does: comments, docstrings and formatting do not count."""
        meanings = {
            name: _meaning(ast.parse(content)).encode() if name.endswith(".py") else content
            for name, content in self.files.items()
        }
        return _digest(meanings | {"": self.main.encode()})


def _digest(files: dict[str, bytes]) -> str:
    digest = hashlib.sha256()
    for name, content in sorted(files.items()):
        digest.update(name.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()[:12]


def _is_idle(node: Any) -> bool:
    """A docstring, a `pass`, or a block that runs only when the file is a script."""
    if isinstance(node, ast.If) and not node.orelse:
        return ast.unparse(node.test) == "__name__ == '__main__'"
    return isinstance(node, ast.Pass) or (
        isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    )


def _meaning(node: Any) -> str:
    """A syntax tree as text. Unlike `ast.dump`, it leaves out the empty fields that Pythons add."""
    if isinstance(node, list):
        return f"[{','.join(_meaning(item) for item in node if not _is_idle(item))}]"
    if not isinstance(node, ast.AST) or isinstance(node, ast.Constant):
        return ascii(getattr(node, "value", node))
    fields = ((name, _meaning(value)) for name, value in ast.iter_fields(node) if value is not None)
    return f"{type(node).__name__}({','.join(f'{k}={v}' for k, v in fields if v != '[]')})"


def _imported(path: Path, source: bytes, folder: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(source, str(path))
    except (SyntaxError, ValueError) as error:
        raise SettingError(f"{path} is not valid Python: {error}") from None
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names = [node.module]
        for top in {name.partition(".")[0] for name in names} - OUR_PACKAGES:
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
