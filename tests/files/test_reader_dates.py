"""Ages from start and end dates."""

from datetime import date

import pytest
from reader_samples import read, values


def dated(start, end):
    return f"Install date;Removed\n{start};{end}\n"


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("2024-02-28", "2024/3/1", 48),
        ("20240228", "20240301", 48),
        ("28.02.2024", "01.03.2024", 48),
        ("2/28/2024", "3/1/2024", 48),
        ("2/28/24", "3/1/24", 48),
        ("28 Feb 2024", "March 1st, 2024", 48),
        ("28-FEB-24", "01-Mar-24", 48),
        ("31 August 2024", "Sept. 1, 2024", 24),
        ("01/01/2024", "02/02/2024", 768),
        ("2024-02-28T06:00:00", "2024-02-28 7:30 PM", 13.5),
        ("2024-03-31T00:00+01:00", "2024-03-31T12:00:00.0Z", 13),
    ],
)
def test_spellings(start, end, hours):
    assert values(dated(start, end), unit="hours") == {"time": [hours], "censored": [0]}


@pytest.mark.parametrize(("unit", "age"), [("days", 1461), ("months", 48), ("years", 4)])
def test_units(unit, age):
    table = read(dated("2020-01-01", "2024-01-01"), unit=unit)
    assert list(table["time"]) == [age]
    assert table.attrs["columns"] == {"time": "Removed - Install date"}


@pytest.mark.parametrize(("order", "days"), [("dmy", 1), ("mdy", 31), ("ymd", 365)])
def test_an_open_order_is_asked_for(order, days):
    content = dated("01/02/03", "02/02/03")
    with pytest.raises(ValueError, match=f"row 2.*date_order='{order}'"):
        read(content, unit="days")
    assert values(content, unit="days", date_order=order)["time"] == [days]


def test_units_with_no_end_date_are_still_working():
    content = "installed,failed\n2024-01-01,2024-01-11\n2024-01-01,\n"
    with pytest.raises(ValueError, match=r"row 3.*as_of="):
        read(content, unit="days")
    assert values(content, unit="days", as_of="2024-02-01") == {
        "time": [10, 31],
        "censored": [0, 1],
    }


def test_records_that_run_past_as_of():
    content = "installed,failed\n2024-01-01,\n2024-01-01,2024-01-11 12:00\n"
    assert values(content, unit="days", as_of=date(2024, 1, 11))["time"] == [10, 10.5]
    with pytest.warns(UserWarning, match="row 3 is later than as_of='2024-01-10'"):
        assert values(content, unit="days", as_of="2024-01-10")["time"] == [9, 10.5]


def test_a_time_column_is_used_unless_dates_are_asked_for():
    content = "start,end,hours,failed\n2024-01-01,2024-01-11,55,no\n"
    assert values(content)["time"] == [55]
    assert values(content, unit="days") == {"time": [10], "censored": [1], "hours": [55]}


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (dated("2024-01-01", "2024-01-02"), {"unit": None}, "unit="),
        (dated("2024-01-02", "2024-01-01"), {}, "row 2.*before the start"),
        (dated("13/01/2024", "01/14/2024"), {}, "row 2.*not a date"),
        (dated("2023-01-01", "2023-02-29"), {}, "row 2.*not a date"),
        (dated("2023-01-01", "9999-12-31"), {}, "row 2.*not a date"),
        (dated("2023-01-01", "today"), {}, "row 2.*not a date"),
        (dated("45000", "45100"), {}, "row 2.*not a date"),
        (dated("", "2024-01-01"), {}, "row 2.*no date"),
        (dated("2024-01-01 0:00Z", "2024-01-02"), {}, "row 2.*no time zone"),
        (dated("2024-01-01", ""), {"as_of": "01/02/2024"}, "as_of='01/02/2024' is not"),
        (dated("2024-01-01", ""), {"as_of": "2023-01-01"}, "row 2.*later than as_of"),
        (dated("2024-01-01", "#REF!"), {"as_of": "2025-01-01"}, "row 2.*whether the unit failed"),
        ("start,end,state\n2024-01-01,,F\n", {"as_of": "2025-01-01"}, "row 2.*failure"),
    ],
)
def test_bad_dates(content, arguments, message):
    with pytest.raises(ValueError, match=message):
        read(content, **{"unit": "days"} | arguments)
