rule outer_folds:
    """Deal the samples into the folds that are held out in turn."""
    input:
        store=STORE,
        roster=f"{OUT}/ingest/roster.npz",
    output:
        table=f"{OUT}/evaluate/folds.tsv",
        folds=f"{OUT}/evaluate/folds.npz",
        notes=f"{OUT}/evaluate/folds.json",
    script:
        "../scripts/outer_folds.py"


rule evaluate:
    """Predict each fold by the models that never saw it, and count how often each pick recurs."""
    input:
        store=STORE,
        roster=f"{OUT}/ingest/roster.npz",
        cohort=f"{OUT}/ingest/cohort.npz",
        screened=f"{OUT}/search/screened.npz",
        models=per_method("model.json", [OUT]),
        folds=f"{OUT}/evaluate/folds.npz",
        training=[f"{fold}/ingest/cohort.npz" for fold in FOLDS],
        heldout=[f"{fold}/ingest/heldout.npz" for fold in FOLDS],
        fold_models=per_method("model.json", FOLDS, plan.methods),
        kinship=[f"{OUT}/mixed/kinship.npz"] if settings.mixed.enabled else [],
        fit=f"{OUT}/fit/fit.json",
    output:
        table=report(f"{OUT}/heldout.tsv", caption="../report/heldout.rst", category="Tables"),
        predictions=f"{OUT}/evaluate/predictions.tsv",
        stability=f"{OUT}/evaluate/stability.tsv",
        notes=f"{OUT}/evaluate/evaluate.json",
    script:
        "../scripts/evaluate.py"
