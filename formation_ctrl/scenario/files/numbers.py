"""Read a number as people write it."""

import re

_TO_ASCII = {
    **dict.fromkeys((0x2010, 0x2011, 0x2012, 0x2013, 0x2212), ord("-")),  # dashes and minus
    **{code + 0xFEE0: code for code in range(0x21, 0x7F)},  # full-width forms
}
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_NOT_FINITE = re.compile(r"([+-]?)\.?(nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(
    r"\D?[1-9]\d{0,2}(?P<mark>[.,'’\xa0\u2009\u202f])\d{3}((?P=mark)\d{3})*"
    r"((?!(?P=mark))[.,]\d+)?"
)


def parse_number(text: str, decimal_comma: bool = False) -> float | None:
    """Return the number that `text` spells, or None. NaN and infinity are the caller's to refuse.

    With `decimal_comma`, a comma may stand for the point. Digits are never grouped.

    >>> parse_number("1e-3"), parse_number("-1,5", decimal_comma=True), parse_number("1,5")
    (0.001, -1.5, None)
    """
    text = text.strip()
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if decimal_comma and not text.endswith(","):
        text = text.replace(",", ".")
    if _NUMBER.fullmatch(text):
        return float(text)
    special = _NOT_FINITE.fullmatch(text)
    return float(special[1] + special[2]) if special else None


def parse_cell(text: str) -> float | None:
    """Read a spreadsheet cell: either decimal mark, and digit groups that cannot be decimals.

    >>> parse_cell("1,5"), parse_cell("1,200.5"), parse_cell("1.200,5"), parse_cell("1,200")
    (1.5, 1200.5, 1200.5, 1.2)
    """
    value = parse_number(text, decimal_comma=True)
    if value is None and (grouped := _GROUPED.fullmatch(text.strip())):
        return parse_number(text.replace(grouped["mark"], ""), decimal_comma=True)
    return value
