"""Are the held-out figures true? The whole workflow on cohorts whose answer is known."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
from harness import CORES, WORK, call, chosen, cohort, show, workflow
from sklearn.metrics import roc_auc_score

from catsis import load_results

LIGHT = {"search": {"splits": 20}, "fit": {"alphas": [0.1, 0.5, 0.9]}, "compute": {"search_shards": 1}}


def figures(folder: Path) -> dict[str, Any]:
    results = load_results(folder)
    heldout, summary = (
        table.set_index("method").loc[results.recommended] for table in (results.heldout, results.summary)
    )
    verdict = re.search(r'id="verdict" class="(\w+)"', (folder / "report.html").read_text())
    return {
        **heldout[["auc", "auc_low", "auc_high"]],
        "in_sample_r2": summary["mcfadden_r2"],
        "verdict": verdict and verdict[1],
    }


def null(seed: int) -> dict[str, Any]:
    bed = cohort(f"null{seed}", samples=500, variants=5000, effect=0, seed=seed)
    return figures(workflow(f"null{seed}", bed, cores=1, **LIGHT))


def signal(seed: int) -> dict[str, Any]:
    """Train on 1,000 samples; the other 4,000 are fresh."""
    bed = cohort(f"signal{seed}", samples=5000, variants=5000, causal=5, masked=1, effect=0.6, seed=seed)
    keep = WORK / f"signal{seed}.keep"
    out = WORK / f"signal{seed}.predicted.tsv"
    keep.write_text("".join(f"s{i}\n" for i in range(1000)))
    folder = workflow(f"signal{seed}", bed, cores=1, filters={"keep_samples": str(keep)}, **LIGHT)
    call(sys.executable, "-m", "catsis", "predict", folder, bed, "--out", out)
    fresh = pd.read_csv(out, sep="\t")[1000:]
    return figures(folder) | {"fresh_auc": roc_auc_score(fresh["response"], fresh["probability"])}


def workflows() -> None:
    for analyse, seeds in ((null, 10), (signal, 4)):
        with ThreadPoolExecutor(CORES) as pool:
            table = pd.DataFrame(pool.map(analyse, range(1, seeds + 1)))
        show(f"{analyse.__name__} cohorts", pd.concat([table, table.mean(numeric_only=True).to_frame("mean").T]))


chosen([workflows])
