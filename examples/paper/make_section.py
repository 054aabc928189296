"""Makes every table and figure of paper.tex, in the working folder, and then compiles it.

python make_section.py                          # about four minutes on two cores
python make_section.py --runs 4 --budget 500    # a trial, in an empty folder of its own
"""

import argparse
import subprocess
from pathlib import Path

import pipeline
from analysis.__main__ import main as analyse

HERE = Path(__file__).resolve().parent


def report(*arguments):
    """As `python -m analysis`. Each report has a prefix of its own, so all fit one folder."""
    if status := analyse([*arguments, "--to", "report"]):
        raise SystemExit(status)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("runs", "budget", "workers"):
        parser.add_argument(f"--{name}", type=int, default=argparse.SUPPRESS)
    overrides = vars(parser.parse_args())

    for name in ("main", "ablation", "sensitivity", "design"):
        pipeline.run(HERE / f"{name}.yaml", output=f"results/{name}", report=False, **overrides)
        report(f"results/{name}")
    report("results/sensitivity", "--where", "H=6", "--prefix", "curve")

    for _ in range(2):  # the second pass fills in the references
        subprocess.run(["pdflatex", "-halt-on-error", (HERE / "paper.tex").as_posix()], check=True)


if __name__ == "__main__":
    main()
