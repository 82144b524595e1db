"""One series, written in any combination of the forms that providers use."""

import csv
import datetime
import io
import zipfile
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import xlwt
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


def old_workbook(rows, strays=()):
    """The bytes of an xls file. Each stray is a row, a column and a value."""
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Prices")
    cells = [(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row)]
    for row, column, value in (*cells, *strays):
        style = "YYYY-MM-DD" if isinstance(value, datetime.date) else "General"
        sheet.write(row, column, value, xlwt.easyxf(num_format_str=style))
    book.save(content)
    return content.getvalue()


def open_workbook(sheets):
    """The bytes of an ods file. A sheet is a list of rows, or of rows spelled as XML."""

    def cell(value):
        if isinstance(value, datetime.date):
            return f'<t:table-cell o:value-type="date" o:date-value="{value}"/>'
        if isinstance(value, str):
            return f'<t:table-cell o:value-type="string"><x:p>{value}</x:p></t:table-cell>'
        return f'<t:table-cell o:value-type="float" o:value="{value}"/>'

    def line(row):
        if isinstance(row, str):
            return row
        return f"<t:table-row>{''.join(map(cell, row))}</t:table-row>"

    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    tables = "".join(
        f'<t:table t:name="{name}">{"".join(map(line, rows))}</t:table>'
        for name, rows in sheets.items()
    )
    body = f"<o:body><o:spreadsheet>{tables}</o:spreadsheet></o:body>"
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<o:document-content {spaces}>{body}</o:document-content>",
    }
    return zipped(**members)


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def with_sheets_rewritten(content, rewrite):
    """An xlsx file whose sheets' XML has gone through a function."""
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    return zipped(**{n: rewrite(xml) if "worksheets/" in n else xml for n, xml in parts.items()})


def random_walk(index, seed=0, start=100.0):
    """Prices in cents on some dates."""
    moves = np.random.default_rng(seed).normal(0, 0.015, len(index))
    return pd.Series(start * np.exp(moves.cumsum()), index.rename("Date"), name="Close").round(2)


def assert_same(data, expected):
    """That the dates and the values were read, exactly."""
    assert list(data.values.items()) == list(expected.items())
