"""A count or a status under an unusual heading is read, or is named in a warning."""

import pytest
from reader_samples import read, values

COUNTS = [1, 1, 2, 1, 4, 12]
REGISTER = (
    "Installed,Removed,{}\n2024-01-01,2024-01-11,failed\n2024-01-01,2024-01-21,preventive\n"
    "2024-01-01,2024-01-26,upgrade\n2024-01-01,,\n"
)
DATES = {"unit": "days", "as_of": "2024-01-31"}


def flagged(heading, cells=COUNTS):
    rows = (f"{10 * row + 5};{'FFFFSS'[row]};{cell}\n" for row, cell in enumerate(cells))
    return f"Hours;Status;{heading}\n" + "".join(rows)


def unflagged(heading, cells):
    return f"Hours;{heading}\n" + "".join(f"{row + 5};{cell}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    "heading",
    ["No. of pumps", "Number of test items", "# valves", "# of units tested", "Anzahl", "Stück"],
)
def test_headings_of_counts(heading):
    assert values(flagged(heading))["count"] == COUNTS
    assert "count" not in read(flagged(heading), count="")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Pumps", [3, 2, 2, 5, 4, 9]), ("No. of spare parts", [3, 2, 2, 5, 4, 9]), ("Sztuk", COUNTS)],
)
def test_a_possible_count_is_named(heading, cells):
    content = flagged(heading, cells)
    with pytest.warns(UserWarning, match=f"count='{heading}'") as caught:
        assert "count" not in read(content)
    assert caught[0].filename.endswith("reader_samples.py")
    assert values(content, count=heading)["count"] == cells
    assert values(content, count="")[heading] == cells


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Serial No.", [1, 2, 3, 4, 5, 6]),
        ("#", [1, 2, 3, 4, 5, 6]),
        ("Pump #", [11, 12, 17, 21, 30, 31]),
        ("Lot", [1, 1, 1, 2, 2, 3]),
        ("Volts", [12, 12, 5, 5, 1, 1]),
        ("No. of pumps", [1.5, 2, 2, 1, 1, 1]),
        ("Site", "NNSSNN"),
    ],
)
def test_labels_and_covariates_pass_in_silence(heading, cells):
    assert list(read(flagged(heading, cells))) == ["time", "censored", heading]


@pytest.mark.parametrize(
    ("heading", "cells", "arguments"),
    [
        ("Zustand", ["ausgefallen", "läuft", "läuft"], {"failed": "ausgefallen"}),
        ("Remark", ["seal leak", "", "-"], {"working": ""}),
        ("Reason", ["leak", "sold", "moved"], {"failed": "leak", "working": "sold,moved"}),
    ],
)
def test_a_possible_status_is_named(heading, cells, arguments):
    content = unflagged(heading, cells)
    with pytest.warns(UserWarning, match=f"every unit counts as failed.*status='{heading}'"):
        read(content)
    assert values(content, status="")["censored"] == [0, 0, 0]
    assert values(content, status=heading, **arguments)["censored"] == [0, 1, 1]


@pytest.mark.parametrize(
    ("heading", "cells"), [("Serial", "ABD"), ("Group", "AAB"), ("Load", [2, "", 7])]
)
def test_other_columns_beside_complete_data_pass_in_silence(heading, cells):
    assert values(unflagged(heading, cells))["censored"] == [0, 0, 0]


def test_a_reason_beside_removal_dates_is_named():
    with pytest.warns(UserWarning, match="with an end date counts as failed.*status='Reason'"):
        read(REGISTER.format("Reason"), **DATES)


def test_a_unit_in_service_needs_no_status():
    content, arguments = REGISTER.format("Status"), DATES | {"failed": "failed"}
    with pytest.raises(ValueError, match="add working='preventive,upgrade'"):
        read(content, **arguments)
    table = values(content, **arguments, working="preventive,upgrade")
    assert table == {"time": [10, 20, 25, 30], "censored": [0, 1, 1, 1]}
    with pytest.raises(ValueError, match=r"row 4.*whether the unit failed"):
        read(content.replace("upgrade", ""), **arguments)


def test_pass_means_still_working():
    assert values(unflagged("Result", ["Fail", "Pass", "PASSED"]))["censored"] == [0, 1, 1]


def test_a_named_heading_needs_no_unit():
    assert values("Versuch;3\nLaufzeit [h];Last\n5;7\n", time="Laufzeit")["time"] == [5]
    assert values("Weg [km];Weg\n5;7\n", time="weg")["time"] == [7]
    for name in ("Weg", "Weg [m]"):
        with pytest.raises(ValueError, match="exactly one of"):
            read("Weg [km];Weg [mi]\n5;7\n", time=name)
