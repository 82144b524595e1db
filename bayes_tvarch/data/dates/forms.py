"""The ways in which one date, with or without a time, can be written."""

import re
from dataclasses import dataclass
from functools import lru_cache

from bayes_tvarch.data.shapes import LONGEST_SHAPE, Span
from bayes_tvarch.data.vocabulary import MONTHS, fold

ORDERS = ("dmy", "mdy", "ymd")
_ZONE_HOURS = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "BST": 1,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "AEST": 10,
    "AEDT": 11,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_AFTERNOON = ("p", "午後", "下午", "오후")
_ZONE = (
    rf"(?:\s*(?P<zone>{'|'.join(_ZONE_HOURS)})\b)?"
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
    )
)
# Ordinal endings, and the small words that join the parts of a date.
_FILLERS = frozenset(
    fold(
        "st nd rd th er de del of the at um a t г года r thg m 年 月 日 년 월 일 分 秒 uhr"
    ).split()
)
_PERIOD_LETTERS = {"q": "quarter", "t": "quarter", "w": "week"}


@dataclass(frozen=True)
class Fields:
    """Where the parts of a date lie. A month may be a number, known from its name."""

    year: Span
    month: Span | int = 1
    day: Span | None = None
    quarter: Span | None = None
    week: Span | None = None

    @property
    def has_short_year(self) -> bool:
        return self.year[1] - self.year[0] == 2


@dataclass(frozen=True)
class Clock:
    """Where the parts of a time of day lie, and what its letters say."""

    spans: dict[str, Span]
    afternoon: bool | None = None
    zone_sign: int = 0
    zone_hours: int | None = None


@dataclass(frozen=True)
class DateForm:
    """How to get the date out of the cells of one shape."""

    # The fields under each order that makes sense; one entry if the shape leaves no doubt.
    orders: dict[str, Fields]
    clock: Clock
    # Words that are taken for the day of the week.
    has_other_words: bool


@lru_cache(maxsize=4096)
def date_form(shape: str) -> DateForm | None:
    """The form of a date with this shape, or None if it is no date."""
    if len(shape) > LONGEST_SHAPE or "9" not in shape:
        return None
    clock, rest = _split_clock(shape)
    runs = [run.span() for run in re.finditer("9+", rest)]
    words = [fold(word) for word in re.findall(r"[^\W\d_º]+", rest)]
    if re.search(r"[%$€£;|\t]|9,9{1,3}(?!9)", rest):
        return None
    # The last, because a leading "mar" is Tuesday in French, Spanish and Italian.
    month = next((word for word in reversed(words) if word in MONTHS), None)
    others = [word for word in words if word not in _FILLERS]
    if month and len(runs) < 3:
        others.remove(month)
        month_first = not re.search(r"9.*[^\W\d_]{3}.*9", rest)
        orders = _with_month_name(runs, MONTHS[month], month_first)
    elif len(runs) == 2 and len(words) == 1 and words[0] in _PERIOD_LETTERS:
        others, orders = [], _with_period(runs, _PERIOD_LETTERS[words[0]])
    else:
        orders = _all_digits(runs, rest)
    is_whole_date = all(fields.day for fields in orders.values()) and len(runs) > 1
    if not orders or len(others) > 2 * is_whole_date:
        return None
    return DateForm(orders, clock, bool(others))


def is_clock(shape: str) -> bool:
    """Whether a shape is a time of day and nothing else."""
    return len(shape) <= LONGEST_SHAPE and _CLOCKS[1].fullmatch(shape) is not None


def _split_clock(shape: str) -> tuple[Clock, str]:
    match = next(filter(None, (pattern.search(shape) for pattern in _CLOCKS)), None)
    if match is None:
        return Clock({}), shape
    found = {name: text for name, text in match.groupdict().items() if text}
    half = found.get("half") or found.get("early_half")
    clock = Clock(
        spans={name: match.span(name) for name, text in found.items() if text.isdigit()},
        afternoon=half.lower() in _AFTERNOON if half else None,
        zone_sign=0 if "sign" not in found else 1 if found["sign"] == "+" else -1,
        zone_hours=_ZONE_HOURS.get(found.get("zone", "").upper()),
    )
    return clock, shape[: match.start()] + " " * len(match[0]) + shape[match.end() :]


def _sizes(runs: list[Span]) -> str:
    """The lengths of the runs as digits, for matching."""
    return "".join(str(min(stop - start, 9)) for start, stop in runs)


def _with_month_name(runs: list[Span], month: int, month_first: bool) -> dict[str, Fields]:
    sizes = _sizes(runs)
    if sizes in ("4", "2"):
        return {"ymd": Fields(runs[0], month)}
    if sizes in ("41", "42", "21"):
        return {"ymd": Fields(runs[0], month, runs[1])}
    if sizes not in ("14", "24", "12", "22"):
        return {}
    orders = {"dmy": Fields(runs[1], month, runs[0])}
    if sizes == "22" and not month_first:
        orders["ymd"] = Fields(runs[0], month, runs[1])
    return orders


def _with_period(runs: list[Span], period: str) -> dict[str, Fields]:
    if not re.fullmatch("4[12]|[12]4", _sizes(runs)):
        return {}
    number, year = sorted(runs, key=lambda run: run[1] - run[0])
    return {"ymd": Fields(year, week=number) if period == "week" else Fields(year, quarter=number)}


def _all_digits(runs: list[Span], text: str) -> dict[str, Fields]:
    sizes = _sizes(runs)
    if sizes in ("8", "6") and re.fullmatch(r"""[="']*9+"?T?\s*""", text):
        return {order: _packed(order, *runs[0]) for order in ORDERS}
    if re.fullmatch("4[12]|[12]4", sizes) and not re.fullmatch(r"-?9999[.,]9+|.*9\s+9.*", text):
        month, year = sorted(runs, key=lambda run: run[1] - run[0])
        return {"ymd": Fields(year, month)}
    if re.fullmatch("4[12][12]", sizes) or (re.fullmatch("2[12][12]", sizes) and "年" in text):
        return {"ymd": Fields(*runs)}
    if not re.fullmatch("[12][12][24]|2[12]1", sizes):
        return {}
    first, second, third = runs
    orders = {}
    if sizes[2] != "1":
        orders = {"dmy": Fields(third, second, first), "mdy": Fields(third, first, second)}
    if sizes[0] == "2" and sizes[2] != "4":
        orders["ymd"] = Fields(first, second, third)
    return orders


def _packed(order: str, start: int, stop: int) -> Fields:
    spans, year_size = {}, stop - start - 4
    for part in order:
        spans[part] = (start, start + (year_size if part == "y" else 2))
        start = spans[part][1]
    return Fields(spans["y"], spans["m"], spans["d"])
