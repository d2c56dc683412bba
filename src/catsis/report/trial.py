"""The figure of a trial: the records' spread in each environment, and the lines that link them."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from catsis.report.facts import Facts
from catsis.report.style import COLOURS, INK, new_figure, shortened

LONGEST_NAME = 24


def trial(facts: Facts) -> Figure | None:
    if facts.environments is None or len(facts.environments) < 2:
        return None
    in_common = np.array(facts.notes["roster"]["replicates"]["lines_in_common"])
    table = facts.environments[: len(in_common)]
    places = np.arange(len(table))
    figure, (left, right) = new_figure(10, max(3.6, 2 + 0.17 * len(table)), 2, sharey=True)
    left.hlines(places, table["p10"], table["p90"], color=COLOURS[0], lw=1)
    left.hlines(places, table["p25"], table["p75"], color=COLOURS[0], lw=6)
    left.plot(table["p50"], places, "|", color=INK, ms=9)
    names = [shortened(name, LONGEST_NAME) for name in table["environment"]]
    left.set_yticks(places, names, fontsize=8)
    left.set(
        xlabel=shortened(facts.notes["cohort"]["response"]["column"], 2 * LONGEST_NAME),
        title="The records in each environment",
    )

    most = max(in_common.max(), 2)
    image = right.imshow(np.ma.masked_equal(in_common, 0), aspect="auto", cmap="viridis", norm=LogNorm(1, most))
    right.set_xticks(places, names, fontsize=8, rotation=90)
    right.set_title("Lines in common")
    figure.colorbar(image, format="%g", ticks=np.unique(np.geomspace(1, most, 5).round())).minorticks_off()
    return figure
