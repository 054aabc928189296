"""Whatever the values, their axis holds them all and has ticks that tell the truth."""

import itertools

import numpy as np
import pytest

from analysis import figures
from analysis.figures.scales import Scale

SIZES = [1e-300, 3e-120, 1e-8, 0.7, 1, 320, 9.9e100, 1e150, 9e150, 4e299, 1e300]
RATIOS = [1, 1 + 1e-9, 1.01, 2, 4.9, 5.1, 9, 19, 21, 99, 1e6]


def samples():
    for size, ratio in itertools.product(SIZES, RATIOS):
        yield from ([size, size * ratio], [-size * ratio, -size], [0, size, size * ratio])
        yield [-size, size * ratio]


@pytest.mark.parametrize("scale_of", [Scale.of, Scale.of_errors])
@pytest.mark.parametrize("most", [2, 4])
def test_two_true_ticks_at_least(scale_of, most):
    for values in samples():
        with np.errstate(all="ignore"):
            scale = scale_of(np.array(values, float), most)
        low, high = scale.limits
        assert low < min(values) <= max(values) < high, values
        assert sum(low <= tick <= high for tick in scale.ticks) >= 2, values
        assert len(set(scale.ticks.values())) == len(scale.ticks), values
        for tick, label in scale.ticks.items():
            said = float(label.replace("k", "e3").replace("M", "e6")) + float(scale.offset or 0)
            assert abs(said - tick) <= 0.01 * (high - low), values


@pytest.mark.parametrize("errors", [[300, 310], [100, 1900], [2, 9], [1e-3, 1e5], [2e150, 9e150]])
def test_positive_errors_have_a_logarithmic_axis_however_close(frame, errors):
    [panel] = figures.box_plots(frame({"a": errors})).axes
    assert panel.get_xscale() == "log"
    assert min(panel.get_xticks()) > 0


def test_runs_that_all_reached_the_target_have_it_as_a_tick():
    scale = Scale.of_errors(np.full(5, 1e-8))
    assert (scale.ticks[1e-8], scale.offset) == ("1e-8", "")


@pytest.mark.parametrize("values", [[3e8, 1.2e9], [2e8, 3e9]])
def test_an_axis_writes_its_ticks_in_one_way(values):
    assert all("e" in label for label in Scale.of_errors(np.array(values)).ticks.values())
