"""An output's files, on a disk or in an object store. Each appears whole or not at all."""

import contextlib
import os
import uuid
from pathlib import Path, PurePosixPath
from string import punctuation
from urllib.parse import quote

import pyarrow as pa
from pyarrow import fs

from pipeline.errors import SettingError


class Folder:
    """Names are relative to the output, with forward slashes."""

    def __init__(self, output: str) -> None:
        self.output = output
        if "://" in output:
            try:  # Arrow refuses a URI with a bare space or accent
                self._system, root = fs.FileSystem.from_uri(quote(output, safe=punctuation))
            except (pa.ArrowException, OSError) as error:
                raise SettingError(f"cannot open output {output}: {error}") from None
        else:
            self._system, root = (
                fs.LocalFileSystem(),
                Path(output).expanduser().resolve().as_posix(),
            )
        self._root = root.rstrip("/")
        self._local = isinstance(self._system, fs.LocalFileSystem)
        if self._local and self._system.get_file_info(root).is_file:
            raise SettingError(f"output {output} is a file; it must be a folder")

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"

    def list(self, folder: str) -> list[str]:
        selector = fs.FileSelector(self._path(folder), recursive=True, allow_not_found=True)
        infos = self._system.get_file_info(selector)
        return sorted(info.path[len(self._root) + 1 :] for info in infos if info.is_file)

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""
        try:
            with self._system.open_input_stream(self._path(name), compression=None) as stream:
                return stream.read()
        except FileNotFoundError:
            return None

    def write(self, name: str, content: bytes) -> None:
        if not self._local:  # an object appears when its stream closes
            with self._system.open_output_stream(self._path(name), compression=None) as stream:
                stream.write(content)
            return
        path = Path(self._path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.tmp")  # pandas skips names that start with a dot
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def delete(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._system.delete_file(self._path(name))

    def set_aside(self, name: str) -> str:
        """Move a file out of the dataset. Returns its new name."""
        target = f"set-aside/{uuid.uuid4().hex[:8]}-{name.split('/')[0]}-{PurePosixPath(name).name}"
        if self._local:
            self._system.create_dir(self._path("set-aside"))
        self._system.move(self._path(name), self._path(target))
        return target
