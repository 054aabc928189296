"""python -m analysis"""

import sys
from pathlib import Path

# Python looks first in the working folder, where a user's de.py would hide ours.
if __name__ == "__main__" and Path(sys.path[0]) == Path.cwd() != Path(__file__).parent.parent:
    sys.path[:] = [*sys.path[1:], str(Path(__file__).parent.parent)]

from analysis.command import main, script

__all__ = ["main"]

if __name__ == "__main__":
    script()
