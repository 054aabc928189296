"""Competition files: what their names say, their layouts, and their way through an export."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import analysis
from de.problems.catalog import SUITES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeded = settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
MATRIX = np.sort(np.random.default_rng(0).uniform(1, 90, (14, 5)).round(2), axis=0)[::-1]


def text(rows, between=" "):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def put(folder, *names, content=text(MATRIX)):  # noqa: B008
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)


def cells(folder, **options):
    runs = analysis.load(folder, **options)
    return set(runs[["variant", "suite", "function", "dim"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("DE-2_10_30.txt", ("DE-2", "cec2014", 10, 30)),
        ("de-bin-population-20_1_10.txt", ("de-bin-population-20", "cec2014", 1, 10)),
        ("DE_1_2_F3_D50.txt", ("DE_1_2", "cec2014", 3, 50)),
        ("my-cec_10_30.txt", ("my-cec", "cec2014", 10, 30)),
        ("EA4eigN100-10_CEC2017_5_10.txt", ("EA4eigN100-10", "cec2017", 5, 10)),
    ],
)
def test_the_last_two_numbers_count(tmp_path, name, cell):
    put(tmp_path, name)
    assert cells(tmp_path) == {cell}


def test_a_year_further_up_is_the_suite_unless_something_nearer_says(tmp_path):
    put(tmp_path, "CEC2017/data/all/A_5_10.txt", "CEC2017/data/all/B_cec14_5_10.txt")
    with pytest.warns(UserWarning, match="of A are taken to be of cec2017, as the folder CEC2017"):
        found = cells(tmp_path / "CEC2017/data/all")
    assert found == {("A", "cec2017", 5, 10), ("B", "cec2014", 5, 10)}
    put(tmp_path, "cec2026-paper/data/A_5_10.txt")
    assert cells(tmp_path / "cec2026-paper/data") == {("A", "cec2014", 5, 10)}


@pytest.mark.parametrize("folder", ["cec2014-cec2017", "cec2024/data"])
def test_a_year_with_two_readings_is_asked_about(tmp_path, folder):
    put(tmp_path / folder, "A_5_10.txt")
    with pytest.raises(analysis.AnalysisError, match="--suite"):
        analysis.load(tmp_path / folder)
    assert cells(tmp_path / folder, suite="cec2017") == {("A", "cec2017", 5, 10)}


def test_algorithms_that_share_their_folders_stay_apart(tmp_path):
    put(tmp_path, "old/A_1_10.txt", "new/A_1_10.txt", "old/B_2_10.txt", "new/B_2_10.txt")
    assert {cell[0] for cell in cells(tmp_path)} == {"old/A", "new/A", "old/B", "new/B"}


def test_a_report_on_the_files_is_not_read_with_them(tmp_path):
    put(tmp_path, "A_1_10.txt", "report/cec/A_1_10.txt", "report/index.html")
    assert cells(tmp_path) == {("A", "cec2014", 1, 10)}


def made_up(labels, suite, function, dim, first_error):
    """Runs and traces, in which each label has an error of its own."""
    checkpoints = list(SUITES[suite].checkpoints(1000, dim))
    errors = first_error + np.arange(len(labels)) / 7
    ids = [f"run{k}" for k in range(len(labels))]
    runs = pd.DataFrame({"run_id": ids, "variant": labels, "error": errors})
    runs = runs.assign(suite=suite, function=function, dim=dim, budget=1000, evaluations=1000)
    return runs, runs[["run_id", "error"]].merge(pd.Series(checkpoints, name="checkpoint"), "cross")


WORDS = [*"aA/ -_.+=εΕ差进é", "e\u0301", "JADE", "2", "10", "F3", "cec", "cec2017", "差" * 90]
LABELS = st.lists(st.sampled_from([*WORDS, "x" * 79]), min_size=1, max_size=3).map("".join)
CALLS = st.tuples(
    st.lists(LABELS, min_size=1, max_size=4, unique=True),
    st.sampled_from(["cec2014", "cec2017", "cec2022"]),
)


@settings(seeded, max_examples=12)
@given(CALLS, CALLS, st.sampled_from([(1, 10), (10, 10)]))
@example((["a/b", "ε-JADE"], "cec2014"), (["a b", "A/B", "JADE"], "cec2014"), (1, 10))
@example((["de 20", "de", "de cec2017"], "cec2017"), (["de", "x" * 99], "cec2014"), (10, 30))
@example((["差分", "进化"], "cec2022"), (["进化", "差分"], "cec2022"), (1, 20))
def test_every_label_comes_back_as_a_variant_of_its_own(first, second, problem):
    with tempfile.TemporaryDirectory() as folder:
        wanted = {}
        for first_error, (labels, suite) in enumerate((first, second), start=1):
            runs, traces = made_up(labels, suite, *problem, first_error)
            analysis.write_cec(runs, traces, folder)
            wanted |= {(run.variant, suite): run.error for run in runs.itertuples()}
        back = analysis.load(folder)
        names = [path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.txt")]
        assert len({name.casefold() for name in names}) == len(wanted)
        by_error = {error: key for key, error in wanted.items()}
        assert sorted(back["error"]) == sorted(by_error)
        assert list(back["suite"]) == [by_error[error][1] for error in back["error"]]
        assert set(zip(back["function"], back["dim"], strict=True)) == {problem}
        pairs = {(by_error[run.error][0], run.variant) for run in back.itertuples()}
        assert len(pairs) == back["variant"].nunique() == len({*first[0], *second[0]})


@settings(seeded, max_examples=10)
@given(st.lists(LABELS.filter(lambda label: label[0] in "aAε差Jx"), min_size=1, unique=True))
@example(["de", "de cec2017", "de cec2014", "de 2", "ε-JADE", "JADE"])
def test_labels_stay_apart_without_about_json(labels):
    with tempfile.TemporaryDirectory() as folder:
        runs, traces = made_up(labels, "cec2017", 10, 30, 1)
        analysis.write_cec(runs, traces, folder)
        Path(folder, "about.json").unlink()
        back = analysis.load(folder, suite="cec2017")
        assert sorted(back["error"]) == list(runs["error"])
        assert back["variant"].is_unique
        assert set(back["problem"]) == {"cec2017 F10 D30"}


def test_a_variant_is_named_by_its_files_stem(tmp_path):
    labels = ["de/bin population=20", "jso cec2017", "ε-JADE", "差分进化"]
    names = analysis.write_cec(*made_up(labels, "cec2014", 1, 10, 1), tmp_path)
    stems = ["de-bin-population-20", "jso-cec2017", "ε-JADE", "差分进化"]
    assert names == [f"{stem}_1_10.txt" for stem in stems]
    assert cells(tmp_path) == {(stem, "cec2014", 1, 10) for stem in stems}


LINE_LABELS = {
    "none": lambda k: [],
    "word": lambda k: [f"line{k}"],
    "words": lambda k: [f"Line {k}"],
    "count": lambda k: [k + 1],
}


@settings(seeded, max_examples=40)
@given(
    st.sampled_from([" ", "\t", "\t\t", " \t", ",", ";"]),
    st.sampled_from(list(LINE_LABELS)),
    st.sampled_from([None, [], ["FES"]]),
    st.booleans(),
)
def test_any_layout_gives_the_same_runs(tmp_path, between, label, corner, turned):
    table = MATRIX.T if turned else MATRIX
    rows = [[*LINE_LABELS[label](k), *row] for k, row in enumerate(table)]
    if corner is not None:
        numbers = range(100_000, 1_500_000, 100_000) if turned else range(1, 6)
        rows.insert(0, [*(corner if label != "none" else []), *numbers])
    put(tmp_path, "A_3_10.txt", content=text(rows, between))
    runs = analysis.load(tmp_path)
    assert runs["error"].tolist() == MATRIX[-1].tolist()
    assert runs["rounding"].tolist() == pytest.approx([0.005] * 5)


def test_tabs_that_align_are_not_gaps_but_gaps_are_refused(tmp_path):
    aligned = "".join("".join(f"{v}\t" + "\t" * int(v < 40) for v in row) + "\n" for row in MATRIX)
    put(tmp_path, "A_3_10.txt", content=aligned)
    assert analysis.load(tmp_path)["error"].tolist() == MATRIX[-1].tolist()
    gaps = [[*row[: 1 + k % 3], "", *row[2 + k % 3 :]] for k, row in enumerate(MATRIX)]
    put(tmp_path, "A_3_10.txt", content=text(gaps, "\t"))
    with pytest.raises(analysis.AnalysisError, match="line 1: '' is not a number"):
        analysis.load(tmp_path)


def test_a_line_of_means_is_no_run(tmp_path):
    rows = [[f"run{k}", *row] for k, row in enumerate(MATRIX.T)]
    put(tmp_path, "A_3_10.txt", content=text([*rows, ["mean", *MATRIX.mean(axis=1)]]))
    with pytest.raises(analysis.AnalysisError, match="labels must be alike"):
        analysis.load(tmp_path)


def test_files_of_values_are_asked_about(tmp_path):
    put(tmp_path, "A/A_5_10.txt", content=text((MATRIX + 500).round(2)))
    with pytest.raises(analysis.AnalysisError, match=r'A_5_10.txt .* bias of 500.*"holds"'):
        analysis.load(tmp_path)
    for holds, offset in (("errors", 500), ("values", 0)):
        (tmp_path / "about.json").write_text(json.dumps({"holds": holds}))
        runs = analysis.load(tmp_path)
        assert runs["error"].tolist() == pytest.approx(MATRIX[-1] + offset)
        assert runs["rounding"].tolist() == pytest.approx([0.005] * 5)
    put(tmp_path, "A/A_6_10.txt")
    with pytest.raises(analysis.AnalysisError, match="below the function's least value, 600"):
        analysis.load(tmp_path)
    (tmp_path / "about.json").unlink()  # F6 now shows that they are errors
    assert analysis.load(tmp_path)["error"].max() > 500
