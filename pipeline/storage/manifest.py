"""`manifest.json`: the format's version, and the command, config and versions of each sweep."""

import json
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from de.kernels.revision import revision
from pipeline import versions
from pipeline.errors import SweepError
from pipeline.settings.config import Config, as_yaml
from pipeline.storage.files import Folder
from pipeline.storage.schema import FORMAT_VERSION

NAME = "manifest.json"


def read(folder: Folder) -> list[dict[str, Any]] | None:
    """The sweeps on record, or None if the file is broken. Refuses a folder that is not ours."""
    content = folder.read(NAME)
    if content is None:
        for name in (*folder.list("runs"), *folder.list("traces")):
            if not name.split("/")[1].startswith(("algorithm=", ".", "_")):
                raise SweepError(
                    f"{folder.output} holds {name}, which no sweep wrote; choose another output"
                )
        return []
    try:
        manifest = json.loads(content)
        newer, sweeps = manifest["format_version"] > FORMAT_VERSION, list(manifest["sweeps"])
    except (ValueError, KeyError, TypeError):
        return None
    if newer:
        raise SweepError(
            f"{folder.output} is in format {manifest['format_version']}, and this version writes "
            f"format {FORMAT_VERSION}. Upgrade, or choose another output"
        )
    return sweeps


def record(
    folder: Folder, config: Config, command: str, runs: int, say: Callable[[str], None]
) -> bool:
    """Put this sweep last on the record. Returns whether it was not there already."""
    sweeps = read(folder)
    if sweeps is None:
        say(f"{folder.output}/{NAME} is broken. Moved to {folder.set_aside(NAME)}.")
    entry = {
        "command": command,
        "config": config.values,
        "runs": runs,
        "engine_revision": revision(),
        "versions": versions.installed(versions.RECORDED),
    }
    if sweeps and all(sweeps[-1].get(key) == value for key, value in entry.items()):
        return False
    entry["started"] = datetime.now(UTC).isoformat(timespec="seconds")
    manifest = {"format_version": FORMAT_VERSION, "sweeps": [*(sweeps or []), entry]}
    folder.write("resolved_config.yaml", as_yaml(config).encode())
    folder.write(NAME, json.dumps(manifest, indent=1, ensure_ascii=False).encode())
    return True
