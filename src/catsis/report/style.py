"""How all figures look and are saved."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, NullLocator

from catsis.errors import some
from catsis.io.writing.whole_files import whole

logger = logging.getLogger(__name__)
MISSING_GLYPH = re.compile(r"Glyph (\d+) .* missing")
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""Okabe and Ito's, for colour-blind readers."""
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
        "text.parse_math": False,  # a predictor's name may hold dollar signs
    }
)


def new_figure(width: float, height: float, panels: int = 1, **layout: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(1, panels, **layout)


def log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_locator(NullLocator())  # each tick is slow to lay out


def shortened(name: str, most: int) -> str:
    return name if len(name) <= most else name[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


@contextmanager
def missing_glyphs() -> Iterator[set[str]]:
    """Gather, by the end of the block, the characters that the fonts lack."""
    missing: set[str] = set()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", MISSING_GLYPH.pattern)
        yield missing
    for each in caught:
        glyph = MISSING_GLYPH.match(str(each.message))
        if glyph:
            missing.add(chr(int(glyph[1])))
        elif "does not support" not in str(each.message):  # which follows the warning of a glyph
            warnings.warn(each.message, stacklevel=1)


def _add_fallback_font(characters: set[str]) -> bool:
    """Look among the system's fonts for one that has them all."""
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(OSError, RuntimeError):
            font = font_manager.get_font(path)
            if all(font.get_char_index(ord(each)) for each in characters) and "Last" not in font.family_name:
                font_manager.fontManager.addfont(path)
                matplotlib.rcParams["font.family"] = [*matplotlib.rcParams["font.family"], font.family_name]
                return True
    return False


def text_points(text: str, font: FontProperties) -> float:
    """Return the width that it will be drawn with."""
    with missing_glyphs():
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def _save(figure: Figure, stem: Path) -> set[str]:
    with missing_glyphs() as missing:
        if layout := figure.get_layout_engine():  # once for both files, and without a trial drawing
            layout.execute(figure)
            figure.set_layout_engine(None)
        for suffix, metadata in ((".png", None), (".pdf", {"CreationDate": None})):
            with whole(stem.with_suffix(suffix)) as scratch:
                figure.savefig(scratch, dpi=150, metadata=metadata)
    return missing


def save_figure(figure: Figure, stem: Path) -> None:
    missing = _save(figure, stem)
    if missing and _add_fallback_font(missing):
        for text in figure.findobj(Text):
            text.set_fontfamily(matplotlib.rcParams["font.family"])
        missing = _save(figure, stem)
    if missing:
        logger.warning(
            "The figure %s has boxes for %s, as no font on this machine has those characters. "
            "Install one, such as Noto Sans CJK, and repeat the run with --redo report.",
            stem.name,
            some(sorted(missing)),
        )
