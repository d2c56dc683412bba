"""Stored configs, models and results folders, in today's form. No other module knows of an earlier release.

`model.json` and `run.json` carry a `format_version`:

1. release 8541643;
2. quantitative traits, and a table's codes for missing values and presence;
3. alleles that are counted on another scale than a diploid's 0 to 2;
4. a non-additive model's `training.npz`;
5. the covariates that `cohort.adjust` finds: sex, ploidy and batch;
6. classes, grades and survival times;
7. covariates that are predictors, of `cohort.condition_on`.

Releases up to 9312745 wrote the oldest version that fitted, so what a file lacks is told by its keys.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from catsis.errors import CatsisError
from catsis.io.chromosomes import count_autosomes
from catsis.io.writing.whole_files import read_json
from catsis.settings import ALL_METHODS

FORMAT_VERSION = 7
"""The one that is written."""
RETIRED_KEYS = {"tables": ["two_levels"], "screen": ["tail"], "mixed": ["max_samples"]}

LEDGER = ".catsis/made.json"
"""Release 9312745's record of a results folder."""
UNSTAMPED_SIGNS = (LEDGER, "ingest/convert.json", "fit/lasso/model.json")
"""A folder without stamps that has one of these is of an earlier release, or a copy without its hidden files."""
UNSTAMPED_FILES = {
    "demo": "demo.bed demo.bim demo.fam demo.truth.tsv",
    "ingest": (
        "store convert.json roster.npz roster.json copies.tsv sample_values.tsv cohort.npz heldout.npz dropped.tsv "
        "cohort.json "
    ),
    ".": "estimate.tsv summary.tsv run.json heldout.tsv predictions.tsv report.html",
    "screen/shards": "scores.*-of-*.npz",
    "screen": "scores.tsv round1.npz",
    "search/shards": "round2.*-of-*.npz mspe.*-of-*.json",
    "search": "mspe.tsv screened.tsv screened.npz search.json",
    "select": "selected.tsv design.tsv design.npz select.json",
    "fit": "folds.tsv fit.json",
    "fit/METHOD": (
        "model.json coefficients.tsv cv.tsv path.tsv refit.tsv plink2_score.tsv pgs_catalog.txt training.npz "
    ),
    "mixed": (
        "kinship.npz scores.tsv credible_sets.tsv variance.tsv passed_over.tsv copies.tsv picks.npz validated.npz "
        "mixed.json loci.tsv gwas_ssf.tsv.gz regions.json annotate.json nonadditive.json interactions.tsv "
        "interactions.json "
    ),
    "mixed/shards": "null.npz tests.*-of-*.npz",
    "evaluate": "folds.tsv folds.npz folds.json predictions.tsv stability.tsv evaluate.json",
}
UNSTAMPED_RULES = (
    "demo convert ingest estimate prepare scan screen round2 mspe search select fit summary record kinship "
    "polygenic associate mixed annotate nonadditive interactions outer_folds evaluate predictions report study "
)


def upgrade_config(config: Mapping[str, Any]) -> dict[str, Any]:
    upgraded = dict(config)
    for section, retired in RETIRED_KEYS.items():
        if isinstance(config.get(section), Mapping):
            upgraded[section] = {key: value for key, value in config[section].items() if key not in retired}
    return upgraded


def _read_versioned(path: Path) -> dict[str, Any]:
    try:
        stored: dict[str, Any] = read_json(path)
        is_newer = stored["format_version"] > FORMAT_VERSION
    except FileNotFoundError:
        raise CatsisError(f"{path}: no such file. Give the results folder of a run that reached `summary`.") from None
    except (ValueError, KeyError, TypeError):
        raise CatsisError(
            f"{path}: damaged, or not written by catsis. Copy it again, or repeat the run with --redo and the stage "
            "that wrote it, such as `--redo fit`."
        ) from None
    if is_newer:
        raise CatsisError(f"{path}: format {stored['format_version']} is newer than this catsis reads. Upgrade catsis.")
    return stored


def read_run(path: Path) -> dict[str, Any]:
    """Read a `run.json`. Release 8541643's has no digests of its models."""
    return {"models": {}} | _read_versioned(path)


def read_origin(path: Path) -> dict[str, Any]:
    """Read from a `mixed.json` what that stage was made from. Release d588662 recorded less of it."""
    try:
        return {"trained_on": None, "loco": None, "solver": None, **read_json(path)["origin"]}
    except (ValueError, KeyError, TypeError):
        raise CatsisError(f"{path}: damaged. Copy it again, or run with --redo mixed.") from None


def _add_reference_alleles(predictors: list[dict[str, Any]], store: Path) -> None:
    """Release 8541643 left them out. If the run's store is at hand and was made from VCFs, the other allele is REF."""
    if not (store / "store.json").is_file() or not (store / "predictors.tsv").is_file():
        return
    if all(file["format"] in ("vcf", "bcf") for file in read_json(store / "store.json")["files"]):
        variants = set((store / "predictors.tsv").read_text(encoding="utf-8").splitlines())
        for each in predictors:
            if "{name}\t{chrom}\t{pos}\t{effect_allele}\t{other_allele}".format(**each) in variants:
                each["reference_allele"] = each["other_allele"]


def read_model(path: Path) -> dict[str, Any]:
    """Read a `model.json`. Raises KeyError or TypeError if it is some other file of ours."""
    model = _read_versioned(path)
    if any("reference_allele" not in each for each in model["predictors"]):
        _add_reference_alleles(model["predictors"], path.absolute().parent.parent.parent / "ingest/store")
    if "autosomes" not in model:
        variables = model["predictors"] + model["components"]
        model["autosomes"] = count_autosomes({each["chrom"] for each in variables if each["chrom"]})
    model["response"] = {"cohort_mark": None, "duplicates": 0} | model["response"]
    return {"trait": "binary", "transform": "none", "haploid_heterozygotes": "keep"} | model


def unstamped_files() -> list[str]:
    """Return patterns for all that a run without stamps left in a results folder, the last made first."""
    files = [f"{folder}/{name}" for folder, names in UNSTAMPED_FILES.items() for name in names.split()]
    files = list(dict.fromkeys(file.replace("METHOD", method) for file in files for method in ALL_METHODS))
    jobs = [rule + shard for rule in UNSTAMPED_RULES.split() for shard in ("", ".*-of-*")]
    files += [name for job in jobs for name in (f"logs/{job}.log", f"benchmarks/{job}.tsv")]
    return ["traits.tsv", "report", *(f"evaluate/fold[0-9]*/{file}" for file in files), *files[::-1], LEDGER]
