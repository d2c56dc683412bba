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
    log:
        "{run}/logs/select.log",
    benchmark:
        "{run}/benchmarks/select.tsv"
    priority: main_first
    conda:
        ENV
    threads: plan.config.compute.threads
    resources:
        mem_mb=memory("select"),
        runtime=minutes("select"),
    params:
        plan=params("select"),
    script:
        "../scripts/select_predictors.py"


rule fit:
    """Cross-validate the lasso, the adaptive lasso and the elastic net on one set of folds."""
    input:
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
    priority: main_first
    conda:
        ENV
    threads: plan.config.compute.threads
    resources:
        mem_mb=memory("fit"),
        runtime=minutes("fit"),
    params:
        plan=params("fit"),
    script:
        "../scripts/fit.py"


rule summary:
    """The paper's table."""
    input:
        fit=f"{OUT}/fit/fit.json",
    output:
        table=report(f"{OUT}/summary.tsv", caption="../report/summary.rst", category="Tables"),
    log:
        f"{OUT}/logs/summary.log",
    benchmark:
        f"{OUT}/benchmarks/summary.tsv"
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=memory("summary"),
        runtime=minutes("summary"),
    params:
        plan=params("summary"),
    script:
        "../scripts/summary.py"


rule record:
    """What the results were made from."""
    input:
        models=per_method("model.json", [OUT]),
    output:
        record=f"{OUT}/run.json",
    log:
        f"{OUT}/logs/record.log",
    benchmark:
        f"{OUT}/benchmarks/record.tsv"
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=memory("record"),
        runtime=minutes("record"),
    params:
        plan=params("record"),
    script:
        "../scripts/record.py"
