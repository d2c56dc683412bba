"""A whole config: all the sections of `catsis.settings`."""

from typing import Any, Self

from catsis.settings.cohort import CohortSettings, FilterSettings
from catsis.settings.fields import Section, Text, Whole, setting
from catsis.settings.mixed import MixedSettings
from catsis.settings.paper import FitSettings, ScreenSettings, SearchSettings, SelectSettings
from catsis.settings.running import ComputeSettings, EvaluateSettings, SimulateSettings
from catsis.settings.tables import TablesSettings


class Config(Section):
    seed: Whole = setting(1, "of every split, fold and permutation", ge=0)
    output: Text = setting("results", "the results folder; `catsis run --output` overrides it")
    cohort: CohortSettings = setting(CohortSettings(), "Paths are relative to the working directory.")
    tables: TablesSettings = setting(TablesSettings(), "How to read tables of predictors and phenotypes.")
    filters: FilterSettings = setting(FilterSettings(), "Each is off when null.")
    screen: ScreenSettings = setting(ScreenSettings(), "Round 1, and what follows it.")
    search: SearchSettings = setting(SearchSettings(), "Round 2 and the choice of p1, for strategy: two-round.")
    select: SelectSettings = setting(SelectSettings(), "Which screened predictors go to the fits.")
    fit: FitSettings = setting(FitSettings(), "Lasso, adaptive lasso and elastic net.")
    mixed: MixedSettings = setting(
        MixedSettings(), "Loci and a predictor under a mixed model, beside the paper's analysis."
    )
    evaluate: EvaluateSettings = setting(EvaluateSettings(), "Held-out figures.")
    simulate: SimulateSettings = setting(SimulateSettings(), "The paper's simulations.")
    compute: ComputeSettings = setting(ComputeSettings(), "None of these changes a result.")

    def with_setting(self, section: str, key: str, value: Any) -> Self:
        """Return a copy with that one change, which is not checked."""
        return self.changed(**{section: getattr(self, section).changed(**{key: value})})

    @property
    def in_folds(self) -> Self:
        """The config by which each outer fold is analysed."""
        if not self.evaluate.racing:
            return self
        search = self.search.changed(shortlist=True, grid="racing" if self.search.grid == "full" else self.search.grid)
        fit = self.fit.changed(solver="coarse") if self.fit.solver == "batched" else self.fit
        return self.changed(search=search, fit=fit)
