"""What changes a run's id, what does not, and the ids that have been released."""

import hashlib
import itertools
import json
import os
from dataclasses import replace
from pathlib import Path

import pytest

from de.problems.catalog import SUITES, problem_settings
from de.recipes import catalog, identity, recipe
from de.settings.protocol import Protocol
from pipeline.grid.model import Cell, ProblemSpec, RunConfig
from pipeline.user_code import hashing, scanning


def config(budget=None, target=1e-8, **choices):
    protocol = Protocol.of({"budget": budget, "target": target}, 10, usual_accuracy=1e-8)
    settings = recipe.at_dimension(recipe.recipe(choices), 10)
    return RunConfig(settings, protocol, identity.engine_revision(settings, "cec2014", 1))


def problem(suite="cec2014", function=1, dim=10, **options):
    return ProblemSpec(problem_settings(suite, function, dim, options))


def run_id(on, settings, seed=1):
    return Cell(on, settings, [seed]).run_id(seed)


def test_the_ids_that_release_2_gave_stay():
    assert run_id(problem(), config()) == "d2ed3edc22ff0aa13452"
    assert (
        run_id(problem("classic", 5, shift=True), config(algorithm="lshade"), 51)
        == "418337444e74269313ff"
    )
    assert run_id(problem("bbob", instance=3), config(999, init="lhs")) == "6439d26f24a35a615960"


def test_the_ids_of_corrected_parts_and_functions_are_those_of_release_2(monkeypatch):
    crossovers = catalog.PARTS["crossover"]
    monkeypatch.setitem(crossovers, "bin", replace(crossovers["bin"], revision=2))
    monkeypatch.setattr(catalog, "LOOP_REVISION", 1)
    monkeypatch.setitem(SUITES, "cec2014", replace(SUITES["cec2014"], revisions={1: 3}))
    assert run_id(problem(), config()) == "1e614c27dfb88647c7ac"
    assert [problem(function=k).columns()["problem_revision"] for k in (1, 2)] == [3, None]


@pytest.mark.parametrize("revised", [0, 2])
def test_a_revision_on_one_function_adds_to_the_parts_own(monkeypatch, revised):
    crossovers, settings = catalog.PARTS["crossover"], recipe.recipe({})
    corrected = replace(crossovers["bin"], revision=revised, revisions_on={("bbob", 7): 1})
    monkeypatch.setitem(crossovers, "bin", corrected)
    assert identity.revisions(settings, "bbob", 7) == {"crossover bin": revised + 1}
    here, *elsewhere = (
        identity.engine_revision(settings, *place)
        for place in (("bbob", 7), ("bbob", 8), ("cec2005", 7))
    )
    assert here != elsewhere[0] == elsewhere[1]


def test_only_the_corrected_function_of_a_suite_has_a_revision():
    found = [identity.problem_revision(problem("bbob", k).settings) for k in (7, 8)]
    assert found == [1, 0]


def test_each_setting_the_seed_and_the_data_make_another_run():
    problems = [problem(), problem("cec2017"), problem(function=2), problem(dim=30)]
    problems += [problem(permute=True), problem(swaps=1), problem(bounds=[-1, 1])]
    problems += [replace(problem(), data=data) for data in "ab"]
    configs = [config(), config(99), config(target=None), config(F=0.5 + 1e-15), config(CR=0)]
    configs += [config(restarts=True), *(replace(config(), data=data) for data in "ab")]
    configs += [replace(config(99), data="a")]
    ids = [run_id(*run) for run in itertools.product(problems, configs, (0, 1, 11))]
    assert len(set(ids)) == len(ids)
    assert run_id(replace(problem(), label="Mine"), config(F=0.5)) == ids[1]


def test_a_problems_columns_say_what_it_is():
    def column(name, *problem_is, **options):
        return problem(*problem_is, **options).columns()[name]

    assert column("bounds") is column("objective_data") is column("objective_source") is None
    assert json.loads(column("bounds", bounds=[-1, 2])) == [-1, 2]
    assert json.loads(column("bounds", "classic", 1, 2, bounds=[[0, 1], [0, 2]])) == [
        [0, 1],
        [0, 2],
    ]
    official = [column("official", "cec2005", *place) for place in ((3, 50), (1, 100), (3, 100))]
    assert official == [True, True, False]
    assert problem("classic", 5, 30).key == ("classic", 5, 30, True)
    assert config(algorithm="scipy_de").columns["crossover"] == "none"
    assert replace(problem(), data="a").columns()["objective_data"] == "a"
    assert replace(config(), data="a").columns["part_data"] == "a"


def test_the_columns_of_your_own_code_name_it_with_its_parameters(build):
    Path("m.py").write_text("def f(x, b=0, a=0): return 0")
    Path("p.py").write_text("def g(parents, mutants, CR, rng, share=0): return 0")
    Path("q.py").write_text("def h(population, values, F, rng): return 0")
    Path("s.yaml").write_text(
        "objective: {name: 'm.py:f', b: é, a: 1}\nbounds: [0, 1]\ndims: 2\n"
        "algorithms: [{name: de, mutation: 'q.py:h'}]\ncrossovers: [{name: 'p.py:g', share: 0.5}]",
        encoding="utf-8",
    )
    [cell] = build("+sweep=s.yaml").all_cells()
    row, (f, *parts) = cell.problem.columns() | cell.config.columns, cell.user_functions
    assert [row[key] for key in ("objective", "crossover", "mutation")] == ["f", "g", "h"]
    assert row["objective_parameters"] == '{"objective": {"a": 1, "b": "é"}}'
    assert json.loads(row["part_parameters"]) == {"crossover": {"share": 0.5}}
    assert (row["objective_source"], row["official"], row["problem_revision"]) == (
        f.digest,
        True,
        None,
    )
    assert row["part_source"].split("+") == sorted(part.digest for part in parts)


CODE = """
def f(x, *, k=None):
    if k:
        return f"{x!r:>{k}} é"
    return x[1:] * 2.0
"""
SCRIPT = "if __name__ == '__main__':\n    f(1)\n"


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("\ndef", '"""A docstring."""\n# a comment\ndef', False),
        ("    if k:", "    'Another.'\n    pass\n    if (k):", False),
        ("\n", "\r\n", False),
        ("2.0\n", "2.00\n" + SCRIPT, False),
        ("2.0\n", "2.0\n" + SCRIPT + "else:\n    f(2)\n", True),
        ("2.0\n", "2.0\n" + SCRIPT.replace("==", "!="), True),
        ("2.0\n", "2.0\nf(1)\n", True),
        ("2.0", "2", True),
        ("2.0", "'2.0'", True),
        ("1:", ":1", True),
        ("* 2", "/ 2", True),
        ("!r", "!s", True),
        (" é", " e", True),
    ],
)
def test_only_what_the_code_does_counts(old, new, counts):
    before, after = (hashing.of_module(text.encode()) for text in (CODE, CODE.replace(old, new)))
    assert (before != after) == counts


def test_data_and_code_that_does_not_parse_count_byte_for_byte(tmp_path):
    path, stamps = tmp_path / "data", set()
    for content, when in ((b"print 1", 1), (b"print 2", 2), (b"print 2 ", 2)):
        path.write_bytes(content)
        os.utime(path, (when, when))
        stamps.add(stamp := hashing.stamp(str(path)))
        expected = hashlib.sha256(content).hexdigest()
        assert hashing.of_file(str(path), stamp) == hashing.of_module(content) == expected
    assert len(stamps) == 3
    assert hashing.stamp(str(tmp_path)) is hashing.stamp(str(tmp_path / "absent")) is None


def test_a_digest_knows_names_and_contents_but_not_where_an_outside_file_lies():
    def digest(files):
        return hashing.digest({name: value and value * 64 for name, value in files.items()})

    usual = digest({"m.py": "a", "../x/k": "b", "../y/k": "c"})
    assert digest({"../../p/k": "b", "../q/k": "c", "absent": None, "m.py": "a"}) == usual
    assert digest({"m.py": "a", "../x/k": "c", "../y/k": "b"}) != usual
    assert digest({"m.py": "a", "../x/k": "d", "../y/k": "c"}) != usual
    assert digest({"m.py": "a", "../x/j": "b", "../y/k": "c"}) != usual
    assert digest({"n.py": "a", "../x/k": "b", "../y/k": "c"}) != usual
    variations = list(itertools.islice(hashing.variations(usual), 3))
    assert (variations[0], len(set(variations)), set(map(len, variations))) == (usual, 3, {12})


PROJECT = {
    "m.py": "def g(x):\n    from beam.loads import wind\n    return wind.f(x)\n",
    "beam/__init__.py": "",
    "beam/loads/__init__.py": "import units",
    "beam/loads/wind.py": CODE,
    "units.py": "METRE = 1",
}


def test_a_local_package_goes_to_the_workers_whole_even_if_only_a_run_imports_it(project, build):
    project.write(PROJECT | {"unused.py": ""})
    [bundle] = build("objective=m.py:g", "bounds=[0,1]", "dims=2").library.bundles.values()
    assert bundle.files == {name: Path(name).read_bytes() for name in PROJECT}


def test_a_project_is_known_by_the_hashes_that_releases_1_and_2_gave_it(tmp_path):
    for name, text in PROJECT.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text.encode())
    files = scanning.scan(tmp_path / "m.py", [])
    assert scanning.digest_in_release_1(files) == "c1b7a8563eae"
    assert scanning.digest_in_release_2("m.py", files) == "1e5a58d16f8e"
