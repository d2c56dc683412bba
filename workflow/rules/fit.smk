rule fit:
    """Cross-validate the lasso, the adaptive lasso and the elastic net on one set of folds."""
    input:
        stamp=stamp("fit"),
        store=STORE,
        cohort="{run}/ingest/cohort.npz",
        about="{run}/ingest/cohort.json",
        design="{run}/select/design.npz",
    output:
        folds="{run}/fit/folds.tsv",
        models=per_method("model.json"),
        coefficients=per_method("coefficients.tsv"),
        curves=per_method("cv.tsv"),
        paths=per_method("path.tsv"),
        refits=per_method("refit.tsv"),
        plink=per_method("plink2_score.tsv"),
        pgs=per_method("pgs_catalog.txt"),
        notes="{run}/fit/fit.json",
    log:
        "{run}/logs/fit.log",
    benchmark:
        "{run}/benchmarks/fit.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("fit"),
        runtime=needs.minutes("fit"),
    params:
        fit=setting("fit"),
        seed=setting("seed"),
        cohort=setting("cohort", "genome_build"),
    script:
        "../scripts/fit.py"
