"""Any table in any supported form reads back, and no damage causes a crash."""

import csv
import io
from datetime import date, timedelta

from hypothesis import given, settings
from hypothesis import strategies as st
from reader_samples import edit_part, read, values, workbook

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=120)
FLAGS = [
    ("Status", "F", "S"),
    ("state", "failed", "Suspended"),
    ("censored", "0", "1"),
    ("FAILED", "1", "0"),
    ("Event", "yes", "no"),
]
SITES = ["Köln", "Saint-Étienne", "a, b; c", 'the "old" rig', "two\nlines", "tab\there"]

units = st.lists(
    st.fixed_dictionaries(
        {
            "time": st.integers(0, 10**9).map(lambda hundredths: hundredths / 100),
            "censored": st.sampled_from([0, 1]),
            "count": st.integers(0, 5000),
            "site": st.sampled_from(SITES),
        }
    ),
    min_size=1,
    max_size=8,
)


@st.composite
def sheets(draw, write_number):
    """A table, and the rows in which someone might have laid it out."""
    records = draw(units)
    flag_heading, *flags = draw(st.sampled_from(FLAGS))
    time_heading = draw(st.sampled_from(["time", "Hours", "MILES", "Cycles", "Time (h)"]))
    rows = [[time_heading, flag_heading, draw(st.sampled_from(["count", "Quantity"])), "site"]]
    rows += [
        [write_number(unit["time"]), flags[unit["censored"]], unit["count"], unit["site"]]
        for unit in records
    ]
    order = draw(st.permutations(range(draw(st.integers(4, 6)))))
    rows = [[row[place] if place < 4 else "" for place in order] for row in rows]
    rows.insert(draw(st.integers(0, len(rows))), draw(st.sampled_from([[], ["", ""]])))
    titles = draw(st.sampled_from([[], [["Life test, bay 2"], []], [["Operator", "Zoë"]]]))
    return {name: [unit[name] for unit in records] for name in records[0]}, titles + rows


@st.composite
def text_files(draw):
    decimal, thousands = draw(
        st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0")])
    )
    marks = str.maketrans({".": decimal, ",": thousands})
    table, rows = draw(sheets(lambda number: f"{number:,.2f}".translate(marks)))
    padding = draw(st.sampled_from(["", " "]))
    buffer = io.StringIO()
    csv.writer(
        buffer,
        delimiter=draw(st.sampled_from(",;\t")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([f"{padding}{cell}{padding}" for cell in row] for row in rows)
    text = buffer.getvalue().replace("\r\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return table, text.encode(encoding)


@SEEDED
@given(text_files())
def test_text_reads_back(sample):
    table, content = sample
    assert values(content) == table


@settings(SEEDED, max_examples=25)
@given(sheets(float))
def test_a_workbook_reads_back(sample):
    table, rows = sample
    assert values(workbook(Data=rows)) == table


@settings(SEEDED, max_examples=40)
@given(
    st.lists(
        st.tuples(st.dates(date(1970, 1, 1), date(2040, 1, 1)), st.integers(0, 9000)),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%B %d, %Y"]),
)
def test_dates_read_back_or_are_asked_about(lives, spelling):
    content = "installed;removed\n" + "".join(
        f"{start:{spelling}};{start + timedelta(days):{spelling}}\n" for start, days in lives
    )
    order = "mdy" if spelling.startswith("%m") else "dmy"
    try:
        table = read(content, unit="days")
    except ValueError as error:
        if f"date_order='{order}'" not in str(error):
            raise
        table = read(content, unit="days", date_order=order)
    assert list(table["time"]) == [days for _, days in lives]


splices = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 12),
        st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b",", b";", b"\x1b", b"9e999", b"-"]),
    ),
    min_size=1,
    max_size=3,
)


def damage(content, edits):
    for place, length, insertion in edits:
        start = int(place * len(content))
        content = content[:start] + insertion + content[start + length :]
    return content


def assert_table_or_our_error(content, **arguments):
    try:
        table = read(content, **arguments)
    except ValueError as error:
        failure = error
    else:
        assert table["time"].between(0, float("inf"), inclusive="left").all()
        assert table["censored"].isin([0, 1, -1, 2]).all()
        return
    origin = failure.__traceback__
    while origin.tb_next:
        origin = origin.tb_next
    assert origin.tb_frame.f_globals["__name__"].startswith("bayesrel_sk.files")
    assert type(failure) is ValueError
    assert str(failure).isprintable()
    assert str(failure)[0].isupper() or "=" in str(failure)


@SEEDED
@given(text_files(), splices)
def test_damaged_text(sample, edits):
    assert_table_or_our_error(damage(sample[1], edits))


@settings(SEEDED, max_examples=60)
@given(splices)
def test_damaged_dates(edits):
    content = b"start,end\n2020-01-05T06:00,13 Mar 2021\n14/02/2020,2021-05-06 7:30 PM\n"
    assert_table_or_our_error(damage(content, edits), unit="days")


SOUND_WORKBOOK = workbook(Data=[["Hours", "State"], [12.5, "F"], [30, "S"]])


@settings(SEEDED, max_examples=40)
@given(splices)
def test_damaged_workbooks(edits):
    assert_table_or_our_error(damage(SOUND_WORKBOOK, edits))
    assert_table_or_our_error(edit_part(SOUND_WORKBOOK, lambda xml: damage(xml, edits)))
