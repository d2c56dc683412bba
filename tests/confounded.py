"""Cohorts in which something else than genes moves the trait, and the defaults' analysis of them in this process."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import ingest, variants, write_bed
from mapping import Analysis

from catsis.cohort.prepare import prepare
from catsis.evaluation.folds import outer_folds
from catsis.evaluation.heldout import OuterFold, heldout_rows, out_of_fold
from catsis.lmm.genome import Genome
from catsis.models.outputs import model_from_weights
from catsis.settings import STRUCTURE
from catsis.settings.cohort import CohortSettings, FilterSettings

CHROMOSOMES = 10
SHIFT = 0.4
"""The confounder's share of the variance."""


@dataclass
class Design:
    x: np.ndarray
    """[predictor, sample], from 0 to 2, before any call fails."""
    shift: np.ndarray
    """What the confounder adds to the trait."""
    missing: np.ndarray | None = None
    line: np.ndarray | None = None
    """The samples of one line have the same noise."""
    columns: dict = field(default_factory=dict)
    ploidy: np.ndarray | None = None
    has_x: bool = False
    shift_is_sex: bool = False


def gametes(rng, n, p, switch=0.1):
    crossovers = rng.random((CHROMOSOMES, p // CHROMOSOMES, n)) < switch
    crossovers[:, 0] = rng.random((CHROMOSOMES, n)) < 0.5
    return np.logical_xor.accumulate(crossovers, axis=1).reshape(p, n) * 1.0


def _unrelated(rng, n, p):
    return rng.binomial(2, rng.uniform(0.1, 0.5, (p, 1)), (p, n)) * 1.0


def duplicates(rng, n, p):
    """Every line is entered twice, with a few calls wrong and a few missing."""
    line = np.arange(2 * n) % n
    x = _unrelated(rng, n, p)[:, line]
    x[rng.random(x.shape) < 0.002] = 1
    return Design(x, np.zeros(2 * n), rng.random(x.shape) < 0.01, line)


def sex(rng, n, p):
    """An F2, whose last chromosome is X. Daughters have their father's X, which has no copy of the allele."""
    is_male = rng.random(n) < 0.5
    mothers = gametes(rng, n, p)
    x = mothers + gametes(rng, n, p)
    on_x = slice(-p // CHROMOSOMES, None)
    x[on_x] = mothers[on_x] * (1 + is_male)
    columns = {"sex": np.where(is_male, "M", "F")}
    return Design(x, is_male * 1.0, columns=columns, has_x=True, shift_is_sex=True)


def batches(rng, n, p):
    """Each of three lacks 3% of the markers, and 1% of all calls fail."""
    batch = rng.integers(0, 3, n)
    missing = (rng.random((p, 3)) < 0.03)[:, batch] | (rng.random((p, n)) < 0.01)
    return Design(_unrelated(rng, n, p), batch * 1.0, missing)


def families(rng, n, p):
    """Six families of inbred lines. Each lacks the quarter of the markers that do not segregate in it."""
    family = np.arange(n) % 6
    return Design(2 * gametes(rng, n, p), rng.normal(size=6)[family], (rng.random((p, 6)) < 0.25)[:, family])


def populations(rng, n, p):
    """Three, with an Fst of 0.05."""
    population = np.arange(n) % 3
    common = rng.uniform(0.1, 0.9, (p, 1))
    frequencies = rng.beta(19 * common, 19 * (1 - common), (p, 3))
    return Design(rng.binomial(2, frequencies[:, population]) * 1.0, population * 1.0)


def ploidy(rng, n, p):
    """Diploids and tetraploids, in one VCF."""
    copies = rng.choice([2, 4], n)
    return Design(2 * rng.binomial(copies, rng.uniform(0.1, 0.9, (p, 1))) / copies, copies * 1.0, ploidy=copies)


DESIGNS = {each.__name__: each for each in (duplicates, sex, batches, families, populations, ploidy)}


def _scaled(values, share):
    return (values - values.mean()) / (values.std() or 1) * np.sqrt(share)


def trait(rng, design, heritability=0.0, binary=False):
    """The heritability is a share of the whole variance or, beside sex, of what sex leaves."""
    x = np.ma.masked_array(design.x, design.missing)
    centred = (x - x.mean(axis=1, keepdims=True)).filled(0)
    genetic = rng.normal(size=len(x)) @ (centred / centred.std(axis=1, keepdims=True).clip(0.1))
    noise = rng.normal(size=x.shape[1])
    shift = SHIFT if np.ptp(design.shift) else 0
    if design.shift_is_sex:
        heritability *= 1 - shift
        genetic -= np.polyval(np.polyfit(design.shift, genetic, 1), design.shift)
    y = _scaled(genetic, heritability) + _scaled(design.shift, shift) + _scaled(noise, 1 - heritability - shift)
    y = y if design.line is None else y[design.line]
    return (y > np.quantile(y, 0.65)) * 1 if binary else y.round(5)


def _write_polyploid_vcf(path, design, sites):
    copies = (design.x * design.ploidy / 2).round().astype(int)
    words = {(k, c): "/".join("0" * (k - c) + "1" * c) for k in set(design.ploidy) for c in range(k + 1)}
    names = "\t".join(f"s{i}" for i in range(copies.shape[1]))
    lines = ["##fileformat=VCFv4.2", '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">']
    lines += [f"##contig=<ID={chrom}>" for chrom in sites["chrom"].unique()]
    lines.append(f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{names}")
    for site, row in zip(sites.itertuples(), copies, strict=True):
        calls = "\t".join(words[pair] for pair in zip(design.ploidy, row, strict=True))
        lines.append(f"{site.chrom}\t{site.pos}\t{site.id}\tG\tA\t.\t.\t.\tGT\t{calls}")
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def write(folder, design, y, name="cohort"):
    """Return the config's `cohort` section."""
    p, n = design.x.shape
    sites = variants(p)
    chromosomes = 1 + np.arange(p) * CHROMOSOMES // p
    sites["chrom"] = np.where((chromosomes == CHROMOSOMES) & design.has_x, "X", chromosomes.astype(str))
    sites["pos"] *= 1000
    if design.ploidy is not None:
        predictors = _write_polyploid_vcf(folder / f"{name}.vcf", design, sites)
    else:
        x = design.x if design.missing is None else np.where(design.missing, np.nan, design.x)
        predictors = write_bed(folder / name, x, np.full(n, -10), sites)
    table = pd.DataFrame({"id": [f"s{i}" for i in range(n)], "y": y, **design.columns})
    table.to_csv(folder / f"{name}.csv", index=False)
    return {"predictors": predictors, "phenotypes": str(folder / f"{name}.csv"), "response": "y"}


def fitted(store, roster, in_training, solver=None):
    cohort, training = roster.duplicates.merged_in_training(roster.cohort, in_training)
    prepared = prepare(cohort, training, roster.terms, CohortSettings(), FilterSettings())
    own = prepared.cohort.subset(training)
    found = Analysis(own, Genome.of_store(store), solver=solver)
    about = {"terms": prepared.terms, "trait": own.trait.name, "transform": "none", "response": {}}
    about |= {"components": [], "batches": []}
    model = model_from_weights("mixed", found.predictor, own.covariates, own.y, store, about)
    return found, prepared.terms, OuterFold(own, prepared.cohort.subset(~training), {"mixed": model})


def figures_of(store, roster, folds=5, solver=None):
    """Return what the mixed model says. The verdict is positive as in the report: beyond chance and the covariates."""
    cohort = roster.cohort
    found, terms, _ = fitted(store, roster, np.ones(cohort.n, bool), solver)
    variance = found.variance([place for place, term in enumerate(terms) if term["factor"] in STRUCTURE])
    figures = {
        "loci": len(found.loci.leads),
        "heritability": variance.heritability.share,
        "structure": variance.structure.share,
    }
    if not folds:
        return figures
    fold = outer_folds(cohort, folds, 1)
    parts = [fitted(store, roster, fold != each, solver)[2] for each in range(1, folds + 1)]
    row = heldout_rows(cohort.trait, *out_of_fold(fold, cohort.groups, parts))[0]
    name = cohort.trait.accuracy_name
    beats_chance = row[f"{name}_low"] > cohort.trait.presentation.chance
    return figures | {"accuracy": row[name], "positive": beats_chance and not row[f"{name}_gain_low"] <= 0}


def analysed(design, y, folds=5):
    with tempfile.TemporaryDirectory() as folder:
        return figures_of(*ingest(folder, **write(Path(folder), design, y)), folds)
