import pytest

import pins

PINS = pins.read()


@pytest.mark.parametrize("name", PINS)
def test_results_change_only_with_a_declared_revision(name):
    pin = PINS[name]
    assert pins.revisions(pin) == pin["revisions"], "run python tests/de/pins.py"
    found = pins.run(pin)  # it may have traces that are newer than the pin
    assert {name: found[name] for name in pin["result"]} == pytest.approx(
        pin["result"], rel=1e-7
    ), "If this is meant, raise the revision of the part or function that has changed"


def test_everything_is_pinned():
    assert not {pins.name_of(case) for case in pins.wanted()} - PINS.keys(), (
        "run python tests/de/pins.py"
    )
