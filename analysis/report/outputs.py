"""The analysis of stored outputs, in the terminal and as a report."""

import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import yaml

from analysis.io import cec_files, ioh_files
from analysis.io.loading import load, load_traces, sweeps
from analysis.io.location import Location
from analysis.options import AnalysisError, AnalysisOptions, printed_file
from analysis.report.answer import answer
from analysis.report.study import Study
from analysis.report.table import Table, frame_to_csv, printable

_TERMINAL_TABLES = 12


class Report:
    """The design is that of the first output's latest sweep, with `options` on top."""

    def __init__(self, outputs: Sequence[str], options: Mapping[str, Any]) -> None:
        self.outputs = outputs
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            recorded = [sweeps(output) for output in outputs]
            runs = load(*outputs, lean=True)
        notes = [f"{found.message}." for found in caught if found.category is UserWarning]
        self.sweeps = [sweep for own in recorded for sweep in own]
        self.latest = next((own[-1] for own in recorded if own), {})
        stored = dict(self.latest.get("config", {}).get("analysis", {}))
        if len(outputs) > 1 and "baseline" not in options and runs["seed"].lt(0).any():
            stored |= {"baseline": None, "within": None}  # imported results belong to no group
        if stored.get("printed") and "printed" not in options:
            try:
                printed_file(stored["printed"])
            except AnalysisError as error:
                notes.append(f"The scorecard was skipped: {error}.")
                stored["printed"] = None
        self.study = Study(
            runs, AnalysisOptions.of(stored | dict(options)), strict="baseline" in options
        )
        if len(runs) < self.latest.get("runs", 0):
            notes.append(
                f"The sweep is not complete: {len(runs):,} of {self.latest['runs']:,} runs."
            )
        self.study.notes[:0] = dict.fromkeys(notes)

    def show(self, *, brief: bool) -> None:
        study = self.study
        tables: list[Table] = study.headline_tables()
        if not brief or study.comparison.empty:
            results = study.result_tables()
            tables = [*results[:_TERMINAL_TABLES], *study.rank_tables(), *tables]
            if len(results) > _TERMINAL_TABLES:
                print(f"The first {_TERMINAL_TABLES} of {len(results)} tables of results:")
        for table in tables:
            table.show()
        print(f"\n{printable(answer(study)[0])}")
        for note in study.notes:
            print(f"Note: {printable(note)}")

    def _extras(self, exchange: bool) -> Iterator[tuple[str, str]]:
        study = self.study
        frames = {
            "summary": study.summary,
            "comparisons": study.comparison,
            "post_hoc": study.post_hoc,
            "scorecard": study.scorecard,
            "adjacency": study.adjacency,
        }
        for name, frame in frames.items():
            if frame is not None and not frame.empty:
                yield f"{name}.csv", frame_to_csv(frame)
        if exchange:
            runs = study.all_runs
            traces = load_traces(*self.outputs, columns=["error"])
            yield from (
                (f"cec/{name}", text) for name, text in cec_files.files(runs, traces).items()
            )
            yield from ((f"ioh/{name}", text) for name, text in ioh_files.files(runs, traces))

    def write(self, folder: str, argv: list[str], *, exchange: bool, all_figures: bool) -> None:
        from analysis.report import page
        from analysis.report.gallery import Gallery

        study = self.study
        gallery = Gallery(study, self.outputs, everything=all_figures)
        overview = [*study.headline_tables(), *study.rank_tables()]
        sections = [
            page.Section("Overview", overview, gallery.overview(), unfolded=5),
            page.Section("Results", study.result_tables()),
            page.Section("Scorecard", study.scorecard_tables()),
            *(page.Section(title, [], found) for title, found in gallery.sections().items()),
            page.Section("Statistics", study.detail_tables(), unfolded=0),
        ]
        problems = study.summary["problem"].nunique()
        page.write(
            Location(folder),
            sections,
            self._extras(exchange),
            title=self.latest.get("config", {}).get("description") or ", ".join(self.outputs),
            subtitle=(
                f"{len(study.all_runs):,} runs in {', '.join(self.outputs)}; "
                f"{len(study.cells.variants):,} variants on {problems:,} problems"
            ),
            answer=answer(study),
            notes=study.notes,
            commands=[
                *dict.fromkeys(sweep["command"] for sweep in self.sweeps),
                f"python -m analysis {shlex.join(argv)}",
            ],
            records={
                f"Config and versions, {sweep['started']}: {sweep['command']}": yaml.safe_dump(
                    {key: sweep[key] for key in ("config", "engine_revision", "versions")},
                    sort_keys=False,
                    allow_unicode=True,
                )
                for sweep in self.sweeps[-20:]
            },
        )
        print(f"Report: {folder}/index.html")
