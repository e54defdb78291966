"""Draw the figures: analysis as lines, Monte Carlo as points with 95% intervals."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from zmdcore.experiments.figures import ANALYSIS, RIVAL_MEASURES, SIMULATION, Point
from zmdcore.formats.files import replacing

# title, x label, whether x is logarithmic
_LAYOUTS = {
    2: ("Regular graphs: L = 1000, M = 500, no noise", "Branch degree d_M", False),
    3: ("ZMD and AMP-JS: L = 500, α = 0.25, no noise", "Measurements M", True),
    4: ("The (1, 2) graph: L = 1000, α = 0.25, 25 dB", "Threshold (noise RMS)", False),
    5: ("The (1, 2) graph with P_WZD ≤ 2%: L = 1000", "Occupancy α", False),
    6: ("The monitor's graphs: L = 256, α = 0.25, 15 dB, T = 8", "Branches M", True),
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
_MARKERS = "osD^v<>"


def _typeset(text: str) -> str:
    return re.sub(r"(\w)_([A-Z]+)", r"$\1_{\\mathrm{\2}}$", text)


def _save(figure: Figure, path: Path) -> None:
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=100, metadata={"Software": None})


def _draw_rivals(path: Path, points: list[Point]) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, what in zip(figure.subplots(1, 3), RIVAL_MEASURES, strict=True):
        for index, series in enumerate(dict.fromkeys(each.series for each in points if each.series.startswith(what))):
            x, value, low, high = np.array([point[3:] for point in points if point.series == series]).T
            label = series.partition(": ")[2] if what == RIVAL_MEASURES[0] else None
            axes.errorbar(
                x,
                value,
                (value - low, high - value),
                fmt=f"{_MARKERS[index]}:",
                color=_COLOURS[index],
                capsize=2,
                label=label,
            )
        axes.set(title=what, xlabel="Branches M", ylim=(0, None if what == RIVAL_MEASURES[1] else 1.03))
        axes.grid(alpha=0.25)
    figure.suptitle("ZMD and its rivals: L = 256, α = 0.25, 15 dB, T = 8")
    figure.legend(loc="outside lower center", frameon=False, ncols=4)
    _save(figure, path)


def draw_figure(path: Path, number: int, points: list[Point]) -> None:
    if number not in _LAYOUTS:
        _draw_rivals(path, points)
        return
    title, x_label, logarithmic = _LAYOUTS[number]
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes = figure.subplots()
    for index, series in enumerate(dict.fromkeys(point.series for point in points)):
        colour = _COLOURS[index]
        line, dots = (
            np.array([point[3:] for point in points if (point.series, point.method) == (series, method)])
            .reshape(-1, 4)
            .T
            for method in (ANALYSIS, SIMULATION)
        )
        axes.plot(line[0], line[1], color=colour, linewidth=1.4)
        if not line.size:
            axes.plot(dots[0], dots[1], ":", color=colour, linewidth=1)
        elif number == 2:
            axes.plot(line[0, line[1].argmax()], line[1].max(), "*", color=colour, markersize=15)
        errors = (dots[1] - dots[2], dots[3] - dots[1])
        style = {"color": colour, "markersize": 4, "capsize": 2, "label": _typeset(series)}
        axes.errorbar(dots[0], dots[1], errors, fmt=_MARKERS[index], **style)  # type: ignore[arg-type]
    axes.set(title=_typeset(title), xlabel=_typeset(x_label), ylim=(-0.02, 1.02))
    axes.set_ylabel("Probability" if number == 4 else _typeset("Holes found, P_ZD"))
    if logarithmic:
        axes.set_xscale("log", base=2 if number == 6 else 10)
        axes.xaxis.set_major_formatter(ScalarFormatter())
    elif number == 2:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False, title="lines: analysis\npoints: simulation")
    _save(figure, path)
