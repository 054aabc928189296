"""python -m analysis"""

import argparse
import dataclasses
import io
import shlex
import sys
from typing import Any

from analysis.options import METRICS, TESTS, AnalysisError, AnalysisOptions


def _baseline(text: str) -> dict[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("expected KEY=VALUE, such as crossover=sec")
    return {key: value}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m analysis",
        description="Tables in the terminal, and a report with every table and figure as files. "
        "Options default to the `analysis` section of the sweep.",
        argument_default=argparse.SUPPRESS,
    )
    add = parser.add_argument
    add(
        "outputs",
        nargs="+",
        metavar="OUTPUT",
        help="a sweep's output, or a folder of CEC files <Algorithm>_<f>_<D>.txt; several are "
        "analysed together. The word `theory` draws the papers' theory instead",
    )
    add("--baseline", metavar="VARIANT", help="compare every variant with this one")
    add(
        "--baseline-has",
        dest="baseline",
        type=_baseline,
        metavar="KEY=VALUE",
        help="or with the variant of its group that has this setting, such as crossover=sec",
    )
    add("--within", metavar="KEYS", help="the settings that define a group, such as algorithm")
    add("--test", choices=TESTS, help="signedrank pairs the runs by seed")
    add("--metric", choices=METRICS)
    add(
        "--level",
        type=float,
        help=f"of significance; {AnalysisOptions.level} unless the sweep says",
    )
    add("--correction", choices=["holm", "none"])
    add(
        "--resolution", type=float, help=f"relative distance of a tie; {AnalysisOptions.resolution}"
    )
    add("--best-of", metavar="KEY", help="keep each problem's best value of this axis; or none")
    add("--against", metavar="KEYS", help="plot the metric along these axes, such as dim or CR")
    add("--printed", metavar="CSV", help="score the runs against a published table; or none")
    add("--to", metavar="FOLDER", default=None, help="for the report; by default OUTPUT/report")
    add("--no-report", action="store_true", default=False, help="only print the tables")
    add("--all-figures", action="store_true", default=False, help="however many there are")
    return parser


def _run(given: argparse.Namespace, argv: list[str]) -> None:
    if given.outputs == ["theory"]:
        from analysis.report import theory_report

        folder = given.to or "results/theory"
        for table in theory_report.write(folder, f"python -m analysis {shlex.join(argv)}"):
            table.show()
        print(f"Report: {folder}/index.html")
        return
    from analysis.report.outputs import Report

    keys = {field.name for field in dataclasses.fields(AnalysisOptions)}
    options = {key: value for key, value in vars(given).items() if key in keys}
    AnalysisOptions.of(options)  # a mistake is reported before anything is loaded
    report = Report(given.outputs, options)
    report.show(brief=False)
    if not given.no_report:
        folder = given.to or f"{given.outputs[0].rstrip('/')}/report"
        report.write(folder, argv, exchange=True, all_figures=given.all_figures)


def main(argv: list[str]) -> int:
    try:
        _run(_parser().parse_args(argv), argv)
    except (AnalysisError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, AnalysisError) else 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label need not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(main(sys.argv[1:]))
