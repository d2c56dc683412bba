"""A run's closing tables and remarks, drawn for a terminal."""

import re

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from catsis.runner.terminal.closing import LINE_WIDTH, Closing, Remark, Table

FIGURE = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?%?|NA|")
TONES = {"good": "bold green", "mixed": "bold yellow", "bad": "bold red"}


def _grid(table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(table.header):
        is_figures = all(FIGURE.fullmatch(row[place]) for row in table.rows)
        grid.add_column(Text(heading), justify="right" if is_figures else "left", overflow="fold")
    for place, row in enumerate(table.rows):
        grid.add_row(*map(Text, row), style="bold" if place == table.leading else None)
    return grid


def draw_closing(said: Closing, console: Console) -> None:
    width = min(console.width, LINE_WIDTH)
    console.print()
    for piece in said.pieces:
        if isinstance(piece, Remark):
            console.print(Text(piece.text, TONES.get(piece.tone or "", "")), width=width)
        else:
            console.print(Text(f"{piece.title}:", "bold"), width=width)
            console.print(_grid(piece))
        console.print()
    console.print(Text(f"Results: {said.results}"), soft_wrap=True)
    if said.report:
        console.print(Text(f"Report:  {said.report}"), soft_wrap=True)
