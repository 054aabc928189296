"""`parts`, `after_generation`, L-SRTDE's mutation and `de.compiled` in sweeps."""

import json
import runpy
from pathlib import Path

import pytest

import analysis
import de
import pipeline
from analysis.cells import Cells
from analysis.families import families

IDEAS = """
def pull(x, values, F, rng):
    return x + F * (x[values.argmin()] - rng.permutation(x))

def kick(run, rng, row=0):
    run.replace(row, rng.uniform(run.low, run.high))

class Both:
    def __init__(self, share=0.5):
        self.share = share

    def mutation(self, x, values, F, rng):
        return pull(x, values, F, rng)

    def crossover(self, parents, mutants, CR, rng):
        return rng.random(parents.shape) < self.share

class Short:
    def mutation(self, x): ...
"""
COMPILED = """
import de, helper

@de.compiled
def scan(objective, bounds, budget, rng):
    objective(bounds[:, 0] * helper.SHARE)
"""


@pytest.fixture
def ideas(project):
    project.write({"ideas.py": IDEAS})
    return runpy.run_path("ideas.py")


def test_both_keys_are_axes_with_labels_and_columns(project, ideas):
    parts = [None, {"name": "ideas.py:Both", "share": [0.2, 0.7]}]
    runs = project.run(parts=parts, after_generation=[None, "ideas.py:kick"], budget=60, runs=1)
    runs = runs.set_index("variant")
    assert set(runs.index) == {
        label.format(kick)
        for label in ("de/bin{}", "de Both{} share=0.2", "de Both{} share=0.7")
        for kick in ("", " kick")
    }
    row = runs.loc["de Both kick share=0.7"]
    assert row[["parts", "mutation", "crossover"]].tolist() == ["Both"] * 3
    assert (row["after_generation"], runs["control"].count()) == ("kick", 0)
    assert json.loads(row["part_parameters"]) == {"parts": {"share": 0.7}}
    direct = de.minimize(
        de.problem("cec2014", 1, 10),
        parts=type("Both", (ideas["Both"],), {"__init__": lambda self: None, "share": 0.7}),
        after_generation=ideas["kick"],
        **{"population": 10, "budget": 60, "seed": 1},
    )
    assert row["error"] == direct.error
    assert row["run_id"] == "2e318390e5d4b8220049"  # another would make studies run again
    where = {"after_generation": "kick", "parts": "Both"}
    tables = analysis.tables(analysis.load("out"), where=where)
    shown = "".join(table.to_csv() for table in tables)
    assert {label for label in runs.index if label in shown} == {
        *("de Both kick share=0.2", "de Both kick share=0.7")
    }


def test_the_baseline_can_be_the_variant_without_a_part(project, ideas):
    kicks = [None, {"name": "ideas.py:kick", "row": [0, 1]}]
    runs = project.run(after_generation=kicks, analysis={"baseline": {"after_generation": None}})
    for null in (None, "null"):
        compared = analysis.compare(runs, baseline={"after_generation": null, "F": 0.5})
        assert compared["baseline"].tolist() == ["de/bin"] * 2


def test_variants_that_fit_the_baseline_and_so_have_no_test_are_named(ideas, sweep, capsys):
    kicks = "after_generation=[null,{name:'ideas.py:kick',row:[0,1]}]"
    settings = "algorithms=de", "crossovers=bin", "functions=1", "budget=300", "runs=4"
    assert sweep(kicks, *settings, "analysis.baseline={after_generation:kick}") == 0
    said = " ".join("".join(capsys.readouterr()).split())
    assert "also fit de/bin kick row=1, so there is no test" in said
    assert "whose baseline has no runs" not in said


def test_parts_within_an_entry_beat_the_sweeps_own_and_beside_them_are_refused(project, ideas):
    mine = {"name": "de", "parts": "ideas.py:Both", "label": "MINE"}
    runs = project.run(algorithms=[mine, "jade", "scipy_de"], crossovers=["bin", "exp"])
    assert set(runs["variant"]) == {"MINE", "jade/bin", "jade/exp", "scipy_de"}
    with pytest.raises(pipeline.SettingError, match="so crossover exp cannot be given too"):
        project.run(parts="ideas.py:Both", crossovers="exp")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"parts": "ideas.py:pull"}, "parts must be a class"),
        ({"parts": "ideas.py:Short"}, r"cannot be called as mutation\(self, population, values"),
        ({"parts": {"name": "ideas.py:Both", "shar": 1}}, "shar"),
        ({"after_generation": "kick"}, "is written file.py:name"),
        ({"after_generation": "ideas.py:pull"}, r"cannot be called as pull\(run, rng\)"),
        ({"after_generation": "ideas.py:kick", "algorithms": "scipy_de"}, "would have no effect"),
        ({"compiled": False}, "compiled would have no effect"),
    ],
)
def test_mistakes_are_refused_before_any_run(project, ideas, settings, message):
    with pytest.raises(pipeline.SettingError, match=message):
        project.run(**settings)
    assert not Path("out").exists()


def test_mutations_leaves_lsrtde_as_a_rival_unless_nothing_else_takes_it(project, ideas):
    def labels(**settings):
        return set(project.run(**{"mutations": "ideas.py:pull"} | settings)["variant"])

    assert labels(algorithms=["lshade", "lsrtde"]) == {"lshade/bin pull", "lsrtde/bin"}
    assert "lsrtde keeps its own mutation" in project.said
    in_grids = [{"algorithms": "lshade"}, {"algorithms": "lsrtde"}]
    assert labels(grids=in_grids, bounds=None, dims=10, functions=1) == {
        "lshade/bin pull",
        "lsrtde/bin",
    }
    assert labels(algorithms=["rdex", "lsrtde"], mutations=[None, "ideas.py:pull"]) == {
        *("lsrtde/bin", "lsrtde/bin pull", "rdex/bin", "rdex/bin pull")
    }
    assert "keeps its own" not in project.said
    with pytest.raises(pipeline.SettingError, match="takes no mutation but your own"):
        labels(algorithms="lsrtde", mutations=["best/1", "ideas.py:pull"])
    named = {"name": "lsrtde", "mutation": "ideas.py:pull"}
    assert labels(algorithms=["lshade", named]) == {"lshade/bin pull", "lsrtde/bin pull"}


@pytest.mark.parametrize(
    ("other", "label"), [("lshade", "lsrtde/bin"), ("rdex", "lsrtde/bin pull")]
)
def test_a_slice_has_the_lsrtde_of_the_whole_sweep(ideas, build, other, label):
    Path("study.yaml").write_text(f"algorithms: [{other}, lsrtde]\nmutations: ideas.py:pull")
    grid = build("+sweep=study.yaml", "algorithms=lsrtde", "functions=1")
    assert [cell.variant for cell in grid.all_cells()] == [label]


def test_a_function_with_any_options_keeps_the_keys_that_are_newer_than_release_2(project):
    project.write(
        {"mine.py": "def f(objective, bounds, n, rng, **k): objective([k['parts']] * 10)"}
    )
    runs = project.run(algorithms={"name": "mine.py:f", "parts": 5}, population=None)
    assert runs["x"][0][0] == 5


def test_variants_with_and_without_a_part_are_two_families(project, ideas):
    runs = project.run(after_generation=[None, "ideas.py:kick"], CR=[0.1, 0.9])
    runs = runs.drop(columns=["part_source", "variant_words"])
    assert families(Cells.of(runs).frame, ["CR"])["variant"].nunique() == 2


def test_a_compiled_optimiser_follows_an_edit_to_another_file(project):
    def first_coordinate(share):
        project.write({"mine.py": COMPILED, "helper.py": f"SHARE = {share}"})
        return {x[0] for x in project.run(algorithms="mine.py:scan", population=None)["x"]}

    assert (first_coordinate(0.5), first_coordinate(0.25)) == ({-50}, {-25})


def test_what_numba_cannot_compile_is_refused_once_and_can_run_uncompiled(project):
    project.write(
        {"mine.py": COMPILED, "helper.py": "import fractions as f\nSHARE = f.Fraction(1)"}
    )
    settings = {"algorithms": "mine.py:scan", "population": None}
    with pytest.raises(pipeline.SettingError, match=r"cannot compile scan: .*mine.py, line 6"):
        project.run(**settings)
    project.write({"mine.py": COMPILED.replace("rng)", "rng, k=1)").replace("helper.SHARE", "k")})
    with pytest.raises(pipeline.SettingError, match="scan cannot be compiled for k = "):
        project.run(algorithms={"name": "mine.py:scan", "k": {"a": 1}}, population=None)
    assert not Path("out/runs").exists()
    assert set(project.run(**settings, compiled=False)["variant"]) == {"scan compiled=false"}
