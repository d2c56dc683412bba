"""Interactions and the non-additive predictor, for traits planted in real genotypes, with and without a pair."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from harness import chosen, in_parallel, loci_of, show
from planted import mapped_cohort, plant
from predictors import analysed

from catsis.cohort.cohort import Cohort
from catsis.lmm.interactions.search import find_interactions
from catsis.lmm.solvers.choice import compute_grm
from catsis.stats.correlation import correlation
from catsis.traits import trait_of

DRAWS = {"mice_hs": 2, "yeast_cross": 6, "maize_panel": 16, "listeria_cross": 16}
"""Of each scale. Half have a polygenic background."""
SCALES = {
    "normal": lambda y: y,
    "log-normal": np.exp,
    "with a floor": lambda y: np.maximum(y, 0),
    "25% cases": lambda y: (y > np.quantile(y, 0.75)) * 1.0,
    "normal, causes untyped": lambda y: y,
}
PROXY = 0.8
"""As r2. An untyped cause's closer proxies are taken out with it."""
SAME = 0.4
"""The r2 of a reported predictor with a planted one."""
PAIR_SAMPLES = 1000
PAIR_DRAWS = 20
SHARES = np.array([0.08, 0.05, 0.25, 0.62])
"""Of one predictor, of its product with another that has no effect alone, of the background and of the noise."""


def _additive(task: tuple[str, str, int]) -> list[dict[str, Any]]:
    name, scale, seed = task
    planted = plant(name, False, 0.3 * (seed % 2), 100 * list(SCALES).index(scale) + seed)
    cohort = Cohort.whole(planted.cohort.matrix, SCALES[scale](planted.cohort.y))
    if "untyped" in scale:
        r2 = np.max([cohort.r2(cohort.predictors, locus) for locus in planted.loci], axis=0)
        cohort = replace(cohort, predictors=cohort.predictors[~(r2 >= PROXY)])
    is_new = np.random.default_rng(seed).random(cohort.n) < 0.2
    found = analysed(cohort, ~is_new, planted.genome)
    row = {"cohort": name, "scale": scale, "tested": found.interactions.tested > 0}
    row["any pair"] = len(found.interactions.pairs) > 0
    row |= {method: correlation(cohort.y[is_new], eta) for method, eta in found.etas.items()}
    return [row | {"lead": row["nonadditive"] - row["mixed"]}]


def additive() -> None:
    tasks = [(name, *rest) for name, draws in DRAWS.items() for rest in product(SCALES, range(draws))]
    table = in_parallel(_additive, tasks).assign(all="all")
    for key in ("cohort", "scale", "all"):
        figures = table.groupby(key).agg(
            traits=("lead", "size"),
            tested=("tested", "sum"),
            with_a_pair=("any pair", "sum"),
            mixed=("mixed", "mean"),
            lead=("lead", "mean"),
            lead_se=("lead", "sem"),
        )
        show("Where effects add", figures)


def _pair(task: tuple[str, int]) -> list[dict[str, Any]]:
    cohort, genome = mapped_cohort(task[0])
    rng = np.random.default_rng(task[1])
    cohort = cohort.subset(rng.permutation(cohort.n) < PAIR_SAMPLES)
    scores = cohort.scores(cohort.predictors)
    is_common = np.abs(np.nanmean(scores, axis=1) / np.maximum(np.nanmax(scores, axis=1), 1) - 0.5) < 0.4
    locus = rng.choice(np.flatnonzero(is_common))
    partner = rng.choice(np.flatnonzero(is_common & (genome.chromosomes != genome.chromosomes[locus])))
    first, second = cohort.standardised(np.array([locus, partner]))
    parts = [first, first * second, rng.normal(size=len(scores)) @ cohort.standardised(cohort.predictors)]
    parts.append(rng.normal(size=cohort.n))
    y = np.sqrt(SHARES) @ [part / part.std() for part in parts]
    cohort = replace(cohort, y=y, trait=trait_of(y))

    picks = loci_of(cohort, genome).leads
    pairs = find_interactions(cohort, compute_grm(cohort), genome, picks).pairs

    def tags(index: np.ndarray, planted: int) -> np.ndarray:
        return cohort.r2(index, planted) >= SAME

    is_true = tags(pairs.loci, locus) & tags(pairs.partners, partner)
    is_true |= tags(pairs.loci, partner) & tags(pairs.partners, locus)
    has_locus = (tags(picks, locus) | tags(picks, partner)).any()
    row = {"cohort": task[0], "traits": 1, "with a locus": has_locus, "found": has_locus and is_true.any()}
    return [row | {"other pairs": (~is_true).sum()}]


def pair() -> None:
    table = in_parallel(_pair, product(("mice_hs", "yeast_cross"), range(PAIR_DRAWS)))
    show(f"A pair with 5% of the variance, in {PAIR_SAMPLES:,} samples", table.groupby("cohort").sum())


if __name__ == "__main__":
    chosen([additive, pair])
