"""The files of competitions' entries, in the shapes in which they were submitted, and ours."""

import io
import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import analysis
import analysis.command
import de
from analysis.io import mat_files
from analysis.report import contents
from analysis.report.outputs import Report

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
#: The initial population's line, then the 1000 checkpoints, of three runs.
CURVES = np.sort(np.random.default_rng(0).uniform(1, 90, (1001, 3)).round(4), axis=0)[::-1]
COUNTED = np.vstack([CURVES[1:], [300_000] * 3])


def as_text(matrix, **options):
    np.savetxt(text := io.BytesIO(), matrix, "%.8g", **options)
    return text.getvalue()


def as_matlab(compressed=True, **variables):
    scipy.io.savemat(file := io.BytesIO(), variables, do_compression=compressed)
    return file.getvalue()


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("A_F4_Min_EV.mat", as_matlab(combinedMatrix=CURVES)),
        ("A_F4_Min_EV.mat", as_matlab(False, Run=["a", "b"], Min_EV=CURVES[1:], D=30)),
        ("A_F4_Min_EV.txt", as_text(CURVES, delimiter="\t")),
        ("A_F#4_D#30.mat", as_text(CURVES[1:], newline="\r\n")),
        ("A_F4_D30.txt", as_text(COUNTED)),
        ("A_F4_D30.txt", as_text(COUNTED.T)),
        ("A_D30_S4.txt", as_text(CURVES[1:], delimiter=",")),
        ("A_D30_F4.txt", as_text(CURVES[1:])),
        ("A_CEC26_SOP_F4.txt", as_text(CURVES)),
    ],
    ids=range(9),
)
def test_each_entrys_form_gives_the_same_runs(tmp_path, name, content):
    put(tmp_path, {name: content})
    with pytest.warns(UserWarning, match="number CEC 2017's F3-F30 as 2-29, though they have no 2"):
        runs = analysis.load(tmp_path)
    columns = ["variant", "suite", "function", "dim", "budget", "competition"]
    assert runs[columns].values.tolist() == [["A", "cec2017", 5, 30, 300_000, "cec2026"]] * 3
    assert runs["rounding"].tolist() == pytest.approx([5e-5] * 3)
    traces = analysis.load_traces(tmp_path)
    assert (CURVES[1:] == traces["error"].to_numpy().reshape(3, 1000).T).all()
    assert traces["evaluations"][:1000].tolist() == list(range(300, 300_001, 300))


def test_a_last_line_is_a_count_even_where_errors_are_larger(tmp_path):
    put(tmp_path, {"A_F1_D30.txt": as_text(np.vstack([1e7 * CURVES[1:], COUNTED[-1]]))})
    put(tmp_path, {"B_F1_D30.txt": as_text(np.full((1001, 3), 2000))})
    assert analysis.load(tmp_path)["error"].tolist() == pytest.approx(
        [*1e7 * CURVES[-1], *[2000] * 3]
    )


def test_about_json_can_say_which_rows_are_the_checkpoints(tmp_path):
    put(tmp_path, {f"{entry}/{entry}_F1_Min_EV.mat": as_matlab(data=CURVES) for entry in "ABC"})
    put(tmp_path, {"B/about.json": '{"rows": "1-1000"}', "C/about.json": '{"rows": "2-1001"}'})
    assert analysis.load(tmp_path)["error"].tolist() == CURVES[[1000, 999, 1000]].ravel().tolist()


def test_files_of_1000_lines_with_a_2_and_no_30_are_doubted_even_if_called_cec2017(tmp_path):
    put(tmp_path, {f"A_F{k}_D30.txt": as_text(CURVES[:, :1]) for k in (2, 29)})
    with pytest.warns(UserWarning, match="A has F2 and no F30"):
        analysis.load(tmp_path, suite="cec2017")


def test_a_30_of_another_year_says_nothing_of_an_entrys_numbers(tmp_path):
    put(
        tmp_path, {"cec2014/A_30_30.txt": as_text(CURVES[:14]), "A_30_10.txt": as_text(CURVES[:14])}
    )
    put(tmp_path, {"cec2024/A_5_30.txt": as_text(CURVES[:14]), "A_F7_Min_EV.txt": as_text(CURVES)})
    assert set(analysis.load(tmp_path).query("suite == 'cec2017'")["function"]) == {6, 8}


def test_an_entry_without_a_first_line_is_not_given_one(tmp_path):
    put(tmp_path, {"in/A_F1_Min_EV.txt": as_text(CURVES[1:])})
    analysis.write_cec(
        *(f(tmp_path / "in") for f in (analysis.load, analysis.load_traces)), tmp_path
    )
    assert (np.loadtxt(tmp_path / "A_CEC26_SOP_F1.txt") == CURVES[1:]).all()


@pytest.mark.parametrize(
    ("numbers", "about", "suite", "functions"),
    [
        ((1, 2, 29), {}, None, {1, 3, 30}),
        ((1, 3, 30), {}, None, {1, 3, 30}),
        ((1, 3, 30), {}, "cec2024", {1, 3, 30}),
        ((3,), {"numbered_as": "cec2017"}, "cec2025", {3}),
        ((3,), {}, "cec2017", {3}),
        ((3,), {"numbered_as": "cec2024"}, "cec2017", {4}),
    ],
)
def test_each_entry_has_its_own_numbering(tmp_path, numbers, about, suite, functions):
    put(tmp_path, {f"A/A_D30_S{k}.txt": as_text(CURVES[1:, :1]) for k in numbers})
    put(tmp_path, {"A/about.json": json.dumps(about), "B/B_F2_Min_EV.txt": as_text(CURVES[:, :1])})
    found = analysis.load(tmp_path, suite=suite).groupby("variant")["function"].agg(set)
    assert found.to_dict() == {"A": functions, "B": {3}}


@pytest.mark.parametrize(
    ("content", "oddity"),
    [
        (as_text(CURVES).rstrip(), None),
        (b"9.50e+01 1.25e+02\n" * 999 + b"9.50e+01 1.25e+02", None),
        (b"9.50e+01 1.25e+02\n" * 999 + b"9.50e+01 1.25", "cut off within its last number, 1.25"),
        (as_text(np.c_[CURVES, CURVES.mean(axis=1)]), "looks like the mean"),
        (as_text(np.c_[CURVES, CURVES[:, 0]]), None),
    ],
    ids=range(5),
)
def test_a_number_that_is_cut_off_and_a_column_of_means_are_named(tmp_path, content, oddity):
    with pytest.warns(UserWarning) as caught:
        analysis.load(put(tmp_path, {"A_F1_Min_EV.txt": content}))
    said = [str(warning.message) for warning in caught if "Min_EV.txt:" in str(warning.message)]
    assert [oddity in one for one in said] == ([True] if oddity else [])


def bomb():
    packed = zlib.compress(struct.pack("<II", 14, 10**8) + bytes(3 * 10**7))
    return as_matlab()[:128] + struct.pack("<II", 15, len(packed)) + packed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_matlab(data=CURVES)[:-9], "ends too early"),
        (as_matlab(data=CURVES[2:]), "999 lines of 3 numbers; it needs .*1000 or 1001"),
        (as_matlab(a=CURVES, b=CURVES), "several matrices of one size: a, b"),
        (as_matlab(data="text", z=CURVES * 1j), "no matrix of numbers"),
        (as_matlab(data=np.zeros((1001, 1000), "u1")), "over 1,000,000 numbers"),
        (b"MATLAB 7.3" + as_matlab()[10:], "format 7.3"),
        (b"\0\1\2" * 99, "neither text nor"),
        (b"1 " * 1_000_001, "over 1,000,000 numbers"),
        (b"", "0 lines"),
        (bomb, "unpacked, it has over 20 MB"),
    ],
    ids=range(10),
)
def test_a_broken_or_oversized_file_is_refused_by_name(tmp_path, content, message):
    put(tmp_path, {"A_F4_Min_EV.mat": content() if callable(content) else content})
    with pytest.raises(analysis.AnalysisError, match=f"A_F4_Min_EV.mat.*{message}"):
        analysis.load(tmp_path)


@pytest.mark.parametrize("compressed", [True, False])
def test_matlab_files_are_read_as_scipy_wrote_them_and_no_wrong_byte_crashes(compressed):
    kinds = ("f8", "f4", "u1", "i2", "i8")
    variables = {f"v_{kind}": np.arange(6).reshape(2, 3).astype(kind) for kind in kinds}
    others = {"cell": np.array([1, "a"], object), "cube": np.ones((2, 2, 2)), "record": {"a": 1}}
    raw = as_matlab(compressed, **others, **variables, x=np.uint8(7))
    np.testing.assert_equal(mat_files.matrices(raw, "it"), variables | {"x": [[7]]})
    refused = 0
    for place in range(128, len(raw)):
        for byte in (0, 200):
            try:
                mat_files.matrices(raw[:place] + bytes([byte]) + raw[place + 1 :], "it")
            except analysis.AnalysisError:
                refused += 1
    assert refused > 50


def test_copies_and_other_data_beside_the_usual_files_are_named_and_left_out(tmp_path):
    put(tmp_path, {"A_5_10.txt": as_text(CURVES[:14]), "mat/A_5_10.mat": as_matlab(x=CURVES[:14])})
    put(tmp_path, {"0best_5_10.mat": as_matlab(x=CURVES[:10]), "time_D10_F5.txt": "3.5"})
    with pytest.warns(UserWarning) as caught:
        assert analysis.load(tmp_path)["variant"].tolist() == ["A"] * 3
    assert sum("left out" in str(warning.message) for warning in caught) == 3


def test_beside_entries_a_broken_one_is_refused(tmp_path):
    put(tmp_path, {"A_F1_D30.txt": as_text(CURVES), "B_D30_S1.txt": as_text(CURVES[:900])})
    with pytest.raises(analysis.AnalysisError, match=r"B_D30_S1\.txt has 900 lines"):
        analysis.load(tmp_path)


def test_an_entry_of_2020_may_have_a_file_for_the_undefined_f7_at_d_5(tmp_path):
    put(tmp_path, {f"IMODE{k}_5.dat": as_text(CURVES[:16]) for k in (6, 7)})
    with pytest.warns(UserWarning, match=r"IMODE7_5\.dat was left out"):
        assert set(analysis.load(tmp_path, suite="cec2020")["function"]) == {6}


def test_f2_has_no_number_in_the_competition(sweep):
    assert (
        sweep("+sweep=cec2026", "algorithms=rde26", "functions=2,3", "runs=1", "budget=1000") == 0
    )
    found = (load("results/cec2026") for load in (analysis.load, analysis.load_traces))
    assert analysis.write_cec(*found, "to") == ["rde26-bin_2_30.txt", "rde26-bin_CEC26_SOP_F2.txt"]


def test_the_export_of_cec2026_is_the_entry_and_comes_back_with_its_score(sweep, capsys):
    entries = "algorithms=[{name:de,label:MINE},{name:rde26,label:RDE26}]"
    assert sweep("+sweep=cec2026", entries, "functions=1,30", "runs=2", "output=out") == 0
    assert "U-score by the rule of 2026 over 2 problems" in capsys.readouterr().out
    runs, traces = analysis.load("out"), analysis.load_traces("out")
    assert set(runs["evaluations"]) == {300_000}
    written = analysis.write_cec(runs, traces, "entry")
    assert sorted(written) == [
        f"{e}_CEC26_SOP_F{j}.txt" for e in ("MINE", "RDE26") for j in (1, 29)
    ]

    problem = de.problem("cec2017", 30, 30)
    errors = [de.minimize(problem, seed=2, budget=budget).error for budget in (100, 300, 600)]
    mine = np.loadtxt("entry/MINE_CEC26_SOP_F29.txt")
    assert (mine.shape, mine[:3, 1].tolist()) == ((1001, 2), errors)
    winner = np.loadtxt("entry/RDE26_CEC26_SOP_F1.txt")  # it has 435 individuals
    assert (np.diff(winner, axis=0) <= 0).all()
    assert ((winner == 0) | (winner >= 1e-8)).all()
    assert not winner[-1].any()
    assert analysis.summary(runs).query("function == 1 and variant == 'RDE26'")["mean"].item() == 0

    back = analysis.load("entry", suite="cec2024"), analysis.load_traces("entry", suite="cec2024")
    assert set(back[0]["function"]) == {1, 30}
    for rule in (2024, 2026):
        assert analysis.u_score(*back, rule).equals(analysis.u_score(runs, traces, rule))
    assert analysis.write_cec(*back, "again") == written
    assert all(
        Path("again", name).read_text() == Path("entry", name).read_text() for name in written
    )


def test_the_report_on_entries_has_both_scores_and_not_that_of_2017(tmp_path, capsys):
    files = {f"A_F{k}_Min_EV.mat": as_matlab(x=CURVES) for k in (1, 2)}
    files |= {f"B_D30_S{k}.txt": as_text(2 * CURVES[1:]) for k in (1, 3, 30)}
    assert analysis.command.main([str(put(tmp_path, files)), "--no-report"]) == 0
    said = capsys.readouterr().out
    assert "rule of 2024 over 2 problems" in said
    assert "files of B are taken to keep CEC 2017's numbers" in said
    assert "of CEC 2017 over" not in said
    row = next(line for line in said.partition("rule of 2026")[2].splitlines() if line[:2] == "A ")
    assert row.split() == ["A", "48.0", "24.0", "24.0", "2.0"]
    table = contents.headlines(Report([str(tmp_path)], {}).study)[1]
    assert table.bold == {(0, column) for column in (1, 2, 3, 4)}


@pytest.mark.parametrize(
    ("settings", "message"),
    [("suite=cec2014", "held on the suite cec2017"), ("checkpoints=10", "has 1000 checkpoints")],
)
def test_the_competition_refuses_what_its_files_cannot_hold(sweep, capsys, settings, message):
    assert sweep("+sweep=cec2026", settings) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("suite", "dim", "lines"), [("cec2013", 10, 11), ("cec2020", 5, 16)])
def test_the_files_of_2013_and_2020_go_both_ways(sweep, suite, dim, lines):
    grid = (f"+sweep={suite}", "algorithms=[{name:lshade,label:A}]", f"dims={dim}", "functions=1,8")
    assert sweep(*grid, "runs=2", "output=out") == 0
    runs = analysis.load("out").sort_values(["function", "seed"])
    analysis.write_cec(runs, analysis.load_traces("out"), "files")
    solved = np.loadtxt(f"files/A_1_{dim}.txt")
    assert (solved.shape, solved[-1].tolist()) == ((lines, 2), [0, 0])
    Path("files/about.json").unlink()
    back = analysis.load("files", suite=suite)
    assert back["budget"].tolist() == runs["budget"].tolist()
    assert back["error"].tolist() == runs["error"].mask(runs["success"], 0).tolist()


def test_cec2013s_negative_values_are_read_once_they_are_said_to_be_values(tmp_path):
    put(tmp_path, {"A_1_10.txt": as_text(np.repeat(CURVES[:1], 11, axis=0) - 1400)})
    with pytest.raises(analysis.AnalysisError, match=r"cannot be negative.*\"values\""):
        analysis.load(tmp_path, suite="cec2013")
    put(tmp_path, {"about.json": '{"holds": "values"}'})
    runs = analysis.load(tmp_path, suite="cec2013")
    assert runs["error"].tolist() == pytest.approx(CURVES[0])
    assert runs["rounding"].tolist() == pytest.approx([5e-5] * 3)


@pytest.mark.parametrize(("problem", "warns"), [("4_10", True), ("6_15", True), ("6_10", False)])
def test_other_peoples_cec2020_results_may_be_of_the_earlier_release(tmp_path, problem, warns):
    content = as_text(CURVES[:16])
    put(tmp_path, {f"IMODE{problem}.dat": content, f"AGSK_{problem}.txt": content})
    runs = analysis.load(tmp_path, suite="cec2020")
    assert set(runs["variant"]) == {"IMODE", "AGSK"}
    [score] = (table for table in analysis.tables(runs) if "score of CEC 2020" in table.title)
    assert score.title.startswith("Unverified")
    assert ("earlier release" in score.note) == warns
    with pytest.warns(UserWarning, match="not verified") as caught:
        analysis.official_score(runs, "cec2020")
    assert any("earlier release" in str(warning.message) for warning in caught) == warns
