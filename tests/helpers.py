"""Small cohorts, writers that share no code with the package, and ways to run it."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import warm
import yaml

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.cohort.roster import enrol
from catsis.config.load import resolve
from catsis.io.formats.convert import convert
from catsis.io.store.source import ReadRequest
from catsis.io.tables.cell_values import TableOptions
from catsis.paper import round1
from catsis.paper.search import Search, round2
from catsis.runner.plan import Plan
from catsis.settings.paper import SearchSettings
from catsis.traits import trait_of

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
QUICK = {
    "search": {"splits": 8},
    "fit": {"alphas": [0.3, 0.7]},
    "evaluate": {"folds": 0},
    "compute": {"search_shards": 1},
}


def genotypes(seed, n=120, p=200, missing=0.03, effect=1.0):
    """Return predictors by samples in linked pairs, NaN for missing, and a response that the first three drive."""
    rng = np.random.default_rng(seed)
    x = rng.binomial(2, rng.uniform(0.1, 0.45, (p, 1)), (p, n)).astype(float)
    x[1::2] = np.where(rng.random(x[1::2].shape) < 0.6, x[: 2 * (p // 2) : 2], x[1::2])
    causal = x[:6:2] - x[:6:2].mean(axis=1, keepdims=True)
    y = (rng.logistic(size=n) < effect * 1.5 * causal.sum(axis=0) - 0.4).astype(float)
    x[rng.random(x.shape) < missing] = np.nan
    return x, y


def conditioned_study():
    """What PLINK conditioned on rs0: its neighbour is linked to it, and rs10 has an effect of its own."""
    x = genotypes(4, n=200, p=40, missing=0)[0]
    return x, (0.8 * x[0] + 0.6 * x[10] + np.random.default_rng(4).normal(size=200)).round(3)


def cohort_of(x, y, covariates=None, groups=None):
    rows = np.empty((0, len(y))) if covariates is None else covariates
    return Cohort(Matrix.of_scores([x]), np.arange(len(y)), np.arange(len(x)), y, rows, groups, trait=trait_of(y))


def search_of(cohort, threads=1, size=None, shards=1):
    first = round1.rank(cohort, round1.scan(cohort, "cat-sis", threads), size)
    second = [round2(cohort.shard(k + 1, shards), first, None, threads) for k in range(shards)]
    return Search(cohort, first, second, SearchSettings(), threads)


def variants(p):
    return pd.DataFrame(
        {
            "chrom": 1 + np.arange(p) * 3 // p,
            "id": [f"rs{j}" for j in range(p)],
            "cm": 0,
            "pos": 100 * np.arange(1, p + 1),
            "a1": "A",
            "a2": "G",
        }
    )


def write_bed(prefix, x, y, bim=None, ids=None, families=None, sample_major=False):
    ids = ids or [f"s{i}" for i in range(len(y))]
    codes = np.select([x == 2, x == 1, x == 0], [0, 2, 3], 1)
    codes = codes.T if sample_major else codes
    codes = np.pad(codes, ((0, 0), (0, -codes.shape[1] % 4))).reshape(len(codes), -1, 4)
    calls = (codes @ [1, 4, 16, 64]).astype(np.uint8).tobytes()
    Path(f"{prefix}.bed").write_bytes(bytes([0x6C, 0x1B, not sample_major]) + calls)
    (variants(len(x)) if bim is None else bim).to_csv(f"{prefix}.bim", sep="\t", header=False, index=False)
    rows = zip(families or ids, ids, y, strict=True)
    Path(f"{prefix}.fam").write_text("".join(f"{family} {iid} 0 0 0 {value + 1:g}\n" for family, iid, value in rows))
    return f"{prefix}.bed"


def write_vcf(path, x, bim=None):
    bim = variants(len(x)) if bim is None else bim
    lines = ["##fileformat=VCFv4.2", '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">']
    lines += [f"##contig=<ID={chrom}>" for chrom in bim["chrom"].unique()]
    lines.append(
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(f"s{i}" for i in range(x.shape[1]))
    )
    for site, row in zip(bim.itertuples(), x, strict=True):
        calls = "\t".join({0: "0/0", 1: "1|0", 2: "1/1"}.get(value, "./.") for value in row)
        lines.append(f"{site.chrom}\t{site.pos}\t{site.id}\t{site.a2}\t{site.a1}\t.\t.\t.\tGT\t{calls}")
    Path(path).write_text("\n".join(lines) + "\n")
    return str(path)


def frame(x, y=None):
    table = pd.DataFrame(x.T, columns=[f"rs{j}" for j in range(len(x))]).astype("Int64")
    if y is not None:
        table.insert(0, "trait", y.astype(int))
    table.insert(0, "id", [f"s{i}" for i in range(x.shape[1])])
    return table


def read_store(scratch, *paths, set_aside=(), ploidy=None, calls="auto", autosomes=None, **tables):
    """Return the store of those files, and all its scores."""
    folder = Path(tempfile.mkdtemp(dir=scratch)) / "store"
    request = ReadRequest(TableOptions(**tables), set_aside, ploidy=ploidy, calls=calls, autosomes=autosomes)
    store = convert([Path(path) for path in paths], folder, request)
    return store, Cohort.whole(Matrix.of_store(store)).scores(np.arange(store.predictors))


def ingest(scratch, predictors, tables=None, filters=None, **cohort):
    """Do what the rules `convert` and `ingest` do, in this process."""
    layer = {"cohort": {"predictors": str(predictors), **cohort}, "tables": tables, "filters": filters}
    plan = Plan(resolve([layer], "test"))
    config = plan.config
    reading = ReadRequest.of(plan.conversion.cohort, plan.conversion.tables)
    store = convert(plan.predictors, Path(tempfile.mkdtemp(dir=scratch)) / "store", reading)
    return store, enrol(store, config.cohort, config.tables, config.filters)


def command(*words, cwd, ok=True, module="catsis", **options):
    starts_workflow = module == "snakemake" or words[0] == "run"
    assert not (starts_workflow and os.environ.get("CATSIS_TEST_TIER") == "quick"), "Mark this test `workflow`."
    words = list(map(str, words))
    if not options:
        status, output = warm.run(module, words, cwd)
    else:
        options |= {"cwd": cwd, "text": True, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run([sys.executable, "-m", module, *words], check=False, **options)
        status, output = done.returncode, done.stdout
    assert (status == 0) == ok, output
    assert "Traceback" not in output, output
    return output


def configure(folder, base=QUICK, **sections):
    config = {key: {**base.get(key, {}), **sections.get(key, {})} for key in {*base, *sections}}
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "study.yaml").write_text(yaml.safe_dump(config))


def run(folder, *words, base=QUICK, ok=True, **sections):
    """Run the workflow, by default with settings that make it quick."""
    configure(folder, base, **sections)
    return command("run", "study.yaml", *words, cwd=folder, ok=ok)


def result(folder, name):
    return pd.read_csv(Path(folder, "results", name), sep="\t", dtype={"sample": str, "chrom": str})
