"""Axes, legends and labels. A user's text is never read as markup."""

from collections.abc import Sequence
from typing import Any

INK = "0.2"


def axes_or_new(ax: Any) -> Any:
    if ax is not None:
        if not hasattr(ax, "fill_between"):
            raise TypeError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            'Plots need matplotlib. In the project\'s folder, run: pip install ".[plot]"'
        ) from error
    return pyplot.subplots(layout="constrained")[1]


def printable(text: object) -> str:
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def as_text(artist: Any, text: object) -> None:
    artist.set(text=printable(text), parse_math=False, usetex=False)


def label(artist: Any, text: object) -> None:
    """Enter `artist` in the legend, in a form that also survives the user's own `ax.legend()`."""
    artist.plain_label = printable(text)
    escaped = artist.plain_label.replace("$", r"\$")
    # matplotlib leaves out a label that starts with an underscore.
    artist.set_label(" " + escaped if escaped.startswith("_") else escaped)


def add_note(ax: Any, text: str) -> None:
    """A line of the legend that has no symbol."""
    label(ax.plot([], [], linestyle="none", color=INK)[0], text)


def finish(ax: Any, xlabel: object, ylabel: str, legend_at: str = "best") -> None:
    as_text(ax.xaxis.label, xlabel)
    as_text(ax.yaxis.label, ylabel)
    ax.grid(True, color="0.88", linewidth=0.6)
    ax.set_axisbelow(True)
    handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return
    legend = ax.legend(handles, labels, loc=legend_at, fontsize="small", framealpha=0.9)
    for handle, text in zip(handles, legend.get_texts(), strict=True):
        if hasattr(handle, "plain_label"):
            as_text(text, handle.plain_label)


def curve_names(name: Any, default: Sequence[str] | None, size: int) -> list[str] | None:
    """One name a curve, from the user's `name` if there is one."""
    if name is None:
        return None if default is None else list(default)
    if isinstance(name, str) or not hasattr(name, "__len__"):
        own = default if default is not None else map(str, range(size))
        return [str(name)] if size == 1 else [f"{name}: {each}" for each in own]
    if len(name) != size:
        raise ValueError(f"name must hold one name for each of the {size} curves; got {len(name)}.")
    return [str(each) for each in name]


def one_or_all(curves: Any) -> Any:
    return curves[0] if len(curves) == 1 else curves


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def number(value: float) -> str:
    """Four significant digits, or as many as it takes to tell a probability from 1."""
    if 0.99 < value < 1:
        return f"{value:.{2 - int(f'{1 - value:e}'.split('e')[1])}f}"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def plain_ticks(axis: Any) -> None:
    """Write ticks as 20,000 or 0.9995, not as powers and offsets, where they are short enough."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and low >= 1e-5 and high <= 1e8:
        decades = float(axis.get_transform().transform([high / low])[0])
        if decades > 6.5:
            return
        multiples = (1,) if decades > 3 else (1, 2, 5)
        locator = ticker.LogLocator(subs=multiples) if decades > 0.9 else ticker.MaxNLocator(6)
        axis.set_major_locator(locator)
        axis.set_minor_formatter(ticker.NullFormatter())
    elif axis.get_scale() != "linear" or not 1e-3 < max(-low, high) < 1e8:
        return
    else:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(ticker.FuncFormatter(_plain_tick))


def _plain_tick(value: float, position: int | None) -> str:
    return (
        f"{round(value, 14) + 0.0:,.14f}".rstrip("0").rstrip(".")
        if abs(value) < 1
        else (f"{value:,.12g}")
    )
