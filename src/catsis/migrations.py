"""What earlier releases stored, in today's form. No other module knows of them."""

from collections.abc import Mapping
from typing import Any

from catsis.settings import ALL_METHODS
from catsis.settings.mixed import MixedSettings
from catsis.settings.paper import ScreenSettings
from catsis.settings.tables import TablesSettings

RETIRED_KEYS = {
    "tables": {"two_levels"}.difference(TablesSettings.model_fields),
    "screen": {"tail"}.difference(ScreenSettings.model_fields),
    "mixed": {"max_samples"}.difference(MixedSettings.model_fields),
}
LEDGER = ".catsis/made.json"
"""Release 9312745's record of a results folder."""
UNSTAMPED_SIGNS = (LEDGER, "ingest/convert.json", "fit/lasso/model.json")
"""A folder without stamps that has one of these is of an earlier release, or a copy without its hidden files."""
UNSTAMPED_FILES = {
    "demo": ("demo.bed demo.bim demo.fam demo.truth.tsv "),
    "ingest": (
        "store convert.json roster.npz roster.json copies.tsv sample_values.tsv cohort.npz heldout.npz dropped.tsv "
        "cohort.json "
    ),
    ".": ("estimate.tsv summary.tsv run.json heldout.tsv predictions.tsv report.html "),
    "screen/shards": ("scores.*-of-*.npz "),
    "screen": ("scores.tsv round1.npz "),
    "search/shards": ("round2.*-of-*.npz mspe.*-of-*.json "),
    "search": ("mspe.tsv screened.tsv screened.npz search.json "),
    "select": ("selected.tsv design.tsv design.npz select.json "),
    "fit": ("folds.tsv fit.json "),
    "fit/METHOD": (
        "model.json coefficients.tsv cv.tsv path.tsv refit.tsv plink2_score.tsv pgs_catalog.txt training.npz "
    ),
    "mixed": (
        "kinship.npz scores.tsv credible_sets.tsv variance.tsv passed_over.tsv copies.tsv picks.npz validated.npz "
        "mixed.json loci.tsv gwas_ssf.tsv.gz regions.json annotate.json nonadditive.json interactions.tsv "
        "interactions.json "
    ),
    "mixed/shards": ("null.npz tests.*-of-*.npz "),
    "evaluate": ("folds.tsv folds.npz folds.json predictions.tsv stability.tsv evaluate.json "),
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


def unstamped_files() -> list[str]:
    """Return patterns for all that a run without stamps left in a results folder, the last made first."""
    files = [f"{folder}/{name}" for folder, names in UNSTAMPED_FILES.items() for name in names.split()]
    files = list(dict.fromkeys(file.replace("METHOD", method) for file in files for method in ALL_METHODS))
    jobs = [rule + shard for rule in UNSTAMPED_RULES.split() for shard in ("", ".*-of-*")]
    files += [name for job in jobs for name in (f"logs/{job}.log", f"benchmarks/{job}.tsv")]
    return ["traits.tsv", "report", *(f"evaluate/fold[0-9]*/{file}" for file in files), *files[::-1], LEDGER]
