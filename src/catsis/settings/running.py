"""What the workflow does around the analysis."""

from catsis.settings.fields import Count, Section, Whole, setting


class EvaluateSettings(Section):
    folds: Whole = setting(5, "outer folds, each repeating the whole analysis; 0 turns it off", ge=0, le=100)
    racing: bool = setting(True, "the folds take shortcuts: racing, a shortlist, fit.solver: coarse, and rough loci")


class SimulateSettings(Section):
    replicates: Whole = setting(500, "of each design, for the target `simulations`", ge=2)


class ComputeSettings(Section):
    threads: Count = setting(8, "the most for one job")
    variant_shards: Count = setting(1, "jobs for each scan of the predictors", le=10_000)
    search_shards: Count = setting(2, "jobs for the p1 search; a killed search resumes from those finished", le=10_000)
