"""What a sweep refuses, or its tables say, so that a comparison cannot mislead."""

import re
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import analysis
import de

STUDY = """
functions: 1
budget: 200
runs: 2
algorithms: [{name: de, label: MINE, CR: [0.1, 0.9]}, {name: jade, label: Rival2}]
analysis: %s
"""
NOISY = "def f(x, rng):\n    return x @ x + rng.normal()"


@pytest.mark.parametrize(
    ("section", "more", "message"),
    [
        ("{baseline: RIVAL}", [], "unknown analysis baseline 'RIVAL'.* Rival2"),
        ("{baseline: RIVAL}", ["functions=2", "plan=true"], "unknown analysis baseline"),
        ("{baseline: RIVAL}", ["algorithms=de"], "unknown analysis baseline"),
        ("{baseline: MINE}", [], "Did you mean 'MINE CR="),
        ("{baseline: {algorithm: jad}}", [], "no variant has algorithm=jad"),
        ("{baseline: Rival2}", ["analysis.baseline=Rival", "algorithms=de"], "baseline 'Rival'"),
    ],
)
def test_a_baseline_that_no_variant_has_is_refused_before_any_run(
    sweep, capsys, section, more, message
):
    Path("study.yaml").write_text(STUDY % section)
    assert sweep("+sweep=study.yaml", *more) == 2
    assert re.search(message, capsys.readouterr().err)
    assert not [path for path in Path().glob("results/**/*") if path.is_file()]


@pytest.mark.parametrize(
    "section",
    [
        "{baseline: Rival2}",
        "{baseline: Theirs, rename: {Rival2: Theirs}}",
        "{baseline: {CR: 0.90}}",
        "{baseline: MINE (best CR), best_of: CR}",
    ],
)
def test_a_baseline_may_be_named_in_any_way_that_the_analysis_knows(sweep, capsys, section):
    Path("study.yaml").write_text(STUDY % section)
    assert sweep("+sweep=study.yaml") == 0
    assert "stands in" not in capsys.readouterr().out


def test_a_baseline_may_be_sliced_away_or_be_in_the_output_alone(sweep, capsys):
    Path("study.yaml").write_text(STUDY % "{baseline: Rival2}")
    Path("part.yaml").write_text("{defaults: [study], algorithms: [de, jde]}")
    again = ["+sweep=results/part/resolved_config.yaml", "output=again"]
    for command in (["+sweep=study.yaml", "algorithms=de,jde"], ["+sweep=part.yaml"], again):
        assert sweep(*command) == 0
        assert "stands in" in capsys.readouterr().out
    assert sweep("+sweep=study.yaml") == 0
    Path("study.yaml").write_text(
        (STUDY % "{baseline: Rival2}").replace("jade, label: Rival2", "jde")
    )
    assert sweep("+sweep=study.yaml") == 0
    assert sweep("+sweep=study.yaml", "output=empty") == 2


def test_a_noisy_objective_may_declare_its_optimum_and_the_tables_say_what_they_show(project):
    project.write({"m.py": NOISY + "\n\ndef quiet(x):\n    return x @ x"})
    runs = project.run(objective="m.py:f", optimum=0, algorithms=["de", "jade"], tables=True)
    assert (runs["error"] < -0.5).all()
    assert "luckiest draw" in project.said
    assert all("On f D2, values are noisy" in table.note for table in analysis.tables(runs))
    for file in Path("out/runs").rglob("*.parquet"):  # as release 2 wrote it
        table = pq.ParquetFile(file).read()
        pq.write_table(table.drop_columns("noise"), file)
    project.run(objective="m.py:f", optimum=0, algorithms=["de", "jade"])
    assert (project.made, "luckiest draw" in project.said) == (0, True)
    project.run(objective="m.py:quiet", algorithms=["de", "jade"], tables=True)
    assert "luckiest" not in project.said
    with pytest.raises(ValueError, match=r"below its declared optimum.*parameter `rng`"):
        de.minimize(lambda x: -1.0, [(0, 1)], optimum=0)


def test_the_bbob_sweep_restarts_every_algorithm(build):
    assert all(cell.config.recipe["restarts"] for cell in build("+sweep=bbob").all_cells())
