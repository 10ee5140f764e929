"""From an .xlsx workbook to rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from typing import Any

from bayesrel_sk.files import _limits
from bayesrel_sk.files._cells import UNCALCULATED, Cell, Row, quote_all, tidy
from bayesrel_sk.files._header import is_value
from bayesrel_sk.files._merges import MERGE, mark_merged, merged_ranges

_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_FORMULA_END = re.compile(rb"</(?:\w+:)?f>")


def is_workbook(content: bytes) -> bool:
    """Judged by content, since exports often carry the wrong extension."""
    return content.startswith((_ZIP_SIGNATURE, _OLD_OFFICE_SIGNATURE))


def read_sheet(content: bytes, sheet: str | int | None) -> list[Row]:
    """The rows of the chosen sheet that are not empty."""
    if content.startswith(_OLD_OFFICE_SIGNATURE):
        raise ValueError(
            "The file is an old .xls workbook or has a password. "
            "Save it as .xlsx with no password, or as CSV."
        )
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError('Reading a workbook needs openpyxl: pip install ".[excel]"') from error

    def open_book(*, results: bool) -> Any:
        with _reporting_damage():
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=results, keep_links=False
            )
        return books.enter_context(closing(book))

    has_formulas = has_merges = False
    for part in _checked_parts(content):
        has_formulas |= bool(_FORMULA_END.search(part))
        has_merges |= bool(MERGE.search(part))
    with warnings.catch_warnings(), ExitStack() as books:
        # openpyxl warns of styles and extensions that it would lose on saving.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        scanner = _Scanner()
        worksheet = _choose_sheet(open_book(results=True).worksheets, sheet, scanner)
        formulas = open_book(results=False)[worksheet.title] if has_formulas else None
        rows = list(scanner.rows(worksheet, formulas))
    if has_merges:
        with _reporting_damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            ranges = merged_ranges(archive, worksheet.title)
        mark_merged(rows, ranges)
    return rows


@contextmanager
def _reporting_damage() -> Iterator[None]:
    # The zip, XML and openpyxl layers have no common exception for a malformed file.
    try:
        yield
    except Exception as error:
        raise ValueError(
            f"The file is damaged or is not an .xlsx workbook ({type(error).__name__}). "
            "Open it in a spreadsheet program and save it as .xlsx or CSV."
        ) from error


def _checked_parts(content: bytes) -> Iterator[bytes]:
    """Each part of the archive, if it is safe to parse."""
    with _reporting_damage():
        archive = zipfile.ZipFile(io.BytesIO(content))
    with archive:
        # zipfile yields no more than a part's declared size, so the declarations can be trusted.
        unpacked = sum(part.file_size for part in archive.infolist())
        _limits.check_size(unpacked, _limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        with _reporting_damage():
            for part in archive.infolist():
                if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError("Workbooks do not use this compression.")
                with archive.open(part) as stream:
                    xml = stream.read(part.file_size).replace(b"\0", b"")
                # Entities would let the XML grow past its unpacked size.
                if b"<!ENTITY" in xml:
                    raise ValueError("Workbooks do not declare XML entities.")
                yield xml


class _Scanner:
    """Reads sheets against one allowance, which many sheets therefore cannot multiply."""

    def __init__(self) -> None:
        self._n_cells = 0
        self._n_characters = 0

    def rows(self, worksheet: Any, formulas: Any = None) -> Iterator[Row]:
        for number, values in enumerate(_stored_rows(worksheet, formulas), start=1):
            self._n_cells += max(len(values), 1)
            # A string is stored once however many cells show it.
            self._n_characters += sum(len(value) for value in values if isinstance(value, str))
            _limits.check_size(number, _limits.MAX_ROWS, "rows")
            _limits.check_size(self._n_cells, _limits.MAX_CELLS, "cells")
            _limits.check_size(self._n_characters, _limits.MAX_UNPACKED_BYTES, "characters")
            cells = {
                position: cell
                for position, value in enumerate(values)
                if value is not None and (cell := _as_cell(value)) != ""
            }
            if cells:
                _limits.check_size(max(cells) + 1, _limits.MAX_COLUMNS, "columns")
                # Cells of a sheet cannot slip sideways, so its rows all count as equally wide.
                yield Row(number, cells, _limits.MAX_COLUMNS)


def _stored_rows(worksheet: Any, formulas: Any) -> Iterator[tuple[object, ...]]:
    """The values of each row. `formulas` is the same sheet with formulas in place of results."""
    with _reporting_damage():
        # Some programs declare a wrong extent, which would cut the table short or pad it out.
        worksheet.reset_dimensions()
        if formulas is None:
            yield from worksheet.iter_rows(values_only=True)
            return
        formulas.reset_dimensions()
        for results, sources in zip(worksheet.iter_rows(), formulas.iter_rows(), strict=True):
            yield tuple(map(_saved_result, results, sources))


def _saved_result(result: Any, source: Any) -> object:
    # Scripts write formulas and no results. A result of "" is None too, but has a type.
    is_absent = source.data_type == "f" and result.value is None and result.data_type != "str"
    return UNCALCULATED if is_absent else result.value


def _as_cell(value: object) -> Cell:
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    text = tidy(str(value))
    return text.removesuffix(" 00:00:00") if isinstance(value, datetime) else text


def _has_values(rows: Iterator[Row]) -> bool:
    """False for a sheet of notes."""
    return any(is_value(cell) for row in rows for cell in row.cells.values())


def _choose_sheet(worksheets: list[Any], sheet: str | int | None, scanner: _Scanner) -> Any:
    if sheet is None:
        filled = [
            worksheet
            for worksheet in worksheets
            if worksheet.sheet_state == "visible" and _has_values(scanner.rows(worksheet))
        ]
        if len(filled) == 1:
            return filled[0]
        problem = f"The workbook has {len(filled)} visible sheets with numbers or dates."
    else:
        by_name = {str(number): each for number, each in enumerate(worksheets, start=1)}
        if isinstance(sheet, str):
            by_name |= {each.title.casefold(): each for each in worksheets}
        if str(sheet).casefold() in by_name:
            return by_name[str(sheet).casefold()]
        problem = f"The workbook has no sheet {sheet!r}."
    titles = quote_all(worksheet.title for worksheet in worksheets)
    raise ValueError(f"{problem} Choose one of {titles} with sheet=...")
