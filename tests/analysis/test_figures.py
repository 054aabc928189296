"""Figures draw values where they are, or say what they leave out."""

import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import analysis
import de
from analysis import figures

LONG = "a name that is far longer than any sensible one "


def texts(figure):
    """Every text that is drawn. All are on the sheet, and large enough."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.savefig(io.BytesIO(), format="png", dpi=figure.dpi)
    found = [text for text in figure.findobj(Text) if text.get_text() and text.get_visible()]
    for text in found:
        assert text.get_fontsize() >= 7
        corners = text.get_window_extent(renderer).get_points()
        assert all(figure.bbox.padded(1).contains(*corner) for corner in corners), text
    return " ".join(" ".join(text.get_text() for text in found).split())


def places(panel, values):
    """As shares of the panel's width."""
    with np.errstate(all="ignore"):
        points = panel.transData.transform([(value, 0) for value in values])
    return panel.transAxes.inverted().transform(points)[:, 0]


@pytest.mark.parametrize(
    "errors",
    [[1e-3, 1.0, 1e300], [-5e-9, 0.0, 1e-8], [-999.965, -999.8, -999.665], [0.0, 1e-200, 1.0]],
)
def test_awkward_values_stand_apart_within_the_panel(frame, errors):
    figure = figures.box_plots(frame({str(k): [error] * 3 for k, error in enumerate(errors)}))
    texts(figure)
    medians = figure.axes[0].lines[1].get_xdata()[::3]
    assert medians.tolist() == errors
    assert (np.diff([0, *places(figure.axes[0], medians), 1]) > 0.005).all()


def test_a_run_that_ends_at_infinity_is_marked(frame):
    said = texts(figures.box_plots(frame({"a": [1, 2, 3, np.inf, np.nan]})))
    assert "\u25b82" in said
    assert "ended at infinity" in said


@pytest.mark.parametrize("width", ["column", "page"])
def test_long_names_are_whole_and_other_alphabets_are_explained(frame, width):
    names = [LONG + "1", "Эволюция", "差分进化"]
    runs = frame({name: {f: [k, k + 1] for f in (1, 2, 3)} for k, name in enumerate(names)})
    for figure in (
        figures.critical_difference(analysis.summary(runs), width=width),
        figures.box_plots(runs, width=width),
    ):
        assert figure.get_figwidth() == {"column": 3.4, "page": 7}[width]
        said = texts(figure)
        assert all(part in said for part in (*names[:2], "the font lacks"))


@pytest.mark.parametrize("more", ["algorithms=nlshade_lbc", "restarts=true", "init=opposition"])
def test_generations_are_the_true_count(sweep, more):
    grid = ("suite=classic", "functions=9", "dims=2", "algorithms=de", "crossovers=bin", "runs=1")
    sweep(*grid, "population=40", "budget=20000", "~target", more, "output=out")
    runs, traces = analysis.load("out"), analysis.load_traces("out")
    settings = runs.loc[0, ["algorithm", "crossover", "population", "restarts", "init"]].to_dict()
    ends = []
    problem = de.problem("classic", 9, 2)
    de.minimize(problem, **settings, budget=20000, seed=1, callback=lambda r: ends.append(r.nfev))
    drawn = figures.convergence(runs, traces, x_axis="generations").axes[0].lines[0].get_xdata()
    assert drawn[-1] == runs["generations"][0]
    np.testing.assert_allclose(drawn, 1 + np.searchsorted(ends, traces["evaluations"]), atol=1)

    older = figures.convergence(
        runs, traces.drop(columns="generations_begun"), x_axis="generations"
    )
    assert older.axes[0].lines[0].get_xdata()[-1] == drawn[-1]
    np.testing.assert_allclose(older.axes[0].lines[0].get_xdata(), drawn, rtol=0.05, atol=1.5)
    assert ("estimated" in texts(older)) == (more == "algorithms=nlshade_lbc")


def test_generations_of_runs_that_stop_early_or_differ(sweep):
    grid = ("suite=classic", "functions=1", "dims=2", "crossovers=bin", "runs=5", "budget=20000")
    sweep(*grid, "algorithms=lshade,de", "population=40", "output=stops")
    sweep(
        *grid,
        "algorithms=de",
        "population=10",
        "restarts=true",
        "~target",
        "functions=9",
        "output=differs",
    )

    def drawn(output, algorithm, **options):
        runs = analysis.load(output).query("algorithm == @algorithm")
        figure = figures.convergence(
            runs, analysis.load_traces(output, **options), x_axis="generations"
        )
        return (
            runs["generations"],
            figure.axes[0].lines[0].get_xdata(),
            "estimated" in texts(figure),
        )

    for columns in (None, ["error"], ["error", "population"]):
        totals, x, is_estimate = drawn("stops", "lshade", columns=columns)
        assert (x[-1], is_estimate) == (totals.max(), bool(columns))
        assert drawn("stops", "de", columns=columns)[1][-1] == 20000 / 40 - 1
    totals, x, _ = drawn("differs", "de")
    assert x[-1] == totals.median() < totals.max()


def test_curves_by_median_or_mean_against_evaluations_or_generations(sweep):
    grid = ("suite=classic", "functions=1", "algorithms=jade", "crossovers=bin", "runs=5")
    sweep(*grid, "budget=1e5", "output=out")
    runs, traces = analysis.load("out"), analysis.load_traces("out")
    errors = traces.groupby("evaluations")["error"]
    x, y = figures.convergence(runs, traces).axes[0].lines[0].get_data()
    assert runs["evaluations"].max() < x[-1] == 100_000  # the best value is carried forward
    np.testing.assert_allclose(y, errors.median().clip(lower=1e-8))
    figure = figures.convergence(runs, traces, curve="mean", x_axis="generations")
    generations, y = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose([generations, y], [x / 100 - 1, errors.mean().clip(lower=1e-8)])
    assert "Errors below 1e-8 are drawn there" in texts(figure)
    x, y = figures.ecdf(runs).axes[0].lines[0].get_data()
    assert y.tolist() == [(runs["evaluations_to_target"] <= count).mean() for count in x]
