import iohinspector
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import analysis
from analysis.command import main

pytestmark = pytest.mark.filterwarnings("ignore:.*are taken to")
seeded = settings(
    max_examples=100, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
MATRIX = np.sort(np.random.default_rng(0).uniform(0, 900, (14, 5)).round(4), axis=0)[::-1]


def written(matrix=MATRIX, between=" ", end="\n"):
    return "".join(between.join(map(str, row)) + end for row in matrix)


@pytest.fixture
def stored(sweep):
    entries = "algorithms=[{name:de,label:'a/b'},{name:jade,label:'a b'}]"
    assert (
        sweep(entries, "crossovers=bin", "functions=[1,9]", "runs=3", "checkpoints=7", "output=out")
        == 0
    )
    return analysis.load("out"), analysis.load_traces("out")


def test_cec_files_come_back_and_join_a_comparison(stored):
    names = analysis.write_cec(*stored, "theirs")
    assert len(set(names)) == 4
    assert np.loadtxt("theirs/a-b_1_10.txt").shape == (14, 3)
    ours, theirs = (analysis.summary(analysis.load(folder)) for folder in ("out", "theirs"))
    assert sorted(ours["mean"]) == sorted(theirs["mean"])
    found = analysis.compare(analysis.load("out", "theirs"), "a/b")
    assert (len(found), found["problem"].nunique()) == (6, 2)
    assert len(analysis.load_traces("theirs")) == 12 * 14


def test_iohinspector_loads_the_export(stored):
    runs = stored[0]
    analysis.write_ioh(*stored, "ioh")
    manager = iohinspector.DataManager()
    manager.add_folder("ioh")
    data = manager.load(monotonic=False, include_meta_data=True).to_pandas()
    final = data.groupby(["algorithm_name", "function_id", "run_id"])["raw_y"].min()
    assert final.to_dict() == runs.set_index(["variant", "function", "seed"])["error"].to_dict()
    solved = data[data["raw_y"] <= 1e-8].groupby("data_id")["evaluations"].min()
    assert sorted(solved) == sorted(runs["evaluations_to_target"].dropna()) != []


@pytest.mark.parametrize(
    "content",
    [
        written().encode("utf-8-sig"),
        written().encode("utf-16"),
        written(end="\r\n"),
        written(end="\r"),
        written(MATRIX.T),
        written(between=","),
        written(between=", ", end=",\n"),
        written(between="\t", end="\t\n"),
        written(between="   ").replace(".", ","),
        written(between=";").replace(".", ","),
        '"' + written(between='";"', end='"\n"').replace(".", ",").replace(";", ",")[:-1],
        "Results of 2014\n\n" + written() + "\n\n",
    ],
)
def test_cec_files_as_people_save_them(tmp_path, content):
    (tmp_path / "My_DE_3_10.txt").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    runs = analysis.load(tmp_path)
    assert runs["error"].tolist() == MATRIX[-1].tolist()
    assert runs.loc[0, ["variant", "function", "dim"]].tolist() == ["My_DE", 3, 10]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("A_3_10.txt", written(MATRIX[:13]), "13 lines of 5 numbers"),
        ("A_3_10.txt", "", "0 lines"),
        ("A_3_10.txt", written() + "1 2\n", "line 15: 2 numbers"),
        ("A_3_10.txt", written() + "1 2 x 4 5\n", "line 15: 'x'"),
        ("A_3_10.txt", written(MATRIX.T) + "#DIV/0!" + " 1" * 13, "line 6: '#DIV/0!'"),
        ("A_3_10.txt", written(MATRIX[::-1]), "rises"),
        ("A_3_10.txt", written(MATRIX - 500), "negative"),
        ("A_10_3.txt", written(), "no dim 3"),
        ("notes.txt", written(), "holds no results"),
    ],
)
def test_cec_files_that_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(analysis.AnalysisError, match=message):
        analysis.load(tmp_path)


def test_rounding_never_makes_a_verdict(tmp_path):
    for name, value in {"A": "329.46", "B": "329.4574747", "C": "329.44"}.items():
        (tmp_path / f"{name}_23_10.txt").write_text(written([[value] * 51] * 14))
    runs = analysis.load(tmp_path)
    assert analysis.compare(runs, "B")["verdict"].tolist() == ["=", "+"]
    assert analysis.mean_ranks(analysis.summary(runs))["mean_rank"].tolist() == [1, 2.5, 2.5]


def test_what_is_assumed_is_said_and_can_be_set(sweep, tmp_path, capsys):
    grid = ("algorithms=de,jade", "crossovers=bin", "functions=3", "runs=5", "budget=1000")
    sweep(*grid, "analysis={baseline:jade/bin}", "output=out")
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/A_3_10.txt").write_text(written())
    capsys.readouterr()
    assert main(["out", "theirs", "--no-report"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    for fact in ("A jade/bin", "to be of cec2014", "official budget", "A had 100,000"):
        assert fact in said
    assert main(["out", "theirs", "--no-report", "--budget", "100*D", "--suite", "cec2014"]) == 0
    assert not {"unequal:", "taken"} & set(capsys.readouterr().out.split())
    assert analysis.load("theirs", suite="cec2024")["problem"][0] == "cec2017 F4 D10"


def test_folders_other_endings_and_a_year_in_the_name(tmp_path):
    for name in ("one/F3_D10.csv", "two/3_10.dat", "three/X_CEC2017_3_10.txt"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(written())
    found = analysis.summary(analysis.load(tmp_path))[["variant", "suite"]].values.tolist()
    assert found == [["one", "cec2014"], ["two", "cec2014"], ["X", "cec2017"]]


RISING = MATRIX.copy()
RISING[5, 1] = 1000


@pytest.mark.parametrize(
    ("matrix", "oddity"),
    [(RISING, "rises between checkpoints in run 2"), (MATRIX.T.reshape(14, 5), "one run after")],
)
def test_odd_files_load_and_are_named(tmp_path, matrix, oddity):
    (tmp_path / "A_3_10.txt").write_text(written(matrix))
    with pytest.warns(UserWarning, match=f"A_3_10.txt: .*{oddity}"):
        assert analysis.load(tmp_path)["error"].tolist() == MATRIX[-1].tolist()


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "A_3_10.txt").open("wb") as file:
        file.truncate(500_000_000)
    with pytest.raises(analysis.AnalysisError, match="the limit is 20 MB"):
        analysis.load(tmp_path)


@seeded
@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    st.sampled_from([" .", "\t.", ",.", ";.", ";,", "\t,", " ,"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["{:.6e}", "{:.6E}", "{:.4f}"]),
    st.booleans(),
)
def test_the_same_in_any_encoding_separator_and_case(tmp_path, encoding, marks, end, form, turned):
    rows = [[form.format(v).replace(".", marks[1]) for v in row] for row in MATRIX]
    content = written(np.transpose(rows) if turned else rows, marks[0], end)
    (tmp_path / "A_3_10.txt").write_bytes(content.encode(encoding))
    assert analysis.load(tmp_path)["error"].tolist() == MATRIX[-1].tolist()


PIECES = st.sampled_from([*'0123456789.,;-e"# \t\n\0', "nan", "inf", "1e999", "x"])


@pytest.mark.filterwarnings("ignore::UserWarning")
@seeded
@given(
    st.integers(0, len(written())),
    st.integers(0, 600),
    st.lists(PIECES, max_size=6).map("".join).map(str.encode) | st.binary(max_size=6),
)
def test_any_damage_gives_a_reading_or_names_the_file(tmp_path, start, length, damage):
    content = written().encode()
    (tmp_path / "A_3_10.txt").write_bytes(content[:start] + damage + content[start + length :])
    try:
        errors = analysis.load(tmp_path)["error"].tolist()
    except analysis.AnalysisError as error:
        assert "A_3_10.txt" in str(error)
    else:
        assert errors == MATRIX[-1].tolist() or start + length >= len(written(MATRIX[:-1])) - 1
