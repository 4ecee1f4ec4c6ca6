"""Read a number as people write it."""

import re

_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-"))
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_NOT_FINITE = re.compile(r"([+-]?)\.?(nan|inf|infinity)", re.IGNORECASE | re.ASCII)


def parse_number(text: str, decimal_comma: bool = False) -> float | None:
    """Return the number that `text` spells, or None. NaN and infinity are the caller's to refuse.

    With `decimal_comma`, a comma may stand for the point. Digits are never grouped.

    >>> parse_number("1e-3"), parse_number("-1,5", decimal_comma=True), parse_number("1,5")
    (0.001, -1.5, None)
    """
    text = text.strip()
    if not text.isascii():
        text = text.translate(_MINUS_SIGNS)
    if decimal_comma and not text.endswith(","):
        text = text.replace(",", ".")
    if _NUMBER.fullmatch(text):
        return float(text)
    special = _NOT_FINITE.fullmatch(text)
    return float(special[1] + special[2]) if special else None
