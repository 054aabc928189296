"""What a sweep prints and writes when it ends."""

import shlex

from analysis.report.outputs import Filter, Report


def close(output: str, in_grid: Filter, *, report: bool, changed: bool) -> None:
    found = Report([output], {}, in_grid)
    found.show(brief=True)
    if not report or found.study.comparison.empty:
        print(f"For the report and its figures: python -m analysis {shlex.quote(output)}")
        return
    from analysis.report.page import has_report  # with matplotlib, which the tables did without

    if not changed and (folder := next(filter(has_report, found.folders()), None)):
        print(f"Report: {folder.url('index.html')}")
    else:
        found.write(None, [output], exchange=False, all_figures=False)
