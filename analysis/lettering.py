"""Fitting a user's text into a table or a figure."""

import hashlib
import itertools
import re
from collections.abc import Callable

UNDRAWABLE = (
    "Letters that the font lacks are shown as [?...]; --rename gives a variant another name."
)


def printable(text: str) -> str:
    """On one line, and without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def drawable(text: str, can_draw: Callable[[str], bool]) -> str:
    """With a code for each stretch of other letters, so that labels which differ still do."""
    if text.isascii():
        return text
    stretches = ((ok, "".join(letters)) for ok, letters in itertools.groupby(text, can_draw))
    return "".join(
        stretch if ok else f"[?{hashlib.sha256(stretch.encode(errors='replace')).hexdigest()[:4]}]"
        for ok, stretch in stretches
    )


def wrapped(text: str, width: int, longest: int) -> list[str]:
    """Lines of about `width` letters, broken after a space, / or -. No word exceeds `longest`."""
    words = re.findall(r"[^ /-]+[ /-]*|[ /-]+", text)
    lines = [""]
    for piece in (word[k : k + longest] for word in words for k in range(0, len(word), longest)):
        if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]
