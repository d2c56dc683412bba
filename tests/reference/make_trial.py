"""Rebuild trial.tsv, a made-up trial, and what R's lme4 finds in it: trial_variances.tsv and trial_values.tsv.

Needs Rscript with lme4 on the PATH. The tests do not.
"""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
MODEL = Path(HERE, "trial.R")

rng = np.random.default_rng(20)
merit = np.sort(rng.normal(0, 2, 40))
rows = []
for site, name in enumerate("NES"):
    for year in (2020, 2021):
        lines = rng.choice(np.arange(5 * site, 30 + 5 * site), 24, replace=False)  # the better lines at poorer sites
        level = 50 - 3 * site + rng.normal(0, 2) + merit + rng.normal(0, 1, 40)
        for rep in (1, 2):
            effect = rng.normal(0, 1)
            for block, members in enumerate(rng.permutation(lines).reshape(4, 6), 1):
                yields = level[members] + effect + rng.normal(0, 1.2) + rng.normal(0, 0.8 + 0.6 * site, 6)
                rows += [(name, year, rep, block, f"s{line}", y) for line, y in zip(members, yields, strict=True)]
records = pd.DataFrame(rows, columns=["site", "year", "rep", "block", "line", "yield"])
records.loc[rng.random(len(records)) < 0.05, "yield"] = np.nan
records.round(2).to_csv(HERE / "trial.tsv", sep="\t", index=False, na_rep="NA")

records = records.round(2).dropna().rename(columns={"yield": "y"})
records["env"] = records["site"] + records["year"].astype(str)
words = ["Rscript", MODEL, HERE / "trial", "env:rep", "env:rep:block"]
subprocess.run(words, input=records.to_csv(), text=True, check=True)
