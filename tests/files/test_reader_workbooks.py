"""Workbooks, and the limits on size."""

import re
import sys
from datetime import date, datetime, timedelta

import pytest
from reader_samples import edit_part, read, values, workbook

from bayesrel_sk.files import _limits

ROWS = [["Hours", "Failed"], [1.234, True], [20, False]]
TABLE = {"time": [1.234, 20], "censored": [0, 1]}


def test_the_only_visible_sheet_with_data_is_read():
    content = workbook(Blank=[], Notes=[["Read me"]], Lists=[[1]], Data=ROWS, hidden=["Lists"])
    assert values(content) == TABLE


def test_a_stored_number_does_not_depend_on_the_decimal_mark():
    assert values(workbook(Data=ROWS), decimal=",") == TABLE


@pytest.mark.parametrize("sheet", ["Data", "data", 2, "2"])
def test_choice_of_sheet(sheet):
    assert values(workbook(Other=[[5]], Data=ROWS), sheet=sheet) == TABLE


@pytest.mark.parametrize("sheet", [None, "Pumps", 0])
def test_the_sheets_are_listed_when_the_choice_is_open(sheet):
    with pytest.raises(ValueError, match="'Other', 'Data' with sheet="):
        read(workbook(Other=[[5]], Data=ROWS), sheet=sheet)


def test_date_cells():
    rows = [["Installed", "Removed"], [date(2024, 1, 2), datetime(2024, 1, 3, 6)]]
    assert values(workbook(Data=rows), unit="hours")["time"] == [30]
    assert values(workbook(Data=[["Hours", "Built"], [5, date(2024, 1, 2)]]))["Built"] == [
        "2024-01-02"
    ]


def test_a_wrong_declared_extent_loses_no_rows():
    content = edit_part(workbook(Data=ROWS), lambda xml: xml.replace(b"A1:B3", b"A1:A2"))
    assert values(content) == TABLE


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (["#DIV/0!", True], "no value"),
        ([timedelta(hours=30), True], "not a number"),
        ([5, "=A1>0"], "formula has no saved result"),
    ],
)
def test_errors_give_the_row_of_the_sheet(last, message):
    with pytest.raises(ValueError, match=f"row 6.*{message}"):
        read(workbook(Data=[["Title"], [], *ROWS, last]))


@pytest.mark.parametrize(
    ("rows", "arguments"),
    [
        ([["Hours"], [5], ["=A2*2"], [7]], {}),
        ([["Hours", "State"], [5, "F"], [6, "=B2"]], {"working": ""}),
        (
            [["Start", "End"], ["2024-01-01", "2024-01-05"], ["2024-01-01", "=B2"]],
            {"unit": "days", "as_of": "2024-02-01"},
        ),
    ],
)
def test_a_formula_that_was_never_calculated_is_not_a_blank(rows, arguments):
    with pytest.raises(ValueError, match=r"row 3.*formula has no saved result"):
        read(workbook(Data=rows), **arguments)


@pytest.mark.parametrize(
    ("rows", "arguments"),
    [
        ([["Hours", "State"], [5, "F"], [6]], {"working": ""}),
        (
            [["Start", "End"], ["2024-01-01", "2024-01-05"], ["2024-01-02"]],
            {"unit": "days", "as_of": "2024-02-01"},
        ),
    ],
)
def test_a_merged_cell_does_not_mean_still_working(rows, arguments):
    content = workbook(Notes=[["Read me"]], Data=rows, merged=["B2:B3"])
    with pytest.raises(ValueError, match=r"row 3.*merged with the one above"):
        read(content, **arguments)


def test_merges_that_hide_no_value_do_no_harm():
    rows = [["Pumps"], [], ["Hours", "State", "Site"], [5, "F", "north"], [6], [7], [8]]
    content = workbook(Other=ROWS, Data=rows, merged=["A1:C2", "C4:C5", "B6:B7"])
    table = read(content, sheet="Data", working="").fillna("").to_dict("list")
    assert table == {"time": [5, 6, 7, 8], "censored": [0, 1, 1, 1], "Site": ["north", "", "", ""]}
    assert values(workbook(Data=ROWS, Other=rows, merged=["B2:B3"]), sheet="Data") == TABLE


def test_formulas_give_their_saved_results():
    def calculate(xml):
        xml = re.sub(rb"<f>2\*3</f><v ?(/>|></v>)", b"<f>2*3</f><v>6</v>", xml)
        return xml.replace(b'<c r="B3"', b'<c r="B3" t="str"')

    rows = [["Hours", "State", "Load"], [5, "F", 1], ["=2*3", '=""', "=C2"]]
    table = read(edit_part(workbook(Data=rows), calculate), working="")
    assert table.fillna(-1).to_numpy().tolist() == [[5, 0, 1], [6, 1, -1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(100), r"old \.xls"),
        (workbook(Data=ROWS)[:900], "damaged"),
        (edit_part(workbook(Data=ROWS), lambda xml: xml[:-200]), "damaged"),
        (edit_part(workbook(Data=ROWS), b'<!DOCTYPE w [<!ENTITY e "1">]>'.__add__), "damaged"),
    ],
    ids=["xls", "cut archive", "cut sheet", "entity"],
)
def test_files_that_are_not_sound_workbooks(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_only_workbooks_need_openpyxl(monkeypatch):
    content = workbook(Data=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert values("5\n")["time"] == [5]
    with pytest.raises(ImportError, match=re.escape('pip install ".[excel]"')):
        read(content)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
@pytest.mark.parametrize(
    "content", ["time,load\n5,1\n6,2\n", workbook(Data=ROWS)], ids=["text", "workbook"]
)
def test_limits(monkeypatch, limit, content):
    monkeypatch.setattr(_limits, limit, 1)
    with pytest.raises(ValueError, match="past the limit of 1 "):
        read(content)


def test_a_small_workbook_that_unpacks_large(monkeypatch):
    monkeypatch.setattr(_limits, "MAX_UNPACKED_BYTES", 100_000)
    content = edit_part(workbook(Data=ROWS), lambda xml: xml + b" " * 100_000)
    assert len(content) < 10_000
    with pytest.raises(ValueError, match="100,000 bytes when unpacked"):
        read(content)


def test_a_small_file_cannot_make_a_large_table():
    header = ",".join(["time", *(f"x{number}" for number in range(900))])
    with pytest.raises(ValueError, match="almost empty"):
        read(header + "\n5" * 2000)
