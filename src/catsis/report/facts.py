"""Everything that the report says, gathered from a results folder."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from catsis.arrays import Floats, Ints
from catsis.cohort.transforms import TRANSFORMS
from catsis.io.store.store import known_positions
from catsis.io.writing.tsv import read_result
from catsis.io.writing.whole_files import read_json
from catsis.report.findings import Findings, Site, counted
from catsis.results.loading import Results
from catsis.settings import MIXED, STRUCTURE
from catsis.stats.inflation import inflation
from catsis.traits import recorded_trait
from catsis.traits.kind import Trait
from catsis.traits.presentation import Presentation, Row
from catsis.wording import of_factors, records_in_words

LABELS = {
    "lasso": "Lasso",
    "adaptive_lasso": "Adaptive lasso",
    "elastic_net": "Elastic net",
    "mixed": "Mixed model",
    "nonadditive": "Non-additive",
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
)
MIXED_NOTES = ("mixed/mixed", "mixed/annotate")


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
        names = list(NOTES)
        if self.results.loci is not None:
            names += MIXED_NOTES
        if self.results.interactions is not None:
            names += ["mixed/interactions", "mixed/nonadditive"]
        if self.results.heldout is not None:
            names.append("evaluate/folds")
        if self.heldout_row(MIXED) is not None:
            names.append("evaluate/evaluate")
        return {name.split("/")[1]: read_json(self.results.folder / f"{name}.json") for name in names}

    @property
    def trait(self) -> Trait:
        return recorded_trait(self.notes["cohort"])

    @property
    def presentation(self) -> Presentation:
        return self.trait.presentation

    @property
    def whole(self) -> str:
        """What the mixed model's shares are of."""
        terms = [term for term in self.notes["cohort"]["terms"] if term.get("factor") not in STRUCTURE]
        whole = "the variance that the covariates leave" if terms else "the variance"
        return whole + self.presentation.variance_scale

    @property
    def factors(self) -> str:
        """In words, those that `cohort.adjust` made covariates."""
        return of_factors(self.notes["cohort"]["terms"])

    @property
    def axes(self) -> str:
        """In words, those of ancestry in the mixed model."""
        count = self.notes.get("mixed", {}).get("axes")
        return f"{counted(count, 'axis', 'axes')} of ancestry" if count else ""

    @property
    def records(self) -> str | None:
        """In words, where the samples have repeated ones."""
        notes = self.notes["roster"].get("replicates")
        return records_in_words(notes) if notes else None

    @cached_property
    def environments(self) -> pd.DataFrame | None:
        """Of a trial whose records were fitted."""
        if not (self.notes["roster"].get("replicates") or {}).get("variances"):
            return None
        return read_result(self.results.folder / "ingest/environments.tsv", ["environment"])

    @property
    def has_dosages(self) -> bool:
        return bool(self.notes["roster"].get("dosages"))

    @property
    def scale(self) -> str | None:
        """That of all figures, in words; None for the trait's own."""
        return TRANSFORMS[self.notes["cohort"].get("transform", "none")].scale

    @property
    def measure(self) -> str:
        """What cross-validation judged the fits by, in words."""
        return self.trait.measures[self.notes["fit"]["measure"]].label

    @cached_property
    def scan(self) -> pd.DataFrame:
        """Round 1 without the names, which at millions of rows are most of its size."""
        columns = {
            "chrom": str,
            "pos": float,
            "score": np.float32,
            "chisq": np.float32,
            "neg_log10_p": np.float32,
        }
        path = self.results.folder / "screen/scores.tsv"
        table = pd.read_csv(
            path, sep="\t", usecols=list(columns), dtype=columns, keep_default_na=False, na_values=["NA"]
        )
        return table.astype({"chrom": "category"})

    @cached_property
    def marked(self) -> pd.DataFrame:
        """The selected predictors, indexed by their rows in `scan`."""
        return self.results.selected.set_index(self._scan_rows("select/design.npz"))

    def _scan_rows(self, name: str, key: str = "index") -> Ints:
        folder = self.results.folder
        with np.load(folder / name) as chosen, np.load(folder / "ingest/cohort.npz") as cohort:
            return np.searchsorted(np.flatnonzero(np.unpackbits(cohort["kept"])), chosen[key])

    @cached_property
    def findings(self) -> Findings | None:
        """None without the mixed model, and then `mixed_scan`, `pick_rows` and `mixed_inflation` are not there."""
        return None if self.results.loci is None else Findings(self.results, self.presentation)

    @cached_property
    def mixed_scan(self) -> pd.DataFrame:
        """Its rows are those of `scan`."""
        path = self.results.folder / "mixed/scores.tsv"
        return pd.read_csv(path, sep="\t", usecols=["neg_log10_p"], dtype=np.float32)

    @property
    def pick_rows(self) -> Ints:
        return self._scan_rows("mixed/picks.npz")

    @cached_property
    def gauged_rows(self) -> Ints | slice:
        """Those that inflation is of. The mixed model's is of the common predictors, and so round 1's is too."""
        return slice(None) if self.findings is None else self._scan_rows("mixed/kinship.npz", "predictors")

    @cached_property
    def inflation(self) -> float:
        return inflation(self.scan["chisq"].to_numpy()[self.gauged_rows])

    @cached_property
    def mixed_inflation(self) -> float:
        recorded = self.notes["mixed"]["inflation"]
        return math.nan if recorded is None else float(recorded)

    @property
    def scores_count_copies(self) -> bool:
        return bool(self.notes["convert"].get("per_copy", 1) == 1)

    @property
    def position_unit(self) -> str:
        return str(self.notes["convert"].get("position_unit", "bp"))

    @cached_property
    def positions(self) -> Floats:
        """Of the rows of `scan`; NaN where unknown."""
        return known_positions(self.scan["pos"].to_numpy(), self.position_unit)

    @cached_property
    def has_positions(self) -> bool:
        return bool(np.isfinite(self.positions).mean() > 0.5)

    def fit_table(self, method: str, name: str) -> pd.DataFrame:
        return read_result(self.results.folder / "fit" / method / f"{name}.tsv")

    @property
    def recommended_label(self) -> str:
        return LABELS[self.results.recommended].lower()

    @property
    def leading_method(self) -> str:
        """The one that the verdict is about."""
        return self.results.recommended if self.findings is None else MIXED

    @property
    def best(self) -> Row:
        """The recommended method's row of the summary."""
        return _rows(self.results.summary)[self.results.recommended]

    def heldout_row(self, method: str) -> Row | None:
        heldout = self.results.heldout
        return None if heldout is None else _rows(heldout).get(method)

    @property
    def best_heldout(self) -> Row | None:
        return self.heldout_row(self.results.recommended)

    def predictors(self, method: str) -> list[dict[str, Any]]:
        """Return a method's predictors in the order of their selection, with all that is known of them."""
        effect = self.presentation.effect.column
        coefficients = self.results.coefficients[method]
        chosen = (coefficients["role"] == "predictor").to_numpy()
        penalised = coefficients.loc[chosen, ["predictor", effect]].rename(columns={effect: "effect"})
        refit = self.fit_table(method, "refit")[chosen[1:]].rename(columns={effect: "refit"})  # it has no intercept
        table = penalised.merge(self.results.selected, on="predictor").merge(refit, on="predictor")
        stability = self.results.stability
        if stability is not None:
            table = table.merge(stability[stability["method"] == method], on="predictor")
        table["place"] = [Site.of(row).place for row in table.itertuples()]
        return [
            {key: None if pd.isna(value) else value for key, value in row.items()} for row in table.to_dict("records")
        ]


def _rows(table: pd.DataFrame) -> dict[str, Row]:
    return {row["method"]: row for row in table.to_dict("records")}
