"""The ways in which one number can be written."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from bayes_tvarch.data.shapes import LONGEST_SHAPE
from bayes_tvarch.data.vocabulary import CURRENCY, fold

# The hyphen is last, so that it can end a class of characters in a pattern.
_MINUS = "−–—‒‐‑﹣-"
_NUMBER = re.compile(
    r"(?P<before>[^9]*?)"
    r"(?P<digits>(?:9|(?<![^\W9])[.,]9)(?:9|(?!\t)[.,'’‘´`\s_]9)*\.?)"
    rf"(?P<exponent>[eEdD][+{_MINUS}]?9{{1,3}})?"
    r"(?P<after>[^9]*)"
)
_POWERS_OF_TEN = {"k": 3, "K": 3, "M": 6, "B": 9, "万": 4, "亿": 8}


@dataclass(frozen=True)
class NumberForm:
    """How to get the number out of the cells of one shape."""

    # For each decimal mark that makes sense of the shape, the places of the characters to keep.
    readings: dict[str, tuple[int, ...]]
    factor: float
    percent: bool
    currency: str


@lru_cache(maxsize=4096)
def number_form(shape: str) -> NumberForm | None:
    """The form of a number with this shape, or None if it is no number."""
    match = _NUMBER.fullmatch(shape) if len(shape) <= LONGEST_SHAPE else None
    if match is None:
        return None
    digits, before, after = match["digits"], match["before"], match["after"]
    places = range(*match.span("digits"))
    readings = {
        mark: tuple(at for at in places if shape[at] in ("9", mark))
        for mark in ".,"
        if _is_spelled_with(digits, mark)
    }
    if match["exponent"]:
        # With an exponent there are no thousands, so either mark is the decimal one.
        if not re.fullmatch("9*[.,]?9*", digits):
            return None
        readings = dict.fromkeys(".,", (*places, *range(*match.span("exponent"))))
    # Letters straight before a whole number make a code, such as ABC123.
    if not readings or (before[-1:].isalpha() and digits.isdigit()):
        return None
    around = before + " " + after
    bracketed = "(" in before and ")" in after
    if bracketed:
        around = around.replace("(", "", 1).replace(")", "", 1)
    minuses = sum(around.count(minus) for minus in _MINUS)
    unit = re.sub(rf"""[\s+%*'="{_MINUS}]""", "", around)
    power = _POWERS_OF_TEN.get(after.strip(), 0)
    if power:
        unit = unit[:-1]
    if minuses > 1 or not _is_currency(unit):
        return None
    sign = -1.0 if minuses or bracketed else 1.0
    return NumberForm(readings, sign * 10.0**power, "%" in around, unit)


def _is_spelled_with(digits: str, decimal: str) -> bool:
    whole, _, fraction = digits.partition(decimal)
    # Indian numbers have groups of two before the last three digits.
    grouped = re.fullmatch(r"9*|9{1,3}([^9])(?:(?:999\1)*|(?:99\1)*)999", whole)
    return grouped is not None and not fraction.strip("9")


def _is_currency(unit: str) -> bool:
    # Japanese and Korean code pages put their currency sign where ASCII has the backslash.
    if any(unicodedata.category(sign) == "Sc" or sign == "\\" for sign in unit):
        return len(unit) <= 4
    return (
        not unit or bool(re.fullmatch("[A-Z]{3}|USDT", unit)) or fold(unit.strip(".")) in CURRENCY
    )
