"""Text and numbers as people and spreadsheets really save them."""

import codecs
import re

from analysis.options import AnalysisError

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?|inf|infinity|nan)")


def lines(raw: bytes, name: str) -> list[str]:
    encoding = next((encoding for marks, encoding in _MARKS if raw.startswith(marks)), None)
    if encoding is None and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        decoded = raw.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise AnalysisError(f"{name}, line {line}: not UTF-8 or UTF-16. Save it as UTF-8") from None
    return re.split(r"\r\n|\r|\n", decoded.rstrip("\x1a").replace("\xa0", " "))


def numeral(token: str, decimal_comma: bool) -> str | None:
    """The number in Python's spelling, with its digits as printed; None if it is no number."""
    plain = token.strip().lower().replace("\N{MINUS SIGN}", "-")
    if decimal_comma:
        plain = plain.translate({ord(","): ".", ord("."): ","})
    return plain if _NUMBER.fullmatch(plain) else None


def has_decimal_commas(tokens: list[str], name: str) -> bool:
    """Judged from all of a file's numbers, since 1,234 alone could be either."""
    commas = [token for token in tokens if "," in token and numeral(token, True)]
    if not commas:
        return False
    point = next((token for token in tokens if "." in token and numeral(token, False)), None)
    if point or all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", token.strip()) for token in commas):
        raise AnalysisError(
            f"{name}: the comma in {commas[0]} could mark decimals or thousands"
            f"{f', given {point}' if point else ''}. Use one decimal mark, and no thousands mark"
        )
    return True
