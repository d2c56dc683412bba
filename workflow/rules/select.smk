rule select:
    """Keep the top d, and expand only those."""
    input:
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
    threads: cores.parallel
    script:
        "../scripts/select_predictors.py"
