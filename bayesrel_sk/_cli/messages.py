"""Text that is safe for a terminal, and speaks of options in place of Python's arguments."""

import re
from typing import TextIO

from bayesrel_sk._cli.options import MODEL_OPTIONS, MODELS, READER_ARGUMENTS, flag
from bayesrel_sk._text import printable

#: What the library raises for input that it cannot use.
MISTAKES = (ValueError, TypeError, OverflowError)

_SAME_NAME = "prior loss target method order modes ages counts horizon"
_OPTIONS = {name: flag(name) for name in (*READER_ARGUMENTS, *_SAME_NAME.split())}
_OPTIONS |= {"covariates": "--stress", "test_covariates": "--test-stress", "laws": "--law"}
_ESTIMATORS = {estimator: f"--model {name}" for name, estimator in MODELS.items()}
_ESTIMATORS |= {each.estimator: each.option for each in MODEL_OPTIONS}
# An opening quote follows no letter, unlike the apostrophe in "the row's".
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_BRACKETS = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
_CALL = rf"[A-Z]\w*{_BRACKETS}"
_VALUE = rf"\.\.\.|{_QUOTED}|{_CALL}|\{{[^{{}}]*\}}|-?\d+(?:\.\d+)?|"
# Quotations and calls come first so that they are passed over whole.
_ARGUMENT = re.compile(rf"{_QUOTED}|{_CALL}|\b({'|'.join(_OPTIONS)})=({_VALUE})")
_ESTIMATOR = re.compile(rf"{_QUOTED}|\b({'|'.join(_ESTIMATORS)})\b({_BRACKETS})?")
_BARE_NAME = re.compile(rf"{_QUOTED}|\b(n_units|allowed_failures|planned_cost|failure_cost)\b(?!=)")
_SETTING = re.compile(rf"(\w+)=({_VALUE})")


def _as_model(match: re.Match[str]) -> str:
    """An estimator, and any arguments that it is shown with."""
    if match[1] is None:
        return match.group()
    settings = [
        f"{name}={value}" if name in _OPTIONS else f"--fix {name}={value}"
        for name, value in _SETTING.findall(match[2] or "")
        if name in _OPTIONS or value[:1] in tuple(".0123456789")
    ]
    return " ".join([_ESTIMATORS[match[1]], *settings])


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
    """`message` with each estimator and ``name=value`` as it is typed on the command line."""
    message = _BARE_NAME.sub(lambda match: flag(match[1]) if match[1] else match[0], message)
    return _ARGUMENT.sub(_as_option, _ESTIMATOR.sub(_as_model, message))


def escape(text: object) -> str:
    """One line, with control and other invisible characters spelled out."""
    return printable(text, keep="")


def write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()
