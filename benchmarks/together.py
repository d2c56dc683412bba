"""Traits together: on public studies, on independent traits, and the joint test. And the prediction intervals."""

import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from designs import DESIGNS
from harness import HERE, WORK, chosen, in_parallel, show, usage, workflow
from public import TUNED, UNTOUCHED, load_trait, read_cohort

from catsis import load_results
from catsis.cohort.cohort import Cohort
from catsis.lmm.genome import Genome
from catsis.lmm.solvers.choice import compute_grm
from catsis.lmm.stage import Setup
from catsis.stats.coverage import coverage
from catsis.together.joint import FEWEST_CARRIERS, joint_test
from catsis.together.model import Together

sys.path.insert(0, str(HERE.parent / "tests"))
import many_traits
import relatives

LEVEL = 1e-4
MAPPED = 1000
NULLS = 20_000
PLANTED = 20
QUICK = {"screen": {"strategy": "single", "size": 5}, "fit": {"alphas": [0.5], "folds": 3}, "mixed": {"enabled": True}}


def _study(name: str, genotypes: pd.DataFrame, traits: pd.DataFrame, ploidy: int) -> Path:
    """The genotypes have no map, and the paper's side is cut short."""
    shutil.rmtree(WORK / name, ignore_errors=True)
    genotypes.add_prefix("m").rename_axis("id").to_csv(WORK / f"{name}.csv", float_format="%g")
    traits.rename_axis("id").to_csv(WORK / f"{name}-traits.csv")
    named = {"phenotypes": str(WORK / f"{name}-traits.csv"), "responses": list(traits), "trait": "quantitative"}
    cohort = {"predictors": str(WORK / f"{name}.csv"), "ploidy": ploidy, **named}
    results = workflow(name, WORK / f"{name}.csv", cohort=cohort, **QUICK)
    table = load_results(results).together("heldout").set_index("trait").drop(columns="same_as")
    show(f"{name}: {len(table)} traits", table.agg(["mean", "min", "max"]))
    print(f"The stage took {usage(results)['seconds']['study']:.0f} s.", flush=True)
    return results


def wheat() -> None:
    genotypes, traits = read_cohort("wheat_yield")
    traits = traits.filter(like="yield")
    _study("wheat-together", genotypes, traits, 2)
    is_sown = np.random.default_rng(0).permuted(np.tile([True, True, False, False], (len(traits), 1)), axis=1)
    found = load_results(_study("wheat-sparse", genotypes, traits.where(is_sown), 2)).together("predictions")
    unsown = found.pivot(index="sample", columns="trait", values="prediction").loc[traits.index].mask(is_sown)
    show("r in the environments where a line was not sown", unsown.corrwith(traits).agg(["mean"]))


def potato() -> None:
    _study("potato-together", *read_cohort("potato_tetraploid"), 4)


def yeast() -> None:
    _study("yeast-together", *read_cohort("yeast_cross"), 1)


def _covered(task: tuple[str, str, str | None]) -> list[dict[str, Any]]:
    cohort, name, groups = task
    trait = load_trait(cohort, name)
    if trait.binary:
        return []
    outer = many_traits.outer_folds(many_traits.cohorts_of(trait.x.T * 1.0, [trait.y])[0], trait.folds(groups))
    covered = coverage(trait.y - outer.alone, outer.heldout.folds)
    return [{"cohort": cohort, "trait": name, "groups": groups, "coverage": covered}]


def intervals() -> None:
    tasks = [(cohort, name, None) for cohort in TUNED for name in (*TUNED[cohort], *UNTOUCHED.get(cohort, []))]
    show("The 90% intervals", in_parallel(_covered, [*tasks, ("pine_diameter", "DBH_Adj", "family")]))


def _independent(seed: int) -> list[dict[str, Any]]:
    x = relatives.families(seed, count=30 + 15 * (seed % 2), p=200)
    y = many_traits.traits(x, seed, 5, genetic=0, noise=0)
    cohorts = many_traits.cohorts_of(x, y)
    left_out = many_traits.left_out_of(x, y)
    together = Together.learn("abcde", y, left_out)
    folds = np.arange(x.shape[1]) % 5 + 1
    return [together.heldout_row(each, left_out, many_traits.outer_folds(cohorts[each], folds)) for each in range(5)]


def _only_noise_correlated(seed: int) -> list[dict[str, Any]]:
    x = relatives.families(seed, count=100, p=1000)
    found = many_traits.correlations(x, many_traits.traits(x, seed, 2, genetic=0, noise=0.7))
    return [{"genetic": found.values[0, 1], "se": found.se[0, 1]}]


def nulls() -> None:
    table = in_parallel(_independent, range(20))
    show("100 independent traits", [{"gain": table["r_gain"].mean(), "above 0": (table["r_gain_low"] > 0).mean()}])
    show(
        "100 pairs whose noise correlates at 0.7", in_parallel(_only_noise_correlated, range(100)).agg(["mean", "std"])
    )


def _joint(cohorts: list[Cohort], genome: Genome) -> tuple[np.ndarray, np.ndarray]:
    """Return the joint p, and the single scans' least, corrected for their number."""
    scans = [Setup.of(compute_grm(cohort), genome, True).loci(1e-300).tests for cohort in cohorts]
    smallest = min(cohorts, key=lambda cohort: cohort.n)
    is_common = smallest.n * smallest.moments(smallest.predictors, 1).spreads ** 2 >= FEWEST_CARRIERS
    neg_log10_p = np.array([scan.neg_log10_p for scan in scans])
    joint = joint_test(np.sign([scan.effect for scan in scans]), neg_log10_p, is_common)
    return joint["p"], len(scans) * 10 ** -np.fmax.reduce(neg_log10_p)


def _joint_rates(task: tuple[str, int]) -> list[dict[str, Any]]:
    """Four traits correlate at 0.5, and each lacks a fifth of its values. Two are skewed."""
    name, seed = task
    design = DESIGNS[name](np.random.default_rng([seed, 35]), 600)
    parts = {"mapped": design.common(MAPPED), "common": design.common(NULLS, False), "rare": design.rare(NULLS)}
    parts["uncommon"] = design.draw(design.rng.uniform(0.01, 0.05, NULLS))
    kinds = np.repeat(list(parts), list(map(len, parts.values())))
    shared = design.liability(parts["mapped"])
    y = np.array([shared + design.liability(parts["mapped"]) for _ in range(4)]) / np.sqrt(2)
    y[2:] = np.exp(y[2:])
    y[design.rng.random(y.shape) < 0.2] = np.nan
    genome = Genome((kinds != "mapped").astype(int), np.zeros(len(kinds)))
    p = _joint(many_traits.cohorts_of(np.vstack(list(parts.values())) * 1.0, y), genome)[0]
    rates = {kind: (p[kinds == kind] < LEVEL).mean() / LEVEL for kind in ("common", "uncommon", "rare")}
    return [{"design": name, **rates}]


def _joint_power(seed: int) -> list[dict[str, Any]]:
    """Each locus has 0.6% of each of four traits, with any signs."""
    rng = np.random.default_rng(seed)
    x = DESIGNS["unrelated"](rng, 1000).common(4000) * 1.0
    effects = np.sqrt(0.006) * rng.choice([-1, 1], (4, PLANTED))
    y = effects @ relatives.standardised(x[:PLANTED]) + 0.94 * many_traits.correlated(rng, 4, 0.3, 1000)
    joint, single = _joint(many_traits.cohorts_of(x, y), Genome(np.arange(len(x)) % 2, np.zeros(len(x))))
    return [{"joint": (joint[:PLANTED] < 0.05 / len(x)).sum(), "single": (single[:PLANTED] < 0.05 / len(x)).sum()}]


def joint() -> None:
    tasks = [(name, seed) for name in ("unrelated", "families") for seed in range(8)]
    show(f"The rate of p < {LEVEL:g} over nominal", in_parallel(_joint_rates, tasks).groupby("design").mean())
    show(f"Found, of {4 * PLANTED} loci", in_parallel(_joint_power, range(4)).agg(["sum"]))


if __name__ == "__main__":
    chosen([wheat, potato, yeast, intervals, nulls, joint])
