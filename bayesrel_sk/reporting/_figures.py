"""The plots that suit a model, as images that live inside the page."""

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from bayesrel_sk import plotting
from bayesrel_sk._warn import warn
from bayesrel_sk.plotting._canvas import new_figure

_SIZE = (7.0, 4.9)
_LARGEST_SVG = 600_000
_MOST_CURVES = 6


class Picture(NamedTuple):
    caption: str
    address: str


def check_can_draw() -> None:
    new_figure("A report")


def _address(figure: Any) -> str:
    """An image cannot run a script, or share the names of its parts with another."""
    from matplotlib import rc_context

    # The image grows to hold long labels, where a layout would shrink the axes to nothing.
    figure.set_layout_engine("none")
    picture, kind = io.BytesIO(), "svg+xml"
    with rc_context({"svg.hashsalt": "", "svg.fonttype": "path"}):
        figure.savefig(picture, format="svg", bbox_inches="tight", metadata={"Date": None})
    if picture.tell() > _LARGEST_SVG:
        picture, kind = io.BytesIO(), "png"
        figure.savefig(picture, format="png", bbox_inches="tight", dpi=200)
    return f"data:image/{kind};base64,{base64.b64encode(picture.getvalue()).decode()}"


def _plots(
    view: Any, on_paper: Any, as_curves: Any, **shared: Any
) -> Iterator[tuple[str, Callable[..., Any]]]:
    def draw(display: Any, **own: Any) -> Callable[..., Any]:
        return partial(display.from_estimator, view, **shared, **own)

    if view.family_.is_repairable:
        yield (
            "Mean cumulative function: the failures of one system by each age.",
            draw(plotting.MeanCumulativeFunctionDisplay),
        )
        yield "Reliability growth (Duane) plot.", draw(plotting.ReliabilityGrowthDisplay)
        return
    if view.family_.is_pooled:
        yield (
            "The groups, the worst first.",
            partial(plotting.GroupRankingDisplay.from_estimator, view, level=shared["level"]),
        )
        if len(view.family_.groups) > _MOST_CURVES:
            yield (
                "Reliability in a new group, such as the next lot.",
                partial(plotting.ReliabilityDisplay.from_estimator, view.new_group(), **shared),
            )
            return
    paper = draw(plotting.ProbabilityPlotDisplay, covariates=on_paper)
    if view.family_.modes:
        paper = draw(plotting.FailureModesDisplay)
    yield "Probability plot: any points should lie near their line.", paper
    yield "Reliability against age.", draw(plotting.ReliabilityDisplay, covariates=as_curves)


def pictures(view: Any, on_paper: Any, as_curves: Any, **shared: Any) -> list[Picture]:
    """The two tables hold a regression's conditions. Every display of ages takes `shared`."""
    found = []
    for caption, draw in _plots(view, on_paper, as_curves, **shared):
        figure = new_figure("A report", _SIZE)
        try:
            draw(ax=figure.subplots())
        except ValueError as error:
            warn(f"A plot is left out. {caption} {error}", UserWarning)
        else:
            found.append(Picture(caption, _address(figure)))
    return found
