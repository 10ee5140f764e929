"""From the bytes of a text file to its text."""

import codecs
import re

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Western text has its accents in ones and twos. A longer run points to another script, and
# a well-formed UTF-8 character to a file that mixes two encodings.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]")
_REMEDY = "Save the file as UTF-8, or name its encoding, such as encoding='cp1252' or 'cp1251'."


def decode(content: bytes, encoding: str | None) -> str:
    """The text of a file, with every line ending made a line feed."""
    encoding = encoding or _detect(content)
    # Under another encoding the mark would become letters, and the first time a heading.
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        row = _last_row(content[: error.start].decode(encoding, "replace"))
        raise ValueError(f"The text in row {row} is not valid {encoding!r}. {_REMEDY}") from None
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not a text encoding. {_REMEDY}") from None
    if "\0" in text:
        row = _last_row(text.partition("\0")[0])
        raise ValueError(
            f"There is a NUL character in row {row}: the file is damaged or is not text. "
            "Save it again as CSV or .xlsx, or name its encoding with encoding=..."
        )
    return _unify_line_endings(text.removeprefix("\ufeff"))


def _detect(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of each digit and Latin letter.
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        halves = content[offset:4096:2]
        if 2 * halves.count(0) > len(halves):
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # Where Windows-1252 is implausible, the failure of UTF-8 is what gets reported.
        return "utf-8" if _NOT_WESTERN.search(content) else "cp1252"
    return "utf-8"


def _unify_line_endings(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _last_row(text: str) -> int:
    return _unify_line_endings(text).count("\n") + 1
