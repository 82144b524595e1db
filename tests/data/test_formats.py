"""Workbooks of each format, with stray cells or odd containers, and Parquet."""

import datetime
import decimal
import io
import re
import struct
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from data.writing import (
    assert_same,
    old_workbook,
    open_workbook,
    random_walk,
    with_sheets_rewritten,
    workbook,
    zipped,
)
from openpyxl.chart import LineChart

PRICES = random_walk(pd.bdate_range("2021-01-04", periods=12))
ROWS = [["Date", "Close"], *([day.date(), price] for day, price in PRICES.items())]


def xlsx_with(cells, sheet="Prices"):
    book, content = openpyxl.load_workbook(io.BytesIO(workbook({"Prices": ROWS}))), io.BytesIO()
    target = book[sheet] if sheet in book else book.create_sheet(sheet, 0)
    for address, value in cells.items():
        target[address] = value
    book.save(content)
    return content.getvalue()


def prefixed(xml):
    return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")


def with_address_last(xml):
    return re.sub(rb'<c r="(\w+)"([^>/]*)>', rb"<c\2 r='\1'>", xml)


def with_first_rows_unnumbered(xml):
    return re.sub(rb' r="[AB]?\d\d?"', b"", xml)


def ods_stray(column, value="<x:p>x</x:p>"):
    return (
        '<t:table-row t:number-rows-repeated="1048562"><t:table-cell/></t:table-row><t:table-row>'
        f'<t:table-cell t:number-columns-repeated="{column}"/><t:table-cell>{value}</t:table-cell>'
        "</t:table-row>"
    )


FAR = {"Z1048576": "x"}
STRAYS = {
    "text.xlsx": xlsx_with(FAR),
    "number.xlsx": xlsx_with({"Z1048576": 1}),
    "corner.xlsx": xlsx_with({"XFD1048576": "x"}),
    "below.xlsx": xlsx_with({"A1048576": " "}),
    "beside.xlsx": xlsx_with({"XFD3": "x"}),
    "other_sheet.xlsx": xlsx_with({"A1": "Notes", "XFD1048576": "x"}, "Notes"),
    **{
        f"{rewrite.__name__}.xlsx": with_sheets_rewritten(xlsx_with(FAR), rewrite)
        for rewrite in (prefixed, with_address_last, with_first_rows_unnumbered)
    },
    "text.ods": open_workbook({"Prices": [*ROWS, ods_stray(25)]}),
    "corner.ods": open_workbook({"Prices": [*ROWS, ods_stray(16383)]}),
    "other_sheet.ods": open_workbook({"Notes": [["Notes"], ods_stray(1023)], "Prices": ROWS}),
    "corner.xls": old_workbook(ROWS, [(65535, 255, "x")]),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the peak of memory is read from /proc")
def test_a_stray_cell_costs_neither_time_nor_memory(tmp_path):
    for name, content in STRAYS.items():
        (tmp_path / name).write_bytes(content)
    program = (
        "import pathlib, re, sys, time; from bayes_tvarch.data import read_series\n"
        "status = pathlib.Path('/proc/self/status')\n"
        "def peak(): return int(re.search(r'VmHWM:\\s*(\\d+)', status.read_text())[1])\n"
        "memory, began = peak(), time.process_time()\n"
        "sums = {read_series(path).values.sum() for path in pathlib.Path(sys.argv[1]).iterdir()}\n"
        "print(*sums, time.process_time() - began, (peak() - memory) / 1000)"
    )
    command = [sys.executable, "-c", program, tmp_path]
    printed = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout
    total, seconds, megabytes = map(float, printed.split())
    assert total == PRICES.sum()
    assert seconds < 5
    assert megabytes < 100


@pytest.mark.parametrize(
    "content",
    [
        xlsx_with({"A1048576": "2021-02-30", "B1048576": 1, "Z9": "x"}),
        open_workbook(
            {"P": [*ROWS, '<t:table-row t:number-rows-repeated="1048562"/>', ["2021-02-30", 1]]}
        ),
    ],
    ids=["xlsx", "ods"],
)
def test_a_far_row_keeps_its_number(read, content):
    with pytest.raises(ValueError, match="on row 1048576 is not a possible date"):
        read(content)


FILLED = (
    '<t:table-row t:number-rows-repeated="1000000">'
    '<t:table-cell t:number-columns-repeated="1000" o:value="1"/></t:table-row>'
)
DIAGONAL = {f"{openpyxl.utils.get_column_letter(at)}{at}": 1 for at in range(1, 3000)}


@pytest.mark.parametrize(
    "content",
    [xlsx_with(DIAGONAL, "Junk"), open_workbook({"Junk": [FILLED], "Prices": ROWS})],
    ids=["xlsx", "ods"],
)
def test_a_vast_sheet_is_refused_alone(read, content):
    assert_same(read(content), PRICES)
    with pytest.raises(ValueError, match="to a sheet of their own"):
        read(content, sheet="Junk")


def test_a_chart_sheet_and_an_impossible_date_cell_do_no_harm(read):
    book, content = openpyxl.load_workbook(io.BytesIO(xlsx_with({"D2": 1e12}))), io.BytesIO()
    book["Prices"]["D2"].number_format = "yyyy-mm-dd"
    book.create_chartsheet("Chart", 0).add_chart(LineChart())
    book.save(content)
    assert_same(read(content.getvalue()), PRICES)


def with_unsorted_directory(content):
    """Add an empty stream to the left of the workbook's, where only shorter names belong."""
    at, name = content.rindex("Workbook".encode("utf-16-le")), "\x05DocumentSummaryInformation\0"
    entry = struct.pack("<64sHBB3i36xiQ", name.encode("utf-16-le"), 56, 2, 1, -1, -1, -1, -2, 0)
    linked = content[: at + 68] + struct.pack("<i", 2) + content[at + 72 : at + 128]
    return linked + entry + content[at + 256 :]


def bare_records():
    """The records of Excel 2, which have no container."""

    def record(code, data):
        return struct.pack("<HH", code, len(data)) + data

    def cell(row, column, value):
        place = struct.pack("<HH3x", row, column)
        if isinstance(value, float):
            return record(3, place + struct.pack("<d", value))
        return record(4, place + bytes([len(str(value))]) + str(value).encode())

    cells = (cell(r, c, value) for r, row in enumerate(ROWS) for c, value in enumerate(row))
    return record(9, struct.pack("<HH", 2, 16)) + b"".join(cells) + record(10, b"")


@pytest.mark.parametrize(
    "content",
    [old_workbook(ROWS), with_unsorted_directory(old_workbook(ROWS)), bare_records()],
    ids=["plain", "unsorted directory", "bare records"],
)
def test_old_workbooks(read, content):
    assert_same(read(content), PRICES)


def test_a_truth_value_in_an_old_workbook_is_no_price(read):
    assert_same(read(old_workbook([*ROWS, [datetime.date(2021, 1, 20), True]])), PRICES)


def test_times_and_spaces_in_an_ods_file(read):
    header = (
        "<t:table-row><t:table-cell><x:p>Date</x:p></t:table-cell><t:table-cell/><t:table-cell>"
        "<o:annotation><x:p>Volume</x:p></o:annotation><x:p>Adj<x:s/>Close</x:p></t:table-cell>"
        "</t:table-row>"
    )
    rows = [
        '<t:table-row><t:table-cell o:date-value="2021-01-04"/>'
        f'<t:table-cell o:time-value="PT{hour}H30M00S"/><t:table-cell o:value="1.{hour}5"/>'
        "</t:table-row>"
        for hour in (10, 11, 12)
    ]
    data = read(open_workbook({"P": [header, *rows]}))
    assert data.column == "Adj Close"
    assert data.values[pd.Timestamp("2021-01-04 11:30")] == 1.115


def with_header_field(content, offset, value):
    at = content.index(b"PK\x01\x02") + offset
    return content[:at] + bytes([value]) + content[at + 1 :]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_header_field(zipped(a="1\n2"), 10, 9), "packed by a method"),
        (with_header_field(zipped(a="1\n2"), 8, 1), "password"),
        (zipped(**{"content.xml": "?", "META-INF/manifest.xml": "<encryption-data/>"}), "password"),
        (old_workbook(ROWS).replace("Work".encode("utf-16-le"), b"W\0o\0r\0d\0"), "as a workbook"),
    ],
    ids=["deflate64", "locked zip", "locked ods", "another compound file"],
)
def test_a_sound_file_that_is_not_read_is_not_called_damaged(read, content, message):
    with pytest.raises(ValueError, match=message) as refusal:
        read(content)
    assert "damaged" not in str(refusal.value)


FRAME = PRICES.to_frame()
FLAT = FRAME.reset_index()


@pytest.mark.parametrize(
    "frame",
    [
        FLAT,
        FRAME,
        FRAME.rename_axis(None),
        FRAME.tz_localize("Asia/Tokyo"),
        FRAME.astype("float32"),
        FRAME.map(lambda price: decimal.Decimal(f"{price:.3f}")),
        FLAT.assign(Date=FLAT.Date.dt.date).iloc[[3, 1, 2, 0, *range(4, 12)]],
        FLAT.assign(Date=FLAT.Date.dt.strftime("%Y%m%d").astype(int)),
        FRAME.assign(Symbol=pd.Categorical(["A"] * 12), Tags=[[1]] * 12, Raw=b"\xff", Open=1.5),
        FRAME.reindex(pd.date_range("2021-01-01", "2021-01-20")),
        pd.concat({"Close": FRAME, "Open": FRAME + 1}, axis=1).rename(
            columns={"Close": "SPY"}, level=1
        ),
    ],
    ids=range(11),
)
def test_parquet(read, frame):
    assert_same(read(frame.to_parquet()), PRICES)


def test_parquet_takes_the_options_of_other_files(read):
    long = pd.concat([FLAT.assign(permno=111), FLAT.assign(permno=222, Close=FLAT.Close * 2)])
    assert_same(read(long.to_parquet(), ticker="222"), PRICES * 2)
    for content, options, message in (
        (FLAT.to_parquet(), {"sheet": 0}, "no sheets"),
        (FLAT.to_parquet()[:-50], {}, "cannot be opened as Parquet"),
        (FLAT[:0].to_parquet(), {}, "no rows"),
    ):
        with pytest.raises(ValueError, match=message):
            read(content, **options)
