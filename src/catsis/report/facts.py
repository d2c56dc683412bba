"""What the report and the closing text are made from: a run's tables, and the notes that its rules wrote."""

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
from catsis.report.findings import Findings, Site
from catsis.report.genome_axis import are_placed
from catsis.report.terms import Terms, terms_for
from catsis.results.loading import Results
from catsis.settings.paper import STATISTICS
from catsis.stats.inflation import inflation
from catsis.traits import recorded_trait
from catsis.traits.kind import Trait
from catsis.traits.presentation import Presentation, Row
from catsis.wording import conditioned_names

LABELS = {
    "lasso": "Lasso",
    "adaptive_lasso": "Adaptive lasso",
    "elastic_net": "Elastic net",
    "mixed": "Mixed model",
    "nonadditive": "Non-additive",
    "covariates_only": "Covariates only",
    **STATISTICS,
}
NOTES = (
    *("ingest/convert", "ingest/roster", "ingest/cohort", "search/search", "select/select", "fit/fit"),
    *("mixed/mixed", "mixed/annotate", "mixed/interactions", "mixed/nonadditive"),
    *("evaluate/folds", "evaluate/evaluate"),
)


def _by_method(table: pd.DataFrame | None) -> dict[str, Row]:
    return {} if table is None else {row["method"]: row for row in table.to_dict("records")}


@dataclass(frozen=True)
class Facts:
    results: Results

    @property
    def config(self) -> dict[str, Any]:
        return self.results.run["config"]

    @cached_property
    def notes(self) -> dict[str, dict[str, Any]]:
        """What each rule recorded, by the name of its file."""
        paths = [self.results.folder / f"{name}.json" for name in NOTES]
        return {path.stem: read_json(path) for path in paths if path.is_file()}

    @cached_property
    def trait(self) -> Trait:
        return recorded_trait(self.notes["cohort"])

    @property
    def presentation(self) -> Presentation:
        return self.trait.presentation

    @property
    def conditioned(self) -> list[str]:
        return conditioned_names(self.notes["cohort"]["terms"])

    @property
    def is_genetic(self) -> bool:
        return bool(self.notes["convert"]["is_genetic"])

    @property
    def is_human(self) -> bool:
        """It is known only where the mixed model ran."""
        return bool(self.notes["annotate"]["is_human"])

    @property
    def terms(self) -> Terms:
        return terms_for(self.is_genetic)

    @property
    def scale(self) -> str | None:
        """The scale of all figures in words, or None for the trait's own."""
        return TRANSFORMS[self.notes["cohort"]["transform"]].scale

    @property
    def measure(self) -> str:
        """What cross-validation judged the fits by, in words."""
        return self.trait.measures[self.notes["fit"]["measure"]].label

    @cached_property
    def summary(self) -> dict[str, Row]:
        return _by_method(self.results.summary)

    @cached_property
    def heldout(self) -> dict[str, Row]:
        return _by_method(self.results.heldout)

    @property
    def empty_models(self) -> list[str]:
        return [LABELS[method].lower() for method, row in self.summary.items() if not row["model_size"]]

    @cached_property
    def environments(self) -> pd.DataFrame | None:
        """Those of a trial whose records were fitted."""
        trial = self.notes["roster"]["replicates"]
        if not trial or not trial.get("variances"):
            return None
        return read_result(self.results.folder / "ingest/environments.tsv", ["environment"])

    @cached_property
    def scan(self) -> pd.DataFrame:
        """Round 1 without the names, which at millions of rows are most of its size."""
        kinds = {"chrom": str, "pos": float} | dict.fromkeys(("score", "chisq", "neg_log10_p"), np.float32)
        path = self.results.folder / "screen/scores.tsv"
        table = pd.read_csv(path, sep="\t", usecols=list(kinds), dtype=kinds, keep_default_na=False, na_values=["NA"])
        return table.astype({"chrom": "category"})

    def _scan_rows(self, name: str, key: str = "index") -> Ints:
        folder = self.results.folder
        with np.load(folder / name) as chosen, np.load(folder / "ingest/cohort.npz") as cohort:
            return np.searchsorted(np.flatnonzero(np.unpackbits(cohort["kept"])), chosen[key])

    @cached_property
    def marked(self) -> pd.DataFrame:
        """The selected predictors, indexed by their rows in `scan`."""
        return self.results.selected.set_index(self._scan_rows("select/design.npz"))

    @cached_property
    def findings(self) -> Findings | None:
        """None without the mixed model, and then `mixed_scan`, `pick_rows` and `mixed_inflation` are not there."""
        return None if self.results.loci is None else Findings(self.results, self.presentation, self.terms)

    @cached_property
    def mixed_scan(self) -> pd.DataFrame:
        """The mixed model's -log10 p for each row of `scan`."""
        path = self.results.folder / "mixed/scores.tsv"
        return pd.read_csv(path, sep="\t", usecols=["neg_log10_p"], dtype=np.float32)

    @property
    def pick_rows(self) -> Ints:
        """The lead variants' rows in `scan`."""
        return self._scan_rows("mixed/picks.npz")

    @cached_property
    def gauged_rows(self) -> Ints | slice:
        """The rows that genomic inflation is of: with the mixed model, the GRM's variants, for round 1 too."""
        return slice(None) if self.findings is None else self._scan_rows("mixed/kinship.npz", "predictors")

    @cached_property
    def inflation(self) -> float:
        return inflation(self.scan["chisq"].to_numpy()[self.gauged_rows])

    @property
    def mixed_inflation(self) -> float:
        recorded = self.notes["mixed"]["inflation"]
        return math.nan if recorded is None else recorded

    @property
    def position_unit(self) -> str:
        return self.notes["convert"]["position_unit"]

    @cached_property
    def positions(self) -> Floats:
        """The position of each row of `scan`, or NaN."""
        return known_positions(self.scan["pos"].to_numpy(), self.position_unit)

    @property
    def has_positions(self) -> bool:
        return are_placed(self.positions)

    def fit_table(self, method: str, name: str) -> pd.DataFrame:
        return read_result(self.results.folder / "fit" / method / f"{name}.tsv")

    def predictors(self, method: str) -> list[dict[str, Any]]:
        """Return a method's predictors in the order of their selection, with all that is known of them."""
        effect = self.presentation.effect.column
        coefficients = self.fit_table(method, "coefficients")
        chosen = (coefficients["role"] == "predictor").to_numpy()
        penalised = coefficients.loc[chosen, ["predictor", effect]].rename(columns={effect: "effect"})
        refit = self.fit_table(method, "refit")[chosen[1:]].rename(columns={effect: "refit"})  # it has no intercept
        table = penalised.merge(self.results.selected, on="predictor").merge(refit, on="predictor")
        stability = self.results.stability
        if stability is not None:
            table = table.merge(stability[stability["method"] == method], on="predictor")
        table["place"] = [Site.of(row).place for row in table.itertuples()]
        return table.astype(object).where(table.notna(), None).to_dict("records")
