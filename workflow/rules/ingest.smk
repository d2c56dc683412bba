TRIAL_TABLES = ["sample_values", "environments", "outliers"] if settings.cohort.has_records else []


rule convert:
    """Stream the predictors into the packed store. A variant-major bed is only indexed, and a study's trait links to the study's."""
    input:
        unpack(to_convert),
        stamp=stamp("convert"),
    output:
        store=directory("{run}/ingest/store"),
        notes="{run}/ingest/convert.json",
    log:
        "{run}/logs/convert.log",
    benchmark:
        "{run}/benchmarks/convert.tsv"
    wildcard_constraints:
        run=f"{re.escape(ROOT)}|{HOME}",
    priority: needs.priority
    conda:
        ENV
    resources:
        mem_mb=needs.memory("convert"),
        runtime=needs.minutes("convert"),
    params:
        cohort=conversion_setting("cohort"),
        tables=conversion_setting("tables"),
    script:
        "../scripts/convert.py"


rule ingest:
    """Join the trait and covariates to the samples, find duplicates, filter, and find principal components and batches."""
    input:
        stamp=stamp("ingest"),
        store=STORE,
    output:
        roster="{run}/ingest/roster.npz",
        about="{run}/ingest/roster.json",
        copies="{run}/ingest/copies.tsv",
        trial=[f"{{run}}/ingest/{name}.tsv" for name in TRIAL_TABLES],
        cohort="{run}/ingest/cohort.npz",
        dropped="{run}/ingest/dropped.tsv",
        notes="{run}/ingest/cohort.json",
    log:
        "{run}/logs/ingest.log",
    benchmark:
        "{run}/benchmarks/ingest.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("ingest"),
        runtime=needs.minutes("ingest"),
    params:
        cohort=setting("cohort", but=["genes", "genome_build", "prevalence"]),
        tables=setting("tables"),
        filters=setting("filters"),
    script:
        "../scripts/ingest.py"


rule estimate:
    """Check that the settings suit the trait, and say what the run will cost. Asking that outdates no result."""
    input:
        stamp=stamp("ingest"),
        store=STORE,
        cohort="{run}/ingest/roster.npz",
        roster="{run}/ingest/roster.json",
    output:
        table="{run}/estimate.tsv",
    log:
        "{run}/logs/estimate.log",
    benchmark:
        "{run}/benchmarks/estimate.tsv"
    priority: 3
    localrule: True
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("estimate"),
        runtime=needs.minutes("estimate"),
    params:
        cohort=setting("cohort", "predictors", "covariates", "components", "prevalence"),
        screen=setting("screen"),
        search=setting("search"),
        select=setting("select"),
        fit=setting("fit"),
        mixed=setting("mixed"),
        evaluate=setting("evaluate"),
    script:
        "../scripts/estimate.py"
