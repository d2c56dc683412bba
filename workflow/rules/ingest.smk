TRIAL_TABLES = ["sample_values", "environments", "outliers"] if settings.cohort.has_records else []


rule convert:
    """Stream the predictors into the packed store. A variant-major bed is only indexed, and a study's trait links to the study's."""
    input:
        files=users_files("convert"),
    output:
        store=directory(f"{OUT}/ingest/store"),
        notes=f"{OUT}/ingest/convert.json",
    wildcard_constraints:
        out=f"(?:{re.escape(ROOT)}|{HOME})",
    script:
        "../scripts/convert.py"


rule ingest:
    """Join the response and covariates to the samples, drop those that cannot be analysed, and find duplicates."""
    input:
        store=STORE,
        files=users_files("ingest"),
    output:
        roster=f"{OUT}/ingest/roster.npz",
        notes=f"{OUT}/ingest/roster.json",
        copies=f"{OUT}/ingest/copies.tsv",
        trial=[f"{OUT}/ingest/{name}.tsv" for name in TRIAL_TABLES],
    threads: cores.parallel
    script:
        "../scripts/ingest.py"


rule estimate:
    """Check that the settings suit the trait. Say what the run will cost, and what would cut that."""
    input:
        store=STORE,
        cohort=f"{OUT}/ingest/roster.npz",
        roster=f"{OUT}/ingest/roster.json",
    output:
        table=f"{OUT}/estimate.tsv",
    priority: QUICK
    localrule: True
    threads: cores.quick
    script:
        "../scripts/estimate.py"


rule prepare:
    """Filter the predictors, and find principal components and batches, on this run's samples alone."""
    input:
        store=STORE,
        roster=own("ingest/roster.npz"),
        about=own("ingest/roster.json"),
        folds=outer_folds_of,
    output:
        cohort="{run}/ingest/cohort.npz",
        heldout="{run}/ingest/heldout.npz",
        dropped="{run}/ingest/dropped.tsv",
        notes="{run}/ingest/cohort.json",
    threads: cores.parallel
    script:
        "../scripts/prepare.py"
