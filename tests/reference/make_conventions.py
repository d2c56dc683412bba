"""Rebuild conventions.json: PLINK 2's sums of our exported weights, and PLINK 1.9's view of sex chromosomes.

Needs plink1.9 and plink2 on the PATH. The tests need neither.
"""

import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
from peer_cohorts import SCORE_OPTIONS, SCORED, write_scored, write_sex_linked


def shell(line, folder):
    subprocess.run(shlex.split(line), check=True, cwd=folder, stdout=subprocess.DEVNULL)


def table(path):
    return pd.read_csv(path, sep=r"\s+")


def scored(folder, name):
    flags = write_scored(folder, name)
    shell(f"plink2 --vcf c.vcf --psam c.psam {flags} --score weights.tsv {SCORE_OPTIONS} --out c", folder)
    sums = table(folder / "c.sscore")["SCORE1_SUM"].tolist()
    return {"flags": flags, "weights": (folder / "weights.tsv").read_text(), "sums": sums}


def sex_linked(folder):
    write_sex_linked(folder)
    shell("plink1.9 --bfile c --keep-allele-order --set-hh-missing --make-bed --out masked", folder)
    shell("plink1.9 --bfile c --hwe 0.01 --write-snplist --out c", folder)
    return {
        "masked_bed": (folder / "masked.bed").read_bytes().hex(),
        "passing_hwe": (folder / "c.snplist").read_text().split(),
    }


with tempfile.TemporaryDirectory() as scratch:
    answers = {name: scored(Path(scratch), name) for name in SCORED} | {"sex_linked": sex_linked(Path(scratch))}
lines = [f"{json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items()]
Path(__file__).with_name("conventions.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
