"""Writing a report: an offline page, with every table and figure as files beside it."""

import io
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from analysis.io.location import write_all
from analysis.io.text_files import file_names
from analysis.options import AnalysisError
from analysis.report import latex
from analysis.report.gallery import Picture
from analysis.report.table import Table
from de.output.folder import Folder

#: Lists what reports have written here, so that the next changes those files and no others.
LEDGER = ".written"
_SCREEN_DPI = 130  # at which the page shows figures that are sized for print


class ForeignFileError(AnalysisError):
    """The report would overwrite a file that no report wrote."""


@dataclass
class Section:
    title: str
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    unfolded: int = 1  # how many of each are open at first


def _ledger(location: Folder) -> set[str]:
    return set((location.read(LEDGER) or b"").decode(errors="replace").splitlines())


def has_report(location: Folder) -> bool:
    return "index.html" in _ledger(location) and location.size("index.html") > 0


def save(location: Folder, files: dict[str, bytes | str]) -> None:
    """In place of the last report."""
    before = _ledger(location)
    if foreign := sorted((set(location.names()) - before) & files.keys()):
        raise ForeignFileError(
            f"{location.url(foreign[0])} was not written by a report; give another folder with --to"
        )
    location.write(LEDGER, "\n".join(sorted(before | files.keys())))  # first, in case of a kill
    write_all(location, files.items())
    for name in before - files.keys():
        if ".." not in name.split("/"):
            location.delete(name)
    location.write(LEDGER, "\n".join(files))


def render(
    sections: list[Section], extras: Iterable[tuple[str, str]] = (), **content: Any
) -> dict[str, bytes | str]:
    """The report's files by name. `extras` are further ones; `content` is for the template."""
    files: dict[str, bytes | str] = {}
    tables = [table for section in sections for table in section.tables]
    pictures = [picture for section in sections for picture in section.pictures]
    names = {table.title: table.name or table.title for table in tables}
    names |= {picture.title: picture.name or picture.title for picture in pictures}
    files_by_name = file_names(names.values(), dots=False)
    stems = {title: files_by_name[name].lower() for title, name in names.items()}
    for table in tables:
        stem = stems[table.title]
        forms = {"md": table.to_markdown(), "csv": table.to_csv(), "tex": table.to_latex(stem)}
        files |= {f"tables/{stem}.{ending}": text for ending, text in forms.items()}
    files["tables/all.tex"] = latex.document([stems[table.title] for table in tables])
    sizes = {}
    for picture in pictures:
        figure, stem = picture.draw(), stems[picture.title]
        sizes[picture.title] = [round(_SCREEN_DPI * inches) for inches in figure.get_size_inches()]
        for ending in ("png", "pdf"):
            figure.savefig(buffer := io.BytesIO(), format=ending)
            files[f"figures/{stem}.{ending}"] = buffer.getvalue()
        files[f"figures/{stem}.tex"] = latex.figure(
            stem, picture.caption or picture.title, figure.get_figwidth()
        )
    files.update(extras)

    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    shown = [section for section in sections if section.tables or section.pictures]
    folders = sorted({name.partition("/")[0] for name in files} - {"tables", "figures"})
    files["index.html"] = template.render(
        sections=shown, stems=stems, sizes=sizes, extras=folders, **content
    )
    return files
