"""How all figures look and are saved."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, NullFormatter

from catsis.files.writing.whole_files import whole

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")  # Okabe and Ito's, for colour-blind readers
GREYS = ("#8c96a0", "#c3cad1")
INK = "#22303c"
matplotlib.rcParams.update(
    {
        "font.size": 10,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "legend.fontsize": 9,
        "pdf.fonttype": 42,
        "text.parse_math": False,  # a predictor's name may hold dollar signs
    }
)


def new_figure(width: float, height: float, panels: int = 1, **layout: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(1, panels, **layout)


def log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def shortened(name: str, most: int) -> str:
    return name if len(name) <= most else name[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


@contextmanager
def missing_glyphs_allowed() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def text_points(text: str, font: FontProperties) -> float:
    """Return the width that it will be drawn with."""
    with missing_glyphs_allowed():
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def save_figure(figure: Figure, stem: Path) -> None:
    with missing_glyphs_allowed():
        for suffix, metadata in ((".png", None), (".pdf", {"CreationDate": None})):
            with whole(stem.with_suffix(suffix)) as scratch:
                figure.savefig(scratch, dpi=150, metadata=metadata)
