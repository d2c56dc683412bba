"""The order of the stages. Each is the rule of that name, with any shards that it gathers."""

from catsis.config.model import Config

FOLLOWS = {
    "demo": [],
    "convert": ["demo"],
    "ingest": ["convert"],
    "screen": ["ingest"],
    "search": ["screen"],
    "select": ["search"],
    "fit": ["select"],
    "summary": ["fit"],
    "mixed": ["ingest"],
    "nonadditive": ["mixed"],
    "outer_folds": ["ingest"],
    "fold_ingest": ["outer_folds"],
    "fold_screen": ["fold_ingest"],
    "fold_search": ["fold_screen"],
    "fold_select": ["fold_search"],
    "fold_fit": ["fold_select"],
    "fold_mixed": ["fold_ingest"],
    "fold_nonadditive": ["fold_mixed"],
    "evaluate": ["fit", "mixed", "fold_fit", "fold_mixed", "fold_nonadditive"],
    "report": ["summary", "mixed", "nonadditive", "evaluate"],
}
IN_FOLDS = "fold_"
STUDY = "study"
"""The rule that sums up a study's traits."""
HELPERS = {
    "ingest": ["estimate"],
    "screen": ["scan"],
    "search": ["round2", "mspe"],
    "mixed": ["polygenic", "associate"],
}
"""Rules whose files count as the stage's."""
COMMAND_STAGES = {
    "ingest": ("convert", "ingest"),
    "screen": ("screen", "screen"),
    "search": ("search", "search"),
    "select": ("select", "select"),
    "fit": ("fit", "fit"),
    "summary": ("summary", "summary"),
    "mixed": ("mixed", "nonadditive"),
    "evaluate": ("outer_folds", "evaluate"),
    "report": ("report", "report"),
}
"""What `catsis run --until` and `--redo` take, each with its first and its last rule."""


def used_stages(config: Config, until: str | None = None) -> list[str]:
    """Return those of one trait, in order, as far as one of `COMMAND_STAGES`."""
    mixed = config.mixed
    is_on = {"demo": not config.cohort.predictors, "mixed": mixed.enabled}
    is_on["nonadditive"] = mixed.enabled and mixed.nonadditive
    stages = list(FOLLOWS)
    if not config.evaluate.folds:
        is_on |= dict.fromkeys(stages[stages.index("outer_folds") : stages.index("report")], False)
    if until:
        stages = stages[: stages.index(COMMAND_STAGES[until][1]) + 1]
    return [stage for stage in stages if is_on.get(stage, is_on.get(stage.removeprefix(IN_FOLDS), True))]


def derived_from(stage: str) -> set[str]:
    """Return the stages that follow it, at any remove."""
    derived = {stage}
    for later, earlier in FOLLOWS.items():
        if derived.intersection(earlier):
            derived.add(later)
    return derived - {stage}


def shard_count(config: Config, rule: str) -> int:
    """Return the jobs of a scattered rule; 0 where the stage's own rule does that work."""
    compute = config.compute
    search = config.search
    blocks = compute.variant_shards if compute.variant_shards > 1 else 0
    ranges = compute.search_shards if compute.search_shards > 1 else 0
    if search.p1 != "auto" or search.grid == "racing":
        ranges = 0
    if rule in ("round2", "mspe") and config.screen.strategy != "two-round":
        return 0
    if rule == "round2" and search.shortlist:  # one shortlist is of all predictors
        return min(ranges, 1)
    if rule in ("polygenic", "associate") and config.mixed.solver == "dense":
        return 0
    return {"round2": blocks or min(ranges, 1), "mspe": ranges, "polygenic": min(blocks, 1)}.get(rule, blocks)
