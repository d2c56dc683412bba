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
    script:
        "../scripts/fit.py"


rule summary:
    """The paper's table."""
    input:
        fit=f"{OUT}/fit/fit.json",
    output:
        table=report(f"{OUT}/summary.tsv", caption="../report/summary.rst", category="Tables"),
    script:
        "../scripts/summary.py"


rule record:
    """What the results were made from."""
    input:
        models=per_method("model.json", [OUT]),
    output:
        record=f"{OUT}/run.json",
    script:
        "../scripts/record.py"
