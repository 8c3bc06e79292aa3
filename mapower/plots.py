"""A picture of an allocation: the power and rate of each link on each channel."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator

from mapower.solution import Solution
from mapower.style import METHOD_STYLE
from mapower.validation import FloatArray, InputError

__all__ = ["plot_allocation"]

_MOST_ROWS = 8
"""Up to this many links, each has a row of bars. Beyond it, they share a heat map."""

_MOST_BARS = 48
"""Beyond this many channels, the bars touch."""

_UNUSED = 1e-6
"""A channel that carries less than this share of a link's rate is drawn as unused."""

_POWER_COLOR = METHOD_STYLE["certified"]["color"]
_RATE_COLOR = METHOD_STYLE["water-filling"]["color"]


def plot_allocation(solution: Solution) -> Figure:
    """Draw the power and rate of each link on each channel. Keep it with ``.savefig(path)``.

    Raises
    ------
    InputError
        If the solution has no allocation.
    """
    power, rate = solution.power, solution.rate
    if power is None or rate is None:
        raise InputError(f"there is no allocation to plot: the status is {solution.status}")
    figure = Figure(layout="constrained", facecolor="white")
    draw = _rows if power.shape[1] <= _MOST_ROWS else _maps
    draw(figure, power, rate)
    total = EngFormatter("W")(float(f"{solution.total_power:.4g}"))
    figure.suptitle(f"Total power {total} ({solution.status})")
    return figure


def _whole_numbers() -> MaxNLocator:
    return MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])


def _bars(axes: Axes, values: FloatArray, color: str) -> None:
    channels = len(values)
    if channels <= _MOST_BARS:
        axes.bar(range(channels), values, color=color)
    else:
        axes.stairs(values, np.arange(channels + 1) - 0.5, fill=True, color=color, linewidth=0)
    axes.set_xlim(-0.6, channels - 0.4)
    axes.xaxis.set_major_locator(_whole_numbers())
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(False)


def _show_faint_powers(axes: Axes, power: FloatArray, rate: FloatArray) -> None:
    """Change to a logarithmic scale if bars too short to see carry much of the rate."""
    faint = power < 0.01 * power.max()
    if rate[faint].sum() > 0.05 * rate.sum():
        least = power[rate > 0.01 * rate[faint].max()].min()
        axes.set_yscale("log")
        axes.set_ylim(least / 3, power.max() * 2)
        axes.yaxis.set_major_locator(LogLocator(numticks=4))
        axes.minorticks_off()


def _rows(figure: Figure, power: FloatArray, rate: FloatArray) -> None:
    """Links' powers can differ by decades, so each row has its own scale of power."""
    links = power.shape[1]
    figure.set_size_inches(7, 1.5 + 0.95 * links)
    grid = figure.subplots(links, 2, sharex=True, squeeze=False)
    for l, (left, right) in enumerate(grid):
        _bars(left, power[:, l], _POWER_COLOR)
        _bars(right, rate[:, l], _RATE_COLOR)
        left.set_ylim(0, 1.08 * (power[:, l].max() or power.max() or 1))
        _show_faint_powers(left, power[:, l], rate[:, l])
        right.set_ylim(0, 1.08 * (rate.max() or 1))
        left.yaxis.set_major_formatter(EngFormatter("W"))
        left.set_ylabel(f"Link {l}" + "\n(log scale)" * (left.get_yscale() == "log"))
    grid[0, 0].set_title("Power (each link on its own scale)", fontsize="medium")
    grid[0, 1].set_title("Rate (nats/symbol)", fontsize="medium")
    for axes in grid[-1]:
        axes.set_xlabel("Channel")
    figure.align_ylabels(grid[:, 0])


def _maps(figure: Figure, power: FloatArray, rate: FloatArray) -> None:
    figure.set_size_inches(7, 6.5)
    unused = rate <= _UNUSED * rate.sum(axis=0)
    used = power[~unused] if not unused.all() else np.ones(1)
    wide = used.max() > 30 * used.min()
    panels = [
        (power, "Power (W)", LogNorm(used.min(), used.max()) if wide else Normalize(0, used.max())),
        (rate, "Rate (nats/symbol)", Normalize(0, rate.max() or 1)),
    ]
    colors = colormaps["viridis"].with_extremes(bad="white")
    for axes, (values, label, norm) in zip(figure.subplots(2, sharex=True), panels, strict=True):
        shown = np.ma.masked_array(values, unused).T
        image = axes.imshow(shown, colors, norm, aspect="auto", interpolation="none")
        figure.colorbar(image, label=label, pad=0.02)
        axes.set_ylabel("Link")
        axes.xaxis.set_major_locator(_whole_numbers())
        axes.yaxis.set_major_locator(_whole_numbers())
        axes.grid(False)
    axes.set_xlabel("Channel (white where a link does not use it)")
