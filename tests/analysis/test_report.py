import csv
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import analysis
from analysis.__main__ import main
from analysis.report import csv_files
from analysis.report.page import Section, render

LABEL = r"=a/b 5%_&<b>$x^$ [é] | \ #~"
SWEEP = f"""
algorithms: [de, jade]
crossovers: [bin, exp, {{name: mexp, label: '{LABEL}'}}]
CR: [0.1, 0.5, 0.9]
suite: linkage
functions: 2
dims: 4
permute: [false, true]
population: 20
runs: 5
budget: 3000
target: 1e-8
output: mes résultats
analysis: {{baseline: {{crossover: bin}}, within: [algorithm], printed: printed.csv}}
"""


@pytest.fixture(scope="module")
def report(module_shell):
    (module_shell.folder / "mine.yaml").write_text(SWEEP, encoding="utf-8")
    (module_shell.folder / "printed.csv").write_text(
        "variant,function,permute,mean,std\njade/bin,2,true,1e3,1\n"
    )
    assert LABEL in module_shell.run("+sweep=mine.yaml")
    return module_shell.folder / "mes résultats/report"


def test_it_has_every_kind_of_figure_and_table(report):
    for kind in (
        "convergence",
        "run-lengths",
        "final-errors",
        "error-against-cr",
        "trace-of-mu-cr",
        "critical",
        "adjacency",
    ):
        assert {path.suffix for path in report.glob(f"figures/{kind}*")} == {".pdf", ".png", ".tex"}
    for kind in (
        "problems-on-which",
        "final-error",
        "mean-rank",
        "scorecard",
        "adjacency",
        "statistics",
    ):
        assert {path.suffix for path in report.glob(f"tables/{kind}*")} == {".md", ".csv", ".tex"}


def test_it_opens_offline_with_no_error(report, tool):
    errors, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=tool("chromium", "chromium-browser", "google-chrome")
        )
        page = browser.new_page(offline=True)
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((report / "index.html").as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        widths = page.evaluate(
            "Promise.all([...document.images].map("
            "i => (i.loading = 'eager', i.decode().then(() => i.naturalWidth))))"
        )
        answer, body = page.inner_text(".answer"), page.inner_text("body")
        links = page.evaluate("[...document.links].map(a => a.getAttribute('href'))")
        bold_tags = page.locator("b").count()
    assert errors == []
    assert all(url.startswith("file:") for url in requests)
    assert len(widths) > 5
    assert min(widths) > 0
    assert "best mean rank" in answer
    assert LABEL in body
    assert bold_tags == 0
    assert "python -m pipeline +sweep=mine.yaml" in body
    assert all(link.startswith("#") or (report / link).exists() for link in links)


@pytest.mark.parametrize(("count", "scrolls"), [(10, False), (12, True)])
def test_a_table_fits_a_laptops_screen_or_says_that_it_scrolls(
    frame, tmp_path, tool, count, scrolls
):
    names = [f"{'Unbreakable' * 2 * scrolls}Variant{k}" for k in range(count)]
    runs = frame({name: {1: range(k, k + 5)} for k, name in enumerate(names)})
    [table] = [table for table in analysis.tables(runs) if table.title == "Final error"]
    files = render([Section("Results", [table])], answer=[""], records={})
    (tmp_path / "index.html").write_text(files["index.html"], encoding="utf-8")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=tool("chromium", "chromium-browser", "google-chrome")
        )
        page = browser.new_page(offline=True, viewport={"width": 1300, "height": 800})
        page.goto((tmp_path / "index.html").as_uri())
        for _ in range(3):
            page.evaluate("new Promise(requestAnimationFrame)")
        last = page.locator("th").last.bounding_box()
        box = page.locator(".scroll")
        hint = box.evaluate("box => getComputedStyle(box, '::before').content")
        right_edge = box.evaluate("box => box.getBoundingClientRect().right")
    assert right_edge <= 1300
    assert (last["x"] + last["width"] > right_edge, "scroll" in hint) == (scrolls, scrolls)


def test_the_latex_compiles(report, tmp_path, tool):
    tables = shutil.copytree(report / "tables", tmp_path / "tables")
    done = subprocess.run(
        [tool("pdflatex"), "-halt-on-error", "all.tex"],
        cwd=tables,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, done.stdout[-2000:]


def test_no_csv_cell_is_a_formula(report):
    cells = [
        cell
        for path in report.rglob("*.csv")
        for row in csv.reader(path.read_text("utf-8-sig").splitlines())
        for cell in row
    ]
    assert any(LABEL in cell for cell in cells)
    assert not [cell for cell in cells if re.match(r"=.*\w", cell)]
    assert csv_files.as_text("=1+1") == "'=1+1"
    assert len(pd.read_csv(next(report.glob("tables/mean-rank*.csv")), comment="#")) == 12


def test_the_command_rewrites_its_own_files_and_no_others(report, capsys):
    (report / "mine.txt").write_text("mine")
    copy = shutil.copytree(report, report.parent / "again")
    assert (
        main(
            [
                str(report.parent),
                "--to",
                str(copy),
                "--best-of",
                "CR",
                "--printed",
                "none",
                "--correction",
                "holm",
            ]
        )
        == 0
    )
    assert "Holm's correction" in " ".join(capsys.readouterr().out.split())
    assert (copy / "mine.txt").exists()
    assert list(copy.glob("ioh/*/*.json"))
    assert not list(copy.glob("tables/scorecard*"))
    assert main([str(report.parent), "--baseline", "jade/bni"]) == 2
    assert "Did you mean 'jade/bin'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        (["crossovers=bin"], "there is only one variant"),
        (["runs=1"], "cells with only one run"),
        (["runs=3"], "too few runs"),
        ([], "Friedman test was skipped"),
        (["crossovers=bin,exp"], "first variant of each group stands in"),
    ],
)
def test_small_sweeps_say_what_was_skipped(sweep, capsys, settings, note):
    assert (
        sweep("algorithms=de", "functions=1", "runs=4", "budget=200", "output=out", *settings) == 0
    )
    assert main(["out"]) == 0
    said = capsys.readouterr().out
    assert note in said
    assert "cec2014 F1 D10" in said
    assert note in Path("out/report/index.html").read_text()


def test_an_objective_that_is_all_nan_or_negative_gets_its_report(sweep, tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "def nan(x): return float('nan')\ndef low(x): return x @ x - 50\n"
    )
    assert (
        sweep(
            "objective=[mine.py:nan,mine.py:low]",
            "bounds=[-1,1]",
            "~target",
            "runs=4",
            "budget=200",
            "output=out",
        )
        == 0
    )
    assert main(["out"]) == 0
    assert "24 runs found no value but NaN" in capsys.readouterr().out
    assert not analysis.load("out")["success"].any()


def test_theory_needs_no_sweep(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("analysis.report.theory_report.TRIALS", 300)
    monkeypatch.setattr("analysis.report.theory_report.ADJACENCY_DIMS", {"classic": 12})
    assert main(["theory", "--to", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    assert "0.634 (" in said  # exp at CR 0.99 and n 100
    assert re.search(r"classic +\d+ / 13 +F3, F5", said)  # as Tanabe and Fukunaga's Table 2
    assert len(list(tmp_path.glob("figures/*.pdf"))) == 9
