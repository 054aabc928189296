import pins
import pytest

PINS = pins.read()


@pytest.mark.parametrize("name", PINS)
def test_results_are_those_on_record(name):
    assert pins.run(PINS[name]) == pytest.approx(PINS[name]["result"], rel=1e-7)
