"""`catsis simulate`: one of the paper's simulations, into a folder that holds no other."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from catsis.errors import CatsisError
from catsis.io.writing.whole_files import read_json, write_json
from catsis.simulation.run import simulate

FILES = ("minimum_model_size.tsv", "inclusion.tsv", "simulation.png", "simulation.pdf")
RECORD = ".simulation.json"


class Simulation(NamedTuple):
    design: int
    replicates: int
    seed: int


def _holds(folder: Path, simulation: Simulation) -> bool:
    with suppress(OSError, ValueError):
        return bool(read_json(folder / RECORD) == simulation._asdict())
    return False


def simulate_into(folder: Path, simulation: Simulation, *, threads: int, force: bool) -> str:
    """Return a summary to print. The same simulation may be repeated, as it gives the same files."""
    taken = [folder / name for name in FILES if (folder / name).exists()]
    if taken and not force and not _holds(folder, simulation):
        raise CatsisError(
            f"{taken[0]}: exists already, and may be of another simulation. "
            "Choose another folder with --out, or replace it with --force."
        )
    summary = simulate(simulation.design, folder, simulation.replicates, simulation.seed, threads)
    write_json(folder / RECORD, simulation._asdict())
    return summary
