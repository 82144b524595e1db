"""One series, written in any combination of the forms that providers use."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import strategies as st

# Names for the date, the open, the close and the volume, and a code page that can hold them.
LANGUAGES = [
    (("Date", "Open", "Adj Close", "Volume"), "cp1252"),
    (("Datum", "Eröffnung", "Schlusskurs", "Volumen"), "cp1252"),
    (("Date", "Ouverture", "Clôture", "Volume"), "mac_roman"),
    (("Fecha", "Apertura", "Último", "Vol."), "cp850"),
    (("Data", "Otwarcie", "Zamknięcie", "Wolumen"), "cp1250"),
    (("Дата", "Открытие", "Закрытие", "Объём"), "cp1251"),
    (("日期", "开盘价", "收盘价", "成交量"), "gbk"),
    (("日付", "始値", "終値", "出来高"), "shift_jis"),
    (("날짜", "시가", "종가", "거래량"), "cp949"),
]
OPEN_SPELLINGS = {"%d/%m/%Y": "dmy", "%m/%d/%Y": "mdy", "%d.%m.%y": "dmy", "%m-%d-%y": "mdy"}
SPELLINGS = [*OPEN_SPELLINGS, "%Y-%m-%d", "%Y%m%d", "%b %d, %Y", "%d %B %Y", "%Y-%m-%dT16:00-05:00"]


@dataclass(frozen=True)
class Form:
    language: tuple
    spelling: str
    marks: tuple
    decimals: int
    currency: str
    separator: str
    line_end: str
    encoding: str
    quoting: int
    padding: str
    case: str
    above: tuple
    below: tuple
    missing: str
    has_header: bool
    has_more_columns: bool
    has_empty_rows: bool
    is_newest_first: bool
    is_workbook: bool


forms = st.builds(
    Form,
    language=st.sampled_from(LANGUAGES),
    spelling=st.sampled_from(SPELLINGS),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]),
    decimals=st.integers(0, 5),
    currency=st.sampled_from(["{}", "${}", "{} EUR"]),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "legacy"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    padding=st.sampled_from(["", " ", "   "]),
    case=st.sampled_from(["title", "upper", "lower"]),
    above=st.sampled_from([(), (["Prices, 2020; daily"], []), (["Rows", "40"], ["Name", "A"])]),
    below=st.sampled_from([(), ([], ["(c) 2021 Someone, Inc."]), (["Average", "12"],)]),
    missing=st.sampled_from(["", "null", "N/A", ".", "-"]),
    has_header=st.booleans(),
    has_more_columns=st.booleans(),
    has_empty_rows=st.booleans(),
    is_newest_first=st.booleans(),
    is_workbook=st.sampled_from([False] * 5 + [True]),
)


@st.composite
def price_series(draw):
    start = pd.Timestamp("1995-01-01") + pd.Timedelta(days=draw(st.integers(0, 9000)))
    frequency = draw(st.sampled_from(["B", "D", "W", "MS"]))
    index = pd.date_range(start, periods=draw(st.integers(4, 60)), freq=frequency)
    moves = np.random.default_rng(draw(st.integers(0, 1000))).normal(0, 0.02, len(index))
    return pd.Series(draw(st.sampled_from([40, 1000, 25e3, 3e6])) * np.exp(moves.cumsum()), index)


def write(prices, form):
    """The bytes of a file, and the series that it holds. The second price is left missing."""
    names, code_page = form.language
    marks = str.maketrans({".": form.marks[0], ",": form.marks[1]})

    def number(value):
        return form.currency.format(f"{value:,.{form.decimals}f}".translate(marks))

    rows = [
        [f"{day:{form.spelling}}", number(price * 1.01), number(price), str(1000 + 37 * at**2)]
        for at, (day, price) in enumerate(prices.items())
    ]
    rows[1][2] = form.missing
    rows = rows[::-1] if form.is_newest_first else rows
    if form.has_header:
        rows.insert(0, [getattr(name, form.case)() for name in names])
    if not (form.has_header and form.has_more_columns):
        rows = [row[::2] for row in rows]
    rows = [[form.padding + cell + form.padding for cell in row] for row in rows]
    if form.has_empty_rows:
        rows[3:3] = [[], [""] * len(rows[0])]
    rows = [*form.above, *rows, *form.below]
    held = prices.drop(prices.index[1]).map(lambda price: float(f"{price:.{form.decimals}f}"))
    if form.is_workbook:
        return workbook({"About": [["Some prices"]], "Data": rows}), held
    text = io.StringIO()
    style = {"delimiter": form.separator, "lineterminator": form.line_end, "quoting": form.quoting}
    csv.writer(text, **style).writerows(rows)
    return text.getvalue().encode(code_page if form.encoding == "legacy" else form.encoding), held


def workbook(sheets):
    """The bytes of an xlsx file with these rows on these sheets."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()
