import iohinspector
import numpy as np
import pytest

import analysis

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
