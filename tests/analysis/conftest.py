import pandas as pd
import pytest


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
