"""Field trials of inbred families, and the defaults' analysis of them in this process."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from confounded import CHROMOSOMES, figures_of, gametes
from helpers import ingest, variants, write_bed

FAMILIES = 10
CHECKS = ("check_a", "check_b", "check_c")
"""They have no genotypes."""


def families(rng, n, p):
    """Return [marker, line] for crosses of one founder with ten others, and each line's family."""
    family = np.arange(n) * FAMILIES // n
    founders = rng.random((p, FAMILIES + 1)) < rng.uniform(0.2, 0.8, (p, 1))
    return 2.0 * np.where(gametes(rng, n, p), founders[:, :1], founders[:, family + 1]), family


def _names(lines):
    return [f"s{line}" for line in lines]


def complete(rng, family):
    """Three trials of two replicates, in incomplete blocks of ten."""
    return [
        (name, {"trial": f"T{trial}", "rep": rep, "block": plot // 10 + 1})
        for trial in range(3)
        for rep in (1, 2)
        for plot, name in enumerate(_names(rng.permutation(len(family))))
    ]


def unbalanced(rng, family):
    """Four sites in three years. A family is mostly in three of the twelve, and a line has three plots."""
    rows = []
    for own in range(FAMILIES):
        usual = rng.choice(12, 3, replace=False)
        for name in _names(np.flatnonzero(family == own)):
            places = usual if rng.random() < 0.9 else rng.choice(12, 3, replace=False)
            rows += [(name, {"site": "ABCD"[place % 4], "year": 2020 + place // 4}) for place in places]
    return rows


def augmented(rng, family):
    """One plot of each line, sown family by family in blocks of twenty, each with the checks."""
    blocks = np.array_split(np.arange(len(family)), len(family) // 20)
    return [(name, {"block": block}) for block, lines in enumerate(blocks, 1) for name in (*_names(lines), *CHECKS)]


def own_trial(rng, family):
    """Each family in a trial of its own, with one plot of each line and of two checks."""
    members = [_names(np.flatnonzero(family == own)) for own in range(FAMILIES)]
    return [(name, {"trial": f"T{own}"}) for own in range(FAMILIES) for name in (*members[own], *CHECKS[:2])]


def uneven(rng, family):
    """Half of the lines have one plot, and half have twelve."""
    many = rng.random(len(family)) < 0.5
    places = [range(12) if own else [rng.integers(12)] for own in many]
    return [(f"s{line}", {"trial": f"T{place}"}) for line, own in enumerate(places) for place in own]


DESIGNS = {each.__name__: each for each in (complete, unbalanced, augmented, own_trial)}


def _effects(rng, table, columns, spread):
    levels = table.groupby(columns).ngroup().to_numpy() if columns else np.zeros(len(table), int)
    return rng.normal(0, spread, levels.max() + 1)[levels]


def simulated(rng, design, heritability, n=400, p=1000):
    """Return the genotypes, the records, and the lines' true values. The heritability is of a line's mean."""
    x, family = families(rng, n, p)
    genetic = rng.normal(size=p) @ ((x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True).clip(0.1))
    table = pd.DataFrame([{"id": name, **labels} for name, labels in design(rng, family)])
    counts = table.loc[~table["id"].isin(CHECKS), "id"].value_counts()
    truth = genetic / genetic.std() * np.sqrt(np.mean(1 / counts) * heritability / (1 - heritability))
    merit = dict(zip(_names(range(n)), truth, strict=True)) | dict(zip(CHECKS, rng.choice(truth, 3), strict=True))
    environment = [name for name in ("trial", "site", "year") if name in table]
    y = 20 + table["id"].map(merit) + _effects(rng, table, environment, 2) + rng.normal(size=len(table))
    if "block" in table:
        y += _effects(rng, table, [name for name in table if name != "id"], 1)
    return x, table.assign(y=y.round(3)), truth


def write(folder, x, table):
    """Return the config's `cohort` section."""
    sites = variants(len(x))
    sites["chrom"] = 1 + np.arange(len(x)) * CHROMOSOMES // len(x)
    sites["pos"] *= 1000
    table.to_csv(folder / "records.csv", index=False)
    return {
        "predictors": write_bed(folder / "lines", x, np.full(x.shape[1], -10), sites),
        "phenotypes": str(folder / "records.csv"),
        "response": "y",
        "replicates": "mean",
        "environment": [name for name in ("trial", "site", "year") if name in table],
        "blocks": [name for name in ("rep", "block") if name in table],
    }


def analysed(x, table, folds=5, solver=None):
    with tempfile.TemporaryDirectory() as folder:
        return figures_of(*ingest(folder, **write(Path(folder), x, table)), folds, solver)
