"""A folder of outputs, such as the tasks of a job array leave, stands for all that it holds."""

import re

from analysis.cells import natural
from analysis.io import cec_files
from analysis.io.location import Where, opened
from de.output.folder import Folder

_RUNS_FILE = re.compile(r"(?P<output>.+)/runs/algorithm=[^/]+/crossover=[^/]+/[^/]+\.parquet")
_CONFIG_FILE = re.compile(r"(?P<output>.+)/resolved_config\.yaml")


def _folders_with(file: re.Pattern[str], parent: Folder) -> list[str]:
    """Nothing if the parent is an output itself."""
    matches = () if parent.names("runs") else map(file.fullmatch, parent.names())
    return sorted({match["output"] for match in matches if match}, key=natural)


def outputs_in(*given: Where) -> list[Folder]:
    """Each folder itself, or the outputs below it if there are any."""
    found = []
    for parent in map(opened, given):
        found += [opened(parent.url(name)) for name in _folders_with(_RUNS_FILE, parent)] or [
            parent
        ]
    return found


def left_out(given: Where) -> list[str]:
    """Messages that name whatever else of interest a folder of outputs holds."""
    parent = opened(given)
    if not (with_runs := _folders_with(_RUNS_FILE, parent)):
        return []
    empty = [name for name in _folders_with(_CONFIG_FILE, parent) if name not in with_runs]
    messages = [f"{parent.url(name)} holds no runs yet" for name in empty]
    ours = tuple(f"{name}/" for name in (*with_runs, "report", "de-report"))
    if others := [name for name in cec_files.names(parent) if not name.startswith(ours)]:
        messages.append(
            f"{parent.output} is read as a folder of outputs, so CEC files such as {others[0]} are "
            "left out. Name their own folder as well"
        )
    return messages
