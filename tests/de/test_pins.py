import pytest

import pins

PINS = pins.read()


@pytest.mark.parametrize("name", PINS)
def test_results_change_only_with_a_declared_revision(name):
    pin = PINS[name]
    assert pins.revisions(pin) == pin["revisions"], "run python tests/de/pins.py"
    assert pins.run(pin) == pytest.approx(pin["result"], rel=1e-7), (
        "If this is meant, raise the revision of the part or function that has changed"
    )


def test_everything_is_pinned():
    assert not {pins.name_of(case) for case in pins.wanted()} - PINS.keys(), (
        "run python tests/de/pins.py"
    )
