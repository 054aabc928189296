"""A report's PDF and PNG files show what matplotlib itself would save."""

import io

import numpy as np
import pypdfium2
import pytest
from PIL import Image

import analysis
from analysis.figures.curves import _shade
from analysis.figures.style import sheet, styled
from analysis.report import printing


def pixels(pdf):
    document = pypdfium2.PdfDocument(pdf)
    assert len(document) == 1
    return np.asarray(document[0].render(scale=150 / 72).to_pil(), int)


def saved(figure):
    figure.savefig(buffer := io.BytesIO(), format="pdf")
    return buffer.getvalue()


@styled
def on_automatic_axes(draw):
    figure, [panel] = sheet(["title"], "x", "y")
    draw(panel)
    return figure


def test_each_page_looks_like_its_figure_and_has_no_type_3_font(frame):
    rng = np.random.default_rng(0)
    runs = frame({name: {k: 10 ** rng.normal(0, k, 5) for k in (1, 3, 9)} for name in "abc"})
    draws = [
        lambda: analysis.figures.box_plots(runs),
        lambda: analysis.figures.critical_difference(analysis.summary(runs)),
        lambda: on_automatic_axes(lambda panel: panel.plot([1e7, 2e7], [5.0001, 5.0002])),
    ]
    pages = printing.pages_of(draws)
    for draw, page in zip(draws, pages, strict=True):
        figure = draw()
        expected = pixels(saved(figure))
        assert abs(pixels(page.pdf) - expected).max() <= 2
        assert abs(np.asarray(Image.open(io.BytesIO(printing.png_of(page)))) - expected).max() <= 2
        assert page.inches == pytest.approx(figure.get_size_inches(), abs=1e-3)
        assert b"/FontFile2" in page.pdf
        assert b"/Type3" not in page.pdf


def test_a_figures_file_does_not_grow_with_the_report():
    def with_markers():
        return on_automatic_axes(lambda panel: panel.plot(np.outer(range(30), range(9)), "o"))

    pages = printing.pages_of([with_markers] * 17)
    [alone] = printing.pages_of([with_markers])
    assert len(pages) == 17
    assert max(page.pdf.count(b"/Form") for page in pages) <= 8 * alone.pdf.count(b"/Form") > 0


def test_a_band_with_gaps_is_that_of_fill_between():
    x = np.arange(9.0)
    low, high = np.array([[0, 1, np.nan, 2, 1, 2, 0, 1, 2], [2, 4, 3, 5, 3, 4, np.nan, 2, 5]])

    def picture(fill):
        def draw(panel):
            panel.set(xlim=(0, 8), ylim=(0, 5))
            fill(panel)

        return pixels(saved(on_automatic_axes(draw)))

    ours = picture(lambda panel: _shade(panel, x, low, high, color="red"))
    theirs = picture(lambda panel: panel.fill_between(x, low, high, color="red", linewidth=0))
    assert (theirs == [255, 0, 0]).all(axis=2).mean() > 0.1
    assert abs(ours - theirs).max() <= 2
