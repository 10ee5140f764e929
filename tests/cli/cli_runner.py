"""The command, run in this process."""

import contextlib
import io
import json
import shlex
from typing import NamedTuple

from bayesrel_sk._cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def run(line, *more):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([*shlex.split(line), *map(str, more)])
    return Outcome(status, out.getvalue(), err.getvalue())


def _not_json(constant):
    raise AssertionError(f"{constant} is not valid JSON")


def report(line, *more):
    status, out, err = run(line, *more, "--json")
    assert status == 0, err
    return json.loads(out, parse_constant=_not_json)


def error(line, *more):
    """The message of a mistake, which is one line on stderr and nothing else."""
    status, out, err = run(line, *more)
    assert (status in (1, 2), out, err.count("\n")) == (True, "", 1), err
    assert err.startswith("bayesrel: error: ")
    return err


def column(rows, name):
    return [float("nan" if row[name] is None else row[name]) for row in rows]
