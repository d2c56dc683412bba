"""The cohort and the config of the runs with the mixed model, in `runner/mixed/`."""

import html
import re

import numpy as np
from helpers import genotypes

N = 300
P = 300
X = genotypes(7, N, P)[0]
X[151] = X[150]
X[:, 200:] = X[:, :100]  # twins
Y = (np.random.default_rng(7).logistic(size=N) < 2.5 * np.nan_to_num(X[20] - X[150])) * 1.0
TESTED = np.arange(N) < 200  # a twin does not count
HOSTILE = "<img/src=x/onerror=alert(1)>$a$"
GENES = f"chr1\t2000\t2200\t{HOSTILE}\t0\t+\nchr2\t15400\t15900\t0042\t0\t-\nchr2\t15950\t18000\tFAR\t0\t+\n"
STUDY = {
    "cohort": {"predictors": "c.bed", "genes": "genes.bed"},
    "screen": {"strategy": "single"},
    "fit": {"alphas": [0.5], "folds": 3},
    "evaluate": {"folds": 2},
    "mixed": {"enabled": True},
}


def page_text(folder):
    page = re.sub(r"<style>.*</style>", "", (folder / "results/report.html").read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
