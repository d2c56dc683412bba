# Each outer fold repeats the analysis without its samples, by the same rules. It writes only what a later job reads.
rule outer_folds:
    """Deal the samples into the folds that are held out in turn."""
    input:
        stamp=stamp("outer_folds"),
        store=STORE,
        roster="{run}/ingest/roster.npz",
    output:
        table="{run}/evaluate/folds.tsv",
        folds="{run}/evaluate/folds.npz",
        notes="{run}/evaluate/folds.json",
    log:
        "{run}/logs/outer_folds.log",
    benchmark:
        "{run}/benchmarks/outer_folds.tsv"
    priority: needs.priority
    conda:
        ENV
    resources:
        mem_mb=needs.memory("outer_folds"),
        runtime=needs.minutes("outer_folds"),
    params:
        evaluate=setting("evaluate", "folds"),
        seed=setting("seed"),
    script:
        "../scripts/outer_folds.py"


rule fold_ingest:
    """Filter the predictors, and find principal components and batches, on the fold's training samples alone."""
    input:
        stamp=stamp("ingest"),
        store=STORE,
        roster=own("ingest/roster.npz"),
        about=own("ingest/roster.json"),
        folds=own("evaluate/folds.npz"),
    output:
        cohort="{run}/ingest/cohort.npz",
        heldout="{run}/ingest/heldout.npz",
        notes="{run}/ingest/cohort.json",
    log:
        "{run}/logs/ingest.log",
    benchmark:
        "{run}/benchmarks/ingest.tsv"
    wildcard_constraints:
        run=IN_A_FOLD,
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("ingest"),
        runtime=needs.minutes("ingest"),
    params:
        cohort=setting("cohort", "transform", "condition_on", "components", "adjust"),
        filters=setting("filters"),
    script:
        "../scripts/fold_ingest.py"


use rule scan as fold_scan with:
    wildcard_constraints:
        run=IN_A_FOLD,


use rule screen as fold_screen with:
    output:
        round1="{run}/screen/round1.npz",
    wildcard_constraints:
        run=IN_A_FOLD,


use rule round2 as fold_round2 with:
    wildcard_constraints:
        run=IN_A_FOLD,


use rule mspe as fold_mspe with:
    wildcard_constraints:
        run=IN_A_FOLD,


use rule search as fold_search with:
    output:
        screened="{run}/search/screened.npz",
        notes="{run}/search/search.json",
    wildcard_constraints:
        run=IN_A_FOLD,


use rule select as fold_select with:
    output:
        design="{run}/select/design.npz",
    wildcard_constraints:
        run=IN_A_FOLD,


use rule fit as fold_fit with:
    output:
        models=per_method("model.json"),
    wildcard_constraints:
        run=IN_A_FOLD,
    params:
        fit=setting("fit"),
        seed=setting("seed"),
        cohort=setting("cohort", "trait"),


use rule polygenic as fold_polygenic with:
    wildcard_constraints:
        run=IN_A_FOLD,


use rule associate as fold_associate with:
    wildcard_constraints:
        run=IN_A_FOLD,


use rule mixed as fold_mixed with:
    output:
        kinship="{run}/mixed/kinship.npz",
        validated="{run}/mixed/validated.npz",
        model="{run}/fit/mixed/model.json",
    wildcard_constraints:
        run=IN_A_FOLD,
    params:
        mixed=setting("mixed", "q", "loco", "solver"),
        seed=setting("seed"),
        cohort=setting("cohort", "adjust"),
        tables=setting("tables", "encoding"),
        evaluate=setting("evaluate", "racing"),


use rule nonadditive as fold_nonadditive with:
    output:
        model="{run}/fit/nonadditive/model.json",
        training="{run}/fit/nonadditive/training.npz",
    wildcard_constraints:
        run=IN_A_FOLD,
