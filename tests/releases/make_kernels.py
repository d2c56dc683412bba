"""Store a non-additive model and its predictions, for each format of `training.npz`.

Run it with the catsis that writes the format. What it has stored stands for users' files, and never changes afterwards.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import yaml
from make import MIXED, NEW, TRAINED, command, relatives, write_bed, write_vcf

from catsis.models.kernel_part import FORMAT


def store(folder, scratch):
    x = relatives.families(58, count=25, missing=0.01)
    z = relatives.standardised(x)
    y = (relatives.trait(x, 63, loci=0.3, background=0.5) + z[105] * (1.5 + z[305])).round(3)
    batches = np.arange(len(y)) % 3
    y = (y + 2 * batches + batches * z[105]).round(3)
    x[np.arange(len(x))[:, None] % 20 == batches] = np.nan
    x = x[100:310]
    write_bed(scratch / "cohort", x[:, :TRAINED], y[:TRAINED])
    config = {"cohort": {"predictors": "cohort.bed"}, **MIXED, "mixed": {"enabled": True, "nonadditive": True}}
    (scratch / "study.yaml").write_text(yaml.safe_dump(config))
    command("run", "study.yaml", "--", "results/fit/nonadditive/model.json", cwd=scratch)

    shutil.copytree(scratch / "results/fit/nonadditive", folder)
    write_vcf(folder / "new.vcf", x[:, -NEW:])
    command("predict", "model.json", "new.vcf", "--out", scratch / "predicted.tsv", cwd=folder)
    shutil.copy(scratch / "predicted.tsv", folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        store(Path(__file__).parent / "kernels" / f"format{FORMAT}", Path(name))
