"""A simulation's figure, from its tables."""

from pathlib import Path

import numpy as np

from catsis.io.writing.tsv import read_result
from catsis.report.style import COLOURS, new_figure, save_figure


def plot_simulation(folder: Path, title: str) -> None:
    sizes = read_result(folder / "minimum_model_size.tsv")
    inclusion = read_result(folder / "inclusion.tsv").query("d == 15")
    figure, (left, right) = new_figure(11, 4, 2, width_ratios=[1, 2])
    figure.suptitle(f"{title}. Dots: catsis, with 95% Monte Carlo intervals. Crosses: the paper.")
    for i, (statistic, colour) in enumerate(zip(sizes["statistic"], COLOURS, strict=False)):
        shares = inclusion[inclusion["statistic"] == statistic]
        shifted = np.arange(len(shares)) + 0.15 * (i - (len(sizes) - 1) / 2)
        for axes, at, rows, key in ((left, [i], sizes.iloc[[i]], "mean"), (right, shifted, shares, "share")):
            axes.errorbar(at, rows[key], 1.96 * rows["se"], fmt="o", ms=4, color=colour, label=statistic)
            axes.plot(at, rows["paper"], "x", color=colour)
    left.set_xticks(range(len(sizes)), sizes["statistic"], rotation=30)
    left.set(ylabel="Mean minimum model size", ylim=(0, None), xlim=(-0.5, len(sizes) - 0.5))
    right.set_xticks(range(len(shares)), shares["predictor"])
    right.set(ylabel="Share of replicates in the top 15")
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    save_figure(figure, folder / "simulation")
