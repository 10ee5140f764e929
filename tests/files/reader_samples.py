"""Small files for the tests of the reader."""

import io
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl

from bayesrel_sk.files import read_lifetimes


def read(content, **arguments):
    """Read text or bytes as a file."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "sample")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_lifetimes(path, **arguments)


def values(content, **arguments):
    return read(content, **arguments).to_dict("list")


def workbook(hidden=(), merged=(), **sheets):
    """The bytes of a workbook with these rows on each sheet. `merged` is for the last one."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def edit_part(content, edit, name="xl/worksheets/sheet1.xml"):
    """A workbook with one of its parts passed through `edit`."""
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for part in source.namelist():
            target.writestr(part, edit(source.read(part)) if part == name else source.read(part))
    return buffer.getvalue()
