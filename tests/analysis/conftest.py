import os
import shutil

import pandas as pd
import pytest


@pytest.fixture
def tool():
    """Finds a program. CI must have it; elsewhere its test is skipped."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
        return found

    return find


@pytest.fixture
def frame():
    """Runs from {variant: errors}, or {variant: {function: errors}}."""

    def make(errors, **columns):
        rows = [
            {
                "variant": variant,
                "function": function,
                "dim": 10,
                "seed": seed,
                "error": float(error),
            }
            for variant, own in errors.items()
            for function, values in (own if isinstance(own, dict) else {1: own}).items()
            for seed, error in enumerate(values)
        ]
        return pd.DataFrame(rows).assign(**columns)

    return make
