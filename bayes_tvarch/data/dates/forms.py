"""The ways in which one date, with or without a time, can be written."""

import operator
import re
from dataclasses import dataclass
from functools import lru_cache

from bayes_tvarch.data.shapes import LONGEST_SHAPE, Span
from bayes_tvarch.data.vocabulary import MONTHS, fold

ORDERS = ("dmy", "mdy", "ymd")
ZONE_HOURS = (
    {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1}
    | {"CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11}
    | {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
)
AFTERNOON = ("p", "午後", "下午", "오후")
_ZONE = (
    rf"(?:\s*(?P<zone>{'|'.join(ZONE_HOURS)})\b)?"
    r"(?:\s*(?P<sign>[-+−])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?(?!9))?"
    r"(?:\s*(?:\(.*\)|\[.*\]|[a-z]+/[a-z_]+))?"
)
_HALF = r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?"
_FRACTION = r"(?:[.,:](?P<fraction>9+))?"
_CLOCKS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # A date with a zone and no time, whose offset must not pass for the time of day.
        r"(?<=^9999-99-99)(?=Z$|[-+]99:99$)" + _ZONE,
        r"(?:(?<=9)T|(?P<early_half>午前|午後|上午|下午|오전|오후)\s*)?(?<!9)(?P<hour>99?)[:h时時]"
        rf"(?P<minute>99?)(?:[:分](?P<second>99?){_FRACTION})?(?!9)" + _HALF + _ZONE,
        r"(?:(?<=^9{8})|(?<=9{8}[-_T\s])|(?<=^9999-99-99[T\s]))"
        rf"(?P<hour>99)(?:(?P<minute>99)(?:(?P<second>99){_FRACTION})?)?(?![9.,])" + _ZONE + "$",
        r"(?<=[-./9]99)[\sT](?P<hour>99?)[-.](?P<minute>99)(?:[-.](?P<second>99))?$",
        r"(?<=\s)(?P<hour>99?)(?=\s*[ap]m$)" + _HALF,
        "$",  # no time at all
    )
)
# Ordinal endings, and the small words that join the parts of a date.
_FILLERS = frozenset(
    fold(
        "st nd rd th er de del of the at um a t г года r thg m 年 月 日 년 월 일 分 秒 uhr"
    ).split()
)
_PERIOD_LETTERS = {"q": "q", "t": "q", "w": "w"}
# How many digits a year may have, and a year in full. Any other part has one or two.
_YEAR_SIZES = {"y": (2, 4), "Y": (4,)}

# Where the parts of a date lie, under the initials of year, month, day, quarter and week.
Fields = dict[str, Span]


@dataclass(frozen=True)
class DateForm:
    """How to get the date out of the cells of one shape."""

    # The fields under each order that makes sense; one entry if the shape leaves no doubt.
    orders: dict[str, Fields]
    # The month of a date that has no digits for it.
    month: int
    has_day: bool
    clock: re.Match[str]
    # Words that are taken for the day of the week.
    has_other_words: bool


@lru_cache(maxsize=4096)
def date_form(shape: str) -> DateForm | None:
    """The form of a date with this shape, or None if it is no date."""
    if len(shape) > LONGEST_SHAPE or "9" not in shape:
        return None
    clock = next(filter(None, (pattern.search(shape) for pattern in _CLOCKS)))
    rest = shape[: clock.start()] + " " * len(clock[0]) + shape[clock.end() :]
    runs = [run.span() for run in re.finditer("9+", rest)]
    words = [fold(word) for word in re.findall(r"[^\W\d_º]+", rest)]
    if re.search(r"[%$€£;|\t]|9,9{1,3}(?!9)", rest):
        return None
    # The last, because a leading "mar" is Tuesday in French, Spanish and Italian.
    month = next((word for word in reversed(words) if word in MONTHS), "")
    others = [word for word in words if word not in _FILLERS]
    if month and len(runs) < 3:
        others.remove(month)
        orders = _fitting(runs, ("ym", "dmy", "ymd"), named="m")
        # In "Jan 02 03", unlike "02 Jan 03", the year cannot come before the day.
        if len(orders) > 1 and not re.search(r"9.*[^\W\d_]{3}.*9", rest):
            del orders["ymd"]
    elif len(runs) == 2 and len(words) == 1 and (period := _PERIOD_LETTERS.get(words[0])):
        others, orders = [], _fitting(runs, ("Y" + period, period + "Y"))
    else:
        orders = _all_digits(runs, rest)
    has_day = any("d" in order for order in orders)
    if not orders or len(others) > 2 * (has_day and len(runs) > 1):
        return None
    return DateForm(orders, MONTHS.get(month, 1), has_day, clock, bool(others))


def is_clock(shape: str) -> bool:
    """Whether a shape is a time of day and nothing else."""
    return len(shape) <= LONGEST_SHAPE and _CLOCKS[1].fullmatch(shape) is not None


def _fitting(runs: list[Span], orders: tuple[str, ...], named: str = "") -> dict[str, Fields]:
    """The orders in which each part, but for one that is `named`, has a run of its size."""
    sizes, found = [stop - start for start, stop in runs], {}
    for order in orders:
        parts = order.replace(named, "")
        allowed = [_YEAR_SIZES.get(part, (1, 2)) for part in parts]
        if len(parts) == len(runs) and all(map(operator.contains, allowed, sizes)):
            found[order] = dict(zip(parts.lower(), runs, strict=True))
    return found


def _all_digits(runs: list[Span], text: str) -> dict[str, Fields]:
    if re.fullmatch(r"""[="']*(9{6}|9{8})"?T?\s*""", text):
        return {order: _packed(order, *runs[0]) for order in ORDERS}
    if len(runs) == 2 and re.fullmatch(r"-?9999[.,]9+|.*9\s+9.*", text):
        return {}
    orders = _fitting(runs, ("Ym", "mY", *ORDERS))
    return {"ymd": orders["ymd"]} if "年" in text and "ymd" in orders else orders


def _packed(order: str, start: int, stop: int) -> Fields:
    spans, year_size = {}, stop - start - 4
    for part in order:
        spans[part] = (start, start + (year_size if part == "y" else 2))
        start = spans[part][1]
    return spans
