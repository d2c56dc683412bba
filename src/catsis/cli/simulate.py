"""`catsis simulate`: one of the paper's simulations, into a folder that holds no other."""

from contextlib import suppress
from pathlib import Path

from catsis.errors import CatsisError
from catsis.io.writing.whole_files import read_json, write_json
from catsis.simulation.run import simulate

FILES = ("minimum_model_size.tsv", "inclusion.tsv", "simulation.png", "simulation.pdf")
RECORD = ".simulation.json"


def _is_recorded(folder: Path, settings: dict[str, int]) -> bool:
    with suppress(OSError, ValueError):
        return bool(read_json(folder / RECORD) == settings)
    return False


def simulate_into(out: Path, *, design: int, replicates: int, seed: int, cores: int, force: bool) -> str:
    """Return a summary to print. The same simulation may be repeated, as it gives the same files."""
    settings = {"design": design, "replicates": replicates, "seed": seed}
    taken = [out / name for name in FILES if (out / name).exists()]
    if taken and not force and not _is_recorded(out, settings):
        raise CatsisError(
            f"{taken[0]}: exists already, and may be of another simulation. "
            "Choose another folder with --out, or replace it with --force."
        )
    summary = simulate(design, out, replicates, seed, cores)
    write_json(out / RECORD, settings)
    return summary
