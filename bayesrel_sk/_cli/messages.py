"""Text that is safe for a terminal, and speaks of options in place of Python's arguments."""

import re
from typing import TextIO

from bayesrel_sk._cli.options import READER_ARGUMENTS, flag

#: What the library raises for input that it cannot use.
MISTAKES = (ValueError, TypeError, OverflowError)

_OPTIONS = {
    name: flag(name) for name in (*READER_ARGUMENTS, "prior", "loss", "target", "method", "order")
} | {"covariates": "--stress"}
# An opening quote follows no letter, unlike the apostrophe in "the row's".
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_CALL = r"[A-Z]\w*\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
# Quotations and calls come first so that they are passed over whole.
_ARGUMENT = re.compile(
    rf"{_QUOTED}|{_CALL}|\b({'|'.join(_OPTIONS)})=(\.\.\.|{_QUOTED}|{_CALL}|-?\d+|)"
)


def _as_option(match: re.Match[str]) -> str:
    name, value = match.groups()
    if name is None:
        return match.group()
    bare = value[1:-1] if value.startswith(("'", '"')) else value
    if value == "..." or re.fullmatch(r"-?\w[\w-]*", bare):
        value = bare
    elif value and not set(bare) & set('"$`!\\'):
        value = f'"{bare}"'  # the one kind of quotes that every shell takes
    # The reader's start is a heading, in quotes. The geometric model's is 0 or 1.
    option = "--first-cycle" if name == "start" and match[2].isdigit() else _OPTIONS[name]
    return f"{option} {value}".rstrip()


def as_options(message: str) -> str:
    """`message` with each ``name=value`` as it is typed on the command line."""
    return _ARGUMENT.sub(_as_option, message)


def escape(text: object) -> str:
    """One line, with control and other invisible characters spelled out."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in str(text))


def write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()
