rule select:
    """Keep the top d, and expand only those."""
    input:
        stamp=stamp("select"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        about="{run}/ingest/cohort.json",
        round1="{run}/screen/round1.npz",
        screened="{run}/search/screened.npz",
    output:
        selected="{run}/select/selected.tsv",
        table="{run}/select/design.tsv",
        design="{run}/select/design.npz",
        notes="{run}/select/select.json",
    log:
        "{run}/logs/select.log",
    benchmark:
        "{run}/benchmarks/select.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("select"),
        runtime=needs.minutes("select"),
    params:
        screen=setting("screen", "statistic", "strategy"),
        select=setting("select"),
        seed=setting("seed"),
    script:
        "../scripts/select_predictors.py"
