"""Encodings, archives, workbooks, limits, and what is no price file at all."""

import datetime
import gzip
import subprocess
import sys

import pytest
from data.writing import LANGUAGES, workbook, zipped

from bayes_tvarch.data import read_series
from bayes_tvarch.data.files.source import MAX_BYTES

TEXT = "Date,Close\n2021-03-15,10.5\n2021-03-16,11.5\n"
ROWS = [["Date", "Close"], [datetime.date(2021, 3, 15), 1.125], [datetime.date(2021, 3, 16), 1.375]]


@pytest.mark.parametrize(("names", "code_page"), LANGUAGES)
def test_code_pages_give_the_right_names(read, names, code_page):
    text = ";".join(names) + "\n2021-03-15;9;10;5\n2021-03-16;10;11;7\n"
    assert read(text.encode(code_page)).column == names[2]


@pytest.mark.parametrize(
    ("cell", "encoding"),
    [
        ("1\u00a0234,5 €", "cp1252"),
        ("1\u00a0234,5", "mac_roman"),
        ("£1,234.5", "latin-1"),
        ("1234,5 zł", "cp1250"),
        ("1234.5円", "shift_jis"),
        ("\u200e1234.5", "utf-32"),
    ],
)
def test_signs_beside_numbers_survive_the_encoding(read, cell, encoding):
    text = f"Date;Close\n2021-03-15;{cell}\n2021-03-16;{cell}\n"
    assert list(read(text.encode(encoding)).values) == [1234.5] * 2


def test_the_encoding_can_be_given(read):
    content = TEXT.replace("Close", "Šķērss").encode("cp1257")
    assert any("--encoding" in note for note in read(content).notes)
    assert read(content, encoding="cp1257").column == "Šķērss"


@pytest.mark.parametrize(
    "content", [gzip.compress(TEXT.encode()), zipped(prices=TEXT)], ids=["gz", "zip"]
)
def test_archives_are_unpacked(read, content):
    assert list(read(content).values) == [10.5, 11.5]


def test_the_table_is_found_on_any_sheet_and_anywhere_on_it(read):
    cover = [["Version", 2], ["Rows", 2]]
    data = read(workbook({"Cover": cover, "Empty": [], "P": [[], *([None, *row] for row in ROWS)]}))
    assert (list(data.values), data.column) == ([1.125, 1.375], "Close")


def test_number_cells_mix_with_text_that_has_a_decimal_comma(read):
    content = workbook({"P": [*ROWS, ["2021-03-17", "1,5"]]})
    assert list(read(content).values) == [1.125, 1.375, 1.5]


def test_csv_lines_in_the_first_column_are_split(read):
    assert list(read(workbook({"P": [[line] for line in TEXT.split()]})).values) == [10.5, 11.5]


def test_several_sheets_with_tables_are_left_to_the_user(read):
    content = workbook({"A": ROWS, "B": [*ROWS, [datetime.datetime(2021, 3, 17), 2]]})
    with pytest.raises(ValueError, match=r"--sheet.*'A', 'B'"):
        read(content)
    assert [len(read(content, sheet=sheet).values) for sheet in ("a", "B", 0, "1")] == [2, 3, 2, 3]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "empty"),
        (b" \r\n\n", {}, "empty"),
        ("Date,Close\n", {}, "no column of prices"),
        ("Date,Close\n2021-03-15,10\n", {}, "too few"),
        ("<!DOCTYPE html><p>Too many requests", {}, "web page"),
        (bytes(range(256)) * 4, {}, "neither text nor a workbook"),
        (gzip.compress(TEXT.encode())[:-9], {}, "damaged"),
        (workbook({"P": ROWS})[:-200], {}, "damaged"),
        (zipped(a=TEXT, b=TEXT), {}, "'a', 'b'"),
        ("1," * 600_000, {}, "megabyte"),
        (TEXT, {"encoding": "klingon"}, "--encoding"),
        (TEXT + "é", {"encoding": "ascii"}, "not in the encoding"),
        (TEXT, {"sheet": 1}, "no sheets"),
        (TEXT, {"kind": "price"}, "kind must be one of"),
        (TEXT, {"column": -1}, "column"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_plain_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.csv: there is no such file"):
        read_series(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="folder"):
        read_series(tmp_path)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match=r"limit is 250 MB.*pandas"):
        read_series(tmp_path / "huge.csv")


def test_the_limit_applies_after_unpacking(read, monkeypatch):
    monkeypatch.setattr("bayes_tvarch.data.files.source.MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="too large"):
        read(gzip.compress(TEXT.encode() * 100))


def test_reading_loads_neither_pymc_nor_matplotlib():
    program = (
        "import sys, bayes_tvarch.data as data; data.example('wti');"
        "sys.exit(bool({'pymc', 'matplotlib'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
