"""A folder on a disk or in an object store."""

import contextlib
import os
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from analysis.options import AnalysisError
from de.settings.checks import SettingError
from de.settings.locations import below, resolved

Where = str | os.PathLike[str]


class Location:
    """Names are relative to the folder, with forward slashes."""

    def __init__(self, where: Where) -> None:
        self.text = os.fspath(where).rstrip("/") or "/"
        try:
            where = resolved(self.text)
            self._local = isinstance(where, Path)
            self._system, self._root = fs.FileSystem.from_uri(
                where.as_uri() if isinstance(where, Path) else where
            )
        except (pa.ArrowException, OSError, SettingError) as error:
            raise AnalysisError(
                str(error)
                if isinstance(error, SettingError)
                else f"cannot open {self.text}: {error}"
            ) from None

    def url(self, name: str) -> str:
        return below(self.text, name)

    def size(self, name: str) -> int:
        return self._system.get_file_info(f"{self._root}/{name}").size or 0

    def names(self, folder: str = "") -> list[str]:
        """The files, without hidden ones."""
        root = f"{self._root}/{folder}".rstrip("/")
        if self._system.get_file_info(root).is_file:
            return []
        selector = fs.FileSelector(root, recursive=True, allow_not_found=True)
        infos = self._system.get_file_info(selector)
        names = (info.path[len(self._root) + 1 :] for info in infos if info.is_file)
        return sorted(name for name in names if "/." not in f"/{name}" and "/_" not in name)

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""
        try:
            with self._system.open_input_stream(f"{self._root}/{name}", compression=None) as file:
                return file.read()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, name: str, content: bytes | str) -> None:
        path = f"{self._root}/{name}"
        if self._local:
            self._system.create_dir(path.rpartition("/")[0])
        with self._system.open_output_stream(path, compression=None) as file:
            file.write(content.encode() if isinstance(content, str) else content)

    def delete(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._system.delete_file(f"{self._root}/{name}")
