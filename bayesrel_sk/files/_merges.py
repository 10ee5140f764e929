"""Cells of a sheet that are merged with the one above, which openpyxl's streaming leaves blank."""

import posixpath
import re
import zipfile
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree

from bayesrel_sk.files import _limits
from bayesrel_sk.files._cells import MERGED, Row
from bayesrel_sk.files._header import is_value

MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]+(\d+)""")


def _sheet_xml(archive: zipfile.ZipFile, title: str) -> bytes:
    def links(part: str) -> Iterator[tuple[dict[str, str], str]]:
        folder, name = posixpath.split(part)
        for link in ElementTree.XML(archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))):
            path = posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
            yield link.attrib, path.lstrip("/")

    book = next(path for link, path in links("") if link["Type"].endswith("/officeDocument"))
    sheets = ElementTree.XML(archive.read(book)).iterfind("{*}sheets/{*}sheet")
    entry = next(sheet.attrib for sheet in sheets if sheet.get("name") == title)
    key = next(value for name, value in entry.items() if name.endswith("}id"))
    return archive.read(next(path for link, path in links(book) if link["Id"] == key))


def merged_ranges(archive: zipfile.ZipFile, title: str) -> dict[int, list[tuple[int, int]]]:
    """The first and last row of each range, by the position of its first column."""
    from openpyxl.utils import column_index_from_string

    ranges = defaultdict(list)
    for letters, first, last in MERGE.findall(_sheet_xml(archive, title)):
        if int(last) > int(first):
            ranges[column_index_from_string(letters.decode()) - 1].append((int(first), int(last)))
    return ranges


def mark_merged(rows: list[Row], ranges: dict[int, list[tuple[int, int]]]) -> None:
    """Mark the cells that show a value from above. Rows of headings stay as they are."""
    by_number = {row.number: row for row in rows}
    filled = [row for row in rows if any(map(is_value, row.cells.values()))]
    numbers, n_cells = [row.number for row in filled], 0
    for position, spans in ranges.items():
        for first, last in spans:
            if first in by_number and position in by_number[first].cells:
                covered = filled[bisect(numbers, first) : bisect(numbers, last)]
                n_cells += len(covered)
                _limits.check_size(n_cells, _limits.MAX_CELLS, "merged cells")
                for row in covered:
                    row.cells.setdefault(position, MERGED)
