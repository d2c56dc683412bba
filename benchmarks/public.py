"""The public cohorts and traits of the benchmarks, read without catsis's table readers."""

import functools
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.io.formats.convert import convert

DATA = Path(os.environ.get("CATSIS_TEST_DATA", "")) / "cohorts"
FOLDS = 5
TUNED = {
    "mice_hs": ["hdl", "bmi", "alp", "glucose", "black", "high hdl"],
    "yeast_cross": ["Cadmium_Chloride", "Caffeine", "Copper", "Maltose"],
    "wheat_yield": ["yield_E1", "yield_E2"],
    "pine_diameter": ["DBH_Adj"],
    "salmon_gill": ["mean_gill_score", "amoebic_load"],
    "maize_panel": ["EarHT", "dpoll"],
    "pneumococcus_penicillin": ["penicillin"],
}
"""Fixed before the predictor was designed, which was then done on these."""
UNTOUCHED = {
    "mice_hs": ["ldl", "urea", "albino"],
    "yeast_cross": ["Zeocin", "Lactate", "YPD:37C", "high Cobalt_Chloride"],
    "wheat_yield": ["yield_E4", "yield_E5"],
    "pine_diameter": ["high DBH_Adj"],
    "maize_panel": ["EarDia"],
}
"""Fixed at the same time, and run only once the design was final."""
FURTHER = ("yeast_cross", "potato_tetraploid", "soybean_nam")
"""Their other traits, all of them, were set aside before the non-additive predictor was designed."""


@dataclass(frozen=True)
class Trait:
    cohort: str
    name: str
    x: np.ndarray
    """[sample, predictor], with NaN for missing."""
    y: np.ndarray
    samples: pd.DataFrame

    @property
    def binary(self) -> bool:
        return bool(np.isin(self.y, (0, 1)).all())

    def folds(self, groups: str | None = None) -> np.ndarray:
        if groups:
            splits = GroupKFold(FOLDS).split(self.y, groups=self.samples[groups])
        else:
            splitter = StratifiedKFold if self.binary else KFold
            splits = splitter(FOLDS, shuffle=True, random_state=1).split(self.y, self.y)
        folds = np.empty(len(self.y), int)
        for fold, (_, test) in enumerate(splits, 1):
            folds[test] = fold
        return folds


def _genotype_file(path: Path) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as scratch:
        store = convert([path], Path(scratch, "store"))
        whole = Cohort.whole(Matrix.of_store(store))
        return pd.DataFrame(whole.scores(whole.predictors).T.astype(np.float32), store.samples.ids)


def _table(path: Path, index: int = 0) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", index_col=index, converters={index: str})


def _potato(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A call such as AAAG counts the letter that its marker's first call starts with."""
    calls = pd.read_csv(folder / "TableS1.csv.gz", index_col=0).drop(columns=["Chrom", "Position"])
    counts = calls.apply(lambda marker: marker.str.count(marker.dropna().iloc[0][0]), axis=1)
    traits = pd.read_csv(folder / "TableS2.csv", index_col=0)
    return counts.T.astype(np.float32), traits.drop(columns=traits.filter(like="Grp"))


def _soybean(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A line's trait is the mean of its records, each less its environment's mean."""
    records = pd.read_csv(folder / "data.line.qa.csv.gz", index_col=0)
    traits = records.columns.drop(["environ", "strain", "family", "set"])
    centred = records[traits] - records.groupby("environ")[traits].transform("mean")
    genotypes = pd.read_csv(folder / "gen.qa.csv.gz", index_col=0).astype(np.float32)
    return genotypes, centred.groupby(records["strain"]).mean().join(records.groupby("strain")["family"].first())


@functools.lru_cache(maxsize=1)
def read_cohort(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the genotypes and the phenotypes, each with a row for each sample."""
    folder = DATA / name
    if name == "yeast_cross":
        parents = _table(folder / "BYxRM_GenoData.txt.gz").T
        return (parents == "R").astype(np.float32), _table(folder / "BYxRM_PhenoData.txt.gz")
    if name == "maize_panel":
        counts = pd.read_csv(folder / "mdp_numeric.txt.gz", sep="\t", dtype={"taxa": str}).set_index("taxa")
        return counts.astype(np.float32), _table(folder / "mdp_traits.txt")
    if name == "potato_tetraploid":
        return _potato(folder)
    if name == "soybean_nam":
        return _soybean(folder)
    if name == "pneumococcus_penicillin":
        return _genotype_file(folder / "snps.snp.subset.filtered.vcf.gz"), _table(folder / "resistances.pheno")
    genotypes = _genotype_file(folder / f"{name}.bed")
    if name != "mice_hs":
        return genotypes, _table(folder / "phenotype.tsv")
    traits = _table(folder / "traits.tsv")
    measured = traits.columns.difference(["sex", "family", "cage"])
    traits[measured] -= traits.groupby("sex")[measured].transform("mean")  # so that no method needs a covariate
    return genotypes, traits.join(_table(folder / "phenotype.tsv", 1)[["albino", "black"]])


def further_traits() -> dict[str, list[str]]:
    used = {cohort: [*TUNED.get(cohort, []), *UNTOUCHED.get(cohort, []), "family"] for cohort in FURTHER}
    return {cohort: [name for name in read_cohort(cohort)[1] if name not in used[cohort]] for cohort in FURTHER}


def load_trait(cohort: str, name: str) -> Trait:
    """A trait named "high X" is binary: the top quarter of X."""
    genotypes, phenotypes = read_cohort(cohort)
    column = name.removeprefix("high ")
    samples = phenotypes.reindex(genotypes.index).dropna(subset=column)
    y = samples[column].to_numpy(float)
    if column != name:
        y = (y > np.quantile(y, 0.75)).astype(float)
    return Trait(cohort, name, genotypes.loc[samples.index].to_numpy(), y, samples)
