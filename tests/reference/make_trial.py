"""Rebuild trial.tsv, an unbalanced made-up trial, and trial_lm.tsv, which has R's effect of each line in it.

Needs Rscript on the PATH. The tests do not.
"""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
FIT = """
records <- na.omit(read.delim("trial.tsv"))
model <- lm(yield ~ 0 + line + site + factor(year), records)
effects <- coef(model)[startsWith(names(coef(model)), "line")]
write.table(data.frame(line = sub("line", "", names(effects)), effect = effects), "trial_lm.tsv",
            sep = "\\t", quote = FALSE, row.names = FALSE)
"""

rng = np.random.default_rng(20)
merit = np.sort(rng.normal(0, 2, 40))
lines = rng.integers(0, 40, 220)
sites = np.clip(lines // 10 + rng.integers(-1, 2, 220), 0, 3)  # the better lines are grown at the poorer sites
years = rng.integers(0, 3, 220)
yields = 50 + merit[lines] - 3 * sites + 1.5 * years + rng.normal(0, 1.5, 220)
yields[rng.random(220) < 0.05] = np.nan
records = {
    "site": np.array(list("NESW"))[sites],
    "year": 2020 + years,
    "line": [f"s{i}" for i in lines],
    "yield": yields,
}
pd.DataFrame(records).round(2).to_csv(HERE / "trial.tsv", sep="\t", index=False, na_rep="NA")
subprocess.run(["Rscript", "-"], input=FIT, text=True, check=True, cwd=HERE)
