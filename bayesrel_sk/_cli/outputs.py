"""The files that `--plot` and `--save` write."""

import io
import os
from argparse import Namespace
from itertools import combinations
from pathlib import Path
from typing import Any

from bayesrel_sk._cli.results import stress_table
from bayesrel_sk._estimators.base import LifeEstimator
from bayesrel_sk.files import save
from bayesrel_sk.files._atomic import check_writable, write_atomically
from bayesrel_sk.plotting import ReliabilityDisplay

_PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _new_figure() -> Any:
    """A figure apart from pyplot, which needs no screen."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError(
            '--plot needs matplotlib. In the project\'s folder, run: pip install ".[plot]"'
        ) from error
    return Figure(layout="constrained")


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work is done, what could not or must not be written."""
    paths = {"--plot": options.plot, "--save": options.save}
    paths = {option: path for option, path in paths.items() if path is not None}
    for path in paths.values():
        check_writable(path)
    for (first, one), (second, other) in combinations([("", options.file), *paths.items()], 2):
        if _same_file(one, other):
            victim = f"the file of {first}" if first else "the input"
            raise ValueError(f"{second} {other!r} would overwrite {victim}. Choose another name.")
    if options.plot is not None:
        if Path(options.plot).suffix.lower() not in _PLOT_SUFFIXES:
            raise ValueError(f"--plot {options.plot!r} must end in {', '.join(_PLOT_SUFFIXES)}.")
        _new_figure()


def _plot(models: dict[Any, LifeEstimator], options: Namespace, xlabel: str | None) -> bytes:
    figure, picture = _new_figure(), io.BytesIO()
    ax = figure.subplots()
    for label, model in models.items():
        ReliabilityDisplay.from_estimator(
            model,
            covariates=stress_table(options.stress, model._fitted.data.covariate_names),
            level=options.level if model._fitted.has_posterior else None,
            name="no label" if label is None else str(label) or None,
            xlabel=xlabel,
            ax=ax,
        )
    figure.savefig(picture, format=Path(options.plot).suffix[1:].lower(), dpi=150)
    return picture.getvalue()


def write_outputs(models: dict[Any, LifeEstimator], options: Namespace, xlabel: str | None) -> None:
    """`models` are by group, or one under the label ""."""
    if options.plot is not None:
        write_atomically(options.plot, _plot(models, options, xlabel))
    if options.save is not None:
        save(models[""], options.save)
