"""Figures 4 and 5 as pictures, from their numbers. They look the same in and out of a notebook."""

from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mapower.figures.compute import GAP, PAPER_ITERATIONS, SWEEPS, Numbers
from mapower.style import LOWER_BOUND_COLOR, METHOD_STYLE, UPPER_BOUND_COLOR

INK, GREY, PALE = "#222222", "#666666", "#e9e9ee"

LOOK: Any = [
    "default",
    {
        "axes.edgecolor": GREY,
        "axes.labelcolor": INK,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "axes.titleweight": "bold",
        "figure.constrained_layout.h_pad": 0.06,
        "figure.constrained_layout.w_pad": 0.07,
        "font.size": 9,
        "legend.fontsize": 8.5,
        "legend.frameon": False,
        "lines.linewidth": 1.7,
        "text.color": INK,
    },
]

_WATER, _EIGHT = METHOD_STYLE["water-filling"], METHOD_STYLE["high-sinr"]
LINES: dict[str, dict[str, Any]] = {
    "bad_start": _WATER | {"label": "Water-filling, bad start", "marker": "o", "mfc": "white"},
    "good_start": _WATER | {"label": "Water-filling, good start", "marker": "o"},
    "high_sinr": _EIGHT | {"label": "(8), its own powers", "marker": "s", "mfc": "white"},
    "high_sinr_through_11": _EIGHT | {"label": "(8), rates through (11)", "marker": "s"},
    "algorithm1": METHOD_STYLE["algorithm1"] | {"marker": "D"},
    "optimum": METHOD_STYLE["certified"],
}
"""The style of each line of Figure 4, by the name of its number."""

_EXCESS_ROWS = {
    "high_sinr": "(8), own powers",
    "bad_start": "Bad start",
    "good_start": "Good start",
    "algorithm1": "Algorithm 1",
    "high_sinr_through_11": "(8) through (11)",
}


def _milliwatts(watts: Any) -> Any:
    """None becomes NaN, which is not drawn."""
    return 1e3 * np.array(watts, dtype=float)


def _digits(value: float, digits: int) -> str:
    """Round to significant digits, without an exponent and without rounding a whole number."""
    places = digits - 1 - int(np.floor(np.log10(abs(value) or 1)))
    return f"{value:,.{max(places, 0)}f}"


def _finish(axes: Axes, grid: Any) -> None:
    axes.tick_params(labelsize=8, color=GREY, labelcolor=INK, length=2.5)
    axes.grid(axis=grid, color=PALE, linewidth=0.7)
    axes.set_axisbelow(True)


def _note(axes: Axes, text: str, at: Any, offset: Any, color: str, **place: Any) -> None:
    axes.annotate(text, at, offset, textcoords="offset points", color=color, size=8, **place)


def _lines(axes: Axes, panel: Numbers) -> None:
    """Water-filling's total against the sweep, with the other methods as levels."""
    axes.plot(_milliwatts(panel["bad_start_trace"]), **LINES["bad_start"], ms=6)
    axes.plot(_milliwatts(panel["good_start_trace"]), **LINES["good_start"], ms=3, zorder=4)
    for key in ("high_sinr", "high_sinr_through_11", "optimum", "algorithm1"):
        level = np.full(SWEEPS + 1, _milliwatts(panel[key]))
        axes.plot(level, **LINES[key], ms=4 if key == "high_sinr" else 0)


def _magnify(axes: Axes, panel: Numbers) -> None:
    """Add an inset of the lines that lie on top of the optimum, if (8) leaves room for one."""
    optimum, eight = _milliwatts([panel["optimum"], panel["high_sinr"]])
    spread = _milliwatts(panel["good_start"]) - optimum
    if eight > 4 * optimum and spread > 100 * GAP * optimum:
        inset = axes.inset_axes((0.56, 0.34, 0.43, 0.41), facecolor="#f5f5f9")
        _lines(inset, panel)
        inset.set(xlim=(2.6, SWEEPS + 0.3), xticks=[], yticks=[optimum, optimum + spread])
        inset.set_ylim(optimum - 0.15 * spread, optimum + 1.45 * spread)
        inset.text(0.96, 0.96, "zoom", transform=inset.transAxes, ha="right", va="top", size=7)
        places = max(1 - int(np.floor(np.log10(spread))), 0)
        inset.yaxis.set_major_formatter(f"{{x:.{places}f}}")
        inset.tick_params(labelsize=7, color=GREY, labelcolor=GREY, length=2, pad=1.5)
        inset.spines[:].set(visible=True, color="#c8c8d0")


def _totals(axes: Axes, panel: Numbers) -> None:
    """The paper's plot, with the levels that matter written beside them."""
    _lines(axes, panel)
    _magnify(axes, panel)
    sweeps = np.arange(SWEEPS + 1)
    shown = [panel["high_sinr"], panel["optimum"], *panel["good_start_trace"]]
    top = 1.2 * np.nanmax(_milliwatts([*shown, panel["bad_start_trace"][1]])) or 1.0
    axes.set(xlim=(-0.25, SWEEPS + 0.25), ylim=(-0.025 * top, top), xticks=sweeps, xlabel="Sweep")
    first = _milliwatts(panel["bad_start_trace"][0])
    if first > top:
        _note(axes, f"from {first / 1e3:g} W", (1, top), (3, -9), _WATER["color"])
    for key, name in (("high_sinr", ""), ("optimum", "optimum")):
        if panel[key] is not None:
            level = _milliwatts(panel[key])
            text = f"{name} {_digits(level, 4)} mW"
            below = key == "optimum" and level > 0.22 * top
            _note(
                axes,
                text,
                (SWEEPS, level),
                (3, -13 if below else 6),
                LINES[key]["color"],
                ha="right",
            )
    axes.yaxis.set_major_locator(MaxNLocator(5))
    _finish(axes, "y")
    axes.grid(False)


def _excesses(axes: Axes, panel: Numbers) -> None:
    """How far each method ends above the optimum, on a scale that starts at the proved gap."""
    least, optimum = 100 * GAP, panel["optimum"]
    axes.set(xscale="log", xlim=(least, 1e4), ylim=(len(_EXCESS_ROWS) - 0.6, -0.8), yticks=[])
    axes.set_xticks([0.001, 0.1, 10, 1000], ["0.001", "0.1", "10", "1000"])
    axes.minorticks_off()
    axes.set_xlabel("Above the optimum (%)")
    for row, (key, name) in enumerate(_EXCESS_ROWS.items()):
        line, text = LINES[key], "none found"
        if panel[key] is not None and optimum:
            excess = 100 * (panel[key] / optimum - 1)
            text = f"+{_digits(excess, 2)}%" if excess >= least else f"<{least:g}%"
            ends = [least, np.clip(excess, least, 1e4)]
            axes.plot(ends, [row, row], **line, markevery=[1], ms=5, clip_on=False, zorder=3)
        _note(axes, name, (least, row), (5, 5), INK)
        _note(axes, text, (1e4, row), (0, 5), line["color"], ha="right", weight="bold")
    axes.spines["left"].set(color=LINES["optimum"]["color"], linestyle="-.", linewidth=1.5)
    _finish(axes, "x")


def figure4(numbers: Numbers) -> Figure:
    """Three panels of total power, each above the excess that tells its lines apart."""
    with style.context(LOOK):
        figure = Figure(figsize=(7.2, 6.0), layout="constrained", facecolor="white")
        grid: Any = figure.subplots(2, len(numbers["panels"]), height_ratios=[1.35, 1])
        for (letter, panel), (above, below) in zip(numbers["panels"].items(), grid.T, strict=True):
            above.set_title(f"({letter}) {panel['links']} links, {panel['channels']} channels")
            if panel["status"] == "infeasible":
                below.set_title("Proved infeasible", size=9)
            _totals(above, panel)
            _excesses(below, panel)
        grid[0, 0].set_ylabel("Total power (mW)")
        grid[1, 0].set_ylabel("Where each method ends")
        keys = [Line2D([], [], **line, ms=4.5) for line in LINES.values()]
        figure.legend(handles=keys, loc="outside upper center", ncols=3, handlelength=3.4)
        figure.align_ylabels()
    return figure


_BOUNDS: dict[str, dict[str, Any]] = {
    "upper_bounds": {"color": UPPER_BOUND_COLOR, "label": "Upper bound $U_k$"},
    "lower_bounds": {"color": LOWER_BOUND_COLOR, "label": "Lower bound $L_k$ (floored problem)"},
}


def _bounds(axes: Axes, panel: Numbers, origin: float) -> None:
    """Both bounds less ``origin`` watts, with the gap between them shaded."""
    upper, lower = (_milliwatts(panel[key]) - 1e3 * origin for key in _BOUNDS)
    k = np.arange(len(upper))
    axes.fill_between(k, lower, upper, step="post", color=UPPER_BOUND_COLOR, alpha=0.08, lw=0)
    for bound, line in zip((upper, lower), _BOUNDS.values(), strict=True):
        axes.step(k, bound, where="post", **line)
        axes.plot(k[-1:], bound[-1:], "o", color=line["color"], ms=4)
    if panel["optimum"] is not None:
        axes.axhline(1e3 * (panel["optimum"] - origin), **LINES["optimum"], lw=1.4, zorder=1.9)
    axes.set_xlim(0, 1.1 * max(panel["iterations"], 1))
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    _finish(axes, "y")


def _outcome(panel: Numbers, tolerance: float) -> str:
    upper, lower = ([None, *panel[key]][-1] for key in _BOUNDS)
    if lower is None:
        return "No rates above the floor are feasible"
    converged = upper is not None and upper - lower < tolerance
    return f"{'Converged' if converged else 'Stopped'} at iteration {panel['iterations']}"


def figure5(numbers: Numbers) -> Figure:
    """Two panels of Algorithm 2's bounds, each above a magnified view of the optimum."""
    tolerance = numbers["settings"]["tolerance"]
    with style.context(LOOK):
        figure = Figure(figsize=(7.2, 5.4), layout="constrained", facecolor="white")
        grid: Any = figure.subplots(2, len(numbers["panels"]), height_ratios=[1.35, 1])
        for (letter, panel), (above, below) in zip(numbers["panels"].items(), grid.T, strict=True):
            coupling = panel["scenario"].partition("-")[0].capitalize()
            above.set_title(f"({letter}) {coupling} coupling")
            _bounds(above, panel, 0.0)
            above.set_ylim(0, 1.28 * above.get_ylim()[1])
            text = f"{_outcome(panel, tolerance)}\nThe paper: {PAPER_ITERATIONS[letter]}"
            above.text(0.03, 0.97, text, transform=above.transAxes, va="top", linespacing=1.4)
            if (waiting := panel["upper_bounds"].count(None)) > panel["iterations"] / 2:
                middle = (waiting / 2, 0.5 * above.get_ylim()[1])
                text = "no feasible\nallocation yet"
                _note(above, text, middle, (0, 0), UPPER_BOUND_COLOR, ha="center")

            optimum = panel["optimum"] or 0.0
            _bounds(below, panel, optimum)
            last = [None, *panel["upper_bounds"]][-1] or optimum
            reach = 1e3 * max(5 * tolerance, 2 * (last - optimum))
            below.set(ylim=(-reach, reach), xlabel="Iteration $k$")
        grid[0, 0].set_ylabel("Total power (mW)")
        grid[1, 0].set_ylabel("Above the optimum (mW)")
        keys = [Line2D([], [], **line) for line in (*_BOUNDS.values(), LINES["optimum"])]
        figure.legend(handles=keys, loc="outside upper center", ncols=3, handlelength=2.8)
        figure.align_ylabels()
    return figure
