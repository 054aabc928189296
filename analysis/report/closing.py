"""What a sweep prints and writes when it ends."""

from analysis.io.location import Location
from analysis.report.outputs import Report


def close(output: str, *, report: bool, changed: bool) -> None:
    found = Report([output], {})
    found.show(brief=True)
    folder = f"{Location(output).text}/report"
    if not report or found.study.comparison.empty:
        print(f"For the report and its figures: python -m analysis {output}")
    elif changed or Location(folder).read("index.html") is None:
        found.write(folder, [output], exchange=False, all_figures=False)
    else:
        print(f"Report: {folder}/index.html")
