"""Labels that hold part of a date, such as "Jan", "2021-03", "Q2" or "17"."""

import datetime
import re
from dataclasses import dataclass
from functools import lru_cache

from bayes_tvarch.data.vocabulary import MONTHS, fold

_YEAR = re.compile(r"(?<!\d)(?<!\d[.,])(?:1[89]|20)\d\d(?![.,]?\d)")
_WHOLE_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{4}")
# What may stand beside a number without changing its meaning.
_FILLERS = frozenset(fold("st nd rd th d day de 日 年 일 년").split())
_MONTH_MARKS, _QUARTER_MARKS = frozenset(fold("m 月 월").split()), frozenset("q")


@dataclass(frozen=True)
class DateParts:
    """Zero stands for a part that is not given."""

    year: int = 0
    month: int = 0
    # Numbers of one or two digits, which only the other label can show the meaning of.
    numbers: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.year or self.month or self.numbers)

    @property
    def is_year(self) -> bool:
        return bool(self.year) and not (self.month or self.numbers)

    @property
    def is_number(self) -> bool:
        return bool(self.numbers) and not self.month

    def joined(self, other: "DateParts") -> "DateParts":
        """What this label and the next one in its row say together."""
        numbers = self.numbers + other.numbers
        return DateParts(self.year or other.year, self.month or other.month, numbers)

    def is_next_to(self, other: "DateParts") -> bool:
        """Whether two labels are a day, a month, a quarter or a year apart."""
        if self.month and other.month:
            return (self.month - other.month) % 12 in (1, 11, 3, 9)
        if self.is_number and other.is_number:
            return other.numbers[0] - self.numbers[0] == 1
        return self.is_year and other.is_year and abs(self.year - other.year) == 1

    def dated_with(self, side: "DateParts", year: int) -> tuple[int, int, int] | None:
        """The date that a heading and a side make, in `year` if they state none."""
        if (self.year and side.year) or (self.month and side.month):
            return None
        stated, month = self.year or side.year, self.month or side.month
        named, other = (self, side) if self.month else (side, self)
        # In "Jan-21" the number is the year if the other label gives the day.
        if month and named.numbers and other.numbers and not stated:
            stated = 2000 + named.numbers[0]
            stated -= 100 * (stated > datetime.date.today().year)
            numbers = other.numbers
        else:
            numbers = self.numbers + side.numbers
        if not month and len(numbers) == 2:
            # Bare numbers are months along the top, unless they are days under a year and month.
            month, *rest = numbers[::-1] if side.year and self.is_number else numbers
            numbers = tuple(rest)
        day = numbers[0] if numbers else 1
        if len(numbers) > 1 or not (1 <= month <= 12 and 1 <= day <= 31 and (numbers or stated)):
            return None
        return stated or year, month, day


@lru_cache(maxsize=4096)
def parts_of(label: str) -> DateParts:
    """The parts of a date that a label holds; none if it holds anything else."""
    text = fold(label).removesuffix(".0") if len(label) < 30 else ""
    # A spreadsheet turns "Jan 2021" into the first of the month.
    if month := re.fullmatch(r"(\d{4})(?:[-/m]?(\d\d)|[-/m](\d))(?:-01)?|(\d\d?)[-/](\d{4})", text):
        year, number = sorted((int(group) for group in month.groups() if group), reverse=True)
        return DateParts(year, number) if 1800 <= year < 2100 and 0 < number < 13 else DateParts()
    if re.search(r"^-|\d[.,]\d|\d{5}|%", text):
        return DateParts()
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word not in _FILLERS]
    years = years_in(text)
    numbers = [int(run) for run in re.findall(r"\d+", _YEAR.sub("", text))]
    if len(words) > 1 or len(years) > 1 or len(numbers) > 1 or max(numbers, default=0) > 99:
        return DateParts()
    year = years[0] if years else 0
    if not words:
        return DateParts(year, 0, tuple(numbers))
    if words[0] in MONTHS:
        return DateParts() if year and numbers else DateParts(year, MONTHS[words[0]], (*numbers,))
    if numbers and words[0] in _MONTH_MARKS | _QUARTER_MARKS:
        return DateParts(year, numbers[0] if words[0] in _MONTH_MARKS else 3 * numbers[0] - 2)
    return DateParts()


def years_in(text: str) -> list[int]:
    """The years that a title names, other than in the date of a day."""
    return list(dict.fromkeys(map(int, _YEAR.findall(_WHOLE_DATE.sub(" ", text)))))
