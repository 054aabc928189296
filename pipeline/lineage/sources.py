"""The record of each version of the user's code, in the output's `code/<digest>/`."""

import json
import os
import posixpath
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field

from de.output.folder import Folder
from de.output.manifest import CODE
from pipeline.lineage.stored import Labelled
from pipeline.user_code import paths
from pipeline.user_code.bundles import Bundle
from pipeline.user_code.disk import is_code
from pipeline.user_code.hashing import Hashes
from pipeline.user_code.library import files_under

_RECORD = "inputs.json"
#: In the path of the copy that Ray makes of a job's folder. Each job has another.
RAY_JOBS = "runtime_resources"


@dataclass
class Source:
    main: str
    content: str  # the digest of the bundle that it stands for
    inputs: Hashes
    made: Hashes
    listing: list[str]  # the entries of `files`, since a folder or a pattern may gain a file
    #: The names of files that its runs keep up to date, such as a cache. They are no inputs.
    own_files: list[str] = field(default_factory=list)
    #: Where the code and the working folder have been, the latest first. The second are relative
    #: to the code's folder, and `from_output` to the output, so that they move with a project.
    folders: list[str] = field(default_factory=list)
    working_folders: list[str] = field(default_factory=list)
    from_output: str | None = None
    #: If an earlier release ran it: the files that those runs are taken to have had. By the id of
    #: a problem or a configuration, the names of those that it read when it was tried; under "",
    #: those that count for all.
    assumed: Hashes | None = None
    tried: dict[str, list[str]] = field(default_factory=dict)

    def assumed_for(self, trial: str) -> Hashes:
        """What has not been tried yet may have read any of them."""
        assumed = self.assumed or {}
        names = [*self.tried.get("", ()), *self.tried.get(trial, assumed)]
        return {name: assumed[name] for name in names}

    def inputs_among(self, hashes: Iterable[tuple[str, str | None]]) -> set[tuple[str, str | None]]:
        return {(name, value) for name, value in hashes if name not in self.own_files}

    def newly_listed(self, folder: str, output: Folder) -> list[str]:
        entries = (os.path.normpath(os.path.join(folder, entry)) for entry in self.listing)
        files = (str(file) for entry in entries for file in files_under(entry, output.path))
        return [file for file in files if paths.relative(file, folder) not in self.inputs]

    def move_to(self, bundle: Bundle, output: Folder) -> None:
        working = paths.relative(bundle.working, bundle.folder)
        self.folders = list(dict.fromkeys([bundle.folder, *self.folders]))
        self.working_folders = list(dict.fromkeys([working, *self.working_folders]))
        self.from_output = paths.relative(bundle.folder, str(output.path)) if output.path else None

    def find_folder(self, output: Folder) -> str | None:
        """In which the code is now. A project may have been moved or copied with its output."""
        beside = (
            [os.path.join(output.path, self.from_output)]
            if output.path and self.from_output
            else []
        )
        places = map(os.path.normpath, [*beside, *self.folders])
        lasting = (place for place in places if RAY_JOBS not in place)
        return next((place for place in lasting if os.path.isfile(f"{place}/{self.main}")), None)

    def places_of(self, name: str, folder: str) -> list[str]:
        """Where an input may be, the likeliest first."""
        if name.startswith(paths.WORKING):
            bases = [os.path.join(folder, working) for working in self.working_folders]
        else:
            bases = [folder, *self.folders] if paths.is_outside(name) else [folder]
        return [os.path.normpath(os.path.join(base, name)) for base in bases]


def trial_of(one: Labelled) -> str:
    """Those of an earlier release that have the same one are taken to read the same files."""
    return f"{one.columns['config_id']} D{one.key.dim}" if one.key else one.columns["problem_id"]


def read(output: Folder, digest: str) -> Source | None:
    """None if an earlier release ran that code, or the record is lost."""
    try:
        return Source(**json.loads(output.read(f"{CODE}/{digest}/{_RECORD}") or b""))
    except (ValueError, TypeError):
        return None


def write(output: Folder, digest: str, source: Source) -> None:
    name, content = f"{CODE}/{digest}/{_RECORD}", json.dumps(asdict(source), indent=1).encode()
    if output.read(name) != content:
        output.write(name, content)


def keep_text(output: Folder, folder: str, name: str, content: bytes) -> None:
    """Of modules and scripts. Data stays out: it may be large, or not for those who get results."""
    if is_code(name, content):
        parts = posixpath.normpath(name).replace(":", "").split("/")
        inner = "/".join("up" if part == ".." else part for part in parts if part)
        if output.read(f"{CODE}/{folder}/{inner}") is None:
            output.write(f"{CODE}/{folder}/{inner}", content)
