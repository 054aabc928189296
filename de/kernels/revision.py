"""The engine's revision, and the place where its compiled kernels are kept."""

import contextlib
import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path


def revision() -> str:
    """The engine's part in a run's id. It changes only when results are declared to."""
    return "1c9e99bcc489"


@cache
def source_hash() -> str:
    """A hash of the engine's source, by which compiled kernels are kept."""
    root = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
        digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def cache_folders() -> list[Path]:
    """Where compiled kernels may go, best first."""
    # Unlike pathlib, os.path does not raise for a user with no home.
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    user = os.getuid() if hasattr(os, "getuid") else ""
    roots = [
        Path(os.environ.get("NUMBA_CACHE_DIR") or home, "de-pipeline"),
        Path(tempfile.gettempdir(), f"de-pipeline-{user}"),
    ]
    return [root / source_hash() for root in roots]


def compile_notice() -> str | None:
    """What to tell a user who is about to wait for the compiler, if anything."""
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            if any(folder.glob("*.nbi")):
                return None
    return "Compiling the kernels for this machine. That takes some seconds, and happens once."
