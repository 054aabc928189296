"""Opening the folder that a user names, on a disk or in an object store."""

import os
from collections.abc import Iterable

from analysis.options import AnalysisError
from de.output.folder import Folder
from de.settings.checks import SettingError

Where = str | os.PathLike[str]


def opened(where: Where) -> Folder:
    try:
        return Folder(os.fspath(where).rstrip("/") or "/")
    except SettingError as error:
        raise AnalysisError(str(error)) from None


def write_all(folder: Folder, files: Iterable[tuple[str, bytes | str]]) -> list[str]:
    """Returns their names."""
    names = []
    for name, content in files:
        folder.write(name, content, durable=False)
        names.append(name)
    return names
