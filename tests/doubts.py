"""A small cohort in the working folder, and the answers that `catsis init` offers to a doubt about it."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import genotypes, ingest, write_bed

from catsis.cli import main

N = 120
RNG = np.random.default_rng
X, ILL = genotypes(5, N, 40, missing=0)
IDS = [f"s{i}" for i in range(N)]
HEIGHT = (170 + 6 * X[7] + 5 * RNG(1).normal(size=N)).round(1)


def traits(name="p.csv", **columns):
    pd.DataFrame({"id": IDS, **columns}).to_csv(name, index=False)
    return name


def enrolled(predictors=None, y=HEIGHT, columns=None, **settings):
    phenotypes = traits(y=y, **(columns or {}))
    return ingest(".", predictors or write_bed("c", X, ILL), phenotypes=phenotypes, response="y", **settings)[1]


def init(words, status=0):
    with pytest.raises(SystemExit) as ending:
        main(shlex.split(words)[1:])
    assert ending.value.code == status


def offered(capsys, words):
    """Return the roster that each command gives, which `catsis init` offers when it stops."""
    init(f"catsis init {words} --force", status=1)
    rosters = []
    for line in capsys.readouterr().err.splitlines():
        if line.startswith("  catsis init") and "--responses" not in line:
            init(line)
            config = yaml.safe_load(Path("study.yaml").read_text())
            rosters.append(ingest(".", tables=config.get("tables"), **config["cohort"])[1])
    return rosters


def scores(roster):
    return roster.cohort.scores(roster.cohort.predictors)
