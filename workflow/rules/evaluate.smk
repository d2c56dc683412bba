rule evaluate:
    """Predict each fold by the models that never saw it, and count how often each pick recurs."""
    input:
        stamp=stamp("evaluate"),
        store=STORE,
        roster="{run}/ingest/roster.npz",
        cohort="{run}/ingest/cohort.npz",
        screened="{run}/search/screened.npz",
        models=per_method("model.json"),
        folds="{run}/evaluate/folds.npz",
        training=[f"{fold}/ingest/cohort.npz" for fold in FOLDS],
        heldout=[f"{fold}/ingest/heldout.npz" for fold in FOLDS],
        fold_models=models_of(FOLDS),
        kinship=["{run}/mixed/kinship.npz"] if settings.mixed.enabled else [],
        fit="{run}/fit/fit.json",
    output:
        table=report("{run}/heldout.tsv", caption="../report/heldout.rst", category="Tables"),
        predictions="{run}/evaluate/predictions.tsv",
        arrays="{run}/evaluate/predictions.npz",
        stability="{run}/evaluate/stability.tsv",
        notes="{run}/evaluate/evaluate.json",
    log:
        "{run}/logs/evaluate.log",
    benchmark:
        "{run}/benchmarks/evaluate.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("evaluate"),
        runtime=needs.minutes("evaluate"),
    script:
        "../scripts/evaluate.py"
