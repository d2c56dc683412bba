"""The dense solver's time and memory: at the paper's size beside GEMMA, and at 10,000 samples."""

import shutil
from pathlib import Path

from harness import WORK, call, chosen, cohort, seconds, show, usage, workflow

SLICE = 40_000
"""Both of GEMMA's steps are linear in the variants, so it is timed on this many and on half as many."""


def _stage_seconds(name: str, bed: Path) -> float:
    shutil.rmtree(WORK / name, ignore_errors=True)
    results = workflow(name, bed, "--", "results/mixed/loci.tsv", mixed={"enabled": True, "solver": "dense"})
    table = usage(results).loc[["mixed"]]
    show(name, table)
    return float(table["seconds"].sum())


def _gemma_seconds(bed: Path, variants: int) -> float:
    """Time the kinship and the score tests of the first variants."""
    part = WORK / "slice"
    samples = len(bed.with_suffix(".fam").read_text().splitlines())
    with bed.open("rb") as file:
        part.with_suffix(".bed").write_bytes(file.read(3 + variants * ((samples + 3) // 4)))
    part.with_suffix(".bim").write_text("".join(bed.with_suffix(".bim").read_text().splitlines(True)[:variants]))
    shutil.copy(bed.with_suffix(".fam"), part.with_suffix(".fam"))
    steps = [("-gk", 2, "-o", "k"), ("-k", "output/k.sXX.txt", "-lmm", 3, "-o", "scan")]
    return seconds(lambda: [call("gemma", "-bfile", part, *step, cwd=WORK) for step in steps])


def paper() -> None:
    bed = cohort("paper")
    ours = _stage_seconds("mixed-paper", bed)
    if not shutil.which("gemma"):
        print("Skipped the comparison, as gemma is not installed.")
        return
    few = _gemma_seconds(bed, SLICE // 2)
    many = _gemma_seconds(bed, SLICE)
    variants = len(bed.with_suffix(".bim").read_text().splitlines())
    theirs = many + (many - few) * (variants - SLICE) / (SLICE - SLICE // 2)
    print(f"GEMMA: {few:.0f} s and {many:.0f} s on the slices, so {theirs:.0f} s on all. Ratio {ours / theirs:.3f}.")


def ten_thousand() -> None:
    _stage_seconds("mixed-10000", cohort("ten-thousand", samples=10_000, variants=100_000))


chosen([paper, ten_thousand])
