rule convert:
    """Stream the predictors into the packed store. A variant-major bed is only indexed."""
    input:
        files=plan.inputs("convert"),
    output:
        store=directory(STORE),
        notes=f"{OUT}/ingest/convert.json",
    script:
        "../scripts/convert.py"


rule ingest:
    """Join the response and covariates to the samples, and drop those that cannot be analysed."""
    input:
        store=STORE,
        files=plan.inputs("ingest"),
    output:
        roster=f"{OUT}/ingest/roster.npz",
        notes=ROSTER,
        sample_values=[f"{OUT}/ingest/sample_values.tsv"] if settings.cohort.replicates else [],
    threads: cores.parallel
    script:
        "../scripts/ingest.py"


rule estimate:
    """Check that the settings suit the trait. Say what the run will cost, and what would cut that."""
    input:
        store=STORE,
        cohort=f"{OUT}/ingest/roster.npz",
        roster=ROSTER,
    output:
        table=f"{OUT}/estimate.tsv",
    priority: QUICK
    localrule: True
    threads: cores.quick
    script:
        "../scripts/estimate.py"


rule prepare:
    """Filter the predictors and find principal components, on this run's samples alone."""
    input:
        store=STORE,
        roster=f"{OUT}/ingest/roster.npz",
        about=ROSTER,
        folds=outer_folds_of,
    output:
        cohort="{run}/ingest/cohort.npz",
        heldout="{run}/ingest/heldout.npz",
        dropped="{run}/ingest/dropped.tsv",
        notes="{run}/ingest/cohort.json",
    threads: cores.parallel
    script:
        "../scripts/prepare.py"
