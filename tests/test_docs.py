"""The manual's own example, taken from its page, and its links."""

import re
from pathlib import Path

import pytest

import analysis

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture
def saved(tmp_path):
    """Every file that the manual asks its reader to save."""
    for page in PAGES:
        pattern = r"Save this as `(.+?)`[^`]*```\w+\n(.*?)```"
        for name, text in re.findall(pattern, page.read_text(encoding="utf-8"), re.S):
            (tmp_path / name).write_text(text)


def test_from_ten_lines_to_a_wilcoxon_table(saved, sweep, capsys):
    assert len(Path("blocks.py").read_text().splitlines()) <= 10
    assert sweep("+sweep=blocks.yaml") == 0
    said = capsys.readouterr().out
    assert len(re.findall(r"de/(bin|exp|sec) CR=0.5 +de/blocks\S* .*\d+ +\d+ +\d+", said)) == 3
    assert "Wilcoxon rank-sum" in said
    assert "Adjacency" in said
    # One of the three blocks for sure, and each of the others with probability CR.
    own = analysis.load("results/blocks").query("crossover == 'blocks'")
    assert own["mutation_probability"].mean() == pytest.approx(2 / 3, abs=0.002)


def test_the_objective_is_solved_with_its_fixed_variable(saved, sweep):
    assert sweep("+sweep=beam.yaml") == 0
    for x in analysis.load("results/beam")["x"]:
        assert x.tolist() == [pytest.approx(1, abs=0.05), pytest.approx(2, abs=0.05), 2]


def test_the_sweep_file_spans_its_grid(saved, build):
    assert build("+sweep=study.yaml").runs == 4 * 2 * 3 * 11


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
