"""Its code is part of the ids in `out`, which release 2 wrote. Do not edit it."""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
CENTRE = np.loadtxt(HERE / "centre.txt")


def bowl(x):
    from floor import FLOOR

    return FLOOR + float((HERE / "weight.txt").read_text()) * np.sum((x - CENTRE) ** 2)
