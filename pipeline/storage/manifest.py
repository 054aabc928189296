"""`manifest.json`: the format's version, and the command, config and versions of each sweep."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from pipeline import versions
from pipeline.errors import SweepError
from pipeline.grid.expansion import Grid
from pipeline.settings.config import Config, as_yaml
from pipeline.storage.files import Folder
from pipeline.storage.schema import FORMAT_VERSION

NAME = "manifest.json"
_CONFIG = "resolved_config.yaml"
_OUR_PART = re.compile(
    r"\w+/algorithm=[^/]+/crossover=[^/]+/\.?part-[0-9a-f]+-[0-9a-f]{8}\.parquet.*"
)


@dataclass
class Manifest:
    sweeps: list[dict[str, Any]] = field(default_factory=list)
    #: For users' files that release 1 ran: from their digest to the one that it gave them.
    known_as: dict[str, str] = field(default_factory=dict)
    broken: bool = False


def read(folder: Folder) -> Manifest:
    """Refuses a folder in which a sweep would change or move someone else's file."""
    content = folder.read(NAME)
    try:
        stored = json.loads(content or b"")
        newer = stored["format_version"] > FORMAT_VERSION
        manifest = Manifest([dict(sweep) for sweep in stored["sweeps"]], stored.get("known_as", {}))
    except (ValueError, KeyError, TypeError):
        files = [*folder.list("runs"), *folder.list("traces")]
        if not any(map(_OUR_PART.fullmatch, files)):
            in_the_way = [name for name in (NAME, _CONFIG) if folder.read(name) is not None]
            in_the_way += [name for name in files if "/." not in name or name.endswith(".tmp")]
            if in_the_way:
                raise SweepError(
                    f"{folder.output} holds {in_the_way[0]}, which no sweep wrote; choose "
                    "another output"
                ) from None
        return Manifest(broken=content is not None)
    if newer:
        raise SweepError(
            f"{folder.output} is in format {stored['format_version']}, and this version writes "
            f"format {FORMAT_VERSION}. Upgrade, or choose another output"
        )
    return manifest


def record(
    folder: Folder,
    known_as: dict[str, str],
    config: Config,
    command: str,
    grid: Grid,
    labels: dict[str, str],
    say: Callable[[str], None],
) -> bool:
    """Put this sweep last on the record. Returns whether it was not there already.

    `labels` are the variants' labels that are not as the sweep proposes them.
    """
    manifest = read(folder)
    if manifest.broken:
        say(f"{folder.url(NAME)} is broken. Moved to {folder.set_aside(NAME)}.")
    revisions = sorted({cell.config.engine_revision for cell in grid.all_cells()})
    entry = {
        "command": command,
        "config": config.values,
        "runs": grid.runs,
        "labels": labels,
        "engine_revision": " ".join(revisions),
        "versions": versions.recorded(),
    }
    latest = manifest.sweeps[-1] if manifest.sweeps else {}
    if known_as == manifest.known_as and all(
        latest.get(key) == value for key, value in entry.items()
    ):
        return False
    entry["started"] = datetime.now(UTC).isoformat(timespec="seconds")
    stored = {
        "format_version": FORMAT_VERSION,
        "known_as": known_as,
        "sweeps": [*manifest.sweeps, entry],
    }
    folder.write(NAME, json.dumps(stored, indent=1, ensure_ascii=False).encode())  # marks it ours
    folder.write(_CONFIG, as_yaml(config).encode())
    return True
