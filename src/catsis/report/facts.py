"""Everything that the report says, gathered from a results folder."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from catsis.files.writing.tsv import read_result
from catsis.files.writing.whole_files import read_json
from catsis.results.loading import Results

LABELS = {
    "lasso": "Lasso",
    "adaptive_lasso": "Adaptive lasso",
    "elastic_net": "Elastic net",
    "covariates_only": "Covariates only",
    "cat-sis": "CAT-SIS",
    "dc-sis": "DC-SIS",
    "hlw-sis": "HLW-SIS",
    "mmle": "MMLE (standardised)",
    "mmle-raw": "MMLE (raw)",
}
NOTES = (
    "ingest/convert",
    "ingest/roster",
    "ingest/cohort",
    "search/search",
    "select/select",
    "fit/fit",
    "evaluate/folds",
)
CHISQ_MEDIAN = 0.4549364231195724


@dataclass(frozen=True)
class Facts:
    results: Results

    @property
    def config(self) -> dict[str, Any]:
        config: dict[str, Any] = self.results.run["config"]
        return config

    @cached_property
    def notes(self) -> dict[str, dict[str, Any]]:
        """What each rule recorded, by the name of its file."""
        names = NOTES if self.results.heldout is not None else NOTES[:-1]
        return {name.split("/")[1]: read_json(self.results.folder / f"{name}.json") for name in names}

    @cached_property
    def scan(self) -> pd.DataFrame:
        """Round 1 without the names, which at millions of rows are most of its size."""
        columns = {
            "chrom": "category",
            "pos": float,
            "score": np.float32,
            "chisq": np.float32,
            "neg_log10_p": np.float32,
        }
        path = self.results.folder / "screen/scores.tsv"
        return pd.read_csv(
            path, sep="\t", usecols=list(columns), dtype=columns, keep_default_na=False, na_values=["NA"]
        )

    @cached_property
    def marked(self) -> pd.DataFrame:
        """The selected predictors, indexed by their rows in `scan`."""
        folder = self.results.folder
        with np.load(folder / "select/design.npz") as design, np.load(folder / "ingest/cohort.npz") as cohort:
            rows = np.searchsorted(np.flatnonzero(np.unpackbits(cohort["kept"])), design["index"])
        return self.results.selected.set_index(rows)

    @cached_property
    def inflation(self) -> float:
        """Genomic control's lambda: the median chi-square over its expectation."""
        chisq = self.scan["chisq"].dropna()
        return float(chisq.median()) / CHISQ_MEDIAN if len(chisq) else math.nan

    @cached_property
    def has_positions(self) -> bool:
        return bool((self.scan["pos"] > 0).mean() > 0.5)

    def fit_table(self, method: str, name: str) -> pd.DataFrame:
        return read_result(self.results.folder / "fit" / method / f"{name}.tsv")

    @property
    def best(self) -> pd.Series:
        """The recommended method's row of the summary."""
        return self.results.summary.set_index("method").loc[self.results.recommended]

    @property
    def best_heldout(self) -> pd.Series | None:
        heldout = self.results.heldout
        return None if heldout is None else heldout.set_index("method").loc[self.results.recommended]

    def predictors(self, method: str) -> list[dict[str, Any]]:
        """Return a method's predictors in the order of their selection, with all that is known of them."""
        coefficients, refit = self.results.coefficients[method], self.fit_table(method, "refit")
        chosen = (coefficients["role"] == "predictor").to_numpy()
        table = coefficients.loc[chosen, ["predictor", "odds_ratio"]].merge(self.results.selected, on="predictor")
        table = table.merge(refit[chosen[1:]].rename(columns={"odds_ratio": "refit"}), on="predictor")
        if (stability := self.results.stability) is not None:
            table = table.merge(stability[stability["method"] == method], on="predictor")
        return [
            {key: None if pd.isna(value) else value for key, value in row.items()} for row in table.to_dict("records")
        ]
