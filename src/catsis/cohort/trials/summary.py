"""What the results say of a trial."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from catsis.arrays import Floats, Ints
from catsis.cohort.noise import Noise
from catsis.cohort.trials.equations import INTERACTION, LINES, incidence
from catsis.cohort.trials.reml import estimable
from catsis.cohort.trials.values import SampleValues

PERCENTILES = (10, 25, 50, 75, 90)
MOST_DRAWN = 60
"""Environments."""


@dataclass(frozen=True)
class Trial:
    found: SampleValues
    samples: Ints
    """Those that are analysed."""

    @cached_property
    def _errors(self) -> Noise:
        fit = self.found.fit
        return fit.errors(self.found.lines[self.samples]) if fit else Noise.even(len(self.samples))

    @property
    def noise(self) -> Noise | None:
        """Of the samples' values, as the mixed model takes it."""
        return self.found.fit.evened(self._errors) if self.found.fit else None

    @cached_property
    def _presence(self) -> sparse.csr_array:
        """[line, environment]."""
        records = self.found.records
        return (incidence(records.lines).T @ incidence(records.environments)).sign().tocsr()

    @cached_property
    def _variances(self) -> dict[str, float]:
        """Those that the layout can show, with the noise's averaged over the records."""
        fit = self.found.fit
        if fit is None:
            return {}
        names = {LINES: "line", INTERACTION: "line x environment"}
        names |= {place: f"blocks: {name}" for place, name in enumerate(self.found.records.blocks, len(names))}
        shown = {name: float(fit.variances[place]) for place, name in names.items() if estimable(fit.layout)[place]}
        return shown | {"noise": float(fit.noise.mean())}

    @cached_property
    def _squared_errors(self) -> Floats:
        """Without repeats, the records do not tell the noise from the lines."""
        known = 1 if "line" in self._variances else np.nan
        return known * (self._errors.variances + np.square(self._errors.shared).sum(axis=0))

    @property
    def _reliability(self) -> Floats:
        """Each value's squared correlation with its line's true effect."""
        of_lines = self._variances.get("line", np.nan)
        return of_lines / (of_lines + self._squared_errors)

    def value_columns(self) -> list[tuple[str, Any]]:
        return [
            ("value", self.found.values[self.samples]),
            ("records", self.found.counts[self.samples]),
            ("se", np.sqrt(self._squared_errors)),
            ("reliability", self._reliability),
        ]

    def environment_table(self) -> dict[str, Any]:
        """A set holds the environments that lines link, directly or by way of others."""
        records = self.found.records
        environments = records.environments
        counts = np.bincount(environments)
        presence = self._presence
        links = sparse.block_array([[None, presence.T], [presence, None]])
        values = pd.Series(records.y).groupby(environments)
        noise = self.found.fit.noise if self.found.fit else np.full(len(environments), np.nan)
        return {
            "environment": records.environment_names,
            "records": counts,
            "lines": presence.sum(axis=0).astype(np.int64),
            "linking_lines": (presence.T @ (presence.sum(axis=1) > 1)).astype(np.int64),
            "set": connected_components(links, directed=False)[1][: len(counts)] + 1,
            "mean": np.bincount(environments, records.y) / counts,
            "noise_sd": np.sqrt(np.bincount(environments, noise) / counts),
            **{f"p{percent}": values.quantile(percent / 100).to_numpy() for percent in PERCENTILES},
        }

    def outlier_table(self) -> dict[str, Any]:
        outliers = self.found.outliers
        names = outliers.column.table.ids
        return {"line": outliers.file_lines, "sample": [names[row] for row in outliers.rows], "value": outliers.y}

    def notes(self) -> dict[str, Any]:
        counts = self.found.counts[self.samples]
        variances = self._variances
        drawn = self._presence[:, :MOST_DRAWN]
        notes: dict[str, Any] = {
            "records": int(counts.sum()),
            "fewest": int(counts.min()),
            "median": float(np.median(counts)),
            "most": int(counts.max()),
            "environments": len(self.found.records.environment_names),
            "outliers": len(self.found.outliers.y),
            "variances": variances,
            "shared_errors": len(self._errors.shared),
            "lines_in_common": (drawn.T @ drawn).toarray().astype(int).tolist(),
            "repeatability": None,
            "reliability": None,
        }
        if "line" in variances:
            within_blocks = sum(size for name, size in variances.items() if not name.startswith("blocks"))
            notes["repeatability"] = variances["line"] / within_blocks
            notes["reliability"] = np.percentile(self._reliability, [10, 50, 90]).tolist()
        return notes
