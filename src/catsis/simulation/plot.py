"""A simulation's figure."""

from pathlib import Path
from typing import Any

import numpy as np

from catsis.report.style import COLOURS, new_figure, save_figure


def _values(rows: list[dict[str, Any]], key: str) -> Any:
    return np.array([row[key] for row in rows], float)


def plot_simulation(folder: Path, title: str, sizes: list[dict[str, Any]], inclusion: list[dict[str, Any]]) -> None:
    figure, (left, right) = new_figure(11, 4, 2, width_ratios=[1, 2])
    figure.suptitle(f"{title}. Dots: catsis, with 95% Monte Carlo intervals. Crosses: the paper.")
    for i, (size, colour) in enumerate(zip(sizes, COLOURS, strict=False)):
        rows = [row for row in inclusion if row["statistic"] == size["statistic"] and row["d"] == 15]
        shifted = np.arange(len(rows)) + 0.15 * (i - (len(sizes) - 1) / 2)
        for axes, at, data, key in ((left, [i], [size], "mean"), (right, shifted, rows, "share")):
            axes.errorbar(
                at, _values(data, key), 1.96 * _values(data, "se"), fmt="o", ms=4, color=colour, label=size["statistic"]
            )
            axes.plot(at, _values(data, "paper"), "x", color=colour)
    left.set_xticks(range(len(sizes)), [size["statistic"] for size in sizes], rotation=30)
    left.set(ylabel="Mean minimum model size", ylim=(0, None), xlim=(-0.5, len(sizes) - 0.5))
    right.set_xticks(range(len(rows)), [row["predictor"] for row in rows])
    right.set(ylabel="Share of replicates in the top 15")
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    save_figure(figure, folder / "simulation")
