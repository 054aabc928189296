"""Writing a report: an offline page, with every table and figure as files beside it."""

import io
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl

from analysis.figures.canvas import RC
from analysis.io.cec_files import file_names
from analysis.io.location import Location
from analysis.report.gallery import Picture
from analysis.report.table import Table, latex_document

#: Lists what the last report wrote, so that the next can remove those files and no others.
_LEDGER = ".written"


@dataclass
class Section:
    title: str
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    unfolded: int = 1  # how many of each are open at first


def write(
    location: Location,
    sections: list[Section],
    extras: Iterable[tuple[str, str]] = (),
    **content: Any,
) -> None:
    """`extras` are further files by name; `content` is for the template."""
    written: list[str] = []

    def save(name: str, data: bytes | str) -> None:
        location.write(name, data)
        written.append(name)

    tables = [table for section in sections for table in section.tables]
    pictures = [picture for section in sections for picture in section.pictures]
    titles = [table.title for table in tables] + [picture.title for picture in pictures]
    stems = {title: name.lower() for title, name in file_names(titles, dots=False).items()}
    for table in tables:
        forms = {"md": table.to_markdown(), "csv": table.to_csv(), "tex": table.to_latex()}
        for ending, text in forms.items():
            save(f"tables/{stems[table.title]}.{ending}", text)
    save("tables/all.tex", latex_document([stems[table.title] for table in tables]))
    sizes = {}
    for picture in pictures:
        figure = picture.draw()
        sizes[picture.title] = [round(100 * inches) for inches in figure.get_size_inches()]
        for ending in ("png", "pdf"):
            buffer = io.BytesIO()
            with mpl.rc_context(RC), warnings.catch_warnings(action="ignore"):  # missing glyphs
                figure.savefig(buffer, format=ending)
            save(f"figures/{stems[picture.title]}.{ending}", buffer.getvalue())
        figure.clear()
    for name, text in extras:
        save(name, text)

    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    shown = [section for section in sections if section.tables or section.pictures]
    folders = sorted({name.partition("/")[0] for name in written} - {"tables", "figures"})
    save(
        "index.html",
        template.render(sections=shown, stems=stems, sizes=sizes, extras=folders, **content),
    )
    for name in set((location.read(_LEDGER) or b"").decode().splitlines()) - set(written):
        if ".." not in name.split("/"):
            location.delete(name)
    location.write(_LEDGER, "\n".join(written))
